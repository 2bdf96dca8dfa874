"""Reliability masks from the local SNR. A mask is 1 where speech dominates a cell."""

import numpy as np

from kaldi_maskrecon.base.arrays import Floats

_DB = 10 / np.log(10)
_LEAST_SNR = 1e-6


def true_snr(clean: Floats, noise: Floats, use_power: bool) -> Floats:
    """Each cell's SNR in dB, from the log-Mel features of the two sources."""
    snr: Floats = (clean - noise) * (_DB if use_power else 2 * _DB)
    return snr


def estimated_snr(observed: Floats, noise: Floats, use_power: bool) -> Floats:
    """Each cell's SNR in dB, taking the speech to be the observed power less the estimated noise."""
    excess = np.maximum((observed - noise) * (1 if use_power else 2), _LEAST_SNR)
    snr: Floats = _DB * (excess + np.log(-np.expm1(-excess)))
    return snr


def binary(snr: Floats, threshold: float) -> Floats:
    return (snr > threshold).astype(np.float32)


def sigmoid(snr: Floats, centre: float, slope: float) -> Floats:
    """1 / (1 + exp(-slope (snr - centre))), after Barker, Josifovski, Cooke and Green (2000)."""
    return (0.5 + 0.5 * np.tanh(0.5 * slope * (snr - centre))).astype(np.float32)
