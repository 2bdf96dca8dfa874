"""Posterior expectations that have a closed form, tabulated because SciPy takes too long over each bin."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.methods.stft.posterior import Posterior

_STEPS = 4096
_KNEE = 4.0  # The amplitude's table spends half of its steps below this argument.


class _Table:
    """Linear interpolation in a function on [0, 1], given its limit at 0 and its values on ``GRID``."""

    GRID = np.arange(1, _STEPS + 1) / _STEPS

    def __init__(self, limit: float, values: Floats) -> None:
        points = np.concatenate([[limit], values])
        self._values = points.astype(np.float32)
        self._slopes = np.diff(points, append=points[-1]).astype(np.float32)

    def __call__(self, argument: Floats) -> Floats:
        position = argument * _STEPS
        step = np.floor(position)
        index = step.astype(np.intp)
        return self._values.take(index) + self._slopes.take(index) * (position - step)


def expected_amplitude(posterior: Posterior, shape: float = 1.0) -> Floats:
    """E|S| under the prior a^(2 nu - 1) exp(-nu a^2 / lambda_S), where nu is ``shape``.

    That is the generalised gamma prior with gamma = 2 of SG; nu = 1 gives the Gaussian one of EM84. The paper
    only cites both estimators. With g = xi / (nu + xi), x = g zeta and Kummer's function M, the integral is

        sqrt(g lambda_D) Gamma(nu + 1/2) / Gamma(nu) M(1/2 - nu, 1, -x) / M(1 - nu, 1, -x).
    """
    gain = posterior.snr / (shape + posterior.snr)
    knee = _KNEE * posterior.noise
    total = gain * posterior.power + knee
    amplitude: Floats = np.sqrt(gain * total) * _amplitude_table(shape)(knee / total)
    return amplitude


def gamma_estimate(mean: Floats, variance: Floats, power_law: float) -> tuple[Floats, Floats]:
    """SP: the log-Mel estimate and its variance, if each Mel energy M has a gamma law with these moments.

    The paper only cites it. With shape a = mean^2 / variance, E log M is log mean - log a + psi(a), and its
    variance is psi'(a). The paper holds SP to be confined to the log, but the same law also gives
    E M^b = (mean / a)^b Gamma(a + b) / Gamma(a), and the estimate is then the log of that, divided by b.
    """
    # No bin's law is wider than the exponential, and so a >= 1.
    inverse_shape = np.clip(variance / mean / mean, 0, 1)
    shortfall, log_variance = _gamma_tables(power_law)
    return np.log(mean) + shortfall(inverse_shape), log_variance(inverse_shape)


@lru_cache(maxsize=8)
def _amplitude_table(shape: float) -> _Table:
    """E|S| / sqrt(g lambda_D (x + knee)) against knee / (x + knee). At high SNR it tends to 1."""
    from scipy.special import hyp1f1

    x = _KNEE / _Table.GRID - _KNEE
    ratio = hyp1f1(0.5 - shape, 1, -x) / hyp1f1(1 - shape, 1, -x)
    return _Table(1, math.gamma(shape + 0.5) / math.gamma(shape) * ratio / np.sqrt(x + _KNEE))


@lru_cache(maxsize=8)
def _gamma_tables(power_law: float) -> tuple[_Table, _Table]:
    """The estimate less the log of the mean, and the variance of the log, against 1 / a."""
    from scipy.special import digamma, gammaln, polygamma

    shape = 1 / _Table.GRID
    estimate = (gammaln(shape + power_law) - gammaln(shape)) / power_law if power_law else digamma(shape)
    return _Table(0, estimate - np.log(shape)), _Table(0, polygamma(1, shape))
