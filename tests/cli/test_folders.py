import errno
import os
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from folder_support import RATE, files_in, film, noisy, record, rows_of, samples_of

import kaldi_maskrecon as mr
from kaldi_maskrecon.cli import folders
from kaldi_maskrecon.cli.main import main

from support import MASKRECON, ROOT, is_running, maskrecon, wait_until


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*words, places=("in", "out"), verb="enhance-wav"):
    return main([verb, "--num-threads=1", *words, *places])


def redone(*words, **kwargs):
    before = files_in("out")
    assert run(*words, **kwargs) == 0
    return sorted(name for name, stamp in files_in("out").items() if before.get(name) != stamp)


def is_from(name, seed):
    return np.array_equal(samples_of(name), np.rint(mr.enhance_wav(noisy(seed), RATE)))


def test_a_tree_comes_out_the_same_on_any_number_of_cores():
    odd = ["a b/Müller.WAV", "-", "x/y/z.flac", "echo |", "a.wav:12", "b[0:9]", "a | b > c.wav", "2024.05.17"]
    odd += ["line\nbreak.wav", os.fsdecode(b"caf\xe9.wav")]
    for seed, name in enumerate(odd):
        record(f"in/{name}", seed)
    assert run() == 0
    done = maskrecon("enhance-wav", "--num-threads=3", "in", "two")
    assert (done.returncode, done.stderr.count("Running"), done.stderr.count("Done 10 utterances")) == (
        0,
        1,
        1,
    )
    outputs = ["a b/Müller.wav", "-.wav", "x/y/z.wav", "echo |.wav", "a.wav:12.wav", "b[0:9].wav", odd[6]]
    outputs += ["2024.05.17.wav", *odd[8:]]
    assert set(files_in("out")) == set(files_in("two")) == set(outputs)
    for seed, name in enumerate(outputs):
        assert is_from(f"out/{name}", seed)
        assert Path("out", name).read_bytes() == Path("two", name).read_bytes()


def test_what_is_not_audio_is_skipped(capsys):
    for name in ("a.flac", "._a.flac", ".trash/b.wav", "misnamed.txt"):
        record(f"in/{name}")
    for name in ("a.txt", "a.jpg", "README", "a.ass"):
        Path("in", name).write_text("Some words.\n")
    film("in/talk.MP4", has_sound=True), film("in/a.mp4", has_sound=False), os.mkfifo("in/pipe.wav")
    assert redone() == ["a.wav", "misnamed.wav", "talk.wav"]
    assert "No audio was found in in/a.mp4" in capsys.readouterr().err


def test_links_are_followed_but_not_in_circles():
    record("in/day/a.wav"), record("elsewhere/b.wav"), record("beside.wav")
    links = {"latest": "day", "far": "../elsewhere", "day/up": "..", "top": "..", "made": "../out"}
    for name, target in {**links, "far/back": "../in", "c.wav": "../beside.wav"}.items():
        Path("in", name).symlink_to(target)
    assert redone() == ["c.wav", "day/a.wav", "far/b.wav", "latest/a.wav"]
    assert redone() == []


