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
from kaldi_maskrecon.frontend.mel import centre_frequencies, hertz_to_mel, preemphasis_gains
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.resample import resampled
from kaldi_maskrecon.methods.learned.gain.grid import BANDS, GRID, Layout
from kaldi_maskrecon.models.gain import STEP_FRAMES
from kaldi_maskrecon.pipeline.plan import AUDIO_STRENGTH
from kaldi_maskrecon.training.device import tensor
from kaldi_maskrecon.training.gain.recordings import RATE

_HOP, _HOPS = GRID.window_shift, 3


class Heard(NamedTuple):
    inputs: Tensor
    """What the acoustic model would take without the network."""
    grid: Floats
    """(N, T, B): what the network sees, in whole steps."""


class FeatureHearing:
    """For a model that takes features: the network works on those, at full strength."""

    def __init__(self, fbank: FbankOptions) -> None:
        self._fbank, self._layout = fbank, Layout(replace(fbank, use_energy=False))
        self._pace = fbank.frame_shift / GRID.frame_shift
        self._to_channels = tensor(self._layout.to_channels(np.eye(BANDS)) * ~self._layout.empty)
        self.known = self._layout.known

    def hear(self, samples: Floats, seed: int) -> Heard:
        """``samples`` is (N, length), at ``RATE``. The same seed gives the same dither."""
        fbank = self._fbank
        rows = np.array([resampled(row, RATE, round(fbank.sample_frequency)) for row in samples])
        rows = rows + fbank.dither * np.random.default_rng(seed).standard_normal(rows.shape[1], np.float32)
        features = np.array([compute_fbank(row, fbank) for row in rows])
        places = self._places(features.shape[1])
        shown = np.searchsorted(places, range(places[-1] + STEP_FRAMES - places[-1] % STEP_FRAMES))
        mel = features[:, shown.clip(max=len(places) - 1), fbank.mel_columns]
        return Heard(tensor(features), np.array([self._layout.to_grid(each) for each in mel]))

    def enhanced(self, inputs: Tensor, gains: Tensor) -> Tensor:
        """``gains`` is (N, T, B), on amplitudes."""
        fbank, gains = self._fbank, gains[:, self._places(inputs.shape[1]).tolist()]
        exponent, mel = 2 if fbank.use_power else 1, inputs[..., fbank.mel_columns]
        logs = (gains @ self._to_channels + tensor(self._layout.empty)).log()
        if fbank.energy_column is None:
            return mel + exponent * logs
        shares = 2 / exponent * mel - 2 * tensor(np.log(preemphasis_gains(fbank))) * fbank.raw_energy
        change = (shares.log_softmax(-1) + 2 * logs).logsumexp(-1, keepdim=True)
        changes = [exponent * logs, change] if fbank.energy_column else [change, exponent * logs]
        return inputs + torch.cat(changes, -1)

    def _places(self, count: int) -> Ints:
        """The network's frame for each of the front end's."""
        return (np.arange(count) * self._pace + 1e-6).astype(int)


class AudioHearing:
    """For a model that takes audio: the gains shape its spectrum at the default strength, as in
    ``frontend.resynthesis``."""

    def __init__(self) -> None:
        self._features = FeatureHearing(GRID)
        self.known, size = self._features.known, _HOPS * _HOP
        centres, bins = map(hertz_to_mel, (centre_frequencies(GRID), np.fft.rfftfreq(size, 1 / RATE)))
        to_bins = np.array([np.interp(bins, centres, row) for row in np.eye(BANDS)])
        self._to_bins = tensor(Layout(GRID).to_channels(np.eye(BANDS)) @ to_bins)
        self._window = tensor(np.sin(np.pi * (np.arange(size) + 0.5) / size) * (2 / _HOPS) ** 0.5)

    def hear(self, samples: Floats, seed: int) -> Heard:
        return Heard(tensor(samples), self._features.hear(samples, seed).grid)

    def enhanced(self, inputs: Tensor, gains: Tensor) -> Tensor:
        length, lead = inputs.shape[1], (_HOPS - 1) * _HOP
        frames = functional.pad(inputs, (lead, lead + -length % _HOP)).unfold(1, len(self._window), _HOP)
        rows = (torch.arange(frames.shape[1]) - _HOPS + 1).clamp(0, gains.shape[1] - 1)
        spectra = torch.fft.rfft(frames * self._window) * ((gains[:, rows] - 1) @ self._to_bins)
        hops = (torch.fft.irfft(spectra) * self._window).unflatten(-1, (_HOPS, _HOP))
        change = sum(hops[:, _HOPS - 1 - at : hops.shape[1] - at, at] for at in range(_HOPS))
        assert isinstance(change, Tensor)
        return inputs + AUDIO_STRENGTH * change.flatten(1)[:, :length]


def hearing_of(front_end: FbankOptions | None) -> FeatureHearing | AudioHearing:
    return FeatureHearing(front_end) if front_end else AudioHearing()
