"""Recordings and folders for the tests of enhance-wav, made in the working directory."""

import csv
from pathlib import Path

import av
import numpy as np
import soundfile

from synthetic import voice

RATE = 16000


def noisy(seed=0, rate=RATE, channels=1):
    rng = np.random.default_rng(seed)
    speech = voice(rng, rate, 2)
    return np.rint(speech[:, None] + rng.normal(0, 150, (len(speech), channels))).astype(np.int16)


def record(name, seed=0, rate=RATE, channels=1):
    """As FLAC or else as WAV, whatever the name says."""
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    with open(name, "wb") as file:
        soundfile.write(file, noisy(seed, rate, channels), rate, format="FLAC" if "flac" in name else "WAV")


def film(name, has_sound):
    with av.open(name, "w", format="mp4") as container:
        pictures = container.add_stream("mpeg4", 1, width=16, height=16)
        frames = [(pictures, av.VideoFrame.from_ndarray(np.zeros((16, 16, 3), np.uint8)))]
        if has_sound:
            sound = av.AudioFrame.from_ndarray(noisy().T.copy(), "s16", "mono")
            sound.sample_rate = RATE
            frames.append((container.add_stream("aac", RATE, layout="mono"), sound))
        for stream, frame in frames:
            container.mux([*stream.encode(frame), *stream.encode(None)])


def samples_of(name):
    with open(name, "rb") as file:
        return soundfile.read(file, dtype="int16", always_2d=True)[0]


def files_in(folder):
    """Hidden ones too, each with what tells whether it has been written again."""
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): (path.stat().st_ino, path.stat().st_mtime_ns) for path in paths}


def rows_of(name):
    with open(name, encoding="utf-8-sig", newline="") as file:
        return {row["recording"]: row for row in csv.DictReader(file)}
