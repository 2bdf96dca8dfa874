"""Noises in the log-Mel domain: the user's recordings, altered, and several kinds that are made up.

A few recordings would be learnt by heart. The aim is a network that has met so many noises that it has to
learn what speech is like instead.
"""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.mel import centre_frequencies
from kaldi_maskrecon.training.unet.material import Material

_COLOUR_DEVIATIONS = np.array([1.0, 0.7, 0.5, 0.4, 0.3, 0.25, 0.2, 0.15])


def colour(rng: np.random.Generator, count: int, dim: int) -> Floats:
    """Smooth random curves across the channels, (count, 1, D), with a deviation of about 4 dB."""
    basis = np.cos(np.pi * np.outer(np.arange(len(_COLOUR_DEVIATIONS)) + 1, (np.arange(dim) + 0.5) / dim))
    curves: Floats = (rng.normal(0, _COLOUR_DEVIATIONS, (count, 1, len(basis))) @ basis).astype(np.float32)
    return curves


class NoiseMaker:
    """Each kind gives (length, D) log powers at an arbitrary level."""

    def __init__(self, material: Material, length: int, rng: np.random.Generator) -> None:
        self._material, self._length, self._rng = material, length, rng
        self._dim = material.fbank.num_mel_bins
        self._hertz = centre_frequencies(material.fbank)

    def background(self) -> Floats:
        """A noise that goes on throughout."""
        kind = self._rng.choice(3, p=[0.55, 0.2, 0.25])
        return (self._recorded, self._shaped, self._babble)[kind]()

    def events(self) -> Floats:
        """Sounds that come and go."""
        kind = self._rng.choice(4, p=[0.45, 0.2, 0.2, 0.15])
        return (self._impacts, self._tones, self._distant_voice, self._recorded)[kind]()

    def _recorded(self) -> Floats:
        rng, noises = self._rng, self._material.noises
        warps = noises[rng.integers(len(noises))]
        recording = warps[rng.integers(len(warps)) if rng.random() < 0.7 else 0]
        pace = rng.choice([1, 1, 1, -1, 2, 0.7])
        noise = self._excerpt(recording, pace)
        return noise + self._drift() if rng.random() < 0.3 else noise

    def _shaped(self) -> Floats:
        """Steady noise whose level and colour wander, or beat as a machine's do."""
        rng = self._rng
        noise = self._spectrum() + self._texture() * rng.uniform(1, 1.5) + self._drift() + self._drift()
        if rng.random() < 0.3:
            beat = np.sin(np.arange(self._length) * 2 * np.pi / self._log_uniform(5, 100))
            noise += np.outer(beat, rng.uniform(0, 1) + 0.3 * colour(rng, 1, self._dim))
        return noise

    def _babble(self) -> Floats:
        talkers = int(self._log_uniform(3, 16))
        power = sum(self._talker() * self._rng.lognormal(0, 0.7) for _ in range(talkers))
        return self._in_a_room(np.asarray(power)) + 0.7 * self._texture()

    def _distant_voice(self) -> Floats:
        """Reverberant, and perhaps shifted up in frequency as a shout or a child's voice is."""
        power = self._talker()[
            :, np.maximum(np.arange(self._dim) - self._rng.integers(1 + self._dim // 6), 0)
        ]
        return self._in_a_room(power, least_decay=4) + 0.7 * self._texture()

    def _impacts(self) -> Floats:
        """Knocks, clicks and clangs: a sharp onset, then a decay that differs between channels."""
        rng, dim = self._rng, self._dim
        count = int(self._log_uniform(2, 80))
        spectra = 1.5 * colour(rng, 3, dim)[:, 0] + rng.normal(0, rng.uniform(0, 1.5), (3, dim))
        strikes = spectra[rng.integers(3, size=count)] + 0.6 * colour(rng, count, dim)[:, 0]
        strikes += rng.normal(0, rng.uniform(0.5, 2), (count, 1))
        onsets = rng.integers(self._length, size=count)
        if rng.random() < 0.2:
            onsets = np.linspace(0, self._length - 1, count).astype(int)
        power = np.full((self._length + 1, dim), 1e-4)
        np.add.at(power, onsets, np.exp(strikes) * rng.uniform(0.02, 1, (count, 1)))
        np.add.at(power, onsets + 1, np.exp(strikes))
        decay = self._log_uniform(0.5, 10) * np.exp(0.4 * colour(rng, 1, dim)[0, 0] + rng.normal(0, 0.3, dim))
        return np.log(_decayed(power[1:], decay)) + self._spectrum() + self._texture()

    def _tones(self) -> Floats:
        """Harmonic sounds that glide or step from note to note: engines, squeals, alarms, music."""
        rng = self._rng
        notes = np.cumsum(rng.random(self._length) < self._log_uniform(0.003, 0.1))
        steps = rng.normal(0, rng.uniform(0, 0.4), notes[-1] + 1)[notes]
        pitch = self._log_uniform(150, 3500) * np.exp(steps + rng.uniform(0, 0.15) * self._wander(1)[:, 0])
        power = np.full((self._length, self._dim), 1e-4)
        edges = np.concatenate([[0], self._hertz, [self._material.fbank.nyquist, np.inf]])
        for harmonic in range(1, rng.integers(2, 9)):
            place = np.interp(harmonic * pitch, edges[:-1], np.arange(-1, self._dim + 1))
            power += np.maximum(1 - np.abs(place[:, None] - np.arange(self._dim)), 0) * rng.lognormal(0, 1.2)
        power *= rng.lognormal(0, 2, notes[-1] + 1)[notes, None]
        return self._in_a_room(power) + 0.3 * self._texture()

    def _talker(self) -> Floats:
        rng, speech = self._rng, self._material.speech
        parts: list[Floats] = []
        while sum(map(len, parts)) < 1.5 * self._length:
            warps = speech[rng.integers(len(speech))].features
            start = rng.integers(max(warps.shape[1] - self._length, 1))
            power = np.exp(warps[rng.integers(len(warps)), start : start + self._length], dtype=np.float32)
            parts.append(power / np.sqrt(power).mean() ** 2)
        return self._excerpt(np.concatenate(parts), rng.choice([1, 1, -1]))

    def _in_a_room(self, power: Floats, least_decay: float = 0.5) -> Floats:
        tail = _decayed(power, np.full(self._dim, self._log_uniform(least_decay, 15)))
        return np.log(tail + self._rng.uniform(0, 0.5) * power)

    def _spectrum(self) -> Floats:
        """A plausible mean spectrum: that of a recording, or a slope from brown to white."""
        if self._rng.random() < 0.5:
            mean: Floats = self._recorded()[::16].mean(axis=0)
            return mean
        return self._rng.uniform(0.3, 2.7) * np.log(self._hertz)

    def _texture(self) -> Floats:
        return self._excerpt(self._material.white, 1)

    def _drift(self) -> Floats:
        shapes = np.vstack([np.ones(self._dim), 0.4 * colour(self._rng, 3, self._dim)[:, 0]])
        drift: Floats = self._rng.uniform(0, 0.8) * self._wander(len(shapes)) @ shapes
        return drift

    def _wander(self, count: int) -> Floats:
        """``count`` random curves along time, (length, count), that share one time scale."""
        place = np.arange(self._length) / self._log_uniform(4, 300)
        knots = self._rng.standard_normal((int(place[-1]) + 2, count))
        below, share = place.astype(int), place[:, None] % 1
        curves: Floats = (1 - share) * knots[below] + share * knots[below + 1]
        return curves

    def _excerpt(self, frames: Floats, pace: float) -> Floats:
        rows = (self._rng.integers(len(frames)) + pace * np.arange(self._length)).astype(int)
        excerpt: Floats = frames[rows % len(frames)].astype(np.float32)
        return excerpt

    def _log_uniform(self, low: float, high: float) -> float:
        return float(np.exp(self._rng.uniform(np.log(low), np.log(high))))


def _decayed(power: Floats, time_constants: Floats) -> Floats:
    """Each channel through a one-pole filter of unit gain, by doubling the reach of the sum."""
    pole = np.exp(-1 / time_constants)
    result = power * (1 - pole)
    for reach in (1, 2, 4, 8, 16, 32, 64):
        result[reach:] += pole**reach * result[:-reach]
    decayed: Floats = result
    return decayed
