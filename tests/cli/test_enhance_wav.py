import io
import resource
from functools import partial

import numpy as np
import pytest
import soundfile

from kaldi_maskrecon import enhance_wav
from kaldi_maskrecon.cli.main import main
from kaldi_maskrecon.formats.audio import spool, writing
from kaldi_maskrecon.formats.audio.wave import WAVE, read_audio
from kaldi_maskrecon.formats.tables import read_table
from kaldi_maskrecon.frontend.resample import resampled

from support import fails, succeeds
from synthetic import voice


def noisy(rate=16000, channels=1, seed=0):
    rng = np.random.default_rng(seed)
    speech = voice(rng, rate, 3)
    return np.rint(speech[:, None] + rng.normal(0, 150, (len(speech), channels))).astype(np.int16)


def run(*words):
    assert main(["enhance-wav", *map(str, words)]) == 0


@pytest.mark.parametrize(
    ("name", "subtype", "rate", "channels"),
    [
        ("a.wav", "PCM_16", 8000, 1),
        ("a.wav", "PCM_24", 48000, 2),
        ("a.wav", "FLOAT", 44100, 1),
        ("a.wav", "ULAW", 8000, 2),
        ("a.flac", "PCM_16", 22050, 3),
        ("a.nist", "PCM_16", 11025, 1),
        ("a.ogg", "VORBIS", 32000, 1),
    ],
)
def test_any_audio_keeps_its_shape_and_none_copies_it(tmp_path, name, subtype, rate, channels):
    soundfile.write(tmp_path / name, noisy(rate, channels) / 32768, rate, subtype)
    given = read_audio(tmp_path / name).samples
    run("--method=none", tmp_path / name, tmp_path / "same.wav")
    run(tmp_path / name, tmp_path / "out.flac")
    same, out = read_audio(tmp_path / "same.wav"), read_audio(tmp_path / "out.flac")
    assert np.abs(same.samples - given).max() <= 0.5
    assert (same.sample_rate, out.sample_rate, out.samples.shape) == (rate, rate, given.shape)
    assert soundfile.info(tmp_path / "out.flac").format == "FLAC"
    assert out.samples[:, -rate // 5 :].std() < 0.6 * given[:, -rate // 5 :].std()
    np.testing.assert_array_equal(out.samples, np.rint(enhance_wav(given, rate)))


def test_it_is_a_stage_of_a_pipe_and_reads_a_header_without_a_length(tmp_path):
    file = io.BytesIO()
    soundfile.write(file, noisy(), 16000, format="WAV")
    endless = file.getvalue()[:40] + b"\xff\xff\xff\xff" + file.getvalue()[44:]
    out = succeeds("enhance-wav", "--strength=0.5", "-", "-", stdin=endless).stdout
    expected = np.rint(enhance_wav(noisy()[:, 0], 16000, strength=0.5))
    assert len(out) == len(endless)
    np.testing.assert_array_equal(soundfile.read(io.BytesIO(out), dtype="int16")[0], expected)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_table_may_mix_rates_and_go_through_the_disk(tmp_path, monkeypatch, threads):
    monkeypatch.setattr(spool, "_IN_MEMORY_BYTES", 1000)
    recordings = {"b": (noisy(16000, 2), 16000), "a": (noisy(8000, seed=1), 8000)}
    for key, (samples, rate) in recordings.items():
        soundfile.write(tmp_path / f"{key}.wav", samples, rate)
    (tmp_path / "scp").write_text(f"b {tmp_path}/b.wav\na cat {tmp_path}/a.wav |\n")
    run(f"--num-threads={threads}", f"scp:{tmp_path}/scp", f"ark,scp:{tmp_path}/out.ark,{tmp_path}/out.scp")
    written = dict(read_table(f"scp:{tmp_path}/out.scp", WAVE))
    assert list(written) == ["b", "a"]
    for key, (samples, rate) in recordings.items():
        np.testing.assert_array_equal(written[key].samples.T, np.rint(enhance_wav(samples, rate)))


@pytest.mark.parametrize(
    ("decibels", "subtype"), [(-100, "FLOAT"), (-45, "PCM_24"), (30, "FLOAT"), (90, "FLOAT")]
)
def test_wide_audio_is_enhanced_as_at_any_level(tmp_path, decibels, subtype):
    soundfile.write(tmp_path / "in.wav", noisy() / 32768 * 10 ** (decibels / 20), 16000, subtype)
    run(tmp_path / "in.wav", tmp_path / "out.wav")
    out, expected = read_audio(tmp_path / "out.wav").samples[0], enhance_wav(noisy()[:, 0], 16000)
    assert (out * expected.std() / out.std() - expected).std() < 0.005 * expected.std()


def test_a_spike_that_would_leave_no_bits_for_the_speech_is_refused(tmp_path):
    soundfile.write(tmp_path / "in.wav", np.append(noisy() / 32768, 5e3), 16000, "FLOAT")
    assert "cut them out" in fails("enhance-wav", tmp_path / "in.wav", tmp_path / "out.wav")


@pytest.mark.parametrize("name", ["out.wav", "out.flac", "Talk | Part 1.wav", "tmp.Ab12Cd"])
def test_only_its_own_recordings_and_empty_files_are_replaced(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", noisy(), 16000)
    (tmp_path / name).touch()
    run("in.wav", name), run("in.wav", name)
    soundfile.write(name, noisy(seed=1), 16000, format="FLAC" if "flac" in name else "WAV")
    theirs = (tmp_path / name).read_bytes()
    assert "--overwrite" in fails("enhance-wav", "in.wav", name)
    assert "--overwrite" in fails("fbank-config", "--fbank-config=/dev/null", name)
    assert (tmp_path / name).read_bytes() == theirs
    run("--overwrite", "in.wav", name)
    np.testing.assert_array_equal(read_audio(name).samples.T, np.rint(enhance_wav(noisy(), 16000)))
    assert "overwrite the input" in fails("enhance-wav", "--overwrite", name, name)


def test_a_tables_files_follow_the_same_rules(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("in.wav", "theirs.wav"):
        soundfile.write(name, noisy(), 16000)
    (tmp_path / "theirs.ark").write_bytes(b"u " + (tmp_path / "in.wav").read_bytes())
    for name in ("in.wav", "a.flac", "b.mp3", "theirs.wav"):
        (tmp_path / f"{name}.scp").write_text(f"u {name}\n")
    for output in ("scp:a.flac.scp", "ark:ours.ark") * 2:
        run("scp:in.wav.scp", output)
    assert soundfile.info("a.flac").format == "FLAC"
    refused = {
        "scp:b.mp3.scp": "only WAV",
        "scp:theirs.wav.scp": "--overwrite",
        "ark:theirs.ark": "--overwrite",
    }
    for output, message in {**refused, "ark:c.wav": "writes an archive"}.items():
        assert message in fails("enhance-wav", "scp:in.wav.scp", output)


@pytest.mark.parametrize("missing", [1, 3000])
def test_a_full_disk_never_leaves_a_cut_flac(tmp_path, missing):
    soundfile.write(tmp_path / "in.wav", noisy(), 16000)
    run(tmp_path / "in.wav", tmp_path / "out.flac")
    whole = (tmp_path / "out.flac").read_bytes()
    limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (len(whole) - missing,) * 2)
    assert "TMPDIR" in fails("enhance-wav", "in.wav", "out.flac", cwd=tmp_path, preexec_fn=limit)
    assert (tmp_path / "out.flac").read_bytes() == whole


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["in.wav", "in.wav"], "in.wav"),
        (["in.wav", "ark:old.wav"], "two files or two tables"),
        *((["in.wav", f"out.{each}"], "only WAV and FLAC") for each in ("mp3", "MP4", "webm", "wv", "json")),
        (["missing.wav", "old.wav"], "missing.wav"),
        (["--preset=mdi-oracle", "in.wav", "old.wav"], "needs the true"),
    ],
)
def test_a_bad_call_loses_nothing(tmp_path, words, message):
    soundfile.write(tmp_path / "in.wav", noisy(), 16000)
    (tmp_path / "old.wav").write_text("old")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert message in fails("enhance-wav", *words, cwd=tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("option", ["--strength=2", "--method=lerned", "--preset=mdi-oracle"])
def test_a_bad_option_is_no_recordings_fault(tmp_path, option):
    soundfile.write(tmp_path / "in.wav", noisy(), 16000)
    (tmp_path / "empty.scp").write_text("")
    error = fails("enhance-wav", option, "in.wav", "out.wav", cwd=tmp_path)
    assert "in.wav" not in error
    assert fails("enhance-wav", option, "scp:empty.scp", "ark:out.ark", cwd=tmp_path) == error


def test_a_rate_that_a_method_cannot_stream_names_its_recording(tmp_path):
    soundfile.write(tmp_path / "in.wav", noisy(44100), 44100)
    error = fails("enhance-wav", "--preset=adaptive", "--online", "in.wav", "out.wav", cwd=tmp_path)
    assert "in.wav: --method=adaptive streams only at its model's 16000 Hz" in error


@pytest.mark.parametrize("verb", ["enhance-wav", "beamform"])
@pytest.mark.parametrize("words", ["in.wav out.wav", "scp:in.scp ark:out.ark", "scp:in.scp scp:out.scp"])
def test_too_large_an_output_is_refused_before_the_work(tmp_path, monkeypatch, capsys, verb, words):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", np.ones((4000, 2), np.int16), 16000)
    for name in ("in", "out"):
        (tmp_path / f"{name}.scp").write_text(f"a {name}.wav\n")
    for limit in ("_WAV_BYTES", "_ENTRY_BYTES"):
        monkeypatch.setattr(writing, limit, 1000)
    monkeypatch.setattr("kaldi_maskrecon.cli.audio_work.audio_chain", None)
    assert main([verb, *words.split()]) == 1
    assert "ends in .flac" in capsys.readouterr().err


@pytest.mark.parametrize("words", ["in.wav out.wav", "scp:in.scp scp:out.scp"])
def test_one_channel_comes_out_at_the_recognisers_rate(tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    stereo = noisy(48000, 2) * np.int16([0, 1])
    soundfile.write("in.wav", stereo, 48000)
    for name in ("in", "out"):
        (tmp_path / f"{name}.scp").write_text(f"a {name}.wav\n")
    run("--channel=1", "--output-rate=16000", *words.split())
    out, expected = read_audio("out.wav"), resampled(enhance_wav(stereo[:, 1], 48000), 48000, 16000)
    assert (out.sample_rate, out.samples.shape) == (16000, (1, len(expected)))
    assert (out.samples[0] - expected).std() < 0.02 * expected.std()
    assert "--channel may be 0 to 1" in fails("enhance-wav", "--channel=2", *words.split())
