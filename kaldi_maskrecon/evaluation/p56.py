"""The active speech level of ITU-T P.56, method B."""

from __future__ import annotations

import math

import numpy as np

from kaldi_maskrecon.base.arrays import Floats

MARGIN_DB = 15.9
_SMOOTHING_SECONDS, _HANGOVER_SECONDS = 0.03, 0.2
_OCTAVES = 32


def active_power(speech: Floats, sample_rate: float) -> float:
    """The energy over the time for which the envelope, with its hangover, is within 15.9 dB of the result.

    Two departures: an offset is removed first, and the thresholds, which are powers of two, go on below one
    step of 16 bits, so that any scale of samples will do.
    """
    from scipy.ndimage import maximum_filter1d
    from scipy.signal import lfilter

    if len(speech) == 0 or np.ptp(speech) == 0:
        return 0.0
    centred = np.asarray(speech, np.float64) - np.mean(speech, dtype=np.float64)
    pole = math.exp(-1 / (sample_rate * _SMOOTHING_SECONDS))
    envelope = lfilter([(1 - pole) ** 2], [1, -2 * pole, pole**2], np.abs(centred))
    hangover = round(_HANGOVER_SECONDS * sample_rate)
    held = np.sort(maximum_filter1d(envelope, hangover + 1, mode="constant", origin=hangover // 2))
    thresholds = 2.0 ** (math.floor(math.log2(held[-1])) + np.arange(1 - _OCTAVES, 1))
    levels = 10 * np.log10(np.square(centred).sum() / (len(held) - np.searchsorted(held, thresholds)))
    excess = levels - 20 * np.log10(thresholds) - MARGIN_DB
    if (excess > 0).all():  # Nothing but clicks, whose envelope never comes near their power.
        return float(10 ** (levels[-1] / 10))
    first = int(np.argmax(excess <= 0))
    pair = [first, first - 1]
    return float(10 ** (np.interp(0, excess[pair], levels[pair]) / 10))
