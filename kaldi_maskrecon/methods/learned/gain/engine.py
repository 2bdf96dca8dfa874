"""The gain network through the C kernel, or through its reference where there is none."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import numpy as np

from kaldi_maskrecon import native
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.methods.learned.gain.planes import opening_means
from kaldi_maskrecon.models.gain import Gain, by_stage
from kaldi_maskrecon.native import integer


class Run(Protocol):
    def preview(self, grid: Floats) -> None:
        """As ``Reference.preview``."""

    def push(self, grid: Floats, last: bool, /) -> Floats:
        """As ``Reference.push``."""


class Engine:
    """The weights, laid out once for every recording."""

    def __init__(self, network: Gain) -> None:
        self._network, self._lanes = network, native.LANES.get(native.selected())
        self.look_ahead, self.preview_frames = network.look_ahead, network.preview
        if self._lanes:
            self._weights = _laid_out(network)

    def start(self, known: Floats) -> Run:
        """A run for a new recording, of which these bands are known."""
        if self._lanes:
            return _Compiled(self._network, known, self._weights, self._lanes)
        from kaldi_maskrecon.methods.learned.gain.reference import Reference

        return Reference(self._network, known)


class _Compiled:
    def __init__(self, network: Gain, known: Floats, weights: Floats, lanes: int) -> None:
        stages = network.stages.astype(np.int32)
        shape = (network.channels, network.width, len(stages), stages)
        self._known, self._level, self._means = known, np.zeros(2), np.zeros(len(known), np.float32)
        self.push: Callable[[Floats, bool], Floats]
        (self.push,) = native.extension().gain_run(lanes, shape, weights, known, self._level, self._means)

    def preview(self, grid: Floats) -> None:
        self._level[0], self._level[1], self._means[:] = opening_means(grid, self._known)


def _laid_out(network: Gain) -> Floats:
    """The layers in the order of their use. The feedback gets the bias that it lacks."""
    layers = network.layers | {"feedback": np.pad(network.feedback, ((0, 0), (0, 1), (0, 0)))}
    parts = [integer.laid_out(network.stem), network.position.ravel()]
    parts += [integer.laid_out(layer) for _, own in by_stage(network.stages, layers) for layer in own]
    parts.append(integer.laid_out(network.heads))
    return np.concatenate(parts, out=native.aligned_empty((sum(map(len, parts)),)))
