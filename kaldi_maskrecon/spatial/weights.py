"""How much each cell counts in a filter's statistics: the less speech it holds, the more."""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.framing import Complexes

_FLOOR = 0.01  # of a bin's mean power. Without it the few quietest cells would decide the filter.
TINY = np.float32(1e-20)


def power(spectra: Complexes) -> Floats:
    """(T, F): the sum over the microphones."""
    total: Floats = np.abs(spectra[0])
    total *= total
    for each in spectra[1:]:
        size = np.abs(each)
        total += np.square(size, out=size)
    return total


def over_three_bins(values: Floats, step: int = 1) -> Floats:
    """The sum of each bin and the two that lie ``step`` from it."""
    total = values.copy()
    total[:, step:] += values[:, :-step]
    total[:, :-step] += values[:, step:]
    return total


def inverse_power(speech: Floats, mean: Floats, exponent: float = 1) -> Floats:
    """The papers' 1 / lambda, for the power ``speech`` (T, F) whose mean over time is ``mean`` (F,)."""
    scale = 1 / (mean + TINY)
    weights: Floats = speech * scale
    weights += _FLOOR
    if exponent == 1:
        return np.divide(scale, weights, out=weights)
    np.log(weights, out=weights)
    weights *= -exponent
    np.exp(weights, out=weights)
    weights *= scale
    return weights
