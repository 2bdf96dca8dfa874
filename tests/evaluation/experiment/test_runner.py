import csv
import json
import shutil
from itertools import product

import numpy as np
import pytest
import tones
import yaml

from kaldi_maskrecon.cli.main import main
from kaldi_maskrecon.evaluation import plots
from kaldi_maskrecon.evaluation.experiment import report, runner
from kaldi_maskrecon.evaluation.experiment.bench import Bench
from kaldi_maskrecon.evaluation.experiment.config import parse_experiment
from kaldi_maskrecon.evaluation.experiment.summary import against, summarise
from kaldi_maskrecon.evaluation.experiment.systems import FeatureSystem, prior_path
from kaldi_maskrecon.evaluation.report import tables
from kaldi_maskrecon.evaluation.rivals import Rival
from kaldi_maskrecon.methods.interface import Enhanced
from kaldi_maskrecon.models import shipped
from kaldi_maskrecon.pipeline.enhancer import Enhancer

NONE = {"none": {"preset": "none"}}
TOY = {
    "noises": ["pink", "babble"],
    "snrs": ["clean", 20, 0, -5],
    "recogniser": {"num_gauss": 30, "num_iterations": 8},
    "prior": {"num_gauss": 8},
    "systems": {**NONE, "mmsr": {"preset": "mmsr-interp"}, "oracle": {"preset": "mdi-oracle"}},
}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("toy")
    tones.write_corpus(folder / "an4")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MASKRECON_CORPORA", str(folder))
        yield folder


@pytest.fixture(scope="module")
def summary(home):
    return runner.run(Bench(parse_experiment("toy", TOY), home / "out", home / "cache"))


@pytest.fixture
def bench(home, tmp_path, monkeypatch):
    monkeypatch.setattr(plots, "save", lambda *_: None)
    return lambda **changes: Bench(parse_experiment("toy", {**TOY, **changes}), tmp_path, home / "cache")


@pytest.fixture
def measured(monkeypatch):
    """The system of each result that is computed."""
    names, measure = [], Bench._measure
    monkeypatch.setattr(Bench, "_measure", lambda self, job: names.append(job.system) or measure(self, job))
    return names


def rows(summary, variant="as-recorded"):
    return {
        (row["system"], row["noise"], row["snr"]): row
        for row in tables.where(summary["results"], variant=variant)
    }


def untimed(summary):
    return [{**row, "cpu_us_per_frame": 0} for row in summary["results"]]


def test_the_figures_add_up(summary):
    found = rows(summary)
    clean, mean = found["none", "all", "clean"], found["none", "all", "0-20"]
    assert (clean["wer"], clean["rmse"]) == (0, 0)
    parts = [found["none", noise, snr] for noise in TOY["noises"] for snr in ("20", "0")]
    assert mean["wer"] == pytest.approx(np.mean([part["wer"] for part in parts]))
    assert mean["rmse"] ** 2 == pytest.approx(np.mean([part["rmse"] ** 2 for part in parts]))
    assert mean["words_by_utterance"] == [4 * words for words in clean["words_by_utterance"]]
    assert mean["wer_low"] < mean["wer"] < mean["wer_high"]
    assert found["oracle", "all", "0-20"]["rmse"] < found["mmsr", "all", "0-20"]["rmse"] < mean["rmse"]


def test_the_reports_hold_the_same_figures(summary, home):
    assert json.loads((home / "out" / "results.json").read_text()) == summary
    records = list(csv.DictReader((home / "out" / "results.csv").read_text().splitlines()))
    expected = [row["wer"] for row in summary["results"]]
    assert [float(record["wer"]) for record in records] == pytest.approx(expected, abs=1e-4)
    assert {record["snr"] for record in records} == {"clean", "20", "0", "-5", "0-20"}
    gain = tables.with_interval("relative_gain")(rows(summary)["oracle", "all", "0-20"])
    assert f" {gain} |" in (home / "out" / "results.md").read_text()
    assert (home / "out" / "wer.png").read_bytes().startswith(b"\x89PNG")


def test_another_baseline_needs_only_the_summary(summary):
    before, after = rows(summary), rows(against(summary, "oracle"))
    gained, lost = before["oracle", "all", "0-20"], after["none", "all", "0-20"]
    assert gained["relative_gain"] == pytest.approx(100 * (1 - gained["wer"] / lost["wer"]))
    assert (lost["difference"], lost["difference_low"]) == pytest.approx(
        (-gained["difference"], -gained["difference_high"])
    )
    assert "difference" not in after["oracle", "all", "0-20"]


