"""The gain network through the C kernel, or through its reference where there is none."""

from __future__ import annotations

from functools import partial
from typing import Protocol

import numpy as np

from kaldi_maskrecon import native
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.methods.learned.gain.planes import opening_means
from kaldi_maskrecon.models.gain import RECURRENT, STEP_FRAMES, Gain, by_stage

_PANEL, _FEEDBACK_VECTORS = 32, 8


class Run(Protocol):
    def preview(self, grid: Floats) -> None:
        """As ``Reference.preview``."""

    def push(self, grid: Floats, last: bool) -> Floats:
        """As ``Reference.push``."""


class Engine:
    """The weights, laid out once for every recording."""

    def __init__(self, network: Gain) -> None:
        self._network, self._lanes = network, native.LANES.get(native.selected())
        self.look_ahead, self.preview_frames = network.look_ahead, network.preview
        if self._lanes:
            self._weights = _laid_out(network, self._lanes)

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
        memory, work = native.extension().gain_sizes(shape)
        kept, spare = np.zeros(memory, np.float32), native.aligned_empty((work,))
        self._known, self._level, self._means = known, np.zeros(2), kept[: len(known)]
        state = (known, self._level, np.zeros_like(stages), kept, spare)
        self._pass = partial(native.extension().gain_pass, lanes, shape, weights, state)
        self._delay = STEP_FRAMES * network.delay

    def preview(self, grid: Floats) -> None:
        self._level[0], self._level[1], self._means[:] = opening_means(grid, self._known)

    def push(self, grid: Floats, last: bool) -> Floats:
        out = np.empty((2, len(grid) + self._delay, grid.shape[1]), np.float32)
        return out[:, : self._pass(len(grid) // STEP_FRAMES, np.ascontiguousarray(grid), out, last)]


def _laid_out(network: Gain, lanes: int) -> Floats:
    parts = [_panels(network.stem), network.position.ravel()]
    for stage, own in by_stage(network.stages, network.layers):
        for index, layer in enumerate(own):
            parts.append(_feedback(layer, lanes) if stage <= RECURRENT and index == 3 else _panels(layer))
    parts.append(_panels(network.heads))
    return np.concatenate(parts, out=native.aligned_empty((sum(map(len, parts)),)))


def _feedback(layer: Floats, lanes: int) -> Floats:
    """The wide kernels read it in half precision, from the first half of its place."""
    panels = _panels(layer, _FEEDBACK_VECTORS * lanes)
    return panels if lanes == native.LANES["baseline"] else np.pad(panels, (0, len(panels))).view(np.float32)


def _panels(layer: Floats, width: int = _PANEL) -> Floats:
    return layer.reshape(len(layer), -1, min(layer.shape[1], width)).swapaxes(0, 1).ravel()
