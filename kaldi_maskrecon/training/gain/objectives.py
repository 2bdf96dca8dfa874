"""What a step of training lowers: the error of the band powers, alone or with a recogniser's."""

from __future__ import annotations

from dataclasses import replace
from typing import Protocol

import numpy as np
import torch
from torch import Tensor

from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.methods.learned.gain.grid import GRID
from kaldi_maskrecon.training.acoustic.interface import AcousticModel
from kaldi_maskrecon.training.device import device, tensor
from kaldi_maskrecon.training.gain.batches import LIVE_SHARE, batch_of, make_batch
from kaldi_maskrecon.training.gain.hearing import hearing_of
from kaldi_maskrecon.training.gain.loss import gains_of, loss
from kaldi_maskrecon.training.gain.mixer import Mixer
from kaldi_maskrecon.training.gain.torch_network import TorchGain


class Objective(Protocol):
    key: str
    """Tells it from any other, so that no run resumes with another."""

    def __call__(
        self, network: TorchGain, mixer: Mixer, count: int, frames: int, rng: np.random.Generator
    ) -> tuple[Tensor, Tensor]:
        """The mean error on ``count`` new examples, and the term that trains the variance."""


class BandPowers:
    """On many front ends."""

    key = ""

    def __call__(
        self, network: TorchGain, mixer: Mixer, count: int, frames: int, rng: np.random.Generator
    ) -> tuple[Tensor, Tensor]:
        batch = make_batch(mixer, count, frames, rng)
        planes, noisy, target = (torch.from_numpy(each).to(device()) for each in batch[:3])
        logit, log_variance = network(planes, batch.live)
        return loss(logit, log_variance, noisy, target)


class ThroughModel:
    """Adds how far the model's outputs on the enhanced example lie from those on its target."""

    def __init__(self, model: AcousticModel) -> None:
        self._model, self._hearing, self.key = model, hearing_of(model.front_end), model.key
        framed = model.front_end or GRID
        self._bands = replace(
            GRID, frame_length=framed.frame_length, snip_edges=framed.snip_edges, use_log_fbank=False
        )

    def __call__(
        self, network: TorchGain, mixer: Mixer, count: int, frames: int, rng: np.random.Generator
    ) -> tuple[Tensor, Tensor]:
        """The examples are as long as the mixer makes them."""
        model, hearing, seed = self._model, self._hearing, int(rng.integers(1 << 32))
        pairs = np.array([mixer.example() for _ in range(count)]).swapaxes(0, 1)
        noisy, target = (hearing.hear(each, seed) for each in pairs)
        powers = np.array([[compute_fbank(row, self._bands) for row in each] for each in pairs])
        powers = powers.take(range(noisy.grid.shape[1]), axis=2, mode="clip")
        known = np.tile(hearing.known, (count, 1))
        batch = batch_of(noisy.grid, powers[0], powers[1], known, rng.random() < LIVE_SHARE)
        logit, log_variance = network(tensor(batch.planes), batch.live)
        error, variance_term = loss(logit, log_variance, tensor(batch.noisy), tensor(batch.target))
        with torch.no_grad():
            reference = model(target.inputs)
        distances = model.distance(model(hearing.enhanced(noisy.inputs, gains_of(logit))), reference)
        return error + distances.mean(), variance_term
