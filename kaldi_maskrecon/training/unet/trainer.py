"""The training loop."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import torch

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.models.network import Network
from kaldi_maskrecon.training.optimiser import Optimiser, has_bfloat16
from kaldi_maskrecon.training.options import NetworkOptions
from kaldi_maskrecon.training.unet.critic import Critic
from kaldi_maskrecon.training.unet.loss import loss
from kaldi_maskrecon.training.unet.material import Material
from kaldi_maskrecon.training.unet.mixer import Mixer
from kaldi_maskrecon.training.unet.torch_network import TorchNetwork, random_network

ROUND_STEPS = 250
_WARM_UP = 0.03
_COOL_DOWN = 0.7
_BY_ADAM = ("heads", "overall", "summary")  # Their gradients have a low rank.


class Trainer:
    """Works in rounds, each with its own seed and noises, so that a resumed run repeats an unbroken one."""

    def __init__(self, material: Material, options: NetworkOptions, start: Network | None = None) -> None:
        torch.set_num_threads(options.num_threads)
        self._material, self.options, self._start = material, options, start
        rng = np.random.default_rng([options.seed, 0])
        self.model = TorchNetwork(start or random_network(material.fbank.num_mel_bins, options.width, rng))
        self._fast = has_bfloat16()
        weights = self.model.weights
        hidden = [weight for name, weight in weights.items() if not name.startswith(_BY_ADAM)]
        rest = [weight for name, weight in weights.items() if name.startswith(_BY_ADAM)]
        precision = torch.bfloat16 if self._fast else torch.float32
        self.optimiser = Optimiser(hidden, [*rest, *self.model.biases.values()], precision)
        self._critic = Critic(material, options.seed)
        self.step = 0

    def run_round(self) -> float:
        options, losses = self.options, []
        steps = range(self.step, min(self.step + ROUND_STEPS, options.num_steps))
        mixer = Mixer(self._material, np.random.default_rng([options.seed, 1, self.step]), len(steps) + 10)
        for step in steps:
            batch = mixer.batch(options.batch_frames)
            with torch.autocast("cpu", torch.bfloat16, enabled=self._fast):
                outputs = self.model(batch.noisy)
            value = loss(outputs, batch, self._critic)
            if not torch.isfinite(value):
                raise MaskreconError(f"training diverged at step {step + 1}; lower --learning-rate")
            torch.autograd.backward(value)
            self.optimiser.step(self._rate(step))
            losses.append(value.item())
        self.step = steps.stop
        return float(np.mean(losses))

    def material(self) -> Iterable[Any]:
        speech = [array for each in self._material.speech for array in (each.features[0], each.labels)]
        return [*speech, *self._material.noises, *(vars(self._start).values() if self._start else ())]

    def _rate(self, step: int) -> float:
        done = (step + 0.5) / self.options.num_steps
        return self.options.learning_rate * min(done / _WARM_UP, 1, (1 - done) / _COOL_DOWN)
