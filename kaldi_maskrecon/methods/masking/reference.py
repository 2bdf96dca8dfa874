"""The masking model in float64, written to be read beside the paper.

Equation numbers are those of González, Gómez, Peinado, Ma and Barker, "Spectral reconstruction and noise
model estimation based on a masking model for noise robust speech recognition" (2017). "2012" marks those of
González, Peinado, Gómez and Ma, "Log-spectral feature reconstruction based on an occlusion model for noise
robust speech recognition".

The model is y = max(x, n) in each channel, with diagonal GMMs for speech x and noise n. The one departure is
numerical: eq. 19-21 underflow far from a mean, so they are taken in logs. Arrays have axes (T, K, J, D).
"""

from __future__ import annotations

import numpy as np
from scipy.special import log_ndtr, logsumexp

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.numerics import softmax
from kaldi_maskrecon.methods.masking.quantities import Estimates, Frames, Statistics
from kaldi_maskrecon.models.gmm import Gmm


class BoundedGaussian:
    """A Gaussian at the observation y, and its moments given that it lies below y."""

    def __init__(self, y: Floats, mean: Floats, variance: Floats) -> None:
        self.mean, self.variance = mean, variance
        sigma = np.sqrt(variance)
        z = (y - mean) / sigma
        log_standard_pdf = -0.5 * (z**2 + np.log(2 * np.pi))
        self.log_pdf = log_standard_pdf - np.log(sigma)
        self.log_cdf = log_ndtr(z)
        rho = np.exp(log_standard_pdf - self.log_cdf)
        # Thousands of deviations below the mean, rounding would carry these two out of their ranges.
        self.truncated_mean = np.clip(mean - sigma * rho, np.minimum(y, mean) - sigma, y)  # eq. 28
        self.truncated_variance = variance * np.clip(1 - z * rho - rho**2, 0, 1)  # eq. 29


class Posterior:
    """Everything that the observed frames say about the speech and the noise."""

    def __init__(self, frames: Frames, speech: Gmm, noise: Gmm) -> None:
        self.y = y = _per_cell(frames.observed)
        offsets = 0.0 if frames.noise_offsets is None else _per_cell(frames.noise_offsets)
        self.speech = x = BoundedGaussian(y, speech.means[:, None], speech.variances[:, None])
        self.noise = n = BoundedGaussian(y, noise.means + offsets, noise.variances)

        log_speech_wins = x.log_pdf + n.log_cdf  # eq. 20
        log_noise_wins = n.log_pdf + x.log_cdf  # eq. 21
        if frames.mask is None:
            if frames.least_hazard:  # not in the paper, nor in its presets
                log_noise_wins = np.maximum(
                    log_noise_wins, np.log(frames.least_hazard) + n.log_cdf + x.log_cdf
                )
            log_cell = np.logaddexp(log_speech_wins, log_noise_wins)  # eq. 19
            self.speech_presence = np.exp(log_speech_wins - log_cell)  # w, eq. 27
        else:
            self.speech_presence = m = _per_cell(frames.mask)  # eq. 43
            with np.errstate(divide="ignore"):  # 2012 eq. 24, which is 2012 eq. 21 for a binary mask
                log_cell = np.logaddexp(np.log(m) + log_speech_wins, np.log1p(-m) + log_noise_wins)

        log_pair = log_cell.sum(axis=3) + noise.log_weights  # eq. 17, times the noise weight
        self.scores: Floats = logsumexp(log_pair, axis=2)
        """log p(y | k), (T, K)."""
        self.log_likelihood: Floats = logsumexp(self.scores + speech.log_weights, axis=1)
        of_speech = frames.posteriors
        if of_speech is None:
            of_speech = softmax(self.scores + speech.log_weights)
        self.of_pair = (of_speech[:, :, None] * softmax(log_pair))[..., None]  # gamma, eq. 12

    def estimates(self) -> Estimates:
        w, y, x, n = self.speech_presence, self.y, self.speech, self.noise
        features = self._average(w * y + (1 - w) * x.truncated_mean)  # eq. 30
        mask = self._average(w)  # eq. 31
        noise = self._average((1 - w) * y + w * n.truncated_mean)  # eq. 30 with the roles swapped
        estimate = _per_cell(features)
        if_masked = x.truncated_variance + (x.truncated_mean - estimate) ** 2
        variance = self._average(w * (y - estimate) ** 2 + (1 - w) * if_masked)
        return Estimates(features, np.minimum(mask, 1), noise, variance)

    def statistics(self) -> Statistics:
        """The E step. Moments are about the current means; ``Statistics.updated`` recentres them."""
        w, y, x, n = self.speech_presence, self.y, self.speech, self.noise
        occupancy = self.of_pair.sum(axis=1, keepdims=True)  # eq. 39
        hidden = (self.of_pair * w).sum(axis=1, keepdims=True)  # eq. 40
        seen = occupancy - hidden
        first = hidden * (n.truncated_mean - n.mean) + seen * (y - n.mean)  # eq. 37
        if_hidden = n.truncated_variance + (n.truncated_mean - n.mean) ** 2  # eq. 41
        second = hidden * if_hidden + seen * (y - n.mean) ** 2  # eq. 38 and 42
        gradient = self._average((w * y + (1 - w) * x.truncated_mean - x.mean) / x.variance)
        curvature = self._average((1 - (1 - w) * x.truncated_variance / x.variance) / x.variance)
        return Statistics(
            float(self.log_likelihood.sum()),
            occupancy.sum(axis=(0, 1, 3)),
            first.sum(axis=(0, 1)),
            second.sum(axis=(0, 1)),
            gradient.sum(axis=0),
            curvature.sum(axis=0),
        )

    def _average(self, values: Floats) -> Floats:
        average: Floats = (self.of_pair * values).sum(axis=(1, 2))
        return average


def _per_cell(values: Floats) -> Floats:
    return np.asarray(values, dtype=np.float64)[:, None, None, :]
