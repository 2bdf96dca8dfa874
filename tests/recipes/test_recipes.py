"""Each run.sh from its corpus to its table, against a real Kaldi. The Aurora corpora are stand-ins."""

import csv
import os
import re
import shutil

import kaldiio
import numpy as np
import pytest
import yaml
from recipe_support import copy_recipe, kaldi_without_downloads, run, write_aurora2, write_aurora4

from support import ROOT

QUICK = ("--nj=1", "--train-iters=6", "--min-lmwt=12", "--max-lmwt=13", "--prior-opts=--num-gauss=8")
needs_sox = pytest.mark.skipif(not shutil.which("sox"), reason="needs sox on the PATH")


def results(model):
    """The records by system and condition, once their counts have proved to be those of compute-wer."""
    with open(model / "results.csv") as stream:
        records = {(each["system"], each["condition"]): each for each in csv.DictReader(stream)}
    assert {each["status"] for each in records.values()} == {"complete"}
    for system in {system for system, _ in records}:
        cells = [each for (name, condition), each in records.items() if name == system and each["words"]]
        names = ("errors", "words", "insertions", "deletions", "substitutions")
        counts = "[ {} / {}, {} ins, {} del, {} sub ]".format(*(sum(int(c[n]) for c in cells) for n in names))
        assert (
            counts in (model / f"decode_test_{system}" / f"wer_{float(cells[0]['lmwt']):g}_0.0").read_text()
        )
    return records


@needs_sox
def test_aurora2(tmp_path, kaldi_root):
    recipe = copy_recipe(tmp_path, "aurora2")
    write_aurora2(tmp_path / "my corpus", "<i2", str.lower)
    run(recipe, "./run.sh", "--corpus", tmp_path / "my corpus", "--presets=none mdi-oracle", *QUICK)
    records = results(recipe / "exp/word_clean")
    assert len(records) == 2 * (70 + 1)
    assert float(records["mdi-oracle", "mean"]["relative_gain"]) > 30
    assert re.match(r"System +A +B +C +0-20 dB", (recipe / "exp/word_clean/results_by_set.txt").read_text())
    model = run(recipe, "bash", "-c", ". ./path.sh; gmm-info exp/word_clean/final.mdl")
    assert f"number of pdfs {5 * 16 + 3}\n" in model


def aurora4_stand_in(tmp_path, kaldi_root):
    """The recipe, its corpus options, and a KALDI_ROOT in which it has proved to find no real wget or svn."""
    recipe = copy_recipe(tmp_path, "aurora4")
    write_aurora4(tmp_path)
    view = kaldi_without_downloads(tmp_path, kaldi_root)
    found = run(recipe, "bash", "-c", ". ./path.sh; command -v svn wget", KALDI_ROOT=view)
    assert found.split() == [f"{view}/tools/openfst/bin/{name}" for name in ("svn", "wget")]
    return recipe, ("--corpus", tmp_path / "aurora4", "--wsj0", tmp_path / "wsj0"), view


@needs_sox
def test_aurora4(tmp_path, kaldi_root):
    recipe, corpora, view = aurora4_stand_in(tmp_path, kaldi_root)
    printed = run(recipe, "./run.sh", *corpora, "--presets=none mmsr-em", *QUICK, KALDI_ROOT=view)
    records = results(recipe / "exp/tri_clean")
    assert [name for system, name in records if system == "none"] == [
        *(f"T-{n:02}" for n in range(1, 15)),
        "T-01..07",
        "mean",
    ]
    assert "<NOISE>" in (recipe / "data/test/text").read_text()
    (log,) = recipe.glob("exp/make_maskrecon/mmsr-em/test/*.1.log")
    assert "--edge-frames=40 --num-noise-gauss=4" in log.read_text()
    assert records["none", "T-01"]["errors"] == "0"
    assert "chosen for each system on development data" in printed


