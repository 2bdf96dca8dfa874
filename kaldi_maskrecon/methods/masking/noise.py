"""The published noise models, both of which take the ends of an utterance to be noise alone.

Equation numbers are those of reference.py.
"""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.numerics import normalised
from kaldi_maskrecon.methods.masking.engine import Engine
from kaldi_maskrecon.methods.masking.quantities import Frames
from kaldi_maskrecon.models.gmm import Gmm

VARIANCE_FLOOR = 0.01
"""Below the variance of any real noise in a Mel channel; it matters only for constant channels."""

_EDGE_ITERATIONS = 3


def interpolate(observed: Floats, usable: Floats, edge_frames: int) -> tuple[Gmm, Floats]:
    """One Gaussian of mean zero, and the (T, D) offsets that move it (section 6 of the paper).

    The mean runs in a line from the average of the first ``edge_frames`` of ``usable`` to that of the last,
    and never exceeds the observation. One variance comes from both edges.
    """
    edges = _edges(usable, edge_frames).astype(np.float64)
    first, last = edges.reshape(2, len(edges) // 2, -1).mean(axis=1).astype(np.float32)
    progress = np.arange(len(observed), dtype=np.float32)[:, None] / max(len(observed) - 1, 1)
    means = np.minimum(first + progress * (last - first), observed)
    variances = np.maximum(edges.var(axis=0, keepdims=True), VARIANCE_FLOOR)
    return Gmm(np.ones(1), np.zeros_like(variances), variances), means


def fit_edges(usable: Floats, edge_frames: int, num_components: int) -> Gmm:
    """The starting point of EM: a GMM fitted to the first and last frames."""
    return fit_frames(_edges(usable, edge_frames), num_components)


def fit_frames(frames: Floats, num_components: int, iterations: int = _EDGE_ITERATIONS) -> Gmm:
    """A small GMM by plain EM, started without randomness from groups of rising energy."""
    frames = frames.astype(np.float64)
    num_components = min(num_components, len(frames))
    groups = frames.sum(axis=1).argsort().argsort() * num_components // len(frames)
    gmm = Gmm.fitted(frames, np.eye(num_components)[groups], VARIANCE_FLOOR)
    for _ in range(iterations if num_components > 1 else 0):
        joint = gmm.log_joint(frames)
        posteriors = np.exp(joint - joint.max(axis=1, keepdims=True)) + 1e-12
        gmm = Gmm.fitted(frames, normalised(posteriors), VARIANCE_FLOOR)
    return gmm


def refine(engine: Engine, frames: Frames, noise: Gmm, iterations: int) -> Gmm:
    """Raise the likelihood of the frames by EM (eq. 36-42), which learns from frames with speech too."""
    for _ in range(iterations):
        noise = engine.statistics(frames, noise, channel=False).updated(noise, VARIANCE_FLOOR)
    return noise


def _edges(frames: Floats, count: int) -> Floats:
    return np.concatenate([frames[:count], frames[-count:]])
