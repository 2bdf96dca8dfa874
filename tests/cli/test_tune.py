import os
import shlex
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
import soundfile
from gmm_support import make_gmm

from kaldi_maskrecon.cli.main import main
from kaldi_maskrecon.evaluation.experiment import probes
from kaldi_maskrecon.formats.config import read_config

from support import GOLDEN, MASKRECON, is_running, wait_until

# It hears the word "quiet" if an utterance's first tenth of a second is, and else "loud".
LISTENER = """
import array, sys, wave
for key, path in map(str.split, sys.stdin):
    samples = array.array("h", wave.open(path).readframes(1600))
    print(key, "quiet" if sum(each * each for each in samples) < 1600 * 200**2 else "loud")
    print(key, file=open("calls", "a"))
"""
LISTEN = f"--command={shlex.quote(sys.executable)} -S listener.py"
FEW = ["--presets=adaptive", "--strengths=0.01,1"]


@pytest.fixture
def data(tmp_path, monkeypatch):
    """Writes a data directory of eight segments of one recording, in noise of RMS 300."""
    monkeypatch.chdir(tmp_path)
    Path("listener.py").write_text(LISTENER)
    Path("dev").mkdir()
    speech = np.tile(np.pad(soundfile.read(GOLDEN / "utt1.wav", dtype="int16")[0], (4000, 16000))[:16000], 8)
    soundfile.write(
        "all.flac", (speech + np.random.default_rng(0).normal(0, 300, len(speech))) / 32768, 16000
    )
    Path("dev/wav.scp").write_text("all all.flac\n")
    Path("dev/segments").write_text("".join(f"u{at} all {at} {at + 1}\n" for at in range(8)))
    return lambda *words: Path("dev/text").write_text(
        "".join(f"u{at} {word}\n" for at, word in enumerate(words))
    )


@pytest.mark.parametrize("name", ["best.conf", "best.yaml"])
def test_the_winner_is_written_for_the_other_commands(data, capfd, name):
    data(*["QUIET"] * 8)
    assert main(["tune", LISTEN, *FEW, "--num-jobs=2", "--work-dir=work", "dev", name]) == 0
    assert (
        "| adaptive@1    |       0.0 (0.0 to 0.0) | -100.0 (-100.0 to -100.0) | 0.008 |"
        in capfd.readouterr().out
    )
    assert {key: str(value) for key, value in read_config(name).items()} == {
        "preset": "adaptive",
        "strength": "1.0",
    }
    assert main(["enhance", f"--config={name}", f"ark:{GOLDEN / 'fbank.ark'}", "ark:out.ark"]) == 0
    assert main(["enhance-wav", f"--config={name}", "all.flac", "out.wav"]) == 0
    assert soundfile.read("out.wav", dtype="int16")[0][:1600].std() < 200
    assert main(["tune", LISTEN, *FEW, "--work-dir=work", "dev", name]) == 0
    assert len(Path("calls").read_text().split()) == 3 * 8 + 4  # Four show that it is the same recogniser.