def test_an_interrupted_run_resumes_to_the_same_figures(summary, bench, measured, monkeypatch):
    def interrupted(self, *arguments):
        if len(measured) == 10:
            raise KeyboardInterrupt
        return enhance(self, *arguments)

    enhance = FeatureSystem.__call__
    monkeypatch.setattr(FeatureSystem, "__call__", interrupted)
    with pytest.raises(KeyboardInterrupt):
        runner.run(bench())
    assert untimed(runner.run(bench())) == untimed(summary)
    assert len(measured) == 3 * 7 + 1


def test_two_jobs_give_the_same_figures(summary, bench):
    assert untimed(runner.run(bench(), num_jobs=2)) == untimed(summary)


@pytest.mark.parametrize(
    ("changes", "flags", "expected"),
    [
        ({}, [], []),
        ({}, ["--baseline=oracle"], []),
        ({}, ["--recompute=mmsr"], ["mmsr"] * 7),
        ({"systems": {"renamed": {"preset": "mmsr-interp"}}}, [], []),
        ({"systems": {"mmsr": {"preset": "mmsr-interp", "edge_frames": 5}}}, [], ["mmsr"] * 7),
        ({"prior": {"num_gauss": 4}}, ["--systems=oracle"], ["oracle"] * 7),
        ({"seed": 1}, ["--systems=none"], ["none"] * 6),
        ({"snrs": [0, 7]}, ["--systems=none"], ["none"] * 2),
        ({"recogniser": {**TOY["recogniser"], "lm_weight": 5}}, ["--systems=none"], ["none"] * 7),
    ],
)
def test_only_what_changed_is_computed(
    summary, home, tmp_path, measured, monkeypatch, changes, flags, expected
):
    monkeypatch.setattr(runner, "write_reports", lambda *_: None)
    out = shutil.copytree(home / "out", tmp_path / "out")
    (tmp_path / "toy.yaml").write_text(yaml.safe_dump({**TOY, **changes}, sort_keys=False))
    assert (
        main(["experiment", f"--cache-dir={home / 'cache'}", *flags, str(tmp_path / "toy.yaml"), str(out)])
        == 0
    )
    assert measured == expected


def test_variants_treat_the_same_mixtures(bench, tmp_path):
    variants = {"plain": {}, "=a|b": {"gain_db": 20}, "cut": {"cut_silence": True}}
    summary = runner.run(bench(variants=variants, systems=NONE, snrs=[10], noises=["pink"]))
    plain, loud, cut = (rows(summary, name)["none", "all", "10"] for name in variants)
    assert loud["errors_by_utterance"] == plain["errors_by_utterance"]
    assert loud["rmse"] == pytest.approx(plain["rmse"], rel=1e-4)
    # Accelerations show a word five frames before it starts, and as long after it ends.
    assert (plain["frames"] - cut["frames"]) / 6 == pytest.approx(2 * (100 * tones.EDGE_SECONDS - 5), abs=4)
    lines = [" ".join(line.split()) for line in (tmp_path / "results.md").read_text().splitlines()]
    assert f"| cut (recorded, noise added) | {report.WER(cut)} |" in lines
    assert r"| =a\|b " in (tmp_path / "results.md").read_text()
    assert "\n'=a|b," in (tmp_path / "results.csv").read_text()


def test_rotations_give_each_speaker_one_noise_a_pass(bench):
    first, second = bench(rotations=1, snrs=[10, 5], systems=NONE).mixtures.conditions
    assert first.noises == second.noises[::-1] == ("pink",) * 3 + ("babble",) * 3


def test_a_rival_denoises_once_for_all_recognisers(bench, monkeypatch):
    calls = []
    monkeypatch.setattr("importlib.metadata.version", lambda package: "0")
    monkeypatch.setattr(
        Rival, "__call__", lambda self, samples, rate: calls.append(rate) or (2 * samples, 0.5)
    )
    changes = {"snrs": ["clean"], "systems": {"twice": {"rival": "rnnoise", "mix": 0}}}
    for weight in (5, 6):
        summary = summarise(bench(recogniser={**TOY["recogniser"], "lm_weight": weight}, **changes))
    (row,) = summary["results"]
    assert calls == [tones.RATE] * 6
    assert row["rmse"] == pytest.approx(np.log(4), abs=1e-4)
    assert row["cpu_us_per_frame"] == pytest.approx(6 * 0.5e6 / row["frames"])
    runner.run(bench(**changes), recompute=["twice"])
    assert len(calls) == 12


