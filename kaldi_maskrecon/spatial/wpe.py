"""The late reverberation of a stretch of frames, 16 ms apart, by weighted prediction error.

It departs from the papers in its weights. The speech's power is smoothed over nine bins, has a floor, and is
raised to 0.8: one cell's power is too rough an estimate, above all from one microphone.
"""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon.base.arrays import Bools, Floats
from kaldi_maskrecon.frontend.framing import Complexes
from kaldi_maskrecon.spatial.prediction import Predictor
from kaldi_maskrecon.spatial.weights import TINY, inverse_power, over_three_bins, power

HOP_SECONDS, HOPS = 0.016, 4
EXPONENT = 0.8
JUDGED_HERTZ = (250, 2250)
_DELAY = 2
_LOW_BINS = 256  # to 4 kHz
_FRAMES_PER_UNKNOWN = 14  # With fewer, the filter fits the speech itself.
_FEWEST_FRAMES = 96
_PROBE, _FOLD_FRAMES = Predictor(delay=HOPS, taps=8), 24
_DRY_TO_ROOM, _ROOM_TO_SONG = (0.03, 0.06), (0.42, 0.55)


def late_reverberation(spectra: Complexes, counted: Bools) -> Complexes | None:
    """(M, T, F), learnt from the ``counted`` frames; None if they are too few for a single tap."""
    microphones = len(spectra)
    taps = min(30 + 2 * microphones, int(counted.sum()) // _FRAMES_PER_UNKNOWN) // microphones
    if not taps:
        return None
    heard, late = smoothed_power(spectra), np.empty_like(spectra)
    mean = _mean(heard, counted)
    # The first of the two iterations only finds the weights, and half as many taps do for that.
    _predict(spectra, _weights(heard, mean, counted), max(taps // 2, 1), late)
    speech = smoothed_power(np.subtract(spectra, late, out=late))
    _predict(spectra, _weights(speech, mean, counted), taps, late)
    return late


def _predict(spectra: Complexes, weights: Floats, taps: int, out: Complexes) -> None:
    """High frequencies die away sooner, and get fewer taps."""
    Predictor(_DELAY, taps).late_part(spectra, weights, slice(_LOW_BINS), out)
    Predictor(_DELAY, min(taps // 2 + 2, taps)).late_part(spectra, weights, slice(_LOW_BINS, None), out)


def reverberance(spectra: Complexes, counted: Bools) -> float:
    """From 0 for dry or short sound to 1, given the bins of ``JUDGED_HERTZ`` of one microphone, (1, T, F).

    A filter is fitted to half of the frames and tried on the others. It sees no sample that it predicts.
    """
    if counted.sum() < _FEWEST_FRAMES:
        return 0.0
    heard = smoothed_power(spectra)
    weights = _weights(heard, _mean(heard, counted), counted)
    first = (np.cumsum(counted) // _FOLD_FRAMES % 2 == 0)[:, None]
    late = np.where(first, *(_PROBE.late_part(spectra, weights * fold) for fold in (~first, first)))
    return judged(agreement(spectra, late, weights))


def agreement(spectra: Complexes, late: Complexes, weights: Floats) -> Floats:
    """(3, 2, F): the sums that give the frames' correlation with their prediction, weighted and plain."""
    terms = ((spectra[0] * late[0].conj()).real, power(spectra), power(late))
    both = np.array([weights, weights > 0], np.float32)
    return np.array([np.einsum("wtf,tf->wf", both, each) for each in terms])


def judged(sums: Floats, doubt: float = 0) -> float:
    """A room makes every bin predictable, and a hum only a few, so the median bin decides.

    Held notes would be cancelled. They show in that even the loud cells are predicted well. ``doubt`` is for
    a filter that has had few frames to learn from.
    """
    correlations = np.sort(sums[0] / (np.sqrt(sums[1]) * np.sqrt(sums[2]) + TINY))
    weighted, plain = correlations[:, correlations.shape[1] // 2]
    return float(np.interp(weighted - doubt, _DRY_TO_ROOM, (0, 1)) * np.interp(plain, _ROOM_TO_SONG, (1, 0)))


def smoothed_power(spectra: Complexes) -> Floats:
    """(T, F): the mean over the microphones and over nine bins."""
    total = over_three_bins(over_three_bins(power(spectra)), 3)
    total *= 1 / (9 * len(spectra))
    return total


def _mean(values: Floats, counted: Bools) -> Floats:
    mean: Floats = (counted / counted.sum()).astype(np.float32) @ values
    return mean


def _weights(speech: Floats, mean: Floats, counted: Bools) -> Floats:
    weights = inverse_power(speech, mean, EXPONENT)
    weights[~counted] = 0
    return weights
