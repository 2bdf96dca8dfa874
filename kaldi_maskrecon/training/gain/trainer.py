"""The training loop of the gain network."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial, reduce
from typing import Any

import numpy as np
import torch

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.models.gain import Gain
from kaldi_maskrecon.training.device import device
from kaldi_maskrecon.training.gain.mixer import Mixer
from kaldi_maskrecon.training.gain.objectives import Objective
from kaldi_maskrecon.training.gain.recordings import Recordings
from kaldi_maskrecon.training.gain.torch_network import TorchGain
from kaldi_maskrecon.training.optimiser import Optimiser, has_bfloat16
from kaldi_maskrecon.training.options import NetworkOptions

ROUND_STEPS = 100
_SAMPLES, _FRAMES = 1 << 16, 400
_LONG_EVERY = 4  # Every fourth round has examples twice as long, so that long recordings are no surprise.
_WARM_UP_STEPS = 60
_COOL_DOWN = 0.6
_BY_ADAM = ("stem", "position", "heads")


class Trainer:
    """Works in rounds, each with its own seed and noises, so that a resumed run repeats an unbroken one.

    Each thread mixes and runs its own share of a batch, since the single operations are too small to split.
    """

    def __init__(
        self,
        speech: Recordings,
        noise: Recordings,
        options: NetworkOptions,
        start: Gain,
        objective: Objective,
        rooms: Sequence[Floats] = (),
    ) -> None:
        """``rooms`` holds results of ``rooms.reflections``."""
        torch.set_num_threads(1)
        self._rooms = rooms
        self._speech, self._noise, self.options, self._start = speech, noise, options, start
        self._objective, half = objective, device().type == "cpu" and has_bfloat16()
        self.model = TorchGain(start, half).to(device())
        layers = self.model.layers
        hidden = [layer for name, layer in layers.items() if name not in _BY_ADAM]
        precision = torch.bfloat16 if half else torch.float32
        self.optimiser = Optimiser(hidden, [layers[name] for name in _BY_ADAM], precision)
        self.step = 0

    def run_round(self) -> float:
        options, errors = self.options, []
        steps = range(self.step, min(self.step + ROUND_STEPS, options.num_steps))
        stretch = 2 if (self.step // ROUND_STEPS + 1) % _LONG_EVERY == 0 else 1
        count = max(round(options.batch_frames / (stretch * _FRAMES)), 1)
        parts = np.array_split(range(count), min(options.num_threads, count))
        shares = [self._gradients(steps, stretch, len(part), count, part[0]) for part in parts]
        with ThreadPoolExecutor(len(shares), initializer=partial(torch.set_flush_denormal, True)) as pool:
            for step in steps:
                partial_errors, gradients = zip(*pool.map(next, shares), strict=True)
                for weight, *slopes in zip(self.model.parameters(), *gradients, strict=True):
                    weight.grad = reduce(torch.add, slopes)
                cooling = (1 - step / options.num_steps) / _COOL_DOWN
                self.optimiser.step(options.learning_rate * min((step + 1) / _WARM_UP_STEPS, 1, cooling))
                errors.append(sum(partial_errors))
        self.step = steps.stop
        return float(np.mean(errors))

    def _gradients(
        self, steps: range, stretch: int, count: int, total: int, first: int
    ) -> Iterator[tuple[float, tuple[torch.Tensor, ...]]]:
        """For each step, what ``count`` of its ``total`` examples add to the error and to the gradients."""
        rng = np.random.default_rng([self.options.seed, steps.start, first])
        mixer = Mixer(
            self._speech, self._noise, stretch * _SAMPLES, 2 + len(steps) * count // 8, rng, self._rooms
        )
        for step in steps:
            terms = self._objective(self.model, mixer, count, stretch * _FRAMES, rng, step)
            error, variance_term = (term * (count / total) for term in terms)
            if not torch.isfinite(error + variance_term):
                raise MaskreconError(f"training diverged at step {step + 1}; lower --learning-rate")
            weights = list(self.model.parameters())
            yield error.item(), torch.autograd.grad(error + variance_term, weights, materialize_grads=True)

    def material(self) -> Iterable[Any]:
        for each in (self._speech, self._noise, self._start):
            yield from vars(each).values()
        yield from self._rooms
        yield np.frombuffer(self._objective.key.encode(), np.uint8)
