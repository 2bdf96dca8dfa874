"""The gain network through the C kernel, or through its reference where there is none."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import numpy as np

from kaldi_maskrecon import native
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.methods.learned.gain.planes import opening_means
from kaldi_maskrecon.models.gain import RECURRENT, Gain, by_stage

_PANEL, _FEEDBACK_VECTORS = 32, 8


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
        self._known, self._level, self._means = known, np.zeros(2), np.zeros(len(known), np.float32)
        self.push: Callable[[Floats, bool], Floats]
        (self.push,) = native.extension().gain_run(lanes, shape, weights, known, self._level, self._means)

    def preview(self, grid: Floats) -> None:
        self._level[0], self._level[1], self._means[:] = opening_means(grid, self._known)


def _laid_out(network: Gain, lanes: int) -> Floats:
    parts = [_panels(network.stem), network.position.ravel()]
    for stage, own in by_stage(network.stages, network.layers):
        if stage > RECURRENT:
            parts += map(_panels, own)
            continue
        squeeze, gather, gates, feedback, scatter, expand = own
        large = (
            _panels(gather),
            _panels(gates),
            _panels(feedback, _FEEDBACK_VECTORS * lanes),
            _panels(scatter),
        )
        parts += [_panels(squeeze), *(_halved(each, lanes) for each in large), _panels(expand)]
    parts.append(_panels(network.heads))
    return np.concatenate(parts, out=native.aligned_empty((sum(map(len, parts)),)))


def _halved(panels: Floats, lanes: int) -> Floats:
    """The wide kernels read a large layer in half precision, from the first half of its place."""
    return panels if lanes == native.LANES["baseline"] else np.pad(panels, (0, len(panels))).view(np.float32)


def _panels(layer: Floats, width: int = _PANEL) -> Floats:
    return layer.reshape(len(layer), -1, min(layer.shape[1], width)).swapaxes(0, 1).ravel()
