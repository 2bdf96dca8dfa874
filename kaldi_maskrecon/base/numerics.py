"""Small formulae that several methods and trainers share."""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon.base.arrays import Floats


def sigmoid(values: Floats) -> Floats:
    """By tanh, which cannot overflow. Importing SciPy's would cost more than most jobs take."""
    result: Floats = 0.5 + 0.5 * np.tanh(0.5 * values)
    return result


def normalised(values: Floats) -> Floats:
    """Shares that sum to one along the last axis."""
    shares: Floats = values / values.sum(axis=-1, keepdims=True)
    return shares


def softmax(logs: Floats) -> Floats:
    return normalised(np.exp(logs - logs.max(axis=-1, keepdims=True)))


def affine(values: Floats, layer: Floats) -> Floats:
    """``layer`` is (inputs + 1, outputs), and its last row is the bias."""
    result: Floats = values @ layer[:-1]
    result += layer[-1]
    return result
