import io
import os
import select
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import soundfile
from audio_support import with_lengths
from folder_support import RATE, noisy, samples_of

import kaldi_maskrecon as mr
from kaldi_maskrecon.formats.audio.wave import read_audio

from support import MASKRECON, fails, maskrecon, succeeds

SAMPLES = noisy()[:, 0]
RAW = ["--online", f"--raw-rate={RATE}"]


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def wav(samples=SAMPLES, subtype="PCM_16", form="WAV", length=None):
    file = io.BytesIO()
    soundfile.write(file, samples, RATE, subtype, format=form)
    return file.getvalue() if length is None else with_lengths(file.getvalue(), length, length)


def expected(samples=SAMPLES):
    return np.rint(mr.enhance_wav(samples, RATE, online=True))


@contextmanager
def running(*words):
    with subprocess.Popen(
        [*MASKRECON, "enhance-wav", *words, "-", "-"],
        bufsize=0,
        **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def read(process, count):
    data = b""
    while len(data) < count:
        assert select.select([process.stdout], [], [], 60)[0], "it waits for more input"
        more = process.stdout.read(count - len(data))
        assert more, process.stderr.read()
        data += more
    return data


@pytest.mark.parametrize(
    ("words", "data", "header"),
    [(RAW, SAMPLES.tobytes(), 0), (RAW[:1], wav(), 44), (RAW[:1], wav(length=0xFFFFFFFF), 44)],
    ids=["raw", "counted", "endless"],
)
def test_samples_come_out_within_the_delay_while_the_writer_stays_open(words, data, header):
    out, delay, step = b"", 2 * mr.WavStream(RATE).delay, 641
    with running(*words) as process:
        for at in range(0, len(data), step):
            process.stdin.write(data[at : at + step])
            out += read(process, min(at + step, len(data)) - 1 - delay - len(out))
        assert out
        out += process.communicate(timeout=60)[0]
    assert (process.returncode, out[:header]) == (0, data[:header])
    np.testing.assert_array_equal(np.frombuffer(out[header:], "<i2"), expected())


@pytest.mark.parametrize("options", [[], ["--channel=1", "--output-rate=8000"], ["--preset=adaptive"]])
def test_a_pipe_gives_what_a_file_gives(options):
    Path("in.wav").write_bytes(wav(noisy(channels=2), "PCM_24"))
    succeeds("enhance-wav", "--online", *options, "in.wav", "file.wav")
    Path("pipe.wav").write_bytes(succeeds("enhance-wav", "--online", *options, "cat in.wav |", "-").stdout)
    np.testing.assert_array_equal(samples_of("pipe.wav"), samples_of("file.wav"))


@pytest.mark.parametrize(("how", "status"), [("reader", 141), ("interrupt", 130)])
def test_it_ends_quietly_though_its_input_is_open(how, status):
    with running(*RAW) as process:
        process.stdin.write(SAMPLES[:8000].tobytes())
        read(process, 1000)
        if how == "reader":
            process.stdout.close()
            process.stdin.write(SAMPLES[:2000].tobytes())
        else:
            process.send_signal(signal.SIGINT)
        assert process.wait(60) == status
        assert all(line.startswith(b"LOG") for line in process.stderr.read().splitlines())


@pytest.mark.parametrize("mode", ["wb", "ab"])
def test_a_file_that_the_shell_opened_gets_its_length_if_it_can(mode):
    with open("out.wav", mode) as out:
        words = [*MASKRECON, "enhance-wav", "--online", "-", "-"]
        subprocess.run(words, input=wav(length=0), stdout=out, check=True)
    assert Path("out.wav").read_bytes()[:44] == wav(length=None if mode == "wb" else 0xFFFFFFFF)[:44]
    np.testing.assert_array_equal(read_audio("out.wav").samples[0], expected())


def test_a_header_that_would_hide_audio_from_the_reader_is_an_error():
    assert "counts less audio" in fails("enhance-wav", "--online", "-", "-", stdin=wav() + wav())


@pytest.mark.parametrize(("subtype", "form"), [("PCM_16", "FLAC"), ("ULAW", "WAV")])
def test_other_formats_are_read_whole_and_say_so(subtype, form):
    Path("in").write_bytes(data := wav(SAMPLES, subtype, form))
    done = succeeds("enhance-wav", "--online", "-", "-", stdin=data)
    assert "read to its end first" in done.stderr
    np.testing.assert_array_equal(np.frombuffer(done.stdout[44:], "<i2"), expected(samples_of("in")[:, 0]))


@pytest.mark.parametrize(("gain", "warning"), [(1e-7, "too faint"), (1e-3, "clips")])
def test_a_level_that_16_bits_cannot_hold_gets_one_warning(gain, warning):
    done = succeeds("enhance-wav", "--online", "-", "-", stdin=wav(SAMPLES * gain, "FLOAT"))
    assert done.stderr.count(warning) == 1
    limited = expected(SAMPLES * gain * 32768).clip(-32768, 32767)
    np.testing.assert_allclose(np.frombuffer(done.stdout[44:], "<i2"), limited, atol=1)


def test_headerless_audio_need_not_be_live_and_a_names_ending_holds():
    Path("in.raw").write_bytes(SAMPLES.tobytes())
    for name in ("out.raw", "out.wav"):
        succeeds("enhance-wav", RAW[1], "in.raw", name)
    np.testing.assert_array_equal(np.fromfile("out.raw", "<i2"), np.rint(mr.enhance_wav(SAMPLES, RATE)))
    np.testing.assert_array_equal(np.fromfile("out.raw", "<i2"), samples_of("out.wav")[:, 0])


@pytest.mark.parametrize(
    ("words", "data", "message"),
    [
        (RAW, wav(), "remove --raw-rate"),
        (RAW, b"", "no samples"),
        (RAW[:1], b"", "no audio"),
        ([*RAW, "--channel=1"], SAMPLES.tobytes(), "no channel 1"),
        ([*RAW, "--report=r.csv"], SAMPLES.tobytes(), "whole recordings"),
    ],
    ids=range(5),
)
def test_what_cannot_work_is_refused_before_any_output(words, data, message):
    done = maskrecon("enhance-wav", *words, "-", "-", stdin=data)
    assert (done.returncode, done.stdout, os.listdir()) == (1, b"", [])
    assert message in done.stderr
