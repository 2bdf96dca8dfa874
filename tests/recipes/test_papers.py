"""What --paper runs: each published setting, after the presets and defaults are applied, and the tables."""

import importlib
import json
import re
from dataclasses import asdict

import pytest
from recipe_support import LEVELS, write_table

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.papers.paper import Paper
from kaldi_maskrecon.formats.config import read_config
from kaldi_maskrecon.frontend.mel import centre_frequencies
from kaldi_maskrecon.frontend.options import FbankOptions, MfccOptions, PostprocessOptions
from kaldi_maskrecon.methods import presets
from kaldi_maskrecon.methods import table as methods
from kaldi_maskrecon.models.trellis import BITS

from support import ROOT

NOISES = [f"{letter}_noise{n}" for letter, count in (("A", 4), ("B", 4), ("C", 2)) for n in range(count)]
CONDITIONS = {
    "aurora2": [f"{noise}_{level}" for noise in NOISES for level in ("clean", *(f"snr{n}" for n in LEVELS))],
    "aurora4": [f"T-{number:02}" for number in range(1, 15)],
}
EXPERIMENTS = [(path.parent.name, path.stem) for path in sorted(ROOT.glob("conf/papers/*/*.yaml"))]


@pytest.fixture
def module(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "recipes" / "common")
    return importlib.import_module("paper")


def read(task, name, only=()):
    return Paper(ROOT / "conf" / "papers" / task / f"{name}.yaml", only)


def resolved(paper, system):
    """Every option of the method, defaults included. None that the file gives may be left unread."""
    settings = presets.with_preset(paper.settings(system))
    options = asdict(methods.method_class(settings["method"]).options_type.from_settings(settings))
    assert settings.keys() - options.keys() <= {"method", "strength"}
    assert float(settings["strength"]) == 1
    return options | {"method": settings["method"]}


def front_end(paper, system="baseline"):
    settings = paper.front_end(system)
    groups = (FbankOptions, MfccOptions, PostprocessOptions)
    options = {
        name: value for group in groups for name, value in asdict(group.from_settings(settings)).items()
    }
    assert settings.keys() <= options.keys()
    return options


def assert_has(options, **expected):
    assert {name: options[name] for name in expected} == expected


def assert_etsi(options, rate):
    assert_has(
        options, sample_frequency=rate, frame_length=25, frame_shift=10, window_type="hamming", dither=0
    )
    assert_has(options, filter_style="etsi", preemphasis_coefficient=0.97, low_freq=64, num_mel_bins=23)
    assert_has(options, num_ceps=13, cepstral_lifter=0)


def own_models(paper):
    return {system: paper.model(system) for system in paper.systems if paper.model(system) != "baseline"}


def sizes(paper):
    return {title: len(names) for title, names in paper.columns(CONDITIONS[paper.path.parent.name]).items()}


@pytest.mark.parametrize(
    ("task", "rate", "edge", "gaussians", "averaged"),
    [("aurora2", 8000, 20, (1, 2, 4, 6, 8), 40), ("aurora4", 16000, 40, (1, 2, 4, 6, 8, 10), 7)],
)
def test_gonzalez_2017_section_6(task, rate, edge, gaussians, averaged):
    paper = read(task, "gonzalez2017")
    assert_etsi(front_end(paper), rate)
    assert_has(front_end(paper), use_power=False, use_energy=False)
    assert (paper.file["subtract-mean"], paper.file["prior"]) == (True, {"num-gauss": 256})
    masks = {"oracle": "oracle", "binary": "binary", "soft-mmsr": "soft-mmsr", "soft-sigmoid": "soft-sigmoid"}
    for system, mask in masks.items():
        assert_has(resolved(paper, system), method="mdi", mask=mask, noise="interp", edge_frames=edge)
    assert_has(resolved(paper, "oracle"), oracle_threshold=7)
    assert_has(resolved(paper, "mmsr"), method="mmsr", noise="interp", edge_frames=edge)
    for count in gaussians:
        options = resolved(paper, f"em{count}")
        assert_has(options, method="mmsr", noise="em", num_noise_gauss=count, edge_frames=edge)
    assert own_models(paper) == {"afe": "afe"}
    mean = paper.columns(CONDITIONS[task])["Avg."]
    assert len(mean) == averaged
    assert all(re.fullmatch(r"[AB]_.*_snr\d+|T-0[1-7]", name) for name in mean)