@pytest.mark.parametrize(
    ("words", "flags", "said", "key"),
    [
        (["loud"] * 8, [], "Nothing beats no processing, so", "method"),
        (["quiet"] * 5 + ["loud"] * 3, [], "by more than chance", "method"),
        (["quiet"] * 5 + ["loud"] * 3, ["--max-p=1"], "from 62.5 to 37.5", "preset"),
        (["quiet"] * 2, [], "so few utterances prove nothing", "preset"),
    ],
)
def test_a_gain_must_be_more_than_chance(data, capfd, words, flags, said, key):
    data(*words)
    assert main(["tune", LISTEN, *FEW, *flags, "dev", "best.conf"]) == 0
    assert said in capfd.readouterr().out
    assert read_config("best.conf")[key] == {"method": "none", "preset": "adaptive"}[key]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("nowhere c", "has no wav.scp"),
        ("dev c", "give a model"),
        ("--command=true --model=m dev c", "--model is for --recogniser=nnet3, not command"),
        ("--command=true --snrs=5 dev c", "give both"),
        ("--command=true --strengths=2 dev c", "at most 1"),
        ("--command=true --presets=adaptiv dev c", "nearest valid one is adaptive"),
        ("--command=true --online --presets=imm dev c", "imm takes whole utterances"),
        ("--command=true dev dev/text", "would overwrite the input"),
        ("--command=true --overwrite dev all.flac", "would overwrite the input"),
        ("--command=./listener.py --overwrite dev listener.py", "would overwrite the input"),
        ("--command=true dev listener.py", "tune did not write it"),
        ("--command=true --noises=cars dev c", "no such file, folder or noise"),
        ("--command=true dev dev", "name of the config file"),
    ],
)
def test_a_bad_request_is_named_before_any_decoding(data, capfd, line, message):
    data("loud")
    assert main(["tune", *line.split()]) == 1
    assert message in capfd.readouterr().err
    assert not Path("c").exists()


def wer_of_none(capfd, *words):
    capfd.readouterr()
    assert main(["tune", "--presets=learned", "--strengths=1", *words, "dev", "conf/best.conf"]) == 0
    return float(capfd.readouterr().out.split("| none")[1].split("|")[1].split()[0])


@pytest.mark.parametrize("value", ["true", "false"])
@pytest.mark.parametrize("name", ["--dereverberate", "--finer-bands"])
def test_what_is_done_with_the_audio_goes_into_the_config(data, name, value):
    data(*["quiet"] * 8)
    assert main(["tune", LISTEN, *FEW, f"{name}={value}", "dev", "best.conf"]) == 0
    assert f"{name}={value}" in Path("best.conf").read_text().splitlines()
    assert main(["enhance-wav", "--config=best.conf", "all.flac", "out.wav"]) == 0


def test_segments_too_short_to_show_the_room_are_dereverberated_all_the_same(data):
    def heard(*flags):
        command = "--command=while read -r key path; do cksum <$path >>sums; echo $key; done"
        assert main(["tune", command, "--presets=learned", "--strengths=1", *flags, "dev", "c"]) == 0
        sums = set(Path("sums").read_text().splitlines())
        Path("sums").unlink()
        return sums

    data("a", "b")
    soundfile.write("all.flac", probes.reverberant(16000)[0] / 32768, 16000)
    assert len(heard() - heard("--dereverberate=false")) == 2


