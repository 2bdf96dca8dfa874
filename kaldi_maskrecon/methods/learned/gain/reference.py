"""The gain network in plain NumPy. Tests hold the C kernel and the PyTorch network to it.

It works in steps of two frames, on S sub-bands of four bands with C channels each. A residual block
convolves along time and then along frequency, with the same weights in every sub-band. A full-band stage
runs an LSTM over all the sub-bands at once. The blocks look ahead, each by its reach. A backward stage is a
full-band one that runs against time, through one window after another.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.numerics import affine, sigmoid
from kaldi_maskrecon.methods.learned.gain.planes import Planes
from kaldi_maskrecon.models.gain import (
    BACKWARD,
    NUM_PLANES,
    OVERLAP,
    RECURRENT,
    SQUEEZED,
    STEM_INPUTS,
    STEP_FRAMES,
    SUB_BAND_WIDTH,
    SUB_BANDS,
    WINDOW,
    Gain,
    by_stage,
)

GAIN_FLOOR = 0.02
LOG_VARIANCE_RANGE = (-7.0, 4.0)


class Reference:
    """One recording's run through the network."""

    def __init__(self, network: Gain, known: Floats) -> None:
        self._layers = layers = {name: layer.astype(np.float32) for name, layer in network.layers.items()}
        self._planes = Planes(known)
        self._stages = [_stage(*each) for each in by_stage(network.stages, layers)]

    def preview(self, grid: Floats) -> None:
        """Before the first push: start the running means from these frames (T, B), one or more."""
        self._planes.preview(grid)

    def push(self, grid: Floats, last: bool) -> Floats:
        """Whole steps of the grid (T, B), to the amplitude gain and the variance (2, t, B) that are ready.

        ``last`` ends a run of sound: all that is held comes out. The running means and forward LSTMs go on.
        """
        steps, bands, own = len(grid) // STEP_FRAMES, grid.shape[1], SUB_BAND_WIDTH * NUM_PLANES
        planes = self._planes(grid).reshape(steps, STEP_FRAMES, bands * NUM_PLANES)
        padded = np.pad(planes, ((0, 0), (0, 0), (own // 2, own // 2)))
        patches = sliding_window_view(padded, 2 * own, axis=2)[:, :, ::own].swapaxes(1, 2)
        state = affine(patches.reshape(steps, SUB_BANDS, STEM_INPUTS), self._layers["stem"])
        state += self._layers["position"]
        for stage in self._stages:
            state = stage(state, last)
        heads = affine(state, self._layers["heads"]).reshape(-1, SUB_BANDS, 2, STEP_FRAMES, SUB_BAND_WIDTH)
        logit, log_variance = heads.transpose(2, 0, 3, 1, 4).reshape(2, -1, bands)
        gain = GAIN_FLOOR + (1 - GAIN_FLOOR) * sigmoid(logit)
        return np.stack([gain, np.exp(log_variance.clip(*LOG_VARIANCE_RANGE))])


def _stage(kind: int, layers: list[Floats]) -> _Block | _FullBand | _Backward:
    if kind == BACKWARD:
        return _Backward(*layers)
    return _FullBand(*layers) if kind == RECURRENT else _Block(kind, *layers)


class _Block:
    def __init__(self, reach: int, time: Floats, frequency: Floats) -> None:
        self._reach, self._time, self._frequency = reach, time, frequency
        self._held = self._nothing = np.zeros((reach, SUB_BANDS, time.shape[1]), np.float32)

    def __call__(self, state: Floats, last: bool) -> Floats:
        reach, steps = self._reach, np.concatenate([self._held, state, *[self._nothing] * last])
        ready = max(len(steps) - 2 * reach, 0)
        self._held = self._nothing if last else steps[ready:]
        taps = [steps[start : start + ready] for start in (0, reach, 2 * reach)]
        hidden = np.maximum(affine(np.concatenate(taps, axis=2), self._time), 0)
        hidden = np.pad(hidden, ((0, 0), (1, 1), (0, 0)))
        beside = np.concatenate([hidden[:, start : start + SUB_BANDS] for start in range(3)], axis=2)
        changed: Floats = taps[1] + affine(beside, self._frequency)
        return changed


class _FullBand:
    def __init__(self, *layers: Floats) -> None:
        self._layers = layers
        self._output = self._cell = np.zeros(layers[1].shape[1], np.float32)

    def __call__(self, state: Floats, last: bool) -> Floats:
        squeeze, gather, gates, feedback, scatter, expand = self._layers
        whole = affine(affine(state, squeeze).reshape(len(state), SUB_BANDS * SQUEEZED), gather)
        centred = whole - whole.mean(axis=1, keepdims=True)
        normalised = centred / np.sqrt(np.square(centred).mean(axis=1, keepdims=True) + 1e-5)
        for step, drive in enumerate(affine(normalised, gates)):
            admit, keep, new, emit = np.split(drive + self._output @ feedback, 4)
            self._cell = sigmoid(keep) * self._cell + sigmoid(admit) * np.tanh(new)
            self._output = sigmoid(emit) * np.tanh(self._cell)
            whole[step] += self._output
        return state + affine(affine(whole, scatter).reshape(-1, SUB_BANDS, SQUEEZED), expand)


class _Backward:
    def __init__(self, *layers: Floats) -> None:
        self._layers = layers
        self._held = np.empty((0, SUB_BANDS, layers[-1].shape[1]), np.float32)

    def __call__(self, state: Floats, last: bool) -> Floats:
        steps, ready, hop = np.concatenate([self._held, state]), [state[:0]], WINDOW - OVERLAP
        while len(steps) >= WINDOW:
            ready.append(self._through(steps[:WINDOW])[:hop])
            steps = steps[hop:]
        if last:
            ready.append(self._through(steps))
        self._held = steps[:0] if last else steps
        return np.concatenate(ready)

    def _through(self, steps: Floats) -> Floats:
        return _FullBand(*self._layers)(steps[::-1], last=True)[::-1]
