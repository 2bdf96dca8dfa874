"""Puts back the columns that are not Mel channels: the energy follows them, and the pitch is copied."""

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.mel import preemphasis_gains
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.methods.interface import Enhanced


def with_pitch_columns(enhanced: Enhanced, pitch: Floats) -> Enhanced:
    """Pitch is reliable, has no variance, and stands in the noise as it does in the features."""
    outputs = (enhanced.features, enhanced.mask, enhanced.noise, enhanced.variance)
    added = (pitch, np.ones_like(pitch), pitch, np.zeros_like(pitch))
    pairs = zip(outputs, added, strict=True)
    features, mask, noise, variance = (None if old is None else np.hstack([old, new]) for old, new in pairs)
    assert features is not None
    return Enhanced(features, mask, noise, variance, enhanced.warnings)


def with_energy_column(
    enhanced: Enhanced, noisy: Floats, options: FbankOptions, compensate: bool
) -> Enhanced:
    """Give every output the energy column that ``noisy`` has.

    The energy changes by the same ratio as the sum of the Mel energies. The mask and the variance are those
    of the channels, weighted by energy.
    """
    column = options.energy_column
    assert column is not None
    mel, energy = noisy[:, options.mel_columns], noisy[:, column]

    def as_energy(values: Floats | None, floor: float = -np.inf) -> Floats | None:
        if values is None:
            return None
        changed = np.maximum(energy + _change(mel, values, options), np.minimum(energy, floor))
        return np.insert(values, column, changed, axis=1)

    def as_average(values: Floats | None) -> Floats | None:
        return None if values is None else np.insert(values, column, _average(values, mel, options), axis=1)

    floor = np.log(options.energy_floor) if options.energy_floor > 0 else -np.inf
    features = as_energy(enhanced.features, floor)
    assert features is not None
    if not compensate:
        features[:, column] = energy
    mask, variance = as_average(enhanced.mask), as_average(enhanced.variance)
    return Enhanced(features, mask, as_energy(enhanced.noise), variance, enhanced.warnings)


def energy_shares(log_mel: Floats, options: FbankOptions) -> Floats:
    """The log of each channel's contribution to the frame's energy, (T, D), up to one constant.

    The triangular filters sum to one, so Mel energies add up to the energy of the windowed frame. The raw
    energy is measured before pre-emphasis, which is undone here at each filter's centre.
    """
    log_power: Floats = log_mel if options.use_power else 2 * log_mel
    if not options.raw_energy:
        return log_power
    emphasis: Floats = np.log(preemphasis_gains(options) ** 2).astype(np.float32)
    return log_power - emphasis


def _change(before: Floats, after: Floats, options: FbankOptions) -> Floats:
    """The (T,) change in log energy when a frame's Mel channels go from ``before`` to ``after``."""
    old, new = (_log_sum(energy_shares(log_mel, options)) for log_mel in (before, after))
    return new - old


def _average(values: Floats, log_mel: Floats, options: FbankOptions) -> Floats:
    """The (T,) mean of ``values`` (T, D), weighted by each channel's share of the energy."""
    shares = energy_shares(log_mel, options)
    weights = np.exp(shares - shares.max(axis=1, keepdims=True))
    average: Floats = (weights * values).sum(axis=1) / weights.sum(axis=1)
    return average


def _log_sum(logs: Floats) -> Floats:
    peak = logs.max(axis=1)
    total: Floats = peak + np.log(np.exp(logs - peak[:, None]).sum(axis=1))
    return total
