"""A Gaussian mixture with diagonal covariances."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.diag_gmm import DiagGmm


@dataclass(frozen=True, eq=False)
class Gmm(DiagGmm):
    """``weights`` (K,), ``means`` (K, D) and ``variances`` (K, D), checked and held as float64."""

    def __post_init__(self) -> None:
        for name in ("weights", "means", "variances"):
            object.__setattr__(self, name, np.ascontiguousarray(getattr(self, name), dtype=np.float64))
        weights, means, variances = self.weights, self.means, self.variances
        shapes_fit = means.ndim == 2 and variances.shape == means.shape and weights.shape == means.shape[:1]
        if not shapes_fit or means.size == 0:
            raise MaskreconError(
                f"a GMM needs weights (K,), means (K, D) and variances (K, D), not {weights.shape}, "
                f"{means.shape} and {variances.shape}"
            )
        if not (np.isfinite(means).all() and variances.min() > 0 and variances.max() < np.inf):
            raise MaskreconError("a GMM needs finite means and finite, positive variances")
        if not (weights.min() >= 0 and abs(weights.sum() - 1) < 1e-2):
            raise MaskreconError("a GMM's weights must not be negative and must sum to 1")

    @staticmethod
    def unchecked(weights: Floats, means: Floats, variances: Floats) -> Gmm:
        """For a kernel's own results, which are contiguous float64, and too many to check each."""
        gmm = object.__new__(Gmm)
        vars(gmm).update(weights=weights, means=means, variances=variances)
        return gmm

    @staticmethod
    def fitted(frames: Floats, posteriors: Floats, variance_floor: float) -> Gmm:
        """The M step, for frames (T, D) and their shares (T, K) in the components."""
        counts = posteriors.sum(axis=0)
        shares = (posteriors / counts).T
        means = shares @ frames
        return Gmm(counts / counts.sum(), means, np.maximum(shares @ frames**2 - means**2, variance_floor))

    @property
    def num_components(self) -> int:
        return int(self.means.shape[0])

    @property
    def dim(self) -> int:
        return int(self.means.shape[1])

    @property
    def mean(self) -> Floats:
        """(D,), of the whole mixture."""
        return self.weights @ self.means

    @property
    def loud_level(self) -> float:
        """The mean log-Mel value that 97% of its frames lie below: about an utterance's loudest frame."""
        levels = self.means.mean(axis=1)
        order = levels.argsort()
        return float(np.interp(0.97, self.weights[order].cumsum(), levels[order]))

    def shifted(self, offset: Floats) -> Gmm:
        return Gmm(self.weights, self.means + offset, self.variances)

    def log_joint(self, frames: Floats) -> Floats:
        """log p(frame, k), shaped (T, K)."""
        precisions = 1 / self.variances
        frames, means = frames - self.mean, self.means - self.mean
        terms = np.log(2 * np.pi * self.variances) + means**2 * precisions
        constant = self.log_weights - 0.5 * terms.sum(axis=1)
        joint: Floats = constant + frames @ (means * precisions).T - 0.5 * frames**2 @ precisions.T
        return joint

    def coefficients(self) -> Floats:
        """``log_joint`` as a row of weights for (x, x^2, 1) for each component, (K, 2 D + 1)."""
        at_zero = self.log_joint(np.zeros((1, self.dim))).T
        return np.hstack([self.means / self.variances, -0.5 / self.variances, at_zero])

    def log_likelihood(self, frames: Floats) -> Floats:
        """log p(frame), shaped (T,)."""
        joint = self.log_joint(frames)
        peak = joint.max(axis=1)
        total: Floats = peak + np.log(np.exp(joint - peak[:, None]).sum(axis=1))
        return total