@pytest.mark.parametrize("threads", [1, 2])
def test_bad_recordings_are_named_and_the_rest_are_done(threads):
    record("in/good.wav"), record("in/cut.flac"), record("in/short.wav"), film("in/cut.mp4", has_sound=True)
    for name in ("cut.flac", "short.wav", "cut.mp4"):
        os.truncate(f"in/{name}", os.path.getsize(f"in/{name}") // 2)
    Path("in/empty.m4a").touch(), Path("in/gone.mp3").symlink_to("nowhere")
    bad = ["cut.flac", "cut.mp4", "empty.m4a", "gone.mp3"]
    for closing in ("Done 2 utterances; 4 failed", "Done 0 utterances; 2 up to date; 4 failed"):
        done = maskrecon("enhance-wav", f"--num-threads={threads}", "--report=r.csv", "in", "out")
        errors = sorted(line.split()[3] for line in done.stderr.splitlines() if line.startswith("ERROR"))
        assert (done.returncode, errors) == (1, [f"in/{name}:" for name in bad])
        assert done.stderr.endswith(closing + "\n")
        assert sorted(files_in("out")) == ["good.wav", "short.wav"]
        rows = rows_of("r.csv")
        assert [name for name, row in rows.items() if row["error"] and not row["output"]] == bad
        assert rows["short.wav"]["warnings"].startswith("the audio is shorter")


def test_a_folder_that_cannot_be_read_is_an_error(monkeypatch, capsys):
    record("in/a.wav"), record("in/locked/b.wav")
    listdir = os.listdir

    def refusing(path):
        if "locked" in str(path):
            raise PermissionError(errno.EACCES, "Permission denied")
        return listdir(path)

    monkeypatch.setattr(os, "listdir", refusing)
    assert run() == 1
    assert "in/locked: cannot be searched" in capsys.readouterr().err
    assert is_from("out/a.wav", 0)


def test_a_second_run_does_what_is_missing_or_changed():
    for seed, name in enumerate("abcd"):
        record(f"in/{name}.wav", seed)
    assert len(redone()) == 4
    shutil.copytree("in", "copy", copy_function=shutil.copy)
    assert (
        redone()
        == redone(places=("copy", "out"))
        == redone("--num-threads=0", "--overwrite", "--channel=-1")
        == []
    )
    was = os.stat("in/a.wav")
    soundfile.write("in/a.wav", noisy(0)[::-1], RATE)
    os.utime("in/a.wav", ns=(was.st_atime_ns, was.st_mtime_ns))
    os.remove("out/b.wav"), os.truncate("out/c.wav", 5000), record("in/e.wav")
    assert redone() == ["a.wav", "b.wav", "c.wav", "e.wav"]


@pytest.mark.parametrize("option", ["--strength=1", "--channel=0", "--output-rate=8000", "--preset=adaptive"])
def test_other_settings_are_a_change(option):
    record("in/a.wav")
    assert [redone(), redone(option), redone(option), redone()] == [["a.wav"], ["a.wav"], [], ["a.wav"]]


def test_so_is_another_model_under_the_same_name():
    record("in/a.wav")
    for name in ("hmm-16k-23", "hmm-16k-40"):
        shutil.copy(ROOT / f"kaldi_maskrecon/data/models/{name}.npz", "prior.npz")
        assert [redone("--prior=prior.npz"), redone("--prior=prior.npz")] == [["a.wav"], []]


def test_recordings_of_one_stem_never_share_an_output():
    outputs = {"a.mp3": "a.mp3.2.wav", "a.m4a": "a.m4a.wav", "a.wav": "a.wav", "A.WAV": "A.WAV.wav"}
    outputs |= {"a.mp3.wav": "a.mp3.wav", "b.flac": "b.flac.wav", "b.wav/c.flac": "b.wav/c.wav"}
    for seed, name in enumerate(outputs):
        record(f"in/{name}", seed)
    assert redone() == sorted(outputs.values())
    assert all(is_from(f"out/{name}", seed) for seed, name in enumerate(outputs.values()))
    assert redone() == []


def test_an_output_stays_with_its_recording_whatever_comes_and_goes():
    record("in/a.mp3", 0)
    assert redone() == ["a.wav"]
    record("in/a.m4a", 1)
    assert redone() == ["a.m4a.wav"]
    os.remove("in/a.mp3"), record("in/a.wav", 2)
    assert redone() == ["a.wav.wav"]
    os.remove("in/a.wav"), record("in/a.m4a", 3)
    assert redone("--overwrite") == ["a.m4a.wav"]
    assert all(is_from(f"out/{name}.wav", seed) for name, seed in (("a", 0), ("a.wav", 2), ("a.m4a", 3)))


def test_what_others_put_in_the_output_folder_stays(capsys):
    record("first/c.wav", 5)
    assert run(places=("first", "out")) == 0
    for name in "abcd":
        record(f"in/{name}.wav")
    record("out/a.wav", 1), Path("out/b.wav").write_text("notes"), Path("out/.e.wav.0123456789ab.tmp").touch()
    before = files_in("out")
    assert run() == 1
    assert capsys.readouterr().err.count("--overwrite") == 3
    assert files_in("out").items() > before.items()
    assert redone("--overwrite") == ["a.wav", "b.wav", "c.wav"]


def test_the_output_may_lie_inside_the_input(capsys):
    record("a.flac")
    assert [redone(places=(".", "out")), redone(places=(".", "out"))] == [["a.wav"], []]
    for source, is_mixed in ((".", True), ("out", False)):
        assert run(places=(source, f".again{is_mixed}")) == 0
        assert capsys.readouterr().err.count("outputs of an earlier run") == is_mixed


def test_no_output_lands_among_the_inputs(capsys):
    for name in ("out/in/a.wav", "out/in/in/a.wav", "out/in/in/b.flac", "out/c.wav"):
        record(name)
    Path("out/in/c.wav").symlink_to("../c.wav")
    before = files_in("out")
    assert run("--overwrite", places=("out/in", "out")) == 1
    assert capsys.readouterr().err.count("among the inputs") == 3
    assert {name for name, _ in files_in("out").items() ^ before.items()} == {"a.wav"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--overwrite in in/", "is the input"),
        ("in same", "is the input"),
        *(
            (f"in {each}", "name a folder for the output")
            for each in ("new.wav", "-", "ark:a.ark", "in/a.wav")
        ),
        ("empty out", "has no recordings"),
        ("--raw-rate=8000 in out", "one file or pipe"),
        ("--output-rate=16 in out", "from 4000 to 384000"),
        ("--report=out/a.wav in out", "end its name in .csv"),
        ("--report=in/take --overwrite in out", "overwrite the input"),
        ("--report=none/r.csv in out", "create its directory"),
    ],
)
def test_a_bad_call_changes_no_file(words, message, capsys):
    record("in/a.wav"), record("in/take"), os.mkdir("empty"), Path("same").symlink_to("in")
    before = files_in(".")
    assert main(["enhance-wav", *words.split()]) == 1
    assert message in capsys.readouterr().err
    assert files_in(".") == before


