"""Sequential noise estimation by interacting multiple models, in float64.

Equation and step numbers are those of Kim, Lim and Kim, "Clean speech feature estimation based on soft
spectral masking". Every covariance is diagonal here, so the spread of the means in step 4 adds to the
variances only. Eq. 4 is the first-order Taylor series.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.numerics import softmax
from kaldi_maskrecon.models.gmm import Gmm

VARIANCE_FLOOR = 1e-4
"""Keeps the innovation's variance positive where the noise neither varies nor drifts."""


class Noise(NamedTuple):
    """The Gaussian of eq. 3; each is (D,)."""

    mean: Floats
    variance: Floats


class Tracked(NamedTuple):
    """Each is (T, D), or (D,) for one frame."""

    features: Floats
    """The IMM estimate of the speech."""
    noise: Floats
    masked: Floats
    """The noise masking probability, eq. 7."""
    mean: Floats
    """With ``variance``, the posterior of the speech under eq. 4."""
    variance: Floats


class Linearised(NamedTuple):
    """Eq. 4 for one frame. Each is (K, D), but ``posteriors`` is (K,)."""

    speech_slope: Floats
    """A"""
    noise_slope: Floats
    """B"""
    shift: Floats
    """What the noise adds to a component's mean."""
    innovation: Floats
    innovation_variance: Floats
    posteriors: Floats


def linearise(speech: Gmm, noise: Noise, frame: Floats) -> Linearised:
    """Expand eq. 1 around each component's mean and the noise's, and weigh the components (step 3)."""
    shift = np.logaddexp(0, noise.mean - speech.means)
    speech_slope, noise_slope = np.exp(-shift), -np.expm1(-shift)
    innovation = frame - speech.means - shift
    variance = noise_slope**2 * noise.variance + speech_slope**2 * speech.variances
    scores = speech.log_weights - 0.5 * (innovation**2 / variance + np.log(variance)).sum(axis=1)
    return Linearised(speech_slope, noise_slope, shift, innovation, variance, softmax(scores))


def correct(speech: Gmm, predicted: Noise, frame: Floats, gain_scale: float) -> Noise:
    """One Kalman correction per component (step 2), merged into one Gaussian.

    The merge is step 4, and also the next frame's step 1, since components follow each other independently.
    """
    model = linearise(speech, predicted, frame)
    gains = gain_scale * predicted.variance * model.noise_slope / model.innovation_variance
    means = predicted.mean + gains * model.innovation
    variances = predicted.variance - gains * model.noise_slope * predicted.variance
    mean = model.posteriors @ means
    return Noise(mean, np.maximum(model.posteriors @ (variances + (means - mean) ** 2), VARIANCE_FLOOR))


def estimate(speech: Gmm, noise: Noise, frame: Floats, threshold: float) -> Tracked:
    """The speech in a frame, given the noise.

    The paper does not write out its IMM estimate. This is the frame less the expected shift of eq. 1.
    """
    model = linearise(speech, noise, frame)
    posteriors = model.posteriors
    masked = np.minimum(posteriors @ (model.speech_slope < threshold), 1)  # eq. 6-9
    gains = speech.variances * model.speech_slope / model.innovation_variance
    means = speech.means + gains * model.innovation
    variances = speech.variances * model.noise_slope**2 * noise.variance / model.innovation_variance
    mean = posteriors @ means
    variance = posteriors @ (variances + (means - mean) ** 2)
    return Tracked(frame - posteriors @ model.shift, noise.mean, masked, mean, variance)
