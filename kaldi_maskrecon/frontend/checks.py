"""Checks that a matrix has the columns of log-Mel features, and names the likely cause when it has not."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.frontend import kinds, physics
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.native.extremes import extremes

_MAX_SAMPLE = 1e12
_SPECTRA = (129, 257, 513, 1025)


def as_matrix(values: Any, what: str = "the features") -> Floats:
    """``values`` as a finite float32 matrix."""
    try:
        matrix = np.asarray(values)
    except ValueError:
        raise MaskreconError(f"{what} must be a matrix (frames, channels), with rows of one length") from None
    if matrix.ndim != 2 or matrix.dtype.kind not in "fiub":
        raise MaskreconError(
            f"{what} must be a matrix of real numbers (frames, channels), not {matrix.dtype} {matrix.shape}"
        )
    if matrix.dtype != np.float32:
        with np.errstate(over="ignore"):
            matrix = matrix.astype(np.float32)
    low, high = extremes(matrix)
    if not (low > -math.inf and high < math.inf):
        frame, channel = np.argwhere(~np.isfinite(matrix))[0]
        raise MaskreconError(
            f"frame {frame} of {what} holds {matrix[frame, channel]} in column {channel}; "
            "compute them again from sound audio"
        )
    return matrix


def as_samples(values: Any, most_axes: int) -> Floats:
    """``values`` as float32 audio whose spectrum does not overflow."""
    try:
        samples = np.asarray(values)
    except ValueError:
        raise MaskreconError("the samples must be an array, with channels of one length") from None
    if not 1 <= samples.ndim <= most_axes or samples.dtype.kind not in "fi":
        what = "one channel" if most_axes == 1 else "one or more channels"
        raise MaskreconError(
            f"the samples must be {what} of real numbers, not {samples.dtype} {samples.shape}"
        )
    low, high = extremes(samples) if samples.itemsize > 2 or samples.dtype.kind == "f" else (0, 0)
    if not (low > -_MAX_SAMPLE and high < _MAX_SAMPLE):
        index = int(np.argmin(np.abs(samples, dtype=np.float64) < _MAX_SAMPLE))
        raise MaskreconError(f"sample {index} is {samples.flat[index]:g}; repair the recording")
    return samples.astype(np.float32, copy=False)


def mel_channels(features: Floats, fbank: FbankOptions | None, prior_dim: int | None = None) -> Floats:
    """The Mel channels of a matrix with at least one frame, once they fit the front end and the prior."""
    features = mel_columns_of(features, fbank, prior_dim)
    kinds.check_log_mel(features, fbank)
    return features


def mel_columns_of(features: Floats, fbank: FbankOptions | None, prior_dim: int | None) -> Floats:
    """As ``mel_channels``, for a few frames, whose values say too little about what they are.

    Pitch columns come last, and are left out like the energy.
    """
    columns, expected = features.shape[1], fbank.num_columns if fbank else prior_dim
    if columns == 0:
        raise MaskreconError("the frames have no columns; pass the output of compute-fbank-feats")
    if expected is None:
        if columns > _SPECTRA[0] and columns in _SPECTRA:
            raise MaskreconError(_dimension_hint(features, 0))
        return features[:, : columns - kinds.likely_pitch(features)]
    if columns == expected or kinds.ends_in_pitch(features, columns - expected):
        return features[:, fbank.mel_columns if fbank else slice(expected)]
    found = f"dimension {columns}, but the prior has {prior_dim} channels"
    if fbank is not None:
        found = (
            f"{columns} columns, but --fbank-config gives {expected} (--num-mel-bins={fbank.num_mel_bins}, "
            f"--use-energy={str(fbank.use_energy).lower()})"
        )
    raise MaskreconError(f"{found}; {_dimension_hint(features, fbank.num_mel_bins if fbank else expected)}")


def check_as_assumed(
    mel: Floats, front_end: FbankOptions, declared: bool, scale_declared: bool = False
) -> None:
    """Refuses an energy among the Mel channels, and another log than the front end's."""
    if not declared and (place := physics.energy_column(mel, front_end)):
        flags = f"--num-mel-bins={mel.shape[1] - 1} --use-energy=true" + " --htk-compat=true" * (
            place == "last"
        )
        raise MaskreconError(
            f"the {place} column is the frame's energy; give a --fbank-config that sets {flags}"
        )
    if not scale_declared:
        physics.check_scale(mel, front_end)


def check_front_end(fbank: FbankOptions | None) -> None:
    if fbank is not None and not fbank.use_log_fbank:
        raise MaskreconError(
            "--use-log-fbank=false gives linear features, and log-Mel ones are needed; remove it"
        )


def _dimension_hint(features: Floats, channels: int) -> str:
    pitch = kinds.likely_pitch(features)
    columns = features.shape[1] - pitch
    try:
        kinds.check_log_mel(features[:, :columns], None)
    except MaskreconError as cause:
        normalised_cepstra = columns in kinds.USUAL_CEPSTRA and kinds.USE_FBANK not in str(cause)
        return f"they may be MFCCs or PLP, and {cause}" if normalised_cepstra else str(cause)
    aside = f"{pitch} of them look like pitch, which is copied; " if pitch else ""
    if columns == channels + 1:
        return aside + "if one is an energy column, give a --fbank-config that sets --use-energy=true"
    if columns == channels:
        return aside + "remove --use-energy=true from it, or compute the features with it"
    if columns in kinds.USUAL_CEPSTRA:
        return f"these look like cepstra, MFCCs or PLP: {kinds.USE_FBANK}"
    if columns in _SPECTRA:
        return f"these look like a spectrogram: {kinds.USE_FBANK}"
    if columns in (2 * channels, 3 * channels):
        aside += "if these include deltas, run add-deltas afterwards; otherwise "
    return (
        f"{aside}compute the features with --num-mel-bins={channels}, "
        f"or use a config and a model (train-prior, train-network) made for {columns}"
    )
