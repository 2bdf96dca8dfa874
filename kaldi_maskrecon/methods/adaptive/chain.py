"""Posteriors of the speech components under a Markov chain, by the forward-backward algorithm."""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon import native
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.numerics import normalised

_ESCAPE = 1e-3  # Any component may follow any other this often, so that no frame is impossible.


class Chain:
    """``scale`` flattens the likelihoods, which count overlapping channels and frames as independent."""

    def __init__(self, weights: Floats, transitions: Floats, scale: float) -> None:
        escape = (weights + 1 / len(weights)) / 2
        self.weights: Floats = (1 - _ESCAPE) * weights + _ESCAPE * escape
        self.transitions = (1 - _ESCAPE) * transitions + _ESCAPE * escape
        self.scale = scale

    def smooth(self, scores: Floats, start: Floats, keep: int) -> tuple[Floats, Floats]:
        """The (T, K) posteriors, given log-likelihoods and the prediction ``start`` (K,) for the first frame.

        The second result is the prediction for frame ``keep``, from which the next block can go on.
        """
        likelihoods = np.exp(self.scale * (scores - scores.max(axis=1, keepdims=True)), dtype=np.float64)
        posteriors = np.empty_like(likelihoods)
        message = resume = start
        for t, likelihood in enumerate(likelihoods):
            posteriors[t] = normalised(message * likelihood)
            message = posteriors[t] @ self.transitions
            resume = message if t + 1 == keep else resume
        message = np.ones(len(start))
        for t in reversed(range(len(likelihoods))):
            posteriors[t] = normalised(posteriors[t] * message)
            message = self.transitions @ normalised(message * likelihoods[t])
        return posteriors, normalised(resume)


def strips(transitions: Floats, lanes: int) -> tuple[Floats, ...]:
    """The matrix and its transpose, as chain.h wants them."""
    padded = np.pad(transitions, (0, -len(transitions) % (4 * lanes)))
    both = (matrix.reshape(len(matrix), -1, 4 * lanes).swapaxes(0, 1) for matrix in (padded, padded.T))
    return tuple(map(native.aligned, both))
