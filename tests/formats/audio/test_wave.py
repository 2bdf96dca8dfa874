"""Audio in every form, through ``compute-fbank``."""

from pathlib import Path

import kaldi_native_io as oracle
import numpy as np
import pytest
from audio_support import SAMPLES, STEREO, listed, saved, with_chunks, with_lengths

from kaldi_maskrecon.formats.audio.samples import Audio
from kaldi_maskrecon.formats.audio.wave import WAVE, read_audio
from kaldi_maskrecon.formats.tables import TableWriter

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize(
    "encoding",
    [
        *("WAV PCM_16", "WAV PCM_24", "WAV PCM_32", "WAV FLOAT", "WAV DOUBLE", "WAV PCM_16 BIG"),
        *("WAV PCM_24 BIG", "WAVEX PCM_16", "WAVEX PCM_24", "WAVEX FLOAT", "RF64 PCM_16", "AIFF PCM_16"),
        *("FLAC PCM_16", "FLAC PCM_24", "NIST PCM_16 LITTLE", "NIST PCM_16 BIG"),
    ],
)
@pytest.mark.parametrize("location", ["audio", "cat audio |"])
def test_every_encoding_gives_the_same_features(fbank, golden, encoding, location):
    rspecifier = listed(saved(STEREO, *encoding.split()), location)
    fbank.gives({"utt1": golden["utt1"]}, "--channel=1", rspecifier, within=2e-3)
    assert "WARNING" not in fbank.log
    np.testing.assert_array_equal(read_audio(location).samples, STEREO.T)


@pytest.mark.parametrize("encoding", ["WAV ULAW", "WAV ALAW", "WAV PCM_U8", "NIST ULAW"])
def test_eight_bit_audio_is_on_the_same_scale(encoding):
    saved(SAMPLES, *encoding.split())
    np.testing.assert_allclose(read_audio("audio").samples[0], SAMPLES, rtol=0.07, atol=256)


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24"])
@pytest.mark.parametrize(
    "lengths", [(0, 0), (36, 0), (0xFFFFFFFF, 0xFFFFFFFF), (0x7FFFF024, 0x7FFFF000), (0x80000024, 0x80000000)]
)
def test_a_placeholder_length_is_read_to_the_end(capsys, subtype, lengths):
    long = np.tile(SAMPLES, 30)  # Several blocks, whose edges fall inside a frame of three channels.
    channels = np.column_stack([long, -long, long // 2])
    listed(with_lengths(saved(channels, subtype=subtype), *lengths))
    np.testing.assert_array_equal(read_audio("cat audio |").samples, channels.T)
    assert capsys.readouterr().err == ""


def test_flac_of_unknown_length():
    flac = bytearray(saved(form="FLAC"))
    flac[22:26] = bytes(4)
    listed(flac)
    np.testing.assert_array_equal(read_audio("cat audio |").samples, [SAMPLES])


def test_an_archive_of_wavs_with_other_chunks_around_the_data(fbank, golden):
    wav = with_chunks(saved(), b"JUNK\3\0\0\0abc\0", b"LIST\4\0\0\0INFO")
    Path("wav.ark").write_bytes(b"a " + wav + b"b " + saved(subtype="FLOAT") + b"c " + wav)
    fbank.gives(dict.fromkeys("abc", golden["utt1"]), "ark:wav.ark", within=2e-3)
    fbank.gives({"utt1": golden["utt1"]}, listed(wav, "wav.ark:2"), within=2e-3)


def test_in_an_archive_the_length_must_be_right(fbank):
    wav = saved()
    Path("wav.ark").write_bytes(b"a " + with_lengths(wav, 0, 0) + b"b " + wav)
    assert "hides the entries after it" in fbank.error("ark:wav.ark")
    Path("wav.ark").write_bytes(b"a " + wav[:-100])
    assert "truncated" in fbank.error("ark:wav.ark")


@pytest.mark.parametrize("encoding", ["WAV PCM_16", "WAV PCM_24", "NIST PCM_16"])
def test_a_short_file_is_used_with_a_warning_as_in_kaldi(fbank, golden, encoding):
    features = fbank(listed(saved(SAMPLES, *encoding.split())[:-1001]))["utt1"]
    assert "audio: the audio is shorter than its header says" in fbank.log
    assert len(features) < len(golden["utt1"])
    np.testing.assert_allclose(features, golden["utt1"][: len(features)], atol=2e-3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: b"", "no audio"),
        (lambda: saved()[:30], "truncated"),
        (lambda: saved(SAMPLES[:0]), "no samples"),
        (lambda: saved()[:22] + b"\0\0" + saved()[24:], "damaged"),
        (lambda: saved(form="FLAC")[:-2000], "truncated"),
        (lambda: saved(np.array([0, np.nan]), subtype="FLOAT"), "NaN"),
        (lambda: saved(form="NIST").replace(b"-s3 pcm", b"-s26 pcm,embedded-shorten-v2.00"), "sph2pipe"),
        (lambda: SAMPLES.tobytes(), "convert it in a pipe"),
        (lambda: Path("fbank.ark").read_bytes()[5:], "found a matrix"),
    ],
)
def test_audio_that_cannot_be_used(fbank, make, message):
    line = fbank.error(listed(make()))
    assert "key utt1" in line
    assert message in line
    Path("new.scp").write_text("bad audio\ngood utt1.wav\n")
    assert list(fbank("scp,p:new.scp")) == ["good"]


