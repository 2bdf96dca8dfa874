"""Archives of audio as kaldiio writes them."""

from pathlib import Path

import kaldiio
import numpy as np
import pytest
import soundfile
from audio_support import SAMPLES, STEREO, saved

from kaldi_maskrecon.formats.audio import espnet
from kaldi_maskrecon.formats.audio.wave import WAVE
from kaldi_maskrecon.formats.tables import Lookup, read_table

pytestmark = pytest.mark.usefixtures("here")

RECORDINGS = {"mono": SAMPLES, "stereo": STEREO, "short": SAMPLES[:3]}


def write(encoding="FLAC PCM_16", recordings=RECORDINGS):
    form, subtype = encoding.split()
    table = {
        key: (samples / 32768 if subtype == "FLOAT" else samples, 16000)
        for key, samples in recordings.items()
    }
    settings = {"format": form, "subtype": subtype}
    kaldiio.save_ark("new.ark", table, "new.scp", write_function="soundfile", write_kwargs=settings)
    return Path("new.ark").read_bytes()


def assert_holds(rspecifier, recordings=RECORDINGS):
    table = dict(read_table(rspecifier, WAVE))
    assert list(table) == list(recordings)
    for key, samples in recordings.items():
        assert table[key].sample_rate == 16000
        np.testing.assert_array_equal(table[key].samples, np.atleast_2d(samples.T))


@pytest.mark.parametrize("encoding", ["FLAC PCM_16", "FLAC PCM_24", "WAV PCM_16", "WAV FLOAT", "NIST PCM_16"])
@pytest.mark.parametrize("rspecifier", ["ark:new.ark", "scp:new.scp", "ark:cat new.ark |"])
def test_the_samples_are_those_written(encoding, rspecifier):
    write(encoding)
    assert_holds(rspecifier)
    with Lookup(rspecifier, WAVE) as table:
        for key in reversed(RECORDINGS):
            assert table[key].samples.size == RECORDINGS[key].size


def test_a_lossy_format_gives_what_kaldiio_reads():
    write("OGG VORBIS", {"mono": SAMPLES})
    (audio,) = dict(read_table("scp:new.scp", WAVE)).values()
    theirs = 32768 * kaldiio.load_scp("new.scp")["mono"][1]
    assert (
        0 <= len(theirs) - audio.samples.size <= 256
    )  # FFmpeg ends a stream of one page a half block early.
    np.testing.assert_allclose(audio.samples[0], theirs[: audio.samples.size], atol=0.01)


def test_forms_may_be_mixed_and_give_kaldis_features(fbank, golden):
    write(recordings={"utt1": SAMPLES})
    kaldiio.save_ark(
        "new.ark", {"utt2": soundfile.read("utt2.wav", dtype="int16")[::-1]}, "new.scp", append=True
    )
    for rspecifier in ("ark:new.ark", "scp:new.scp"):
        fbank.gives(golden, rspecifier, within=2e-3)


def test_a_range_takes_samples_and_channels_as_in_kaldiio():
    write(recordings={"a": STEREO})
    Path("new.scp").write_text("rows new.ark:2[10:99]\nboth new.ark:2[10:99,1:1]\n")
    assert_holds("scp:new.scp", {key: 32768 * cut[1] for key, cut in kaldiio.load_scp("new.scp").items()})


@pytest.mark.parametrize("block_bytes", [5, 1 << 18])
def test_flac_with_no_length_is_read_through_its_script(fbank, monkeypatch, block_bytes):
    monkeypatch.setattr(espnet, "BLOCK_BYTES", block_bytes)
    with open("new.ark", "wb") as archive, open("new.scp", "w") as script:
        for key, samples in RECORDINGS.items():
            archive.write(key.encode() + b" ")
            script.write(f"{key} new.ark:{archive.tell()}\n")
            archive.write(saved(samples, "FLAC"))
    assert_holds("scp:new.scp")
    assert "hides the entries after it; read it with scp:" in fbank.error("ark:new.ark")


def test_p_reads_on_after_an_entry_that_does_not_decode(fbank):
    cut = saved(form="FLAC")[:2000]
    Path("new.ark").write_bytes(b"bad AUDIO\2\xd0\7" + cut + write(recordings={"good": SAMPLES}))
    assert "key bad" in fbank.error("ark:new.ark")
    assert list(fbank("ark,p:new.ark")) == ["good"]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (b"AUDIO", "truncated"),
        (b"AUDIO\1\x09RIFF", "truncated"),
        (b"AUDIO\0", "damaged"),
        (b"AUDIT\1\1x", "damaged"),
    ],
)
def test_a_damaged_entry(fbank, entry, message):
    Path("new.ark").write_bytes(b"a " + entry)
    assert message in fbank.error("ark:new.ark")


class Trap:
    def __reduce__(self):
        return open, ("unpickled", "w")


@pytest.mark.parametrize(("function", "found"), [("pickle", "a Python pickle"), ("numpy", "a NumPy array")])
@pytest.mark.parametrize("rspecifier", ["ark:new.ark", "scp:new.scp"])
def test_nothing_is_unpickled(fbank, function, found, rspecifier):
    kaldiio.save_ark("new.ark", {"a": np.array([Trap()])}, "new.scp", write_function=function)
    assert f"found {found}" in fbank.error(rspecifier)
    assert not Path("unpickled").exists()
