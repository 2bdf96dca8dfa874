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
from kaldi_maskrecon.frontend.mel import centre_frequencies, interpolation, mel_filters
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.methods.learned.gain.grid import BANDS, GRID, Layout
from kaldi_maskrecon.methods.learned.gain.planes import Planes
from kaldi_maskrecon.training.gain.mixer import Mixer
from kaldi_maskrecon.training.gain.recordings import RATE


class Analysis(NamedTuple):
    fbank: FbankOptions
    share: int
    """Of the examples, in per cent."""
    declared: bool = True
    """If not, the features are of 8 kHz audio, and are taken for those of 16 kHz."""


_ANALYSES = (
    Analysis(GRID, 36),
    Analysis(FbankOptions(num_mel_bins=40, high_freq=7600), 24),
    Analysis(FbankOptions(num_mel_bins=40, window_type="hamming"), 3),
    Analysis(FbankOptions(num_mel_bins=80, high_freq=7600), 7),
    Analysis(FbankOptions(num_mel_bins=64, frame_length=20), 1),
    Analysis(FbankOptions(num_mel_bins=30, high_freq=7600, window_type="hamming"), 2),
    Analysis(FbankOptions(), 7),
    Analysis(FbankOptions(num_mel_bins=26, low_freq=64, use_power=False, window_type="hamming"), 1),
    # These stand for 8 kHz audio, whose spectrum has the same bins.
    Analysis(replace(GRID, num_mel_bins=60, high_freq=4000), 4),
    Analysis(FbankOptions(num_mel_bins=40, low_freq=40, high_freq=3800), 5),
    Analysis(FbankOptions(high_freq=4000), 3),
    Analysis(FbankOptions(low_freq=64, high_freq=4000, use_power=False, window_type="hamming"), 1),
    Analysis(FbankOptions(num_mel_bins=15, low_freq=125, high_freq=3800), 1),
    Analysis(FbankOptions(high_freq=4000), 3, declared=False),
    Analysis(FbankOptions(num_mel_bins=40, high_freq=4000), 1, declared=False),
    Analysis(FbankOptions(num_mel_bins=80, high_freq=4000), 1, declared=False),
)

PREVIEW = 600
"""The frames that a trained network may be shown the means of, before it starts."""
LIVE_SHARE = 0.25
_CUT_SHARE, _CUTS = 0.08, (2, 4, 5, 8)


class Batch(NamedTuple):
    planes: Floats
    """(N, T, B, 3), for N examples; or (N k, T / k, B, 3), where each is cut into k short recordings."""
    noisy: Floats
    """(N, T, B): the power in each band, over the example's mean of it."""
    target: Floats
    known: Floats
    """(N, B)."""
    live: bool
    """Whether it starts from nothing and does without the backward stages, as a stream does."""


class Sounds(NamedTuple):
    """A batch as audio."""

    noisy: Floats
    """(N, samples)."""
    dry: Floats
    spread: Floats
    """(N, B, B): takes gains through each example's front end, and on to the bands' true frequencies."""


def make_batch(mixer: Mixer, count: int, frames: int, rng: np.random.Generator) -> tuple[Batch, Sounds]:
    """``frames`` is a multiple of 80."""
    shares = np.array([each.share for each in _ANALYSES])
    analyses = [_ANALYSES[index] for index in rng.choice(len(shares), count, p=shares / shares.sum())]
    mixed = np.array([mixer.example(wide=each.fbank.band[1] > RATE / 4) for each in analyses])
    examples = [_analysed(rows[:2], each, frames) for rows, each in zip(mixed, analyses, strict=True)]
    grid, noisy, target = map(np.array, zip(*examples, strict=True))
    known = np.array([_layout(each).known for each in analyses])
    cuts = int(rng.choice(_CUTS)) if rng.random() < _CUT_SHARE else 1
    batch = batch_of(grid, noisy, target, known, rng.random() < LIVE_SHARE, cuts)
    return batch, Sounds(mixed[:, 0], mixed[:, 2], np.array([_spread(each) for each in analyses]))


def batch_of(grid: Floats, noisy: Floats, target: Floats, known: Floats, live: bool, cuts: int = 1) -> Batch:
    scale = known[:, None] / (noisy * known[:, None]).mean(axis=(1, 2), keepdims=True)
    planes = planes_of(grid.reshape(len(grid) * cuts, -1, BANDS), known.repeat(cuts, axis=0), live)
    return Batch(planes, noisy * scale, target * scale, known, live)


def planes_of(grid: Floats, known: Floats, live: bool) -> Floats:
    """(N, T, B) -> (N, T, B, 3)."""
    planes, grid = Planes(known), grid.swapaxes(0, 1)
    if not live:
        planes.preview(grid[:PREVIEW])
    return np.ascontiguousarray(planes(grid).swapaxes(0, 1))


def _analysed(pair: Floats, analysis: Analysis, frames: int) -> tuple[Floats, Floats, Floats]:
    """The grid as it comes out of that front end, and the true band powers of both signals."""
    fbank = analysis.fbank
    emphasised = pair[:, 1:] - np.float32(fbank.preemphasis_coefficient) * pair[:, :-1]
    windows = sliding_window_view(emphasised, fbank.window_size, axis=1)[:, :: fbank.window_shift][:, :frames]
    power = framing.power(fft.rfft(windows * framing.window_function(fbank), GRID.fft_size))
    noisy, target = power @ mel_filters(GRID if analysis.declared else replace(GRID, high_freq=4000)).T
    return _layout(analysis).to_grid(power_to_fbank(power[0], fbank)), noisy, target


@cache
def _layout(analysis: Analysis) -> Layout:
    return Layout(analysis.fbank if analysis.declared else replace(analysis.fbank, high_freq=0))


@cache
def _spread(analysis: Analysis) -> Floats:
    to_channels = _layout(analysis).to_channels(np.eye(BANDS))
    return (to_channels @ interpolation(analysis.fbank, centre_frequencies(GRID))).astype(np.float32)
