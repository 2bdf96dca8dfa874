"""The gain with which 16 bits hold a recording: nothing clipped, and nothing lost in rounding.

The blocks of a recording are read more than once.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from kaldi_maskrecon.base.arrays import Floats, Ints
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.audio.samples import FULL_SCALE

_FAINT = 32.0  # Below this mean amplitude, the noise of rounding comes within about 40 dB of the sound.
_LEAST_KEPT = 0.02  # the share of the samples that must stay above one step
_PIECE = 1 << 16


def headroom_gain(blocks: Iterable[Floats]) -> float:
    """1, or less if a sample would round to more than 16 bits."""
    extremes = [(float(block.min(initial=0)), float(block.max(initial=0))) for block in blocks]
    low, high = min((each[0] for each in extremes), default=0), max((each[1] for each in extremes), default=0)
    return 1.0 if low >= -FULL_SCALE - 0.5 and high < FULL_SCALE - 0.5 else (FULL_SCALE - 1) / max(high, -low)


def lifting_gain(blocks: Iterable[Floats]) -> float:
    """1; or, for faint audio that is finer than 16 bits, the power of two that nears half of full scale."""
    if all(np.array_equal(piece, np.rint(piece)) for piece in _pieces(blocks)):
        return 1.0
    peak, mean = _level(blocks)
    return 2.0 ** min(max(math.floor(math.log2(FULL_SCALE / 2 / peak)), 0), 100) if mean < _FAINT else 1.0


def fitting_gain(blocks: Iterable[Floats]) -> float:
    """Either of those gains."""
    gain = lifting_gain(blocks) * headroom_gain(blocks)
    if gain < 1:
        counts = [
            (np.count_nonzero(np.abs(each) * gain > 1), np.count_nonzero(each)) for each in _pieces(blocks)
        ]
        kept, sounding = np.sum(counts, axis=0)
        if kept < _LEAST_KEPT * sounding:
            raise MaskreconError(
                "a few samples are so loud that 16 bits cannot hold the rest too; cut them out"
            )
    return gain


def in_16_bits(samples: Floats) -> Ints:
    whole: Ints = np.rint(samples * fitting_gain([samples])).astype(np.int16)
    return whole


def _level(blocks: Iterable[Floats]) -> tuple[float, float]:
    """The peak, and the mean amplitude of all but digital silence."""
    peak, total, count = 0.0, 0.0, 0
    for piece in _pieces(blocks):
        sizes = np.abs(piece)
        peak, count = max(peak, float(sizes.max(initial=0))), count + int(np.count_nonzero(sizes > 0))
        total += float(sizes.sum())
    return peak, total / max(count, 1)


def _pieces(blocks: Iterable[Floats]) -> Iterator[Floats]:
    return (block[at : at + _PIECE] for block in blocks for at in range(0, len(block), _PIECE))
