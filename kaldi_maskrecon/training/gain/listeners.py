"""Terms of the loss that ask how an enhanced example sounds to a recogniser, beside its dry speech."""

from __future__ import annotations

from typing import Protocol

import torch
from torch import Tensor

from kaldi_maskrecon.formats.cache import fingerprint
from kaldi_maskrecon.frontend.resynthesis import to_bins
from kaldi_maskrecon.methods.learned.gain.grid import GRID
from kaldi_maskrecon.training.acoustic.interface import AcousticModel, divergence
from kaldi_maskrecon.training.device import device, tensor
from kaldi_maskrecon.training.gain.critics import FRONT_END, Critics
from kaldi_maskrecon.training.gain.hearing import AudioHearing
from kaldi_maskrecon.training.gain.recordings import RATE

_UNIT_SCORES = 0.1
_NEAR = 0.3  # Below this a distance counts linearly, and above it by its root.
_MOST_PULL = 2


class Listener(Protocol):
    key: str

    def __call__(self, noisy: Tensor, dry: Tensor, gains: Tensor) -> Tensor:
        """The mean over examples (N, samples), given their gains (N, T, B)."""


class ThroughCritics:
    def __init__(self, critics: Critics, tdnn: float = 0.45, gmm: float = 0.22) -> None:
        """``tdnn`` and ``gmm`` are their weights."""
        self.key = fingerprint([each.numpy(force=True) for each in critics.state_dict().values()], tdnn, gmm)
        self._critics, self._to_bins = critics.to(device()), tensor(to_bins(GRID, RATE, FRONT_END.fft_size))
        self._terms = [(weight, term) for weight, term in ((tdnn, self._tdnn), (gmm, self._gmm)) if weight]

    def __call__(self, noisy: Tensor, dry: Tensor, gains: Tensor) -> Tensor:
        critics, total = self._critics, gains.new_zeros(())
        heard, wanted = (critics.power(each)[:, : gains.shape[1]] for each in (noisy, dry))
        reference = critics.log_mel(wanted)
        for weight, term in self._terms:
            # Each critic gets features of its own, so that its pull is tamed apart from the other's.
            features = critics.log_mel(heard * (tamed(gains) @ self._to_bins).square())
            total = total + weight * softened(term(features, reference)).mean()
        return total

    def _tdnn(self, features: Tensor, reference: Tensor) -> Tensor:
        scores, wanted = self._critics.units(features), self._critics.units(reference)
        return divergence(scores, wanted) + _UNIT_SCORES * (scores - wanted).var(-1).mean(-1)

    def _gmm(self, features: Tensor, reference: Tensor) -> Tensor:
        return divergence(self._critics.gaussians(features), self._critics.gaussians(reference))


class ThroughAudio:
    """A model that takes audio."""

    def __init__(self, model: AcousticModel) -> None:
        self._model, self._hearing, self.key = model, AudioHearing(), model.key

    def __call__(self, noisy: Tensor, dry: Tensor, gains: Tensor) -> Tensor:
        model, length = self._model, gains.shape[1] * GRID.window_shift
        with torch.no_grad():
            reference = model(dry[:, :length])
        return model.distance(model(self._hearing.shaped(noisy[:, :length], tamed(gains))), reference).mean()


def softened(distances: Tensor) -> Tensor:
    """So that the worst mixtures do not drown out the rest."""
    return (distances + _NEAR).sqrt()


def tamed(gains: Tensor) -> Tensor:
    """The same gains, but no example pulls on their logs much harder than the median one.

    A recogniser that is about to change its mind can otherwise outweigh all the other examples of many steps.
    """

    def limit(slopes: Tensor) -> Tensor:
        pulls = torch.linalg.vector_norm(slopes * gains.detach(), dim=(1, 2), keepdim=True) + 1e-12
        limited: Tensor = slopes * (_MOST_PULL * pulls.quantile(0.5) / pulls).clamp(max=1)
        return limited

    same = gains.view_as(gains)
    same.register_hook(limit)  # type: ignore[no-untyped-call]
    return same
