"""Recordings cut by segments."""

from pathlib import Path

import numpy as np
import pytest
from audio_support import SAMPLES, STEREO, listed, saved

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.audio.wave import WAVE
from kaldi_maskrecon.formats.tables import read_table
from kaldi_maskrecon.frontend.utterances import WaveLookup, WaveOptions, read_waves

pytestmark = pytest.mark.usefixtures("here")

SEGMENTS = "z utt1 0.10004 0.2\nall utt1 0 -1\nover utt1 0.25 1.0\n"


def cut(text, rspecifier="scp:wav.scp", **options):
    Path("segments").write_bytes(text if isinstance(text, bytes) else text.encode())
    waves = read_waves(rspecifier, WaveOptions(segments="segments", **options), 16000)
    return {key: samples.tolist() for key, samples in waves}


@pytest.mark.parametrize("rspecifier", ["scp:wav.scp", "ark:printf 'utt1 '; cat utt1.wav |"])
def test_segments_are_rounded_and_cut_at_the_end(rspecifier):
    samples = SAMPLES.tolist()
    expected = {"z": samples[1601:3200], "all": samples, "over": samples[4000:]}
    assert list(cut(SEGMENTS, rspecifier).items()) == list(expected.items())


def test_segments_match_extract_segments(kaldi):
    ours = cut(SEGMENTS + "odd utt2 0.03003125 0.33334\n")
    kaldi("extract-segments", "--min-segment-length=0", "scp:wav.scp", "segments", "ark:cut.ark")
    assert ours == {key: audio.samples[0].tolist() for key, audio in read_table("ark:cut.ark", WAVE)}


def test_untidy_segments_read_as_the_clean_file(untidy):
    assert cut(untidy(SEGMENTS)) == cut(SEGMENTS)


def test_the_channel_column_outranks_the_option():
    stereo = listed(saved(STEREO))
    cuts = cut("a utt1 0 -1 0\nb utt1 0 -1 1\nc utt1 0 -1\n", stereo, channel=1)
    assert list(cuts.values()) == STEREO.T[[0, 1, 1]].tolist()
    with pytest.raises(MaskreconError, match="key a: the recording has 2 channels; give --channel"):
        cut("a utt1 0 -1\n", stereo)


def test_a_recording_is_decoded_once_for_its_run_of_segments():
    cut(SEGMENTS, listed(saved(), "echo >> runs; cat audio |"))
    assert Path("runs").read_text() == "\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"bad utt1 0 {len(SAMPLES) / 16000 + 0.501}", "key bad: the segment from 0 to"),
        ("bad utt1 0.9 -1", "does not fit recording utt1"),
        ("bad utt9 0 1", "key utt9 is missing"),
        ("bad utt1 0 -1 1", "no channel 1"),
    ],
)
def test_a_segment_that_does_not_fit_is_an_error_unless_p(fbank, line, message):
    Path("segments").write_text(f"{line}\ngood utt1 0 -1\n")
    assert message in fbank.error("--segments=segments", "scp:wav.scp")
    assert list(fbank("--segments=segments", "scp,p:wav.scp")) == ["good"]
    assert message in fbank.log


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("b utt1 0", "is not a segment"),
        ("b utt1 0,1 0,2", "times like 1.25"),
        ("b utt1 0 1 A", "is not a segment"),
        ("b utt1 0.2 0.2", "end after that"),
        ("b utt1 -0.1 0.2", "start at 0 or later"),
        ("b utt1 0 nan", "end after that"),
        ("b utt1 0 1 -1", "channels count from 0"),
        ("a utt1 0 1", "duplicate key a"),
    ],
)
def test_a_bad_line_in_segments(line, message):
    with pytest.raises(MaskreconError, match=f"segments: line 2: .*{message}"):
        cut(f"a utt1 0 1\n{line}\n")


@pytest.mark.parametrize("segments", ["", "segments"])
def test_lookup_gives_what_reading_in_order_gives(segments):
    Path("segments").write_text(SEGMENTS)
    arguments = "scp:wav.scp", WaveOptions(segments=segments), 16000
    with WaveLookup(*arguments) as waves:
        for key, samples in reversed(list(read_waves(*arguments))):
            np.testing.assert_array_equal(waves[key], samples)
        with pytest.raises(MaskreconError, match=r"key absent.* is missing"):
            waves["absent"]
