"""Tells the log scale of features, and an energy column from a Mel channel, by what holds for any sound.

The energy in a filter is a random variable, so its log jitters from frame to frame by an amount that the
filter's width sets. And the Mel energies of a frame add up to the frame's energy.
"""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.frontend import framing
from kaldi_maskrecon.frontend.mel import all_filters, preemphasis_gains
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.silence import informative_frames

LEAST_FRAMES, MOST_FRAMES = 20, 400
_LEAST_CHANNELS = 8
# The jitter of recordings is 0.67 to 1.4 times that of white noise, and strays further in short ones.
_LEAST_JITTER, _LEAST_JITTER_IF_SHORT, _MOST_JITTER, _SHORT = 0.62, 0.5, 2.4, 60
_STEADY = 0.05
_MOST_SMALL_LOG = 16.0  # Neither log10 nor the log of magnitudes reaches this in 16 bits.
_LEAST_RANGE_IN_DB = 25.0
_WHITE_FRAMES, _ENERGY_FRAMES = 200, 100


def check_scale(features: Floats, fbank: FbankOptions) -> None:
    """Refuses Mel channels in another log than ``fbank`` gives. Too few frames, or steady ones, pass."""
    mel = _sound(features)
    if mel is None or (white := _white_jitter(fbank, mel.shape[1])) is None:
        return
    curvature = np.diff(mel, 2, axis=1)
    steps = np.abs(np.diff(curvature, axis=0))[:, white > 0] / white[white > 0]
    jitter = float(steps.sum() / max(np.count_nonzero(steps), 1))  # Cells on a floor say nothing.
    least = _LEAST_JITTER if len(mel) >= _SHORT else _LEAST_JITTER_IF_SHORT
    is_small = _STEADY < jitter < least and mel.max() < _MOST_SMALL_LOG
    if not (is_small or (jitter > _MOST_JITTER and np.ptp(mel) > _LEAST_RANGE_IN_DB)) or not _overlap(
        curvature
    ):
        return
    cause = (
        "less than Kaldi's do; give --feature-scale=log10 if that is their log, or the --fbank-config "
        "that made them (--use-power=false?), or undo any other scaling"
        if is_small
        else "more than Kaldi's do; give --feature-scale=db if they are in dB, or undo any other scaling"
    )
    raise MaskreconError(f"the features vary {cause}. If they are natural logs, give --feature-scale=ln")


def energy_column(features: Floats, fbank: FbankOptions) -> str | None:
    """The column that is surely the energy of the others: "first", "last" or None."""
    if (sound := _sound(features)) is None:
        return None
    for place, column, neighbour, rest in _ends(sound[:: 1 + len(sound) // _ENERGY_FRAMES]):
        for raw in (True, False):
            excess = column - _energy(rest, fbank, raw)
            if not -1 < excess.mean() < 2.5 or excess.std() > 1.5:
                continue
            spread, level = _spread(excess), float(np.median(excess))
            fits = spread < 0.45 and -0.4 < level < 1.5 if raw else spread < 0.1 and abs(level) < 0.3
            if place == "last":  # The top channel can hold most of a frame's energy, and so follow it.
                fits = fits and spread < min(0.35, 0.6 * _spread(column - neighbour)) and -0.3 < level < 1
            if fits and column.std() > 0.01:
                return place
    return None


def is_mel_channel(features: Floats, fbank: FbankOptions, place: str) -> bool:
    """Whether the "first" or "last" column surely is not the energy, even of speech since enhanced."""
    if (sound := _sound(features)) is None or np.abs(features.mean(axis=0)).max() < 0.1:  # --subtract-mean
        return False
    if found := energy_column(sound, fbank):
        return found != place
    _, column, neighbour, rest = _ends(sound)[place == "last"]
    raw, windowed = (column - _energy(rest, fbank, each) for each in (True, False))
    if np.quantile(raw, 0.25) < -1.2 and not (_spread(windowed) < 0.3 and -0.5 < np.median(windowed) < 1.5):
        return True
    return place == "last" and _spread(column - neighbour) < 0.6 * min(_spread(raw), _spread(windowed))


def _sound(features: Floats) -> Floats | None:
    """Some frames from the middle, without digital silence; None if they are too few."""
    features = features[max(len(features) - MOST_FRAMES, 0) // 2 :][:MOST_FRAMES]
    if features.shape[1] < _LEAST_CHANNELS or len(features) < LEAST_FRAMES:
        return None
    sound: Floats = features[informative_frames(features[:, 1:-1])]
    return sound if len(sound) >= LEAST_FRAMES else None


def _overlap(curvature: Floats) -> bool:
    """Frames of audio share samples with their neighbours, and those drawn from a model do not."""
    near, far = (
        np.abs(curvature[2 * lag :] - 2 * curvature[lag:-lag] + curvature[: -2 * lag]) for lag in (1, 3)
    )
    return bool(near.mean() < 0.95 * far.mean())


@lru_cache(maxsize=16)
def _white_jitter(fbank: FbankOptions, channels: int) -> Floats | None:
    """(D - 2,): that of white noise; 0 beside an empty filter. None if there cannot be so many channels."""
    try:
        filters = all_filters(fbank := replace(fbank, num_mel_bins=channels))
    except MaskreconError:
        return None
    length = fbank.window_size + _WHITE_FRAMES * fbank.window_shift
    # A hash of the sample's number, since importing numpy.random takes longer than all of this.
    noise = (np.sin(np.arange(length) ** 2 * 12.9898) * 43758.5453 % 1 - 0.5).astype(np.float32)
    power = framing.power(framing.short_time_spectrum(noise, fbank))
    mel = np.log((power if fbank.use_power else np.sqrt(power)) @ filters.T + 1e-30)
    whole = np.convolve(filters.any(axis=1), np.ones(3), "valid") == 3
    jitter: Floats = np.abs(np.diff(np.diff(mel, 2, axis=1), axis=0)).mean(axis=0) * whole
    return jitter if whole.any() else None


def _ends(features: Floats) -> list[tuple[str, Floats, Floats, Floats]]:
    """Each outer column, with its neighbour and all the others."""
    first, last = (features[:, 0], features[:, 1]), (features[:, -1], features[:, -2])
    return [("first", *first, features[:, 1:]), ("last", *last, features[:, :-1])]


def _energy(mel: Floats, fbank: FbankOptions, raw: bool) -> Floats:
    """The log energy that Mel channels add up to: before pre-emphasis and the window if ``raw``."""
    powers = mel if fbank.use_power else 2 * mel
    if raw:
        powers = powers - _raw_gains(fbank, mel.shape[1])
    peak = powers.max(axis=1)
    total: Floats = peak + np.log(np.exp(powers - peak[:, None]).sum(axis=1) / (fbank.fft_size / 2))
    return total


@lru_cache(maxsize=16)
def _raw_gains(fbank: FbankOptions, channels: int) -> Floats:
    emphasis = preemphasis_gains(replace(fbank, num_mel_bins=channels))
    return np.log(emphasis**2 * np.mean(framing.window_function(fbank) ** 2)).astype(np.float32)


def _spread(values: Floats) -> float:
    return float(np.median(np.abs(values - np.median(values))))
