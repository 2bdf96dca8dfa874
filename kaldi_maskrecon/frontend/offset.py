"""Follows the constant offset of a recording, which must not get the lowest channel's gain."""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon.base.arrays import Floats

_MEMORY = 200  # hops
_SURE = 25.0  # The square of the standard errors by which an offset stands out from rumble.
_HARMLESS = 0.01  # of the sound's power


class Offset:
    def __init__(self) -> None:
        self._state = (0, 0.0, 0.0, 0.0)
        """The count of hops, and running means of their mean, of its square, and of their variance."""
        self.latest = 0.0

    def push(self, hops: Floats) -> Floats:
        """(n, hop) -> (n,): by the evidence up to each hop; 0 if unsure or slight, and in digital silence."""
        offsets, (count, mean, square, variance) = [], self._state
        means, powers = hops.mean(axis=1).tolist(), np.square(hops).mean(axis=1).tolist()
        for value, power in zip(means, powers, strict=True):
            if not power:
                offsets.append(0.0)
                continue
            count += count < _MEMORY
            mean += (value - mean) / count
            square += (value * value - square) / count
            variance += (power - value * value - variance) / count
            least = _SURE * (square - mean * mean) / count + variance * (_HARMLESS + 1 / (count * count))
            offsets.append(mean if mean * mean > least else 0.0)
        self._state, self.latest = (count, mean, square, variance), offsets[-1] if offsets else self.latest
        return np.array(offsets, np.float32)
