"""The way from audio, past the network, to an acoustic model's input, as the product takes it."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from kaldi_maskrecon.base.arrays import Floats, Ints
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.resample import resampled
from kaldi_maskrecon.frontend.resynthesis import HOPS, to_bins
from kaldi_maskrecon.frontend.stft import Stft
from kaldi_maskrecon.methods.learned.gain.grid import BANDS, GRID, Layout
from kaldi_maskrecon.models.gain import STEP_FRAMES
from kaldi_maskrecon.pipeline.columns import energy_shares
from kaldi_maskrecon.pipeline.pooled import band_values, band_weights, bands_of, finer_grid
from kaldi_maskrecon.training.device import tensor
from kaldi_maskrecon.training.gain.recordings import RATE

_HOP = GRID.window_shift


class Heard(NamedTuple):
    inputs: Tensor
    """What the acoustic model would take without the network."""
    grid: Floats
    """(N, T, B): what the network sees, in whole steps."""
    bands: Tensor | None = None
    """(N, T, B): the values by which the gains are pooled, if they are."""


class FeatureHearing:
    """For a model that takes features. The network works at full strength: on those, as in ``enhance``, or
    given a ``grid`` on that, as in ``pipeline.pooled``."""

    def __init__(self, fbank: FbankOptions, grid: FbankOptions | None = None) -> None:
        self._fbank, self._grid, self._layout = fbank, grid, Layout(grid or replace(fbank, use_energy=False))
        self._pace, self._exponent = fbank.frame_shift / GRID.frame_shift, 2 if fbank.use_power else 1
        self._to_channels = tensor(self._layout.to_channels(np.eye(BANDS)) * ~self._layout.empty)
        self.known = self._layout.known

    def hear(self, samples: Floats, seed: int) -> Heard:
        """``samples`` is (N, length), at ``RATE``. The same seed gives the same dither."""
        fbank, bands = self._fbank, None
        rows = np.array([resampled(row, RATE, round(fbank.sample_frequency)) for row in samples])
        dither = fbank.dither * np.random.default_rng(seed).standard_normal(rows.shape[1], np.float32)
        features = np.array([compute_fbank(row + dither, fbank) for row in rows])
        mel = features[..., fbank.mel_columns]
        if self._grid:
            mel = np.array([bands_of(row, fbank, self._grid, range(mel.shape[1])) for row in rows])
            bands = tensor(band_values(mel, mel, fbank))
        places = self._places(features.shape[1])
        shown = np.searchsorted(places, range(places[-1] + STEP_FRAMES - places[-1] % STEP_FRAMES))
        grid = np.array([self._layout.to_grid(each) for each in mel[:, shown.clip(max=len(places) - 1)]])
        return Heard(tensor(features), grid, bands)

    def enhanced(self, heard: Heard, gains: Tensor) -> Tensor:
        """``gains`` is (N, T, B), on amplitudes."""
        fbank, exponent, inputs = self._fbank, self._exponent, heard.inputs
        gains = gains[:, self._places(inputs.shape[1]).tolist()] @ self._to_channels + tensor(
            self._layout.empty
        )
        mel, logs = inputs[..., fbank.mel_columns], gains.log()
        if self._grid and heard.bands is not None:
            weights = tensor(band_weights(fbank, self._grid))
            before, after = (each @ weights + 1e-30 for each in (heard.bands, heard.bands * gains**exponent))
            logs = (after.log() - before.log()) / exponent
        if fbank.energy_column is None:
            return mel + exponent * logs
        shares = 2 / exponent * mel + tensor(energy_shares(np.zeros(mel.shape[-1]), fbank))
        change = (shares.log_softmax(-1) + 2 * logs).logsumexp(-1, keepdim=True)
        changes = [exponent * logs, change] if fbank.energy_column else [change, exponent * logs]
        return inputs + torch.cat(changes, -1)

    def _places(self, count: int) -> Ints:
        """The network's frame for each of the front end's."""
        return (np.arange(count) * self._pace + 1e-6).astype(int)


class AudioHearing:
    """For a model that takes audio: the gains shape its spectrum, as in ``frontend.resynthesis``."""

    def __init__(self) -> None:
        self._features = FeatureHearing(GRID)
        stft = Stft.root_hann(_HOP, HOPS)
        self.known, self._window, self._dual = self._features.known, tensor(stft.window), tensor(stft.dual)
        self._to_bins = tensor(Layout(GRID).to_channels(np.eye(BANDS)) @ to_bins(GRID, RATE, HOPS * _HOP))

    def hear(self, samples: Floats, seed: int) -> Heard:
        return Heard(tensor(samples), self._features.hear(samples, seed).grid)

    def enhanced(self, heard: Heard, gains: Tensor) -> Tensor:
        return self.shaped(heard.inputs, gains)

    def shaped(self, inputs: Tensor, gains: Tensor) -> Tensor:
        length, lead = inputs.shape[1], (HOPS - 1) * _HOP
        frames = functional.pad(inputs, (lead, lead + -length % _HOP)).unfold(1, len(self._window), _HOP)
        rows = (torch.arange(frames.shape[1]) - HOPS + 1).clamp(0, gains.shape[1] - 1)
        spectra = torch.fft.rfft(frames * self._window) * ((gains[:, rows] - 1) @ self._to_bins)
        hops = (torch.fft.irfft(spectra) * self._dual).unflatten(-1, (HOPS, _HOP))
        change = sum(hops[:, HOPS - 1 - at : hops.shape[1] - at, at] for at in range(HOPS))
        assert isinstance(change, Tensor)
        return inputs + change.flatten(1)[:, :length]


def hearing_of(front_end: FbankOptions | None) -> FeatureHearing | AudioHearing:
    """That of the steps, or of ``enhance-wav``."""
    return FeatureHearing(front_end, finer_grid(front_end)) if front_end else AudioHearing()
