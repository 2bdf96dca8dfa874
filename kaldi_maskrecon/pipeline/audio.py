"""The way of a recording: a chain of stages, which take and give samples (microphones, n)."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Protocol

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.checks import as_samples
from kaldi_maskrecon.models.gmm import Gmm
from kaldi_maskrecon.pipeline.array import ArrayOptions, Beamformer
from kaldi_maskrecon.pipeline.blocks import ENDLESS, Blockwise, Extent, joined
from kaldi_maskrecon.pipeline.enhancer import Enhancer
from kaldi_maskrecon.pipeline.gain import PiecewiseGain, StreamedGain
from kaldi_maskrecon.pipeline.plan import Plan
from kaldi_maskrecon.pipeline.room import Dereverberation, LiveDereverberation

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
    enhancer: Enhancer,
    rate: int,
    extents: Sequence[Extent] = (ENDLESS,),
    noise_model: Gmm | None = None,
    array: ArrayOptions | None = None,
) -> Chain:
    """audio - dereverberate - beamform - gain - audio. Without ``array``, the microphones stay apart."""
    plan, length = enhancer.plan, extents[0].length
    stages: list[Stage] = []
    if array:
        beamformer = Beamformer(enhancer, rate, len(extents), array.reference, noise_model)
        extents = [joined(extents)]
        stages.append(Blockwise(extents[0], rate, beamformer))  # It dereverberates them together first.
    elif plan.room_share:
        stages.append(Apart([dereverberation(plan, rate, each) for each in extents]))
    if array and not plan.options.strength:
        return Chain(stages)
    if plan.options.online or plan.method.fits_any_rate or not length:
        stages.append(Apart([StreamedGain(enhancer) for _ in extents]))
    else:
        stages.append(PiecewiseGain(enhancer, (len(extents), length), rate, noise_model))
    return Chain(stages)


def dereverberation(plan: Plan, rate: int, extent: Extent) -> Stage:
    if plan.options.online:
        return LiveDereverberation(rate, plan.room_share)
    return Blockwise(extent, rate, Dereverberation(rate, plan.room_share))


class Apart:
    """A stage for each microphone. They need not keep step, so what one gives early is held."""

    def __init__(self, stages: Sequence[Stage]) -> None:
        self._stages, self._ahead = stages, [np.empty((1, 0), np.float32)] * len(stages)
        self.delay = max(stage.delay for stage in stages)

    @property
    def warnings(self) -> Collection[str]:
        return {warning: None for stage in self._stages for warning in stage.warnings}

    def push(self, samples: Floats, last: bool) -> Floats:
        if len(self._stages) == 1:
            return self._stages[0].push(samples, last)
        made = [stage.push(row[None], last) for stage, row in zip(self._stages, samples, strict=True)]
        made = [np.hstack(both) if both[1].size else both[0] for both in zip(self._ahead, made, strict=True)]
        ready = min(each.shape[1] for each in made)
        self._ahead = [each[:, ready:] for each in made]
        return np.vstack([each[:, :ready] for each in made])


class Chain:
    """Stages in a row, which are a stage too."""

    def __init__(self, stages: Sequence[Stage]) -> None:
        self._stages = stages
        self.delay = sum(stage.delay for stage in stages)

    @property
    def warnings(self) -> list[str]:
        return [warning for stage in self._stages for warning in stage.warnings]

    def push(self, samples: Floats, last: bool = False) -> Floats:
        for stage in self._stages:
            samples = stage.push(samples, last)
        return samples

    def run(self, blocks: Iterable[Floats]) -> Iterator[Floats]:
        """A whole recording, in one or more blocks (n, microphones) as files have them."""
        pieces: Iterator[Floats] = (as_samples(block, 2).T for block in blocks)
        for stage in self._stages:
            pieces = _through(stage, pieces)
        return (piece.T for piece in pieces)


def _through(stage: Stage, pieces: Iterator[Floats]) -> Iterator[Floats]:
    """What a stage gives at once may be long, and is passed on in pieces that fit the processor's cache."""
    for piece in pieces:
        yield from _cut(stage.push(piece, False))
    yield from _cut(stage.push(piece[:, :0], True))


def _cut(samples: Floats) -> Iterator[Floats]:
    return (samples[:, at : at + _BLOCK_SAMPLES] for at in range(0, samples.shape[1], _BLOCK_SAMPLES))
