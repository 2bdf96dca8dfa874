"""Triangular Mel filters: Kaldi's, and those of ETSI ES 201 108."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.frontend.options import FbankOptions


def hertz_to_mel(hertz: Floats) -> Floats:
    mel: Floats = 1127.0 * np.log1p(hertz / 700.0)
    return mel


def mel_to_hertz(mel: Floats) -> Floats:
    hertz: Floats = 700.0 * np.expm1(mel / 1127.0)
    return hertz


def centre_frequencies(options: FbankOptions) -> Floats:
    """The (D,) frequencies in Hz at which the filters peak."""
    if options.filter_style == "etsi":
        return _corner_bins(options)[1:-1] * (options.sample_frequency / options.fft_size)
    return mel_to_hertz(_corners(options)[1:-1])


def preemphasis_gains(options: FbankOptions, hertz: Floats | None = None) -> Floats:
    """The factors by which pre-emphasis changes the amplitude at ``hertz``, or at the filters' centres."""
    hertz = centre_frequencies(options) if hertz is None else hertz
    turn = np.exp(-2j * np.pi * hertz / options.sample_frequency)
    return np.abs(1 - options.preemphasis_coefficient * turn)


def bin_frequencies(options: FbankOptions) -> Floats:
    """The frequencies in Hz of the fft_size / 2 + 1 bins of a spectrum."""
    return np.linspace(0, options.nyquist, options.fft_size // 2 + 1)


@lru_cache(maxsize=16)
def mel_filters(options: FbankOptions) -> Floats:
    """Read-only float32 weights, (D, fft_size / 2 + 1). Kaldi's give the Nyquist bin no weight."""
    weights = all_filters(options)
    if not weights.any(axis=1).all():
        raise _too_many_filters(options)
    return weights


@lru_cache(maxsize=16)
def all_filters(options: FbankOptions) -> Floats:
    """The same, even if some lie between two bins and are empty. Kaldi refuses that, and lhotse does not."""
    if options.num_mel_bins > options.fft_size:
        raise _too_many_filters(options)
    weights = _etsi_filters(options) if options.filter_style == "etsi" else _kaldi_filters(options)
    weights.flags.writeable = False
    return weights


def _kaldi_filters(options: FbankOptions) -> Floats:
    corners = _corners(options)[:, None]
    weights = _triangles(hertz_to_mel(bin_frequencies(options)), corners[:-2], corners[1:-1], corners[2:])
    weights[:, -1] = 0
    return weights


def _etsi_filters(options: FbankOptions) -> Floats:
    """Linear in bins. A triangle reaches zero one bin beyond each corner, so three may share a bin."""
    corners = _corner_bins(options)[:, None]
    if (np.diff(corners, axis=0) == 0).any():
        raise _too_many_filters(options)
    bins = np.arange(options.fft_size // 2 + 1.0)
    return _triangles(bins, corners[:-2] - 1, corners[1:-1], corners[2:] + 1)


def _triangles(bins: Floats, left: Floats, centre: Floats, right: Floats) -> Floats:
    triangles = np.minimum((bins - left) / (centre - left), (right - bins) / (right - centre))
    return np.maximum(triangles, 0).astype(np.float32)


def _corner_bins(options: FbankOptions) -> Floats:
    """The corners, each moved to the nearest bin of the FFT."""
    return np.floor(mel_to_hertz(_corners(options)) * options.fft_size / options.sample_frequency + 0.5)


def _corners(options: FbankOptions) -> Floats:
    """D + 2 points on the Mel scale: filter d rises from point d to d + 1 and falls to d + 2."""
    low, high = options.band
    mel_low, mel_high = hertz_to_mel(np.array([low, high]))
    corners: Floats = np.linspace(mel_low, mel_high, options.num_mel_bins + 2)
    if options.vtln_warp == 1:
        return corners
    lower, upper = options.vtln_knees
    warped = [low, lower / options.vtln_warp, upper / options.vtln_warp, high]
    return hertz_to_mel(np.interp(mel_to_hertz(corners), [low, lower, upper, high], warped))


def _too_many_filters(options: FbankOptions) -> MaskreconError:
    return MaskreconError(
        f"--num-mel-bins={options.num_mel_bins} leaves a filter without any bin of the "
        f"{options.fft_size}-point FFT; use fewer filters or a longer --frame-length"
    )


def interpolation(options: FbankOptions, hertz: Floats) -> Floats:
    """(D, frequencies): linear on the Mel scale. Beyond the outer channels their value holds."""
    centres, places = hertz_to_mel(centre_frequencies(options)), hertz_to_mel(hertz)
    return np.array([np.interp(places, centres, row) for row in np.eye(len(centres))])