def test_an4_takes_a_further_system_without_training_again(tmp_path, kaldi_root, corpora):
    recipe = copy_recipe(tmp_path, "an4")
    small = ("--max-train=60", "--max-test=2", "--rotate-noises=true", "--models=mono", "--beam=8", *QUICK)
    run(recipe, "./run.sh", *small, "--presets=none")
    trained = (recipe / "exp/mono_clean/final.mdl").stat().st_mtime_ns
    run(recipe, "./run.sh", *small, "--presets=conf/mmsr-em-keep.yaml", "--stage=2", "--stop-stage=4")
    run(recipe, "./run.sh", *small, "--presets=none conf/mmsr-em-keep.yaml", "--stage=5")
    assert {system for system, _ in results(recipe / "exp/mono_clean")} == {"none", "mmsr-em-keep"}
    assert (recipe / "exp/mono_clean/final.mdl").stat().st_mtime_ns == trained
    missing = run(
        recipe, "./run.sh", *small, "--presets=none smd", "--stage=5", "--compare-opts=--lmwt=12", fails=True
    )
    assert re.search(r"smd +missing", missing)
    other = run(
        recipe, "./run.sh", *small, "--presets=none", "--stage=3", "--subtract-mean=false", fails=True
    )
    assert "has another front end than exp/mono_clean" in other


@needs_sox
def test_digits(tmp_path, kaldi_root, corpora):
    recipe = copy_recipe(tmp_path, "digits")
    run(recipe, "./run.sh", "--max-train=30", "--max-test=4", "--train=multi", "--presets=none", *QUICK)
    assert len(results(recipe / "exp/word_multi")) == 70 + 1


@needs_sox
def test_the_replica_gives_a_papers_tables(tmp_path, kaldi_root, corpora):
    recipe = copy_recipe(tmp_path, "aurora2")
    words = (
        "./run.sh",
        "--max-train=30",
        "--max-test=2",
        "--paper=gonzalez2017",
        "--systems=mmsr oracle",
        *QUICK,
    )
    assert "are for --replica true" in run(recipe, *words, fails=True)
    printed = run(recipe, *words, "--replica=true")
    assert "n/a" not in printed
    rmse = printed[printed.index("Table 1: RMSE") :]
    noisy, oracle, mmsr = (
        float(re.search(rf"\n{name} .* (\S+)\n", rmse)[1]) for name in ("Baseline", "MDI Oracle", "MMSR")
    )
    assert (recipe / "exp/gonzalez2017/word_baseline/final.mdl").resolve().name == "broad.mdl"
    assert oracle < mmsr < 0.75 * noisy
    assert re.search(r"Word accuracy by noise, 0-20 dB\n\nSystem +A_cafe", printed)


@needs_sox
def test_a_paper_trains_a_model_for_one_system_alone(tmp_path, kaldi_root):
    recipe = copy_recipe(tmp_path, "aurora2")
    write_aurora2(tmp_path / "corpus")
    words = ("./run.sh", "--corpus", tmp_path / "corpus", "--paper=borgstrom-alwan", *QUICK)
    assert "--paper decides --presets" in run(recipe, *words, "--presets=none", fails=True)
    printed = run(recipe, *words, "--systems=pki")
    assert re.search(r"\nPKI +[-\d.]+ .*\n\(theirs\) +\(97.81\)", printed)
    assert "This is no Aurora-2 result" in printed
    exp, data = recipe / "exp/borgstrom-alwan", recipe / "data/borgstrom-alwan"
    decodes = {str(path.relative_to(exp)) for path in exp.glob("*/decode_*")}
    assert decodes == {"word_baseline/decode_test_baseline", "word_pki/decode_test_pki"}
    assert "data/borgstrom-alwan/pki/train_clean/" in (exp / "word_pki/log/acc.1.1.log").read_text()
    means = kaldiio.load_scp(str(data / "baseline/test/cmvn.scp"))
    assert len(means) == 4 * 7
    assert not np.any([stats[0, :-1] for stats in means.values()])


@needs_sox
@pytest.mark.skipif(not os.environ.get("MASKRECON_TEST_PAPERS"), reason="slow: set MASKRECON_TEST_PAPERS=1")
@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("conf/papers/*/*.yaml")), ids=lambda p: f"{p.parent.name}-{p.stem}"
)
def test_every_system_of_every_paper(tmp_path, kaldi_root, path):
    if path.parent.name == "aurora4":
        recipe, corpora, kaldi_root = aurora4_stand_in(tmp_path, kaldi_root)
    else:
        recipe, corpora = copy_recipe(tmp_path, "aurora2"), ("--corpus", tmp_path / "corpus")
        write_aurora2(tmp_path / "corpus")
    run(recipe, "./run.sh", *corpora, "--paper", path.stem, *QUICK, KALDI_ROOT=kaldi_root)
    printed = (recipe / "exp" / path.stem / "paper.txt").read_text()
    assert "n/a" not in printed
    for rows in yaml.safe_load(path.read_text())["tables"].values():
        assert all(f"\n{label} " in printed for label, *_ in rows.values())
