"""Between Kaldi's log-Mel features and the Mel magnitudes that the paper works on."""

import numpy as np

from kaldi_maskrecon.base.arrays import Floats

_LIMIT = 30.0  # Far beyond any audio, and within it float32 holds the ratio of any two magnitudes.


def log_scale(use_power: bool) -> float:
    """A feature over the log of its magnitude. With --use-power, a magnitude is the root of a Mel energy."""
    return 2.0 if use_power else 1.0


def to_magnitudes(log_mel: Floats, use_power: bool) -> Floats:
    magnitudes: Floats = np.exp(np.clip(log_mel / log_scale(use_power), -_LIMIT, _LIMIT))
    return magnitudes


def to_log_mel(magnitudes: Floats, use_power: bool) -> Floats:
    return log_scale(use_power) * np.log(magnitudes)
