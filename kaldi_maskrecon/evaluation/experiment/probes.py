"""Test signals. A system's output for them is part of its key, so that results follow its code."""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.evaluation.experiment.variants import Variant

_ROOM, _MICROPHONES = Variant(rt60=0.6, direct_db=0), 4
_ROOM_SECONDS = 10
"""Dereverberation takes fewer taps for less audio, which would hide a change in their number."""


def dry(sample_rate: int, length: int = 1) -> tuple[Floats, Floats]:
    """So many seconds of a buzz that comes and goes, and of noise."""
    seconds = np.arange(length * sample_rate) / sample_rate
    buzz = (seconds * (110 + 30 * seconds) % 1 - 0.5) * np.maximum(-np.sin(5 * np.pi * seconds), 0)
    floor, noise = np.random.default_rng(0).standard_normal((2, len(seconds)))
    return (8000 * buzz + 10 * floor).astype(np.float32), (300 * noise).astype(np.float32)


def reverberant(sample_rate: int) -> Floats:
    """(microphones, n): both in a room, on which the filters act."""
    (buzz, noise), rng = dry(sample_rate, _ROOM_SECONDS), np.random.default_rng(0)
    rows = [_ROOM.spoken(buzz, sample_rate, rng) + rng.permutation(noise) / 4 for _ in range(_MICROPHONES)]
    return np.array(rows)
