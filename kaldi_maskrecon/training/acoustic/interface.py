"""What training asks of an acoustic model. N is the number of examples, which all have one length."""

from __future__ import annotations

from typing import Protocol

from torch import Tensor

from kaldi_maskrecon.frontend.options import FbankOptions

RATE = 16000


class AcousticModel(Protocol):
    """Gradients pass through it to its inputs. It never changes, so threads share it."""

    front_end: FbankOptions | None
    """That of the log-Mel features (N, T, columns) that it takes. With None it takes audio (N, samples), at
    ``RATE`` and on the 16-bit scale."""
    files: list[str]
    key: str
    """Changes with anything that changes its outputs."""

    def __call__(self, inputs: Tensor) -> list[Tensor]:
        """Its outputs, each (N, frames, width)."""

    def distance(self, outputs: list[Tensor], reference: list[Tensor]) -> Tensor:
        """(N,): zero for equal outputs, and of the order of one where noise drowns the speech."""


def divergences(scores: Tensor, reference: Tensor) -> Tensor:
    """(N, frames): the Kullback-Leibler divergence between the softmaxes of (N, frames, classes)."""
    wanted = reference.log_softmax(-1)
    return (wanted.exp() * (wanted - scores.log_softmax(-1))).sum(-1)


def divergence(scores: Tensor, reference: Tensor) -> Tensor:
    """(N,): the mean over frames."""
    return divergences(scores, reference).mean(-1)


def relative_error(values: Tensor, reference: Tensor) -> Tensor:
    """(N,): the squared difference of (N, frames, width), over the variance of the reference in time."""
    return (values - reference).square().mean((1, 2)) / (reference.var(1).mean(1) + 1e-6)