def test_nothing_but_the_config_is_left(data, capfd, tmp_path, monkeypatch):
    data(*["loud"] * 8)
    Path("tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    assert wer_of_none(capfd, LISTEN) == 0
    assert (os.listdir("conf"), os.listdir("tmp")) == (["best.conf"], [])


@pytest.mark.parametrize("argument", ["model", ""])
def test_stored_decodes_do_not_outlast_a_change_of_the_model(data, capfd, argument):
    data(*["one"] * 8)
    Path("model").mkdir()
    Path("hear.sh").write_text('while read -r key _; do echo "$key $(cat model/word)"; done')
    for word, wer in (("two", 100), ("one", 0), ("two", 100)):
        Path("model/word").write_text(word)
        assert wer_of_none(capfd, f"--command=sh hear.sh {argument}", "--work-dir=work") == wer


def test_no_recording_loses_its_band_and_a_channel_can_be_chosen(data, capfd):
    data("16000", "16000")
    for name, rate in (("a", 8000), ("b", 16000)):
        soundfile.write(f"{name}.wav", np.random.default_rng(0).normal(0, 0.01, (rate, 2)), rate)
    Path("dev/wav.scp").write_text("a a.wav\nb b.wav\n")
    Path("dev/segments").write_text("u0 a 0 1\nu1 b 0 1\n")
    Path("listener.py").write_text(
        "import sys, wave\n"
        "for key, path in map(str.split, sys.stdin): print(key, wave.open(path).getframerate())"
    )
    assert main(["tune", LISTEN, "dev", "c"]) == 1
    assert "give --channel" in capfd.readouterr().err
    assert wer_of_none(capfd, LISTEN, "--channel=1") == 0


def test_noises_may_be_a_folder(data, capfd):
    data(*["loud"] * 8)
    Path("noises/street").mkdir(parents=True)
    Path("noises/README").write_text("recorded in May")
    for name in ("fan.wav", "street/fan.mp3"):
        soundfile.write(f"noises/{name}", np.random.default_rng(0).normal(0, 0.1, 20000), 16000)
    assert wer_of_none(capfd, LISTEN, "--noises=noises/", "--work-dir=work") == 0
    assert len(os.listdir("work/noises")) == 2


def test_copies_of_a_recording_prove_no_more_than_it_does(data, capfd):
    data(*["quiet"] * 8)
    Path("dev/utt2uniq").write_text("".join(f"u{at} r{at % 2}\n" for at in range(8)))
    assert main(["tune", LISTEN, *FEW, "dev", "best.conf"]) == 0
    assert "so few utterances prove nothing" in capfd.readouterr().out


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_neither_processes_nor_speech_outlive_a_kill(data, tmp_path, jobs, number):
    data(*["loud"] * 8)
    Path("tmp").mkdir()
    command = "--command=sleep 600 & echo $PPID $! >>pids; wait"
    words = [*MASKRECON, "tune", command, *FEW, f"--num-jobs={jobs}", "dev", "c"]
    with subprocess.Popen(words, env={**os.environ, "TMPDIR": str(tmp_path / "tmp")}) as tune:
        wait_until(lambda: Path("pids").exists() and len(Path("pids").read_text().split()) == 2 * jobs)
        tune.send_signal(number)
    wait_until(lambda: not any(map(is_running, Path("pids").read_text().split())) and not os.listdir("tmp"))


def test_online_is_measured_and_goes_into_the_config(data, capfd):
    def heard(*flags):
        command = "--command=while read -r key path; do cksum <$path >>sums; echo $key; done"
        assert main(["tune", command, *FEW, *flags, "dev", "c"]) == 0
        return set(Path("sums").read_text().splitlines())

    data("quiet")
    assert heard() < heard("--online")
    data(*["quiet"] * 8)
    assert main(["tune", LISTEN, *FEW, "--online", "dev", "best.conf"]) == 0
    assert "--online=true" in Path("best.conf").read_text().splitlines()
    assert main(["enhance-wav", "--config=best.conf", "all.flac", "out.wav"]) == 0


def test_one_long_recording_gets_an_interval_and_a_test(data, capfd):
    data(" ".join(["quiet"] * 800))
    Path("listener.py").write_text(
        LISTENER.replace('print(key, "quiet"', 'print(key, *["quiet"').replace('"loud")', '"loud"] * 800)')
    )
    assert main(["tune", LISTEN, *FEW, "dev", "best.conf"]) == 0
    assert "-100.0 (-100.0 to -100.0) | 0.008 |" in capfd.readouterr().out


def test_a_gmm_is_known_by_its_model_and_gets_the_papers_methods(data, capfd, tmp_path):
    data("yes no")
    flags = [f"--model={make_gmm(tmp_path)}", "--min-lmwt=2", "--max-lmwt=2", "--word-ins-penalty=0"]

    def weights(*more):
        assert main(["tune", *flags, *more, "dev", "best.conf"]) == 0
        rows = [line.split("|") for line in capfd.readouterr().out.splitlines() if line.startswith("| ")]
        return {row[1].strip(): row[-2].strip() for row in rows[2:]}

    found = weights()
    assert {"learned@0.5", "unet@1", "mmsr-em@1", "imm-sap@1", "gp-draw@1"} < found.keys()
    assert ("mmsr-em@0.5" in found, set(found.values())) == (False, {"2"})
    assert list(weights("--online", "--strengths=1")) == ["none", "learned@1", "adaptive@1"]
