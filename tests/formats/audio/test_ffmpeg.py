"""Lossy formats and containers."""

from pathlib import Path

import av
import numpy as np
import pytest
from audio_support import saved

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.audio.tree import recordings_under
from kaldi_maskrecon.formats.audio.wave import read_audio

pytestmark = pytest.mark.usefixtures("here")
FORMS = {"mp3": "mp3", "ogg": "libopus", "ipod": "aac", "adts": "aac", "webm": "libopus", "mp4": "aac"}


def encoded(form, rate=48000, video=False, **options):
    """Two seconds of a 440 Hz tone, of RMS 2317, with faint noise."""
    time = np.arange(2 * rate) / rate
    samples = 0.1 * np.sin(2 * np.pi * 440 * time) + np.random.default_rng(0).normal(0, 1e-3, len(time))
    with av.open("made", "w", form, options=options) as file:
        pictures = video and file.add_stream("mpeg4", 10, width=32, height=32)
        sound = file.add_stream(FORMS[form], rate, layout="mono")
        frame = av.AudioFrame.from_ndarray(samples[None].astype(np.float32), "flt", "mono")
        frame.rate, frame.pts = rate, 0
        file.mux([*sound.encode(frame), *sound.encode(None)])
        if pictures:
            file.mux([*pictures.encode(av.VideoFrame(32, 32, "yuv420p")), *pictures.encode(None)])
    return Path("made").read_bytes()


def assert_is_the_tone(data, seconds, location="audio"):
    Path("audio").write_bytes(data)
    (samples,), rate = read_audio(location)
    assert seconds - 0.01 <= len(samples) / rate <= 1.06 * seconds
    assert samples[-rate // 2 : -rate // 5].std() == pytest.approx(2317, rel=0.07)
    assert np.abs(np.fft.rfft(samples[-rate:])).argmax() == 440


@pytest.mark.parametrize("location", ["audio", "cat audio |"])
@pytest.mark.parametrize("form", FORMS)
def test_it_is_read_whole(form, location):
    assert_is_the_tone(encoded(form, video=form == "mp4"), 2, location)


@pytest.mark.parametrize("form", ["mp3", "ogg", "adts", "webm"])
def test_joined_files_are_read_whole(form):
    assert_is_the_tone(encoded(form) + encoded(form), 4)


def test_an_mp3_needs_no_xing_header_and_may_change_its_rate():
    assert_is_the_tone(encoded("mp3", write_xing="0") + encoded("mp3", 32000, write_xing="0"), 4)


def test_a_file_that_ffmpeg_reads_only_in_part_is_refused():
    Path("audio").write_bytes(encoded("ipod") * 2)
    with pytest.raises(MaskreconError, match="several joined"):
        read_audio("audio")


@pytest.mark.parametrize(
    "text",
    ["ffconcat version 1.0\nfile utt1.wav\n", "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nutt1.wav\n"],
)
def test_a_playlist_opens_no_other_file(text):
    Path("audio").write_text(text)
    with pytest.raises(MaskreconError, match="cannot decode"):
        read_audio("audio")


def test_a_folder_gives_its_recordings_at_any_depth():
    files = {
        "a.mp3": encoded("mp3"),
        "b/take": saved(),
        "b/.take.wav": b"",
        "b/c.M4A": b"",
        "README": b"Fans.\n",
    }
    Path("noises/b").mkdir(parents=True)
    Path("noises/b/loop").symlink_to("..")
    for name, data in files.items():
        Path("noises", name).write_bytes(data)
    assert recordings_under("noises") == ["noises/a.mp3", "noises/b/c.M4A", "noises/b/take"]