@pytest.mark.parametrize(
    ("task", "rate", "edge", "averaged"), [("aurora2", 8000, 20, 50), ("aurora4", 16000, 35, 14)]
)
def test_gonzalez_2012_section_4(task, rate, edge, averaged):
    paper = read(task, "gonzalez2012")
    assert_has(front_end(paper), sample_frequency=rate, num_mel_bins=23, num_ceps=13, use_energy=False)
    assert (paper.file["subtract-mean"], paper.file["prior"]) == (True, {"num-gauss": 256})
    for system, mask in {"oracle": "oracle", "bmd": "binary", "smd": "soft-mmsr"}.items():
        assert_has(resolved(paper, system), method="mdi", mask=mask, noise="interp", edge_frames=edge)
    # At 0 dB the magnitude is twice the noise's, and the power that is left three times the noise's.
    assert 10 ** (resolved(paper, "bmd")["mask_threshold"] / 10) == pytest.approx(3, rel=1e-3)
    assert_has(resolved(paper, "sro"), method="mmsr", noise="interp", edge_frames=edge)
    assert not own_models(paper)
    assert sizes(paper)["Avg."] == averaged


def test_borgstrom_and_alwan_sections_iv_and_v():
    paper = read("aurora2", "borgstrom-alwan")
    assert_has(front_end(paper), num_mel_bins=26, use_power=False, num_ceps=13, subtract_mean=False)
    centres = centre_frequencies(FbankOptions.from_settings(paper.front_end("baseline")))
    assert centres[4::5][:4] == pytest.approx([313, 734, 1328, 2188], abs=20)  # figure 2
    assert (paper.file["subtract-mean"], BITS) == (False, 8)
    for name, axes in {"fb-t": "time", "fb-f": "frequency", "fb-2d": "both"}.items():
        shared = {"axes": axes, "resolution": 3, "noise_error": 0.6, "inactive_floor": 0.15}
        assert_has(resolved(paper, name), mask="presence", presence_threshold=0.4, **shared)
        assert_has(resolved(paper, f"oracle-{name}"), mask="oracle", oracle_threshold=0, **shared)
    for name, exponent in {"oracle-ss-magnitude": 1, "oracle-ss-power": 2}.items():
        assert_has(resolved(paper, name), mask="oracle", oracle_threshold=0, subtraction_exponent=exponent)
    assert resolved(paper, "fb-2d-pki") == resolved(paper, "fb-2d") | {"peak_isolation": True}
    isolated = {system for system in paper.systems if resolved(paper, system).get("peak_isolation")}
    assert isolated == {"pki", "fb-2d-pki"}
    assert own_models(paper) == {system: system for system in (*isolated, "afe")}
    assert paper.columns(CONDITIONS["aurora2"]) == {
        **{f"{level} dB": [f"{noise}_snr{level}" for noise in NOISES[:4]] for level in LEVELS},
        "0-20 dB": sorted(f"{noise}_snr{level}" for noise in NOISES[:4] for level in LEVELS[:5]),
    }


def test_kim_lim_and_kim_section_5():
    paper = read("aurora2", "kim-lim-kim")
    assert_has(front_end(paper), num_mel_bins=23, num_ceps=13, use_energy=True, subtract_mean=False)
    assert paper.file["subtract-mean"] is False
    for system, blend in {"imm": "none", "imm-sap": "sap", "imm-nmp": "nmp"}.items():
        assert_has(resolved(paper, system), method="imm", blend=blend, nmp_threshold=0.1)
    assert not own_models(paper)
    assert sizes(paper).items() >= {"set A": 20, "set B": 20, "set C": 10, "Average": 50}.items()


def test_jensen_and_tan_sections_v_and_vi():
    paper = read("aurora2", "jensen-tan")
    for prefix, law, names in (
        ("", 0, "sp em84 gp-draw sg"),
        ("power-", round(1 / 15, 7), "em84 gp-draw sg"),
    ):
        for name in names.split():
            options, features = resolved(paper, prefix + name), front_end(paper, prefix + name)
            assert_has(options, estimator=name, noise="start", noise_duration=100, power_law=law)
            assert_has(options, snr_smoothing=0.98, snr_floor=-15, num_draws=100, sg_shape=0.45)
            assert_etsi(features, 8000)
            assert_has(
                features, use_power=True, use_energy=True, subtract_mean=True, arma_order=2, power_law=law
            )
            assert resolved(paper, paper.model(prefix + name))["method"] == "none"
    assert_has(front_end(paper, "basic"), subtract_mean=False, arma_order=0, power_law=0)
    assert paper.file["subtract-mean"] is False
    assert sizes(paper).items() >= {"Set A": 20, "Set B": 20, "Set C": 10, "Average": 50}.items()
    assert (paper.baseline("sg"), paper.baseline("power-sg")) == ("baseline", "power")


@pytest.mark.parametrize(("task", "name"), EXPERIMENTS)
def test_every_system_has_a_row_and_the_plan_reads_back(module, tmp_path, capsys, task, name):
    paper = read(task, name)
    rows = [(system, row) for table in paper.file["tables"].values() for system, row in table.items()]
    assert {system for system, _ in rows} == set(paper.systems)
    assert all(paper.figures(row).keys() <= paper.file["columns"].keys() for _, row in rows)
    module.plan(paper, tmp_path)
    for system, model in map(str.split, capsys.readouterr().out.splitlines()[1:]):
        assert paper.model(model) == model
        assert read_config(tmp_path / f"{system}.yaml").keys() == paper.settings(system).keys()
        written = read_config(tmp_path / f"{model}.conf")
        for group in (FbankOptions, MfccOptions, PostprocessOptions):
            assert group.from_settings(written) == group.from_settings(paper.front_end(system))


