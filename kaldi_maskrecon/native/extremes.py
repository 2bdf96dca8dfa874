"""The range of an array, which the checks of every chunk of a stream ask for."""

from __future__ import annotations

import math

import numpy as np

from kaldi_maskrecon import native
from kaldi_maskrecon.base.arrays import Floats

_FEW = 2048  # Up to so many values, two calls of NumPy cost more than a plain loop.
SINGLE = np.dtype(np.float32)


def extremes(values: Floats) -> tuple[float, float]:
    """The lowest and the highest. Both are NaN if any value is, and without values they are inf and -inf."""
    if values.dtype is SINGLE and values.size <= _FEW and (extension := native.extension()):
        found: tuple[float, float] = extension.extremes(values)
        return found
    return (float(values.min()), float(values.max())) if values.size else (math.inf, -math.inf)
