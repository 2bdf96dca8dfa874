"""Log-Mel features as ``compute-fbank-feats`` computes them."""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.frontend import framing
from kaldi_maskrecon.frontend.mel import mel_filters
from kaldi_maskrecon.frontend.options import FbankOptions

ENERGY_FLOOR = float(np.finfo(np.float32).eps)
"""Kaldi's floor under every logarithm: digital silence comes out as its log, -15.94."""


def compute_fbank(
    samples: Floats,
    options: FbankOptions,
    rng: np.random.Generator | None = None,
    *,
    filters: Floats | None = None,
) -> Floats:
    """Float32 features, (T, options.num_columns), of mono samples on the 16-bit scale.

    ``options.dither`` applies only when a generator is given. Working memory does not grow with the audio.
    ``filters`` stand in for the front end's own.
    """
    features = np.empty((framing.num_frames(np.size(samples), options), options.num_columns), np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        for rows, frames in framing.frame_blocks(samples, options):
            conditioned = framing.condition_frames(frames, options, rng)
            windowed = framing.window_frames(conditioned, options)
            power = framing.power(framing.spectrum(windowed))
            features[rows, options.mel_columns] = power_to_fbank(power, options, filters)
            if options.energy_column is not None:
                measured = conditioned[:, -options.window_size :] if options.raw_energy else windowed
                features[rows, options.energy_column] = log_energy(measured, options)
    finite = np.isfinite(features)
    if not finite.all():
        raise MaskreconError(
            f"the audio of frame {finite.all(axis=1).argmin()} holds NaN, infinity or values far beyond the "
            "16-bit scale; repair the recording"
        )
    return features


def power_to_fbank(power: Floats, options: FbankOptions, filters: Floats | None = None) -> Floats:
    """The (T, D) Mel channels of power spectra, honouring ``use_power`` and ``use_log_fbank``."""
    filters = mel_filters(options) if filters is None else filters
    energies: Floats = (power if options.use_power else np.sqrt(power)) @ filters.T
    return np.log(np.maximum(energies, ENERGY_FLOOR)) if options.use_log_fbank else energies


def log_energy(frames: Floats, options: FbankOptions) -> Floats:
    """The (T,) floored log energy of frames."""
    energy = np.einsum("tn,tn->t", frames, frames)
    floored: Floats = np.log(np.maximum(energy, max(ENERGY_FLOOR, options.energy_floor)))
    return floored
