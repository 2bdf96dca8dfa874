"""Long recordings of many channels, under lowered limits."""

import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from audio_support import SAMPLES, saved, with_lengths

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats import limits
from kaldi_maskrecon.formats.audio import spool, writing
from kaldi_maskrecon.formats.audio.samples import decode_linear
from kaldi_maskrecon.formats.audio.wave import SPOOLED_WAVE, read_audio
from kaldi_maskrecon.formats.files.script import ObjectReader

pytestmark = pytest.mark.usefixtures("here")

MEETING = np.column_stack([np.roll(SAMPLES, 100 * at) for at in range(8)])


def spooled(name):
    return np.concatenate(list(ObjectReader(SPOOLED_WAVE).read(name)))


@pytest.mark.parametrize("source", ["audio", "cat audio |"])
@pytest.mark.parametrize(
    "encoding", ["WAV PCM_16", "WAVEX PCM_24", "WAV FLOAT", "RF64 PCM_24", "W64 PCM_16", "FLAC PCM_24"]
)
def test_spooled_audio_is_counted_by_the_channel_and_audio_in_memory_whole(monkeypatch, encoding, source):
    saved(MEETING, *encoding.split())
    monkeypatch.setattr(limits.AUDIO_SAMPLES, "most", len(MEETING))
    with pytest.raises(MaskreconError, match="held in memory"):
        read_audio(source)
    monkeypatch.setattr(limits.AUDIO_BYTES, "most", 1000)
    monkeypatch.setattr(limits.SPOOLED_SAMPLES, "most", len(MEETING))
    np.testing.assert_array_equal(spooled(source), MEETING)
    monkeypatch.setattr(limits.SPOOLED_SAMPLES, "most", len(MEETING) - 1)
    with pytest.raises(MaskreconError, match="samples in a channel"):
        spooled(source)


@pytest.mark.parametrize("stated", [0xFFFFFFFF, 0x7FFFF000, 1004])
def test_a_pipe_too_long_for_its_header_is_read_whole(stated):
    """Writers give a placeholder, or the length modulo 4 GiB, which may end inside a sample."""
    wav = saved(MEETING, "WAV", "PCM_24")
    Path("audio").write_bytes(with_lengths(wav, min(stated + 36, 0xFFFFFFFF), stated))
    np.testing.assert_array_equal(spooled("cat audio |"), MEETING)


def test_a_range_is_cut_only_from_what_memory_may_hold(monkeypatch):
    saved(MEETING)
    np.testing.assert_array_equal(spooled("audio[0:9]"), MEETING[:10])
    monkeypatch.setattr(limits.AUDIO_SAMPLES, "most", MEETING.size - 1)
    with pytest.raises(MaskreconError, match=r"range.*held in memory"):
        spooled("audio[0:9]")


@pytest.mark.parametrize("endian", ["LITTLE", "BIG"])
@pytest.mark.parametrize(
    ("subtype", "width"),
    [("PCM_U8", 1), ("PCM_16", 2), ("PCM_24", 3), ("PCM_32", 4), ("FLOAT", 4), ("DOUBLE", 8)],
)
def test_plain_samples_are_decoded_as_by_libsndfile_however_they_are_cut(subtype, width, endian):
    wav = saved(np.random.default_rng(0).uniform(-1, 1, 100), "WAV", subtype, endian)
    data, is_float = wav[-100 * width :], not subtype.startswith("PCM")
    blocks = [data[:1], *(data[at : at + 7] for at in range(1, len(data), 7))]
    decoded = np.concatenate(list(decode_linear(blocks, "<" if endian == "LITTLE" else ">", width, is_float)))
    assert decoded.dtype == np.float32
    np.testing.assert_array_equal(decoded, 32768 * soundfile.read("audio", dtype="float32")[0])


def test_spooling_stops_before_the_disk_is_full(monkeypatch):
    room, used = 1 << 20, []

    def disk(descriptor):
        used.append(os.fstat(descriptor).st_size)
        return SimpleNamespace(f_blocks=room, f_bavail=room - used[-1], f_frsize=1)

    monkeypatch.setattr(os, "fstatvfs", disk)
    monkeypatch.setattr(spool, "_IN_MEMORY_BYTES", 1000)
    with pytest.raises(OSError, match="set TMPDIR"):
        spool.Spool([np.zeros(256, np.float32)] * 2000, 8, 48000)
    assert 0.9 * room < used[-1] < 0.95 * room


@pytest.mark.parametrize(
    ("name", "channels", "rate", "refusal"),
    [
        ("out.wav", 1, 48000, None),
        ("", 1, 48000, None),
        ("out.wav", 8, 16000, None),
        ("out.flac", 8, 48000, None),
        ("out.wav", 8, 48000, r"8.29 GB, and WAV holds 4.29; .*\.flac"),
        ("| cat >out.flac", 8, 48000, "WAV holds"),
        ("", 8, 16000, r"entry holds 2.15; .*\.flac"),
        ("out.wav", 16, 48000, "give fewer channels"),
        ("out.flac", 9, 16000, "FLAC holds 8 channels, not 9; write WAV"),
    ],
)
def test_which_outputs_hold_three_hours(name, channels, rate, refusal):
    if refusal:
        with pytest.raises(MaskreconError, match=refusal):
            writing.check_size(name, channels, 3 * 3600 * rate)
    else:
        assert writing.check_size(name, channels, 3 * 3600 * rate) is None


def test_what_wav_cannot_hold_is_written_as_flac(monkeypatch):
    monkeypatch.setattr(writing, "_WAV_BYTES", 1000)
    monkeypatch.setattr(limits.AUDIO_SAMPLES, "most", 1000)
    audio = spool.Spool([MEETING], 8, 16000)
    with pytest.raises(MaskreconError, match=r"\.flac"):
        writing.encode_file(audio, "out.wav")
    Path("out.flac").write_bytes(b"".join(writing.encode_file(audio, "out.flac")))
    np.testing.assert_array_equal(soundfile.read("out.flac", dtype="int16")[0], MEETING)
