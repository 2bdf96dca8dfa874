"""Impulse responses that were measured in real rooms."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.evaluation.corpora import find_corpus
from kaldi_maskrecon.evaluation.rooms.scene import Room
from kaldi_maskrecon.formats.audio.wave import read_audio
from kaldi_maskrecon.frontend.resample import resampled

_RATE = 48000
_AIR_PLACES = {
    "office": [f"0_{place}" for place in range(1, 4)],
    "stairway": [f"1_{metres}_{degrees}" for metres in range(1, 4) for degrees in range(0, 181, 45)],
    "lecture": [f"0_{place}" for place in range(1, 7)],
    "meeting": [f"0_{place}" for place in range(1, 6)],
}
"""The first digit says whether a dummy head is between the microphones. The stairway has no other kind."""
_AIR_LEFT, _AIR_RIGHT = 1, 0
_LINE, _LINE_PLACES = "office-array", range(1, 10)
_LINE_MICROPHONES = [14, 17, 15, 16]
"""The middle four of 32, which are 3 cm apart. The outer two come first."""
_LINE_SECONDS = 0.15
"""After this its 16-bit files hold only an offset and rounding noise, which would pass for reverberation."""
NAMES = (*_AIR_PLACES, _LINE)


def load(name: str, sample_rate: int) -> Room:
    places = _line() if name == _LINE else _air(name)
    return Room.of([[resampled(row, _RATE, sample_rate) for row in place] for place in places])


def _air(name: str) -> Iterator[Floats]:
    from scipy.io import loadmat

    folder = find_corpus("air") / "AIR_1_4"
    for place in _AIR_PLACES[name]:
        paths = (folder / f"air_binaural_{name}_{side}_{place}.mat" for side in (_AIR_LEFT, _AIR_RIGHT))
        yield np.array([loadmat(str(path))["h_air"].ravel() for path in paths])


def _line() -> Iterator[Floats]:
    folder = find_corpus(_LINE) / "data" / "sources"
    end = round(_LINE_SECONDS * _RATE)
    for place in _LINE_PLACES:
        rows = read_audio(folder / f"rir_source_{place}.wav").samples[_LINE_MICROPHONES]
        yield rows[:, :end] - rows[:, end:].mean(axis=1, keepdims=True)