@pytest.mark.parametrize(("task", "name"), EXPERIMENTS)
def test_each_published_mean_follows_from_the_cells_beside_it(task, name):
    """It catches a figure that was copied wrongly."""
    paper, checked = read(task, name), 0
    columns, mean = paper.columns(CONDITIONS[task]), paper.file["mean"]
    for measure, rows in paper.tables().values():
        for figures in map(paper.figures, rows.values()):
            parts = [title for title in figures if set(columns[title]) < set(columns[mean])]
            parts = [title for title in parts if (measure, title) != ("noise_rmse", "T-01")]
            if figures.get(mean):
                cells = [figures[title] for title in parts for _ in columns[title]]
                assert figures[mean] == pytest.approx(sum(cells) / len(cells), abs=0.015)
                checked += 1
    assert checked >= 4


def test_chosen_systems_bring_the_baseline_and_their_models():
    assert read("aurora2", "jensen-tan", ["power-sg"]).systems == ["baseline", "power", "power-sg"]
    with pytest.raises(MaskreconError, match="has no system mmsr; choose among baseline, sp"):
        read("aurora2", "jensen-tan", ["mmsr"])
    with pytest.raises(MaskreconError, match="on Aurora-4; choose one of gonzalez2012, gonzalez2017"):
        read("aurora4", "jensen-tan")


def test_only_the_papers_conditions_and_their_clean_copies_are_decoded(module, tmp_path, capsys):
    write_table(tmp_path / "utt2cond", {name: name for name in CONDITIONS["aurora2"]})
    write_table(tmp_path / "utt2clean", {n: re.sub("snr.*", "clean", n) for n in CONDITIONS["aurora2"]})
    module.select(read("aurora2", "jensen-tan"), tmp_path)
    assert set(capsys.readouterr().out.split()) == {n for n in CONDITIONS["aurora2"] if "-5" not in n}


@pytest.mark.parametrize("size", [330, 2])
def test_their_cells_give_their_mean_and_relative_improvement(module, tmp_path, capsys, size):
    """Table 4 of González and others (2017), as if it had been measured. One decode is incomplete."""
    accuracies = {
        "baseline": (87.69, 75.30, 53.24, 53.15, 46.80, 56.36, 45.38),
        "mmsr": (87.54, 83.28, 69.23, 64.49, 64.88, 70.63, 66.93),
    }
    lines = ["system,condition,status,errors,words,note", "baseline,mean,complete,,,Mean: x. LM weight: 9."]
    for system, row in accuracies.items():
        lines += [f"{system},T-0{n},complete,{round(10000 - 100 * a)},10000," for n, a in enumerate(row, 1)]
    lines += [f"em4,T-0{n},{'partial' if n == 2 else 'complete'},1,10," for n in range(1, 8)]
    (tmp_path / "results.csv").write_text("\n".join(lines))
    write_table(tmp_path / "utt2cond", {f"{i}-{n}": f"T-0{n}" for n in range(1, 8) for i in range(size)})
    (tmp_path / "distances").mkdir()  # One job of several has finished.
    sums = [["mmsr", "T-01", [0, 8, 0, 0, 0, 1]], ["mmsr", "T-02", [2, 8, 32, 8, 1, 1]]]
    (tmp_path / "distances" / "1.json").write_text(json.dumps(sums))
    module.tables(read("aurora4", "gonzalez2017", ["mmsr", "em4"]), tmp_path, tmp_path)
    printed = capsys.readouterr().out
    assert re.search(r"T-07 +Avg\. +R\.I\. +Errors removed\nBaseline .* 59\.70 +- +-\n", printed)
    ours, theirs = r"MMSR +87\.54 +83\.28 .* 72\.43 +21\.31 +31\.57", r"\(72\.43\) +\(21\.32\) +\(31\.59\)"
    assert re.search(rf"\n{ours}\n\(theirs\) +\(87\.54\) +\(83\.28\) .* {theirs}\n", printed)
    assert re.search(r"\nGMM 4 Gauss\. +90\.00 +n/a .* n/a +- +-\n", printed)
    assert re.search(r"\nMMSR +0\.00 +0\.50 +n/a .* n/a\n\(theirs\) +\(0\.08\) +\(0\.58\)", printed)
    assert re.search(r"\nInterpolated +- +2\.00 +n/a .* n/a\n\(theirs\) +\(4\.21\)", printed)
    assert ("This is no Aurora-4 result" in printed) == (size != 330)
    assert printed.endswith("\nLM weight: 9.\n")
    assert "(theirs)" in (tmp_path / "paper.md").read_text()
    assert (tmp_path / "paper.tex").read_text().count("what was published") == 5
