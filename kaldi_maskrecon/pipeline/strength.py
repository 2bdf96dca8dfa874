"""Applies a share of a method's change."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from kaldi_maskrecon import native
from kaldi_maskrecon.base.arrays import Floats


def at_strength(estimate: Floats, noisy: Floats, strength: float, use_power: bool) -> Floats:
    """Log-Mel features between ``noisy`` (strength 0) and ``estimate`` (1), each of which comes out exactly.

    A cell's amplitude gain g becomes 1 - s + s g, as if that share of the input audio were mixed back.
    """
    if strength in (0, 1):
        return estimate if strength else noisy.copy()
    exponent = 2 if use_power else 1
    gain = np.logaddexp(math.log1p(-strength), math.log(strength) + (estimate - noisy) / exponent)
    return np.where(estimate == noisy, noisy, noisy + exponent * gain)


def weakener(strength: float, use_power: bool) -> Callable[[Floats, Floats], Floats]:
    """``at_strength`` for these settings, through the C kernel where there is one."""
    lanes = native.LANES.get(native.selected())
    if strength in (0, 1) or not lanes:
        return partial(at_strength, strength=strength, use_power=use_power)
    logs = math.log1p(-strength), math.log(strength)
    return partial(native.extension().at_strength, lanes, *logs, 2 if use_power else 1)
