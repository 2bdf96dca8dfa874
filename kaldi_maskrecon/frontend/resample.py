"""Sample-rate conversion with the filter of Kaldi's ``ResampleWaveform``, or with a sharp one from SciPy."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats import limits

_CUTOFF = 0.99
"""The pass band's edge, as a share of the lower of the two Nyquist frequencies."""
_ZERO_CROSSINGS = 6


def resample(samples: Floats, rate: float, new_rate: float) -> Floats:
    """Float32 samples at ``new_rate``, along the last axis: N become ceil(N * new_rate / rate), undelayed.

    The filter is as short as Kaldi's, so it rolls off gently around the lower Nyquist frequency.
    """
    if not all(value >= 1 and float(value).is_integer() for value in (rate, new_rate)):
        raise MaskreconError(f"cannot resample from {rate:g} to {new_rate:g} Hz; use positive whole rates")
    samples = np.asarray(samples, np.float32)
    if rate == new_rate or samples.size == 0:
        return samples
    limits.AUDIO_SAMPLES.check(
        samples.size * new_rate / rate, f"the audio, taken from {rate:g} to {new_rate:g} Hz,"
    )
    from scipy.signal import resample_poly

    common = math.gcd(int(rate), int(new_rate))
    up, down = int(new_rate) // common, int(rate) // common
    resampled: Floats = resample_poly(samples, up, down, axis=-1, window=_low_pass(max(up, down)))
    return resampled


def resampled(samples: Floats, rate: int, new_rate: int) -> Floats:
    """Far sharper than Kaldi's filter, which would dull the top Mel channel on the way up and again down."""
    if rate == new_rate:
        return samples
    from scipy.signal import firwin, resample_poly

    factor = max(rate, new_rate) // math.gcd(rate, new_rate)
    taps = firwin(64 * factor + 1, 1 / factor, window=("kaiser", 8.0)).astype(np.float32)
    converted: Floats = resample_poly(samples, new_rate, rate, window=taps)
    return converted


@lru_cache(maxsize=8)
def _low_pass(factor: int) -> Floats:
    """A Hann-windowed sinc, sampled at ``factor`` times the lower of the two rates."""
    bandwidth = _CUTOFF / factor
    reach = int(_ZERO_CROSSINGS / bandwidth)
    crossings = bandwidth * np.arange(-reach, reach + 1)
    window = 0.5 + 0.5 * np.cos(np.pi / _ZERO_CROSSINGS * crossings)
    taps: Floats = (bandwidth * np.sinc(crossings) * window).astype(np.float32)
    return taps
