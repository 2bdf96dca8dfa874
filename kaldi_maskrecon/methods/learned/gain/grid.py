"""The network's own frequency grid, and the way to it and back from any front end's Mel channels."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.mel import (
    all_filters,
    bin_frequencies,
    centre_frequencies,
    hertz_to_mel,
    mel_to_hertz,
    preemphasis_gains,
)
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.native.product import Product

GRID = FbankOptions(num_mel_bins=80, frame_length=32, window_type="hanning", dither=0)
"""The bands that the network sees, as the front end that gives them directly."""
BANDS = GRID.num_mel_bins
RATES = (4000, 384000)
"""The least and the greatest sample rate of audio that is enhanced."""


def grid_at(sample_rate: float) -> FbankOptions:
    """The front end that gives as much of the grid as audio of this rate holds."""
    low, top, nyquist = hertz_to_mel(np.array([*GRID.band, sample_rate / 2]))
    spacing = (top - low) / (BANDS + 1)
    bands = min(int((nyquist - low) / spacing + 1e-6) - 1, BANDS)
    high = min(float(mel_to_hertz(low + (bands + 1) * spacing)), sample_rate / 2)
    return replace(GRID, sample_frequency=sample_rate, num_mel_bins=bands, high_freq=high)


class Layout:
    """How a front end's D channels relate to the B bands of the grid."""

    def __init__(self, fbank: FbankOptions) -> None:
        """A channel whose filter is empty holds only a floor, and the network is not shown it."""
        channels, bands = (hertz_to_mel(centre_frequencies(each)) for each in (fbank, GRID))
        self.empty = ~all_filters(fbank).any(axis=1)
        reach = max(np.diff(channels).mean(), bands[1] - bands[0])
        known = (bands > channels[0] - 0.75 * reach) & (bands < channels[-1] + 0.75 * reach)
        known[np.abs(bands - channels[0]).argmin()] = True
        outward = np.zeros((BANDS, len(channels)))
        outward[known] = _triangles(bands[known], channels, reach)
        self.channels, self._white = len(channels), _white_response(fbank).astype(np.float32)
        inward = np.zeros((len(channels), BANDS))
        inward[~self.empty] = _triangles(channels[~self.empty], bands, reach)
        self._inward = Product(inward * known * (1 if fbank.use_power else 2))
        self.known = known.astype(np.float32)
        """(B,): 1 for the bands that the channels cover, which are all that the network is shown, else 0."""
        self.to_channels = Product(outward)
        """(T, B) -> (T, D): each channel's mean over the known bands around it."""
        self.parts = (self._inward.parts, self.to_channels.parts, self._white, self.empty.astype(np.float32))
        """As sound.c takes it."""

    def to_grid(self, features: Floats) -> Floats:
        """(T, D) -> (T, B): the log of the power density in each band."""
        return self._inward(features - self._white)


def _triangles(sources: Floats, targets: Floats, reach: float) -> Floats:
    """(sources, targets): interpolates where the sources are sparse, and averages where they are dense."""
    distances = np.abs(sources[:, None] - targets.clip(sources[0], sources[-1]))
    weights = np.maximum(1 - distances / reach, 0) + 1e-9 * (distances == distances.min(axis=0))
    shares: Floats = weights / weights.sum(axis=0)
    return shares


def _white_response(fbank: FbankOptions) -> Floats:
    """The (D,) features of white noise, up to a constant: what pre-emphasis and the filters' widths add."""
    amplitude = preemphasis_gains(fbank, bin_frequencies(fbank))
    return np.log(all_filters(fbank) @ amplitude ** (2 if fbank.use_power else 1) + 1e-30)