def test_a_command_that_fails_after_whole_audio(fbank):
    assert "status 2" in fbank.error(listed(saved(), "cat audio; exit 2 |"))


def test_kaldi_reads_the_audio_that_is_written(capsys):
    with TableWriter("ark:wav.ark", WAVE) as writer:
        writer.write("a", Audio(np.array([[0.4, -1.6, 4e4], [1, 2, -4e4]]), 8000))
    assert "turned down by 1.73 dB" in capsys.readouterr().err
    with oracle.RandomAccessWaveReader("ark:wav.ark") as reader:
        assert reader["a"].sample_freq == 8000
        assert reader["a"].data.numpy().tolist() == [[0, -1, 32767], [1, 2, -32767]]


@pytest.mark.parametrize("location", ["audio", "cat audio |"])
@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT"])
@pytest.mark.parametrize("counted", [1200, 1201, -120])
@pytest.mark.parametrize("riff_is_right", [True, False])
def test_a_header_that_counts_too_little_loses_nothing(location, subtype, counted, riff_is_right):
    wav = saved(subtype=subtype)
    start = wav.index(b"data") + 8
    size = counted % (len(wav) - start)
    listed(with_lengths(wav, len(wav) - 8 if riff_is_right else start - 8 + size, size))
    np.testing.assert_array_equal(read_audio(location).samples, [SAMPLES])


@pytest.mark.parametrize(
    "end",
    [
        b"LIST\4\0\0\0INFO",
        b"id3 \3\0\0\0abc\0cue \0\0\0\0",
        b"LIST\x50\0\0\0IN",
        b"TAG" + b"x" * 125,
        bytes(500),
        b"\n",
    ],
)
def test_what_follows_the_samples_is_not_taken_for_them(end):
    listed(saved() + end)
    np.testing.assert_array_equal(read_audio("audio").samples, [SAMPLES])


@pytest.mark.parametrize("encoding", ["WAV PCM_16", "WAV FLOAT", "FLAC PCM_16"])
@pytest.mark.parametrize("location", ["audio", "cat audio |"])
def test_lossless_files_may_be_joined(encoding, location):
    long = np.tile(SAMPLES, 3)
    listed(saved(long, *encoding.split()) * 2)
    np.testing.assert_array_equal(read_audio(location).samples, [np.tile(long, 2)])


def test_joined_files_that_differ_are_refused(fbank):
    assert "joined; give each alone" in fbank.error(listed(saved() + saved(STEREO)))


def test_a_file_is_read_whatever_its_name_looks_like():
    for name in ("take [1]", "at 12:30"):
        Path(name).write_bytes(saved())
        np.testing.assert_array_equal(read_audio(name).samples, [SAMPLES])


def test_an_aiff_with_a_placeholder_length_is_read_and_one_with_a_stale_length_refused(fbank):
    aiff = saved(form="AIFF")
    at = aiff.index(b"SSND") + 4
    listed(aiff[:at] + bytes(4) + aiff[at + 4 :])
    np.testing.assert_array_equal(read_audio("audio").samples, [SAMPLES])
    assert "stops at byte" in fbank.error(listed(aiff[:at] + (1008).to_bytes(4, "big") + aiff[at + 4 :]))
