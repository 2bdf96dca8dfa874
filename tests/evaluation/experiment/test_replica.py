"""The replica of Aurora-2: its sets and bands, systems with a model of their own, and the papers."""

import csv
import re

import numpy as np
import pytest
import soundfile
import tones
import yaml
from scipy.signal import resample_poly

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.cli.main import main
from kaldi_maskrecon.evaluation import p56
from kaldi_maskrecon.evaluation.bands import in_band
from kaldi_maskrecon.evaluation.corpora import digits
from kaldi_maskrecon.evaluation.corpora.tasks import TASKS
from kaldi_maskrecon.evaluation.experiment import papers
from kaldi_maskrecon.evaluation.experiment.bench import Bench, Job
from kaldi_maskrecon.evaluation.experiment.config import parse_experiment, read_experiment
from kaldi_maskrecon.evaluation.experiment.summary import summarise
from kaldi_maskrecon.formats.config import read_yaml

from support import ROOT

FOLDER = ROOT / "conf" / "experiments"
REPLICA = read_yaml(FOLDER / "aurora2-replica.yaml")
TOY = REPLICA | {
    "utterances": 2,
    "train_utterances": 20,
    "sets": {
        "A": {"noises": ["pink"]},
        "B": {"noises": ["babble"]},
        "C": {"noises": ["pink"], "band": "mirs"},
    },
    "recogniser": {"num_gauss": 100, "num_iterations": 3},
    "prior": {"num_gauss": 8},
    "systems": {"none": {"preset": "none"}},
    "papers": [str(FOLDER / each) for each in REPLICA["papers"]],
}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Holds a Free Spoken Digit Dataset of chords."""
    folder, rng = tmp_path_factory.mktemp("replica"), np.random.default_rng(0)
    (recordings := folder / "fsdd" / "recordings").mkdir(parents=True)
    for digit in range(10):
        said = tones.say([list(tones.LEXICON)[digit % 3]], rng)[4000:-4000]
        soundfile.write(one := folder / f"{digit}.wav", resample_poly(said, 1, 2).astype(np.int16), 8000)
        for speaker in digits.TRAIN_SPEAKERS + digits.TEST_SPEAKERS:
            for take in digits.ALL_TAKES:
                (recordings / f"{digit}_{speaker}_{take}.wav").symlink_to(one)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MASKRECON_CORPORA", str(folder))
        yield folder


def bench(home, **changes):
    return Bench(parse_experiment("toy", TOY | changes), home / "out", home / "out" / "cache")


def takes(recordings):
    return {int(path.stem.rpartition("_")[2]) for each in recordings for path in each.read.args[0]}


def test_no_take_is_on_two_sides(home):
    report, development = (TASKS[name].load() for name in ("digit-takes", "digit-takes-dev"))
    assert takes(report.test) == set(range(8))
    assert takes(report.train) == set(range(8, 50)) == takes(development.train) ^ takes(development.test)
    assert {len(each.words) for each in report.test} == set(range(1, 8))


def test_the_file_has_every_preset_and_its_companions_share_its_design():
    presets = {path.stem for path in (ROOT / "conf" / "methods").iterdir()}
    assert {name: entry["preset"] for name, entry in REPLICA["systems"].items()} == {
        name: name for name in presets
    }
    for name in ("digits", "aurora2-replica-dev"):
        other = read_yaml(FOLDER / f"{name}.yaml")
        assert all(
            other[key] == REPLICA[key] for key in ("band", "speech_level", "snrs", "fbank", "recogniser")
        )


def test_each_set_is_mixed_in_its_own_band_and_training_in_the_experiments(home):
    made = bench(home)
    dry = made.mixtures.recordings[0].read()
    for condition in made.mixtures.conditions:
        mixture, noise = (made.mixtures.audio(condition, part)[0] for part in ("mixture", "noise"))
        speech = in_band(dry, "mirs" if condition.noise_set == "C" else "g712", 8000)
        np.testing.assert_allclose(mixture - noise, speech, atol=0.01)
        if (snr := condition.snrs[0]) is not None:
            assert 10 * np.log10(p56.active_power(speech, 8000) / noise.var()) == pytest.approx(snr, abs=0.01)
    assert len(made.mixtures.conditions) == 3 * 7
    unfiltered = made.experiment.task.load().train[0].read()
    np.testing.assert_array_equal(made.context.corpus.train[0].read(), in_band(unfiltered, "g712", 8000))


def test_a_system_may_have_its_own_model(home):
    systems = {
        "plain": {"preset": "afe"},
        "retrained": {"preset": "afe", "retrain": True},
        "raw": {"preset": "afe", "recogniser": {"subtract_mean": False}},
    }
    made = bench(home, systems=systems, snrs=["clean"])
    jobs = [Job("gmm", name, made.mixtures.conditions[0]) for name in systems]
    assert len(set(map(made.result_path, jobs))) == 3
    plain, retrained, raw = map(made._recogniser, jobs)
    speech = made.mixtures.audio(jobs[0].condition)[0]
    enhanced = made.systems["gmm", "plain"](made.mixtures, jobs[0].condition).values[0]
    np.testing.assert_array_equal(retrained._log_mel(speech), enhanced)
    assert np.abs(plain._log_mel(speech) - enhanced).max() > 1
    assert abs(plain.cepstra(enhanced)[:, 0].mean()) < 1e-3 < abs(raw.cepstra(enhanced)[:, 0].mean())


def test_the_papers_keep_their_front_ends_and_the_first_shares_the_files():
    replica = read_experiment(str(FOLDER / "aurora2-replica.yaml"))
    found = {paper.name: experiment for paper, experiment in papers.chosen(replica, FOLDER, [])}
    gonzalez, borgstrom, jensen = (found[name] for name in ("gonzalez2017", "borgstrom-alwan", "jensen-tan"))
    assert (gonzalez.fbank, gonzalez.gmm, list(gonzalez.sets)) == (replica.fbank, replica.gmm, ["A", "B"])
    assert gonzalez.systems["mmsr"].prior == replica.systems["mmsr-interp"].prior
    assert (borgstrom.fbank.num_mel_bins, borgstrom.gmm.subtract_mean, list(borgstrom.sets)) == (
        26,
        False,
        ["A"],
    )
    assert {name for name, each in borgstrom.systems.items() if each.retrain} == {"afe", "pki", "fb-2d-pki"}
    assert (jensen.gmm.subtract_mean, jensen.gmm.arma_order, jensen.snrs) == (
        True,
        2,
        [None, 20, 15, 10, 5, 0],
    )
    assert jensen.systems["power-sg"].recogniser["power_law"] == pytest.approx(1 / 15)
    assert jensen.systems["basic"].recogniser == {"subtract_mean": False, "arma_order": 0, "power_law": 0}


def test_one_command_writes_a_papers_tables_and_a_second_computes_nothing(home, capsys):
    (home / "toy.yaml").write_text(yaml.safe_dump(TOY, sort_keys=False))
    words = ["experiment", "--papers=jensen-tan", str(home / "toy.yaml"), str(home / "out")]
    assert main(words) == 0
    assert re.search(r"\| +power-sg \| +[-\d.]+ \| +80\.5 \| +[-\d]* \| +13 \|", capsys.readouterr().out)
    with open(home / "out" / "jensen-tan" / "results.csv") as stream:
        rows = {(row["system"], row["noise"], row["snr"]): row for row in csv.DictReader(stream)}
    text = (home / "out" / "jensen-tan" / "paper.txt").read_text()
    figure, accuracy = (re.findall(rf"\n{name} +(.*)", text) for name in ("Noisy", "SP"))
    assert float(accuracy[1].split()[-2]) == pytest.approx(
        float(rows["sp", "all", "0-20"]["accuracy"]), abs=0.01
    )
    assert float(accuracy[1].split()[-3]) == pytest.approx(
        float(rows["sp", "C", "0-20"]["accuracy"]), abs=0.01
    )
    errors = list(map(float, figure[0].split()[:6]))
    assert errors[0] == 0 < errors[1] < errors[5]
    assert "This is no Aurora-2 result" in text
    assert "Word accuracy in C_pink" in text
    assert (home / "out" / "papers.png").read_bytes().startswith(b"\x89PNG")
    assert main(words) == 0
    assert re.findall(r"; (\d+) to compute", capsys.readouterr().err) == ["0", "0"]
    assert main(["experiment", "--systems=none", *words[2:]]) == 0
    assert "jensen-tan" not in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"noises": ["pink"]}, "noises and sets both"),
        ({"sets": {"all": {"noises": ["pink"]}}}, "set all: name it by letters"),
        ({"sets": {"A": {"noises": ["pink"], "band": "g711"}}}, "set A: .*g712"),
        ({"variants": {"wet": {"room": "shoebox"}}}, "remove band and speech_level"),
        ({"rotations": 1}, "paper gonzalez2017: .*remove rotations"),
        ({"corpus": "an4"}, "not for audio at 16000 Hz"),
        ({"papers": ["elsewhere/aurora2/mine.yaml"]}, "there is no .*mine.yaml"),
        (
            {"systems": {"x": {"preset": "none", "recogniser": {"cmn": False}}}},
            "system x: recogniser: unknown",
        ),
    ],
)
def test_a_wrong_file_is_refused_before_any_work(changes, message):
    with pytest.raises(MaskreconError, match=message):
        papers.chosen(parse_experiment("toy", TOY | changes), FOLDER, [])


def test_only_features_can_retrain(home):
    with pytest.raises(MaskreconError, match="for features on the embedded GMM"):
        bench(home, systems={"x": {"preset": "afe", "audio": True, "retrain": True}})


def test_mmsr_comes_near_its_paper_on_development_strings(corpora, tmp_path, monkeypatch):
    monkeypatch.setenv("MASKRECON_CORPORA", str(corpora))
    if not (corpora / "noise-train").is_dir():
        pytest.skip("needs the corpus noise-train")
    small = {"rotations": 1, "utterances": 60, "train_utterances": 300, "snrs": ["clean", 20, 15, 10, 5, 0]}
    small |= {"recogniser": REPLICA["recogniser"] | {"num_iterations": 12}, "prior": {"num_gauss": 128}}
    experiment = read_experiment(str(FOLDER / "aurora2-replica-dev.yaml"), small)
    rows = summarise(Bench(experiment, tmp_path, tmp_path))["results"]
    rows = {(row["system"], row["snr"]): row for row in rows if row["noise"] == "all"}
    assert rows["none", "clean"]["wer"] < 3
    assert rows["mmsr-interp", "0-20"]["relative_gain"] > 40
    assert rows["mmsr-interp", "0-20"]["rmse"] == pytest.approx(0.95, abs=0.15)