def test_results_follow_the_shipped_model(bench, tmp_path, monkeypatch):
    def key_after_shipping(components):
        made = bench(prior={"num_gauss": components})
        trained = prior_path(made.experiment.systems["mmsr"], made.context, made.recognisers["gmm"].front_end)
        shutil.copy(trained, shipped.path_of("hmm-16k-23"))
        return bench(systems={"a": {"preset": "mmsr-em", "prior": "shipped"}}).systems["gmm", "a"].key

    monkeypatch.setattr(shipped, "FOLDER", str(tmp_path))
    assert key_after_shipping(8) == key_after_shipping(8) != key_after_shipping(4)


def test_results_follow_a_change_in_a_methods_code(bench, monkeypatch):
    before = bench(systems=NONE).systems["gmm", "none"].key
    monkeypatch.setattr(Enhancer, "run", lambda self, group: [Enhanced(group[0].columns + 1)])
    assert bench(systems=NONE).systems["gmm", "none"].key != before


def test_dealing_gives_each_noise_each_snr_equally_often(bench):
    made = bench(deal=True, snrs=["clean", 10, 5, 0], systems=NONE)
    _, dealt = made.mixtures.conditions
    assert set(zip(dealt.noises, dealt.snrs, strict=True)) == set(product(TOY["noises"], (10, 5, 0)))
    found = rows(summarise(made))
    assert found["none", "all", "0-20"]["words"] == found["none", "all", "clean"]["words"]
    assert np.count_nonzero(found["none", "all", "5"]["words_by_utterance"]) == 2
    assert found["none", "all", "5"]["wer_low"] is None
    assert report.headline(list(found.values()))[0][:3] == ["System", "clean", "0-10 dB"]


def test_the_best_mix_for_each_recogniser_carries_over(bench, tmp_path, monkeypatch):
    monkeypatch.setattr("importlib.metadata.version", lambda package: "0")
    monkeypatch.setattr(Rival, "__call__", lambda self, samples, rate: (0 * samples + 1, 0.5))
    changes = {
        "snrs": [80],
        "noises": ["pink"],
        "recognisers": {"a": {"type": "gmm"}, "b": {"type": "gmm", "lm_weight": 5}},
    }
    summary = runner.run(bench(systems={**NONE, "mute": {"rival": "rnnoise", "mix": [0, 0.5]}}, **changes))
    assert yaml.safe_load((tmp_path / "best.yaml").read_text()) == {"a": {"mute": 0.5}, "b": {"mute": 0.5}}
    assert "Best on b: mute@0.5." in report.overview(summary)
    (tmp_path / "best.yaml").write_text("a: {mute: 0.5}\nb: {mute: 0}")
    changes["systems"] = {"mute": {"rival": "rnnoise", "mix": "tuned"}}
    summary = summarise(bench(tuned=str(tmp_path / "best.yaml"), **changes))
    assert summary["systems"]["mute"]["levels"] == {"a": 0.5, "b": 0}
    a, b = (row["wer"] for row in tables.where(summary["results"], noise="all"))
    assert a < b
    with pytest.raises(ValueError, match="system mute on a: its mix for a is not in any file"):
        bench(**changes)


def test_a_system_that_cannot_be_set_up_may_be_left_out(home, tmp_path, capsys):
    systems = {**NONE, "lost": {"preset": "mmsr-em", "prior": "nowhere.npz"}}
    made = Bench(
        parse_experiment("toy", {**TOY, "systems": systems}), tmp_path, home / "cache", skip_unfit=["lost"]
    )
    assert {job.system for job in made.jobs} == {"none"}
    assert "Leaving out system lost: nowhere.npz" in capsys.readouterr().err


def test_a_damaged_result_is_named(bench):
    made = bench(snrs=["clean"], systems=NONE)
    summarise(made)
    path = made.result_path(made.jobs[0])
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(ValueError, match=f"{path.name}: this cache file is damaged; delete it"):
        summarise(made)
