"""Checks an utterance's side inputs against its features."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.frontend.checks import as_matrix
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.silence import KALDI_FLOOR
from kaldi_maskrecon.methods.interface import Utterance

FLAGS = {"samples": "--wav", "clean": "--clean-feats", "noise": "--noise-feats", "mask": "--mask"}
"""The option that supplies each field of ``Utterance``."""

_MASK_ROUNDING = 1e-3
_AUDIO_CHECK_FRAMES = 16
_AUDIO_TOLERANCE = 0.1  # mean absolute difference; above the rounding of a compressed archive


def require(needed: Collection[str], given: Collection[str], method: str) -> None:
    """Either of the two truths gives the other, by subtraction from the noisy features."""
    truths = {"clean", "noise"}
    for name in needed:
        if name not in given and not (name in truths and truths & set(given)):
            what = "the audio behind the features" if name == "samples" else f"the true {name} features"
            what = "a mask" if name == "mask" else what
            raise MaskreconError(f"--method={method} with these options needs {what}; give {FLAGS[name]}")


def checked(utterance: Utterance, mel: Floats, needed: Collection[str], fbank: FbankOptions) -> Utterance:
    """The utterance as a method gets it: ``mel`` as features, and the needed side inputs, cut to match."""
    sides: dict[str, Any] = {}
    for name in ("clean", "noise", "mask"):
        if name in needed and getattr(utterance, name) is not None:
            sides[name] = _matching(getattr(utterance, name), FLAGS[name], mel, fbank, utterance)
    for name, other in (("clean", "noise"), ("noise", "clean")):
        if name in needed and name not in sides:
            sides[name] = _remainder(mel, sides[other], fbank)
    if "mask" in sides:
        sides["mask"] = _unit_range(sides["mask"])
    if "samples" in needed:
        sides["samples"] = _matching_audio(utterance.samples, mel, fbank)
    noise_model = utterance.noise_model
    if noise_model is not None and noise_model.dim != mel.shape[1]:
        raise MaskreconError(
            f"--noise-model has {noise_model.dim} channels but the features have {mel.shape[1]}; "
            "estimate it from features of the same front end"
        )
    return Utterance(mel, noise_model=noise_model, **sides)


def _matching(values: Any, option: str, mel: Floats, fbank: FbankOptions, noisy: Utterance) -> Floats:
    """It may have the features' energy and pitch columns, or leave them out."""
    matrix = as_matrix(values, option)
    if matrix.shape in (np.shape(noisy.features), (len(mel), mel.shape[1] + fbank.use_energy)):
        return matrix[:, fbank.mel_columns.start :][:, : mel.shape[1]]
    if matrix.shape != mel.shape:
        raise MaskreconError(
            f"{option} has shape {matrix.shape} but the features have {mel.shape}; "
            "compute both from audio of the same length, with the same config"
        )
    return matrix


def _remainder(mixture: Floats, part: Floats, fbank: FbankOptions) -> Floats:
    """What is left of the mixture's power when that of one source is taken out."""
    exponent = 1 if fbank.use_power else 2
    share = -np.expm1(exponent * np.minimum(part - mixture, 0))
    rest: Floats = mixture + np.log(np.maximum(share, 1e-30)) / exponent
    return np.maximum(rest, np.minimum(mixture - 10, KALDI_FLOOR))


def _unit_range(mask: Floats) -> Floats:
    outside = np.abs(mask - 0.5) > 0.5 + _MASK_ROUNDING
    if outside.any():
        frame, channel = np.argwhere(outside)[0]
        raise MaskreconError(
            f"frame {frame} of --mask holds {mask[frame, channel]:g}; "
            "a mask runs from 0 (masked) to 1 (reliable)"
        )
    return mask.clip(0, 1)


def _matching_audio(values: Any, mel: Floats, fbank: FbankOptions) -> Floats:
    """The samples, once their frame count and a few frames across the utterance agree with the features."""
    from kaldi_maskrecon.frontend import framing
    from kaldi_maskrecon.frontend.fbank import power_to_fbank

    samples = np.asarray(values)
    if samples.ndim == 2 and 1 in samples.shape:
        samples = samples.ravel()
    if samples.ndim != 1 or samples.dtype.kind not in "fi" or not np.isfinite(samples).all():
        raise MaskreconError("--wav must be one channel of finite samples")
    samples = samples.astype(np.float32, copy=False)
    fix = "give --wav the audio behind the features, and --fbank-config the config that made them"
    shape = (framing.num_frames(len(samples), fbank), fbank.num_mel_bins)
    if shape != mel.shape:
        raise MaskreconError(f"the audio gives features of shape {shape}, not {mel.shape}; {fix}")
    rows = np.unique(np.linspace(0, len(mel) - 1, _AUDIO_CHECK_FRAMES).astype(int))
    if len(samples) < len(rows) * framing.samples_remembered(fbank):  # One pass of ETSI's filter costs less.
        frames = framing.extract_frames(samples, fbank)[rows]
    else:
        frames = np.concatenate([framing.extract_frames(samples, fbank, row, row + 1) for row in rows])

    def mel_of(rng: np.random.Generator | None) -> Floats:
        return power_to_fbank(framing.power(framing.frame_spectra(frames, fbank, rng)), fbank)

    # The features may or may not have been dithered: allow for as much as dither changes them.
    plain = mel_of(None)
    difference = float(np.abs(plain - mel[rows]).mean())
    if difference > _AUDIO_TOLERANCE:
        dither = float(np.abs(plain - mel_of(np.random.default_rng(0))).mean())
        if difference > _AUDIO_TOLERANCE + 1.5 * dither:
            raise MaskreconError(f"the audio's log-Mel differs from the features by {difference:.2f}; {fix}")
    return samples
