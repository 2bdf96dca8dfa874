"""Noises that are made up, since recordings of crowds, machines and music are scarce.

The aim is a network that has met so many noises that it has to learn what speech is like instead.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import fft

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.training.gain.acoustics import Acoustics, log_uniform
from kaldi_maskrecon.training.gain.recordings import RATE, Recordings
from kaldi_maskrecon.training.gain.rooms import Rooms


def levelled(samples: Floats) -> Floats:
    """At unit power."""
    return samples * np.float32(1 / np.sqrt(samples @ samples / len(samples) + 1e-20))


class NoiseMaker:
    """Each kind gives ``length`` samples at an arbitrary level."""

    def __init__(
        self, speech: Recordings, measured: Sequence[Floats], length: int, rng: np.random.Generator
    ) -> None:
        self._speech, self._length, self._rng = speech, length, rng
        self._acoustics, self._rooms = Acoustics(length, rng), Rooms(measured, length, rng)

    def babble(self) -> Floats:
        talkers = int(log_uniform(self._rng, 3, 30))
        voices = (levelled(self._speech.loop(self._length, self._rng)) for _ in range(talkers))
        total = np.zeros(self._length, np.float32)
        for voice in voices:
            total += voice * self._rng.lognormal(0, 0.35)
        return self._in_a_room(total) if self._rng.random() < 0.75 else total

    def shaped(self) -> Floats:
        """Steady noises whose levels wander, or beat as a machine's do."""
        rng, acoustics = self._rng, self._acoustics
        total = np.zeros(self._length, np.float32)
        for _ in range(rng.integers(1, 4)):
            gains = acoustics.slope(rng.uniform(-0.3, 2.5)) * acoustics.colour(rng.uniform(0, 2))
            layer = levelled(fft.irfft(fft.rfft(self._white(self._length)) * gains))
            total += layer * np.exp(rng.uniform(0, 0.7) ** 2 * 1.5 * self._wander(0.05, 3))
        if rng.random() < 0.25:
            beat = np.sin(np.arange(self._length, dtype=np.float32) * log_uniform(rng, 5, 200) / RATE)
            total *= 1 + rng.uniform(0.2, 0.9) * beat
        return total

    def impacts(self) -> Floats:
        """Knocks, drops and clinks: a few objects, struck again and again."""
        rng, total = self._rng, np.zeros(self._length + RATE, np.float32)
        for _ in range(rng.integers(2, 8)):
            seconds = log_uniform(rng, 0.002, 0.12)
            time = np.arange(int(6 * seconds * RATE), dtype=np.float32) / RATE
            sound = self._white(len(time)) * np.exp(-time / seconds * log_uniform(rng, 1, 15))
            for _ in range(rng.integers(0, 9)):
                mode = np.sin(2 * np.pi * log_uniform(rng, 300, 7800) * time) * rng.lognormal(-1, 0.7)
                sound += mode * np.exp(-time / seconds * rng.uniform(1, 3))
            for start in rng.integers(self._length, size=int(log_uniform(rng, 1, 2 / seconds**0.7))):
                total[start : start + len(sound)] += sound * rng.lognormal(0, 0.9)
        return self._in_a_room(total[: self._length])

    def music(self) -> Floats:
        """A few instruments that play notes of one scale, to one beat."""
        rng, total = self._rng, np.zeros(self._length + 4 * RATE, np.float32)
        beat, key = int(log_uniform(rng, 0.11, 0.45) * RATE), log_uniform(rng, 50, 100)
        for _ in range(rng.integers(2, 6)):
            wave, octave, span = self._timbre(), rng.integers(0, 4), beat * int(rng.choice([1, 1, 2, 4]))
            time = np.arange(span * 3 // 2, dtype=np.float32) / RATE
            envelope = np.minimum(time / log_uniform(rng, 0.003, 0.1), 1) * (1 - (time / time[-1]) ** 3)
            envelope *= np.exp(-time / log_uniform(rng, 0.08, 3)) * rng.lognormal(0, 0.4)
            vibrato = time + rng.uniform(0, 0.02) ** 2 * np.sin(35 * time)
            for start in range(0, self._length, span):
                pitch = key * 2 ** (octave + rng.choice([0, 2, 4, 5, 7, 9, 11, 12, 16]) / 12)
                if rng.random() < 0.85:
                    total[start : start + len(time)] += envelope * self._played(wave, pitch * vibrato)
        return self._in_a_room(total[: self._length])

    def tones(self) -> Floats:
        """Engines, hum, sirens and squeals: a harmonic sound whose pitch and level wander."""
        rng = self._rng
        pitch = log_uniform(rng, 25, 1500) * np.exp(rng.uniform(0, 0.45) ** 2 * self._wander(0.4, 4))
        sound = self._played(self._timbre(), np.cumsum(pitch, dtype=np.float64) / RATE)
        sound += self._white(self._length) * log_uniform(rng, 0.01, 0.3)
        return self._in_a_room(sound * np.exp(rng.uniform(0, 1.2) * self._wander(0.1, 3)))

    def steady(self) -> Floats:
        """Mains hum, or a whine of a few pure tones, which never change."""
        rng, time = self._rng, np.arange(self._length) / RATE
        if rng.random() < 0.4:
            return self._played(self._timbre(), rng.choice([50, 60, 100, 120]) * time)
        total = np.zeros(self._length, np.float32)
        for _ in range(int(log_uniform(rng, 1, 5))):
            turns = (log_uniform(rng, 150, 7600) * time % 1).astype(np.float32)
            total += np.sin(2 * np.pi * turns) * rng.lognormal(0, 0.8)
        return total

    def _timbre(self) -> Floats:
        """One period of a wave."""
        count = int(log_uniform(self._rng, 2, 40))
        partials = self._rng.lognormal(0, 0.8, count) * np.arange(1.0, count + 1) ** self._rng.uniform(
            -2, -0.5
        )
        return levelled(
            fft.irfft(np.append(0, partials * np.exp(7j * self._rng.random(count))), 4096).astype("f")
        )

    def _played(self, wave: Floats, periods: Floats) -> Floats:
        sound: Floats = wave[(periods * len(wave)).astype(np.int64) & (len(wave) - 1)]
        return sound

    def _in_a_room(self, samples: Floats) -> Floats:
        heard: Floats = fft.irfft(fft.rfft(samples) * self._rooms.draw(self._rng.uniform(-12, 8)).whole)
        return heard

    def _white(self, length: int) -> Floats:
        return self._rng.standard_normal(length, np.float32)

    def _wander(self, fastest: float, slowest: float) -> Floats:
        """A random curve of about unit deviation, with a time scale between these seconds."""
        step = int(log_uniform(self._rng, fastest, slowest) * RATE)
        knots = self._white(self._length // step + 2)
        curve: Floats = knots[:-1, None] + np.diff(knots)[:, None] * np.linspace(0, 1, step, dtype=np.float32)
        return curve.ravel()[: self._length]
