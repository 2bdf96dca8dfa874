"""The network in NumPy. training/unet/torch_network.py is the same network, and a test holds this to it.

It is a small U-Net along time. Most of its blocks run at a quarter of the frame rate, which makes their
context wide and cheap, and each block also sees the mean of its input over the whole window, from which it
learns what the noise and the speaker are like.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.numerics import affine, sigmoid
from kaldi_maskrecon.methods.learned.unet.inputs import SCALE, STRIDE, network_inputs
from kaldi_maskrecon.models.network import BLOCKS, NUM_HEADS, STEM_FRAMES, Network

WINDOW = 600
"""The most frames that the network sees at once."""
OVERLAP = 60

LOG_VARIANCE_RANGE = (-9.0, 5.0)

_FADE_OUT = np.linspace(1, 0, OVERLAP, dtype=np.float32)[:, None]


class Estimator:
    def __init__(self, network: Network) -> None:
        self._layers = {name: layer.astype(np.float32) for name, layer in vars(network).items()}

    def __call__(self, observed: Floats) -> Iterator[Floats]:
        """Features, mask, noise and variance, (4, t, D), in blocks. Windows fade into one another."""
        count = max(-(-(len(observed) - OVERLAP) // (WINDOW - OVERLAP)), 1)
        starts = [index * (len(observed) - OVERLAP) // count for index in range(count + 1)]
        tail = None
        for start, end in pairwise(starts):
            part = self.window(observed[start : end + OVERLAP])
            if tail is not None:
                part[:, :OVERLAP] += _FADE_OUT * (tail - part[:, :OVERLAP])
            tail = part[:, -OVERLAP:]
            yield part if end == starts[-1] else part[:, :-OVERLAP]

    def window(self, observed: Floats) -> Floats:
        frames, summary, mean = network_inputs(observed)
        padded = frames[np.minimum(np.arange(len(frames) + -len(frames) % STRIDE), len(frames) - 1)]
        heads = self._heads(padded, summary)[: len(frames)].reshape(len(frames), NUM_HEADS, -1)
        gate, guess, mask, depth, log_variance = np.ascontiguousarray(heads.swapaxes(0, 1))
        features = observed + sigmoid(gate) * (mean + SCALE * guess - observed)
        noise = observed - SCALE * np.maximum(depth, 0)
        return np.stack([features, sigmoid(mask), noise, np.exp(log_variance.clip(*LOG_VARIANCE_RANGE))])

    def _heads(self, frames: Floats, summary: Floats) -> Floats:
        layers = self._layers
        state = affine(_neighbours(frames, STEM_FRAMES, 1), layers["stem"])
        state += affine(summary, layers["summary"])
        finer: list[Floats] = []
        for index, (depth, dilation) in enumerate([*BLOCKS, (0, 0)]):
            if depth > len(finer):
                finer.append(state)
                state = affine(_relu(state).reshape(len(state) // 2, -1), layers["down"][depth - 1])
            elif depth < len(finer):
                state = affine(state, layers["up"][depth]).reshape(2 * len(state), -1) + finer.pop()
            if dilation:
                hidden = affine(_neighbours(state, 3, dilation), layers["local"][index])
                hidden += affine(_relu(state).mean(axis=0), layers["overall"][index])
                state += affine(_relu(hidden), layers["mix"][index])
        return affine(_relu(affine(_relu(state), layers["last"])), layers["heads"])


def _neighbours(state: Floats, count: int, step: int) -> Floats:
    """Each row beside those around it, with zeros beyond the ends: (T, C) -> (T, count C)."""
    length, width = state.shape
    reach = count // 2 * step
    padded = np.zeros((length + 2 * reach, width), np.float32)
    padded[reach : reach + length] = state
    return np.concatenate([padded[start : start + length] for start in range(0, 2 * reach + 1, step)], axis=1)


def _relu(values: Floats) -> Floats:
    return np.maximum(values, 0)
