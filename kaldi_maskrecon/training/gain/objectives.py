"""What a step of training lowers: the error of the band powers, and that which recognisers hear."""

from __future__ import annotations

from dataclasses import replace
from typing import Protocol

import numpy as np
import torch
from torch import Tensor

from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.methods.learned.gain.grid import GRID
from kaldi_maskrecon.training.acoustic.interface import AcousticModel
from kaldi_maskrecon.training.device import tensor
from kaldi_maskrecon.training.gain.batches import LIVE_SHARE, Batch, batch_of, make_batch
from kaldi_maskrecon.training.gain.critics import Critics
from kaldi_maskrecon.training.gain.hearing import FeatureHearing, hearing_of
from kaldi_maskrecon.training.gain.listeners import Listener, ThroughAudio, ThroughCritics
from kaldi_maskrecon.training.gain.loss import gains_of, loss
from kaldi_maskrecon.training.gain.mixer import Mixer
from kaldi_maskrecon.training.gain.torch_network import TorchGain

_BANDS = 3


class Objective(Protocol):
    key: str
    """Tells it from any other, so that no run resumes with another."""

    def __call__(
        self, network: TorchGain, mixer: Mixer, count: int, frames: int, rng: np.random.Generator, step: int
    ) -> tuple[Tensor, Tensor]:
        """The mean error on ``count`` new examples, and the term that trains the variance."""


class AnyFrontEnd:
    def __init__(self, *listeners: Listener) -> None:
        self._listeners, self.key = listeners, " ".join(each.key for each in listeners)

    def __call__(
        self, network: TorchGain, mixer: Mixer, count: int, frames: int, rng: np.random.Generator, step: int
    ) -> tuple[Tensor, Tensor]:
        batch, sounds = make_batch(mixer, count, frames, rng)
        gains, error, variance_term = _band_errors(network, batch)
        noisy, dry, spread = map(tensor, sounds)
        terms = (listen(noisy, dry, gains @ spread) for listen in self._listeners)
        return sum(terms, _BANDS * error), variance_term


class ThroughFeatures:
    """On a model's own front end: adds how far its outputs on the enhanced example lie from the target's.

    Steps take turns between the way of the Kaldi steps, which have the audio, and that of features alone.
    """

    def __init__(self, model: AcousticModel, fbank: FbankOptions) -> None:
        self._model, self._hearings, self.key = model, (hearing_of(fbank), FeatureHearing(fbank)), model.key
        self._bands = replace(
            GRID, frame_length=fbank.frame_length, snip_edges=fbank.snip_edges, use_log_fbank=False
        )

    def __call__(
        self, network: TorchGain, mixer: Mixer, count: int, frames: int, rng: np.random.Generator, step: int
    ) -> tuple[Tensor, Tensor]:
        """The examples are as long as the mixer makes them."""
        model, hearing, seed = self._model, self._hearings[step % 2], int(rng.integers(1 << 32))
        pairs = np.array([mixer.example()[:2] for _ in range(count)]).swapaxes(0, 1)
        noisy, target = (hearing.hear(each, seed) for each in pairs)
        powers = np.array([[compute_fbank(row, self._bands) for row in each] for each in pairs])
        powers = powers.take(range(noisy.grid.shape[1]), axis=2, mode="clip")
        known = np.tile(hearing.known, (count, 1))
        batch = batch_of(noisy.grid, powers[0], powers[1], known, rng.random() < LIVE_SHARE)
        gains, error, variance_term = _band_errors(network, batch)
        with torch.no_grad():
            reference = model(target.inputs)
        distances = model.distance(model(hearing.enhanced(noisy, gains)), reference)
        return error + distances.mean(), variance_term


def objective_for(model: AcousticModel | None) -> Objective:
    if model and model.front_end:
        return ThroughFeatures(model, model.front_end)
    return AnyFrontEnd(ThroughCritics(Critics.load()), *([ThroughAudio(model)] if model else []))


def _band_errors(network: TorchGain, batch: Batch) -> tuple[Tensor, Tensor, Tensor]:
    """The gains (N, T, B), and the terms of ``loss``."""
    noisy, target = tensor(batch.noisy), tensor(batch.target)
    logit, log_variance = (each.view_as(noisy) for each in network(tensor(batch.planes), batch.live))
    return gains_of(logit), *loss(logit, log_variance, noisy, target)
