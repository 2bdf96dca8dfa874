"""Where features come with their audio, the network sees the grid itself, and its gains are pooled for them.

The grid resolves the low harmonics, which 23 or 40 channels do not.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend import framing
from kaldi_maskrecon.frontend.live_fbank import live_fbank
from kaldi_maskrecon.frontend.mel import all_filters, bin_frequencies, interpolation
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.silence import silent_frames
from kaldi_maskrecon.methods.interface import FrameStream, unchanged_layers
from kaldi_maskrecon.methods.learned.gain.grid import RATES, grid_at
from kaldi_maskrecon.methods.learned.gain.sound import layers_of
from kaldi_maskrecon.native.product import Product


def finer_grid(fbank: FbankOptions) -> FbankOptions | None:
    """The grid at this front end's rate and pace, if it has more bands than that has channels."""
    grid = grid_at(fbank.sample_frequency) if fbank.sample_frequency >= RATES[0] else fbank
    return replace(grid, frame_shift=fbank.frame_shift) if grid.num_mel_bins > fbank.num_mel_bins else None


def bands_of(samples: Floats, fbank: FbankOptions, grid: FbankOptions, frames: range) -> Floats:
    """(T, B): the grid's features, each centred on one of these frames of the front end."""
    first = framing.frame_start(frames.start, fbank) + (fbank.window_size - grid.window_size) // 2
    end = first + (len(frames) - 1) * grid.window_shift + grid.window_size
    return live_fbank(grid)(framing.mirrored_span(samples, first, end))


@lru_cache(maxsize=8)
def band_weights(fbank: FbankOptions, grid: FbankOptions) -> Floats:
    """(B, D): takes the bands' powers, or for magnitude features their roots, to the channels' values."""
    widths = all_filters(grid).sum(axis=1, keepdims=True) ** (1 if fbank.use_power else 0.5)
    weights: Floats = interpolation(grid, bin_frequencies(fbank)) @ all_filters(fbank).T / widths
    return weights.astype(np.float32)


@lru_cache(maxsize=8)
def _pool(fbank: FbankOptions, grid: FbankOptions) -> Product:
    return Product(band_weights(fbank, grid))


def band_values(logs: Floats, bands: Floats, fbank: FbankOptions) -> Floats:
    """What ``band_weights`` takes, from log powers, on a scale where each frame of ``bands`` peaks at 1."""
    values: Floats = np.exp((logs - bands.max(axis=-1, keepdims=True)) * (1 if fbank.use_power else 0.5))
    return values


class Pooled:
    """A ``FrameStream`` of the features of ``samples``. A channel changes as the sum of its bands does."""

    def __init__(
        self,
        inner: FrameStream,
        samples: Floats,
        fbank: FbankOptions,
        grid: FbankOptions,
        wanted: Collection[str],
    ) -> None:
        """``inner`` is the network's stream on the ``grid``."""
        self._inner, self._samples, self._fbank, self._grid = inner, samples, fbank, grid
        self._wanted, self.look_ahead = wanted, inner.look_ahead
        self._pool, self._taken = _pool(fbank, grid), 0
        self._frames, self._bands = (np.empty((0, each.num_mel_bins), np.float32) for each in (fbank, grid))

    def push(self, frames: Floats) -> Floats:
        if not len(frames):
            return unchanged_layers(frames)
        rows = range(self._taken, self._taken + len(frames))
        bands, self._taken = bands_of(self._samples, self._fbank, self._grid, rows), rows.stop
        self._frames, self._bands = np.vstack([self._frames, frames]), np.vstack([self._bands, bands])
        return self._pooled(self._inner.push(bands))

    def finish(self) -> Floats:
        return self._pooled(self._inner.finish())

    def _pooled(self, estimates: Floats) -> Floats:
        ready, exponent = [estimates.shape[1]], 2 if self._fbank.use_power else 1
        noisy, self._frames = np.vsplit(self._frames, ready)
        bands, self._bands = np.vsplit(self._bands, ready)
        if not len(noisy):
            return unchanged_layers(noisy)
        before, after = (band_values(each, bands, self._fbank) for each in (bands, estimates[0]))
        total = self._pool(before) + 1e-30
        gain = np.minimum((self._pool(after) + 1e-30) / total, 1) ** (1 / exponent)
        layers = layers_of(noisy, gain, exponent, self._wanted)
        if "variance" in self._wanted:
            layers[3] = (exponent / 2) ** 2 * self._pool(before * estimates[3]) / total
        silent = silent_frames(noisy)  # The grid's longer frame may reach the sound beside them.
        layers[:, silent] = unchanged_layers(noisy[silent])
        return layers
