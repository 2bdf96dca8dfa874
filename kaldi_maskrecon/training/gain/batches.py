"""Examples as the network sees them: through one of many front ends, and onto the grid."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend import framing
from kaldi_maskrecon.frontend.fbank import power_to_fbank
from kaldi_maskrecon.frontend.mel import mel_filters
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.methods.learned.gain.grid import GRID, Layout
from kaldi_maskrecon.methods.learned.gain.planes import Planes
from kaldi_maskrecon.training.gain.mixer import Mixer

_FRONT_ENDS = (
    (GRID, 34),
    (FbankOptions(num_mel_bins=40, high_freq=7600), 22),
    (FbankOptions(num_mel_bins=40, window_type="hamming"), 3),
    (FbankOptions(num_mel_bins=80, high_freq=7600), 7),
    (FbankOptions(num_mel_bins=64, frame_length=20, frame_shift=7.5), 2),
    (FbankOptions(num_mel_bins=30, high_freq=7600, window_type="hamming"), 3),
    (FbankOptions(), 9),
    (FbankOptions(num_mel_bins=26, low_freq=64, use_power=False, window_type="hamming"), 1),
    # These stand for 8 kHz audio, whose spectrum has the same bins.
    (replace(GRID, num_mel_bins=60, high_freq=4000), 5),
    (FbankOptions(num_mel_bins=40, low_freq=40, high_freq=3800), 7),
    (FbankOptions(high_freq=4000), 4),
    (FbankOptions(low_freq=64, high_freq=4000, use_power=False, window_type="hamming"), 1),
    (FbankOptions(num_mel_bins=15, low_freq=125, high_freq=3800), 2),
)
"""Each with its share of the examples, in per cent."""

PREVIEW = 600
"""The frames that a trained network may be shown the means of, before it starts."""
LIVE_SHARE = 0.25

_layout = cache(Layout)


class Batch(NamedTuple):
    planes: Floats
    """(N, T, B, 3), for N examples."""
    noisy: Floats
    """(N, T, B): the power in each band, over the example's mean of it."""
    target: Floats
    known: Floats
    """(N, B)."""
    live: bool
    """Whether it starts from nothing and does without the backward stages, as a stream does."""


def make_batch(mixer: Mixer, count: int, frames: int, rng: np.random.Generator) -> Batch:
    shares = np.array([share for _, share in _FRONT_ENDS])
    front_ends = [_FRONT_ENDS[index][0] for index in rng.choice(len(shares), count, p=shares / shares.sum())]
    examples = [_analysed(np.array(mixer.example()), fbank, frames) for fbank in front_ends]
    grid, noisy, target = map(np.array, zip(*examples, strict=True))
    known = np.array([_layout(fbank).known for fbank in front_ends])
    return batch_of(grid, noisy, target, known, rng.random() < LIVE_SHARE)


def batch_of(grid: Floats, noisy: Floats, target: Floats, known: Floats, live: bool) -> Batch:
    scale = known[:, None] / (noisy * known[:, None]).mean(axis=(1, 2), keepdims=True)
    return Batch(planes_of(grid, known, live), noisy * scale, target * scale, known, live)


def planes_of(grid: Floats, known: Floats, live: bool) -> Floats:
    """(N, T, B) -> (N, T, B, 3)."""
    planes, grid = Planes(known), grid.swapaxes(0, 1)
    if not live:
        planes.preview(grid[:PREVIEW])
    return np.ascontiguousarray(planes(grid).swapaxes(0, 1))


def _analysed(pair: Floats, fbank: FbankOptions, frames: int) -> tuple[Floats, Floats, Floats]:
    """The grid as it comes out of that front end, and the true band powers of both signals."""
    emphasised = pair[:, 1:] - np.float32(fbank.preemphasis_coefficient) * pair[:, :-1]
    windows = sliding_window_view(emphasised, fbank.window_size, axis=1)[:, :: fbank.window_shift][:, :frames]
    power = framing.power(fft.rfft(windows * framing.window_function(fbank), GRID.fft_size))
    noisy, target = power @ mel_filters(GRID).T
    return _layout(fbank).to_grid(power_to_fbank(power[0], fbank)), noisy, target
