"""The log-likelihood of every frame under every HMM state, in one matrix product."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from kaldi_maskrecon.arrays import Floats
from kaldi_maskrecon.models.gmm import Gmm

_BLOCK_FRAMES = 128


class StateLikelihoods:
    """``Gmm.log_likelihood`` for P mixtures at once, in float32, on features that lie around zero.

    Mixtures are sorted by size, and layer r holds the r-th Gaussian of each mixture that has one. A layer is
    then a block of rows that lines up with the first mixtures, and the log-sum needs no ragged reduction.
    """

    def __init__(self, gmms: Sequence[Gmm]) -> None:
        sizes = np.array([gmm.num_components for gmm in gmms])
        order = np.argsort(-sizes, kind="stable")
        rows = [_coefficients(gmms[index]) for index in order]
        layers = [[each[rank] for each in rows if rank < len(each)] for rank in range(sizes.max())]
        self._coefficients = np.concatenate(layers, dtype=np.float32)
        self._layer_starts = np.cumsum([len(layer) for layer in layers])[:-1]
        self._positions = np.argsort(order)

    def __call__(self, frames: Floats) -> Floats:
        """(T, P) from (T, dim)."""
        terms = np.hstack([frames, frames**2, np.ones((len(frames), 1))], dtype=np.float32)
        result = np.empty((len(frames), len(self._positions)), np.float32)
        for start in range(0, len(frames), _BLOCK_FRAMES):
            block = slice(start, start + _BLOCK_FRAMES)
            result[block] = self._log_sum(self._coefficients @ terms[block].T)[self._positions].T
        return result

    def _log_sum(self, joint: Floats) -> Floats:
        total, *layers = np.split(joint, self._layer_starts)
        peak = total.copy()
        for layer in layers:
            np.maximum(peak[: len(layer)], layer, out=peak[: len(layer)])
        for layer in (total, *layers):
            layer -= peak[: len(layer)]
        # The floor keeps exp away from denormal numbers, which are slow.
        np.exp(np.maximum(joint, -30, out=joint), out=joint)
        for layer in layers:
            total[: len(layer)] += layer
        summed: Floats = peak + np.log(total)
        return summed


def _coefficients(gmm: Gmm) -> Floats:
    """Each Gaussian's log density as a row of weights for (x, x^2, 1)."""
    at_zero = gmm.log_joint(np.zeros((1, gmm.dim))).T
    return np.hstack([gmm.means / gmm.variances, -0.5 / gmm.variances, at_zero])
