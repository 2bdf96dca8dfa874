"""The log-Mel features from which training examples are mixed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from kaldi_maskrecon.base.arrays import Floats, Ints
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.frontend import framing
from kaldi_maskrecon.frontend.fbank import compute_fbank, power_to_fbank
from kaldi_maskrecon.frontend.mel import bin_frequencies, mel_filters
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.silence import informative_frames

UNLABELLED = -1
MIN_FRAMES = 40
SPEECH_WARPS = (1.0, 0.88, 0.94, 1.06, 1.13)
"""Factors on the frequency axis, each of which makes a new voice."""

_NOISE_WARPS = (1.0, 0.5, 0.7, 0.85, 1.2, 1.5, 2.0)
_WHITE_SECONDS = 60


@dataclass(frozen=True)
class Speech:
    features: Floats
    """(warps, T, D), in half precision."""
    labels: Ints
    """(T,): each frame's class, or ``UNLABELLED``."""


@dataclass(frozen=True)
class Material:
    speech: list[Speech]
    noises: list[Floats]
    """Each recording under several warps, (warps, T, D)."""
    white: Floats
    """(T, D): how the features of a steady noise scatter about their mean."""
    phase: Floats
    """(T, D): the cross term of two sources in a channel, over twice the geometric mean of their powers."""
    fbank: FbankOptions


def prepare(
    speech: Iterable[tuple[Floats, Ints | None]],
    noises: Iterable[Floats],
    fbank: FbankOptions,
    rng: np.random.Generator,
) -> Material:
    """``speech`` gives samples with their frame labels, if any. Digital silence is cut out of everything."""
    fbank = replace(fbank, use_energy=False)
    utterances, recordings = [], []
    for samples, labels in speech:
        features, kept = _warped_features(samples, fbank, SPEECH_WARPS)
        if len(kept) >= MIN_FRAMES:
            labels = np.full(len(kept), UNLABELLED) if labels is None else labels[kept]
            utterances.append(Speech(features, labels))
    for samples in noises:
        features, kept = _warped_features(samples, fbank, _NOISE_WARPS)
        if len(kept) >= MIN_FRAMES:
            recordings.append(features)
    for name, found in (("utterance", utterances), ("noise", recordings)):
        if not found:
            raise MaskreconError(f"no {name} has {MIN_FRAMES} frames of sound; give longer recordings")
    first, second = rng.standard_normal((2, int(_WHITE_SECONDS * fbank.sample_frequency)), np.float32) * 1000
    a, b, both = (np.exp(compute_fbank(each, fbank)) for each in (first, second, first + second))
    phase = ((both - a - b) / (2 * np.sqrt(a * b))).clip(-0.99, 0.99)
    return Material(utterances, recordings, np.log(a / a.mean(axis=0)), phase, fbank)


def _warped_features(samples: Floats, fbank: FbankOptions, warps: tuple[float, ...]) -> tuple[Floats, Ints]:
    """The features under each warp, and the frames that they are of."""
    features = np.empty((len(warps), framing.num_frames(len(samples), fbank), fbank.num_mel_bins), np.float16)
    filters = np.concatenate([_warped_filters(fbank, warp) for warp in warps[1:]]).T
    for rows, frames in framing.frame_blocks(samples, fbank):
        power = framing.power(framing.frame_spectra(frames, fbank))
        features[0, rows] = power_to_fbank(power, fbank)
        warped = np.log(np.maximum(power @ filters, 1e-7))
        features[1:, rows] = warped.reshape(len(power), len(warps) - 1, -1).swapaxes(0, 1)
    kept = (
        np.flatnonzero(informative_frames(features[0].astype(np.float32))) if features.size else np.arange(0)
    )
    return features[:, kept], kept


def _warped_filters(fbank: FbankOptions, warp: float) -> Floats:
    """The Mel filters of a spectrum whose frequencies are multiplied by ``warp``; Nyquist stays in place."""
    hertz, filters = bin_frequencies(fbank), mel_filters(fbank)
    knee = 0.8 * fbank.nyquist / max(warp, 1)
    source = np.interp(hertz, [0, warp * knee, fbank.nyquist], [0, knee, fbank.nyquist])
    interpolation = np.maximum(1 - np.abs(source[:, None] - hertz) / hertz[1], 0)
    warped: Floats = (filters @ interpolation).astype(np.float32)
    return warped
