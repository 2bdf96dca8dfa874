"""The way of a recording: a chain of stages, which take and give samples (microphones, n)."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Protocol

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.checks import as_samples
from kaldi_maskrecon.models.gmm import Gmm
from kaldi_maskrecon.pipeline.enhancer import Enhancer
from kaldi_maskrecon.pipeline.gain import PiecewiseGain, StreamedGain

_BLOCK_SAMPLES = 1 << 15


class Stage(Protocol):
    """It serves one recording, and its output does not depend on how that is cut into chunks."""

    delay: int
    """The most samples that follow a sample before its result is out."""

    @property
    def warnings(self) -> Collection[str]: ...

    def push(self, samples: Floats, last: bool) -> Floats:
        """Gives the samples that are ready; with ``last``, all the rest."""


def audio_chain(
    enhancer: Enhancer, rate: int, microphones: int = 1, length: int = 0, noise_model: Gmm | None = None
) -> Chain:
    """audio - gain - audio. Only a method that cannot stream needs the recording's ``length``."""
    plan = enhancer.plan
    streams = plan.options.online or plan.method.fits_any_rate or not length
    gain = (
        StreamedGain(enhancer, microphones)
        if streams
        else PiecewiseGain(enhancer, (microphones, length), rate, noise_model)
    )
    return Chain([gain], microphones)


class Chain:
    """Stages in a row, which are a stage too."""

    def __init__(self, stages: Sequence[Stage], microphones: int) -> None:
        self._stages, self._microphones = stages, microphones
        self.delay = sum(stage.delay for stage in stages)

    @property
    def warnings(self) -> list[str]:
        return [warning for stage in self._stages for warning in stage.warnings]

    def push(self, samples: Floats, last: bool = False) -> Floats:
        for stage in self._stages:
            samples = stage.push(samples, last)
        return samples

    def run(self, blocks: Iterable[Floats]) -> Iterator[Floats]:
        """A whole recording, in blocks (n, microphones) as files have them."""
        for block in blocks:
            yield from _in_blocks(self.push(as_samples(block, 2).T))
        yield from _in_blocks(self.push(np.empty((self._microphones, 0), np.float32), last=True))


def _in_blocks(samples: Floats) -> Iterator[Floats]:
    return (samples[:, at : at + _BLOCK_SAMPLES].T for at in range(0, samples.shape[1], _BLOCK_SAMPLES))