def test_a_report_is_complete_on_every_run():
    record("in/a.wav"), record("in/b/c.flac", 1)
    assert len(redone()) == 2
    assert redone("--report=r.csv") == ["a.wav", "b/c.wav"]
    first = rows_of("r.csv")
    os.remove("r.csv"), record("in/d.wav")
    assert redone("--report=r.csv") == ["d.wav"]
    assert rows_of("r.csv") == {**first, "d.wav": {**first["a.wav"], "recording": "d.wav", "output": "d.wav"}}
    assert first["b/c.flac"]["output"] == "b/c.wav"
    assert float(first["a.wav"]["snr_db"]) > 0


def test_an_output_does_not_give_away_names():
    record("in/Secret.wav")
    os.truncate("in/Secret.wav", 9000)
    assert run("--report=r.csv") == 0
    assert b"truncated" in Path("out/Secret.wav").read_bytes()
    assert b"Secret" not in Path("out/Secret.wav").read_bytes()


def test_kaldi_reads_an_output(kaldi):
    record("in/a.wav")
    assert run("--report=r.csv") == 0
    done = kaldi("wav-to-duration", "--read-entire-file", "scp:echo a out/a.wav |", "ark,t:-")
    assert float(done.stdout.split()[1]) == pytest.approx(len(noisy()) / RATE, abs=1e-4)
    assert "WARNING" not in done.stderr


def test_beamform_takes_one_folder_or_one_for_each_microphone(capsys):
    array = noisy(channels=2)
    record("in/x/a.wav", channels=2), record("left/x/b.wav"), os.makedirs("right/x")
    soundfile.write("left/x/a.wav", array[:, 0], RATE), soundfile.write("right/x/a.flac", array[:, 1], RATE)
    assert run(verb="beamform") == 0
    assert run(verb="beamform", places=("left", "right", "two")) == 1
    assert "left/x/b.wav: is missing from right" in capsys.readouterr().err
    for name in ("out", "two"):
        np.testing.assert_allclose(samples_of(f"{name}/x/a.wav")[:, 0], mr.beamform(array, RATE), atol=0.51)
    assert redone() == ["x/a.wav"]


def test_a_full_disk_ends_the_run(monkeypatch, capsys):
    def no_room(*_):
        yield b"RIFF"
        raise OSError(errno.ENOSPC, "No space left on device")

    record("in/a.wav"), record("in/b.wav")
    monkeypatch.setattr(folders, "encode_wav", no_room)
    assert run() == 1
    assert capsys.readouterr().err.count("free some space") == 1
    assert files_in("out") == {}


@pytest.mark.parametrize(
    ("target", "number", "status"),
    [
        ("group", signal.SIGINT, 130),
        ("parent", signal.SIGTERM, 143),
        ("parent", signal.SIGKILL, -signal.SIGKILL),
        ("worker", signal.SIGKILL, 1),
    ],
)
def test_a_signal_ends_the_workers_and_the_next_run_goes_on(target, number, status):
    record("in/a.wav")
    soundfile.write("long.wav", np.resize(noisy(), 120 * RATE), RATE)
    for at in range(100):
        os.link("long.wav", f"in/long{at}.wav")
    Path("r.csv").write_text("older")
    words = [*MASKRECON, "enhance-wav", "--num-threads=2", "--report=r.csv", "in", "out"]
    with subprocess.Popen(
        words,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_until(Path("out/a.wav").exists)
        workers = list(map(int, subprocess.check_output(["pgrep", "-P", str(process.pid)]).split()))
        os.kill({"group": -process.pid, "parent": process.pid, "worker": workers[0]}[target], number)
        said = process.communicate(timeout=60)[1]
    assert (process.returncode, len(workers), "Traceback" in said) == (status, 2, False)
    wait_until(lambda: not any(map(is_running, workers)))
    assert Path("r.csv").read_text() == "older"
    assert status < 0 or not [name for name in files_in(".") if Path(name).name.startswith(".")]
    for at in range(100):
        os.remove(f"in/long{at}.wav")
    Path("out/.a.wav.0123456789ab.tmp").touch()
    assert redone("--report=r.csv") == []
    assert not list(Path("out").glob(".[am]*"))
