"""Batches of noisy speech, mixed on the fly.

Mixing Mel powers, with a cross term taken from real signals, costs a hundredth of mixing waveforms.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kaldi_maskrecon.base.arrays import Bools, Floats, Ints
from kaldi_maskrecon.frontend.mel import preemphasis_gains
from kaldi_maskrecon.methods.learned.unet.inference import WINDOW
from kaldi_maskrecon.training.unet.material import Material, Speech
from kaldi_maskrecon.training.unet.noises import NoiseMaker, colour

_PER_DB = float(np.log(10) / 10)
_LENGTHS = np.array([48, 64, 96, 128, 160, 192, 240, 288, 336, 400, 480, 560])
_CLEAN_SHARE = 0.08
_PAUSE_SHARE = 0.025  # Long recordings have windows without any speech.
_PAUSE_DB = 20
_CUT_SHARE = 0.15
_MAX_STRETCH = 1.2
_SNRS = (-6, -1, 6, 13, 20, 35)  # Each interval between them is equally likely.


class Batch(NamedTuple):
    """Arrays (B, T, D), but for the last two."""

    noisy: Floats
    clean: Floats
    noise: Floats
    labels: Ints
    """(B, T)."""
    is_clean: Bools
    """(B,): examples without added noise."""


class Mixer:
    """Draws on one pool of noises; a new mixer makes a new pool."""

    def __init__(self, material: Material, rng: np.random.Generator, pool: int) -> None:
        self._material, self._rng = material, rng
        self._speech = sorted(material.speech, key=lambda each: len(each.labels))
        self._lengths = np.array([len(each.labels) for each in self._speech])
        fbank = material.fbank
        self._dim = fbank.num_mel_bins
        self._de_emphasis = preemphasis_gains(fbank).astype(np.float32) ** -2
        maker = NoiseMaker(material, WINDOW, rng)
        self._backgrounds = _powers([maker.background() for _ in range(pool)])
        self._events = _powers([maker.events() for _ in range(pool)])

    def batch(self, frames: int) -> Batch:
        rng = self._rng
        length = int(_LENGTHS[np.abs(np.log(_LENGTHS / self._short_length())).argmin()])
        count = max(frames // length, 1)
        clean, labels = map(np.stack, zip(*(self._utterance(length) for _ in range(count)), strict=True))
        snr = np.interp(rng.uniform(0, len(_SNRS) - 1, count), np.arange(len(_SNRS)), _SNRS)
        for index in np.flatnonzero(rng.random(count) < _PAUSE_SHARE):
            quiet = rng.choice(clean[index].mean(axis=1).argsort()[: length // 10], length)
            clean[index], labels[index], snr[index] = clean[index, quiet], labels[index, quiet], -_PAUSE_DB
        clean += rng.uniform(0, 0.8, (count, 1, 1)).astype(np.float32) * colour(rng, count, self._dim)
        speech, noise = np.exp(clean), self._noise(count, length)
        is_clean = rng.random(count) < _CLEAN_SHARE
        gain = self._active_power(speech) * np.exp(-_PER_DB * np.where(is_clean, 120, snr))
        noise *= gain.astype(np.float32)[:, None, None]
        channel = self._channel(count)
        noisy = np.log(self._add(speech, noise))
        return Batch(noisy + channel, clean + channel, np.log(noise) + channel, labels, is_clean)

    def _short_length(self) -> int:
        length = int(self._rng.choice(self._lengths))
        return length if length <= WINDOW else int(self._rng.integers(100, WINDOW))

    def _utterance(self, length: int) -> tuple[Floats, Ints]:
        """A whole utterance stretched to ``length``, or a cut from a longer one."""
        rng, lengths = self._rng, self._lengths
        first, last = np.searchsorted(lengths, [length / _MAX_STRETCH, length * _MAX_STRETCH])
        index = int(rng.integers(len(lengths)))
        if lengths[index] <= WINDOW:
            whole = first < last and rng.random() > _CUT_SHARE
            index = int(rng.integers(min(first, len(lengths) - 1), last if whole else len(lengths)))
        span = int(lengths[index])
        if index >= last:
            span = min(span, int(length * _MAX_STRETCH ** rng.uniform(-0.7, 0.7)))
        return _stretched(
            self._speech[index], int(rng.integers(lengths[index] - span + 1)), span, length, rng
        )

    def _noise(self, count: int, length: int) -> Floats:
        """A background, often with a second one, often with events; of unit power."""
        rng = self._rng
        noise = self._layer(self._backgrounds, count, length)
        for pool, share, levels in ((self._backgrounds, 0.5, (-12, 0)), (self._events, 0.6, (-15, 10))):
            chosen = np.flatnonzero(rng.random(count) < share)
            gain = np.exp(_PER_DB * rng.uniform(*levels, (len(chosen), 1, 1))).astype(np.float32)
            noise[chosen] = self._add(noise[chosen], gain * self._layer(pool, len(chosen), length))
        return self._levelled(noise)

    def _layer(self, pool: Floats, count: int, length: int) -> Floats:
        rng = self._rng
        rows = rng.integers(WINDOW - length + 1, size=(count, 1)) + np.arange(length)
        tint = rng.uniform(0.2, 1.3, (count, 1, 1)).astype(np.float32) * colour(rng, count, self._dim)
        return self._levelled(pool[rng.integers(len(pool), size=(count, 1)), rows] * np.exp(tint))

    def _levelled(self, power: Floats) -> Floats:
        levelled: Floats = power / (power.mean(axis=1) @ self._de_emphasis)[:, None, None]
        return levelled

    def _active_power(self, speech: Floats) -> Floats:
        power = speech @ self._de_emphasis
        active = power > 0.05 * power.mean(axis=1, keepdims=True)
        mean: Floats = (power * active).sum(axis=1) / active.sum(axis=1)
        return mean

    def _add(self, first: Floats, second: Floats) -> Floats:
        phase = self._material.phase
        rows = self._rng.integers(len(phase), size=(len(first), 1)) + np.arange(first.shape[1])
        return first + second + 2 * phase[rows % len(phase)] * np.sqrt(first) * np.sqrt(second)

    def _channel(self, count: int) -> Floats:
        """What speech and noise pass through together: a colour, and at times a band limit."""
        rng, place = self._rng, np.linspace(0, 1, self._dim)
        outside = np.maximum(
            place - rng.uniform(0.65, 1, (count, 1, 1)), rng.uniform(0, 0.15, (count, 1, 1)) - place
        )
        limit = np.minimum(60 * np.maximum(outside, 0), 8) * (rng.random((count, 1, 1)) < 0.1)
        channel: Floats = (rng.uniform(0, 0.7, (count, 1, 1)) * colour(rng, count, self._dim) - limit).astype(
            np.float32
        )
        return channel


def _powers(noises: list[Floats]) -> Floats:
    logs = np.array(noises, np.float32)
    powers: Floats = np.exp(np.maximum(logs - logs.max(axis=(1, 2), keepdims=True), -25))
    return powers


def _stretched(
    speech: Speech, start: int, span: int, length: int, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """Frames are dropped or repeated: interpolating would smooth away the scatter of real ones."""
    rows = start + np.arange(length) * span // length
    warp = rng.integers(len(speech.features))
    return speech.features[warp, rows].astype(np.float32), speech.labels[rows]
