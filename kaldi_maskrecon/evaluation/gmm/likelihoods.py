"""The log-likelihood of every frame under every HMM state."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from kaldi_maskrecon import native
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.models.gmm import Gmm

# The kernel's tile: so many Gaussians by so many vectors of frames.
_TALL, _WIDE = 4, 3


class StateLikelihoods:
    """``Gmm.log_likelihood`` for P mixtures at once, in float32, on features that lie around zero."""

    def __init__(self, gmms: Sequence[Gmm]) -> None:
        rows = np.concatenate([gmm.coefficients() for gmm in gmms], dtype=np.float32)
        self._first = np.cumsum([0, *(gmm.num_components for gmm in gmms)], dtype=np.int32)
        self._coefficients = np.pad(rows, ((0, -len(rows) % _TALL), (0, 0)))
        self._lanes = native.LANES.get(native.selected())

    def __call__(self, frames: Floats) -> Floats:
        """(T, P) from (T, dim)."""
        terms = np.hstack([frames, frames**2, np.ones((len(frames), 1))], dtype=np.float32)
        return self._by_kernel(terms, self._lanes) if self._lanes else self._by_numpy(terms)

    def _by_numpy(self, terms: Floats) -> Floats:
        joint, starts = terms @ self._coefficients[: self._first[-1]].T, self._first[:-1]
        peaks = np.maximum.reduceat(joint, starts, axis=1)
        # The floor keeps exp away from denormal numbers, which are slow.
        shares = np.exp(np.maximum(joint - peaks.repeat(np.diff(self._first), axis=1), -30))
        return peaks + np.log(np.add.reduceat(shares, starts, axis=1))

    def _by_kernel(self, terms: Floats, lanes: int) -> Floats:
        (gaussians, width), states, size = self._coefficients.shape, len(self._first) - 1, _WIDE * lanes
        padded = np.concatenate([terms, np.zeros((-len(terms) % size, width), np.float32)])
        blocks = native.aligned(padded.reshape(-1, size, width).swapaxes(1, 2))
        joint = np.empty((gaussians, size), np.float32)
        result = np.empty((len(blocks), states, size), np.float32)
        sizes = (len(blocks), width, gaussians, states)
        native.extension().state_likelihoods(
            lanes, sizes, self._coefficients, self._first, blocks, joint, result
        )
        return result.swapaxes(1, 2).reshape(-1, states)[: len(terms)]
