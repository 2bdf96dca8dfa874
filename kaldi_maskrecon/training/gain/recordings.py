"""Speech or noise held in memory, from which training draws excerpts."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from kaldi_maskrecon.base.arrays import Floats, Ints

RATE = 16000
_BLOCK = 320
_SHORTEST = RATE // 4


@dataclass(frozen=True)
class Recordings:
    """Recordings at ``RATE``, each scaled to the 16-bit range and laid end to end."""

    samples: Ints
    bounds: Ints
    """Recording i runs from ``bounds[i]`` to ``bounds[i + 1]``."""
    chances: Floats
    """How often each is drawn; they sum to one."""

    @classmethod
    def of(cls, recordings: Iterable[Floats], longest_seconds: float = np.inf) -> Recordings:
        """Each is drawn in proportion to its length, up to ``longest_seconds``. Silence is cut out."""
        audible = (without_silence(each) for each in recordings)
        kept = [
            np.rint(each * (32767 / np.abs(each).max())).astype(np.int16)
            for each in audible
            if len(each) >= _SHORTEST
        ]
        lengths = np.array([len(each) for each in kept], int)
        shares = np.minimum(lengths, longest_seconds * RATE)
        samples = np.concatenate([np.empty(0, np.int16), *kept])
        return cls(samples, np.cumsum([0, *lengths]), shares / max(shares.sum(), 1))

    @classmethod
    def joined(cls, parts: Iterable[tuple[Recordings, float]]) -> Recordings:
        """One collection, in which each part is drawn in proportion to its share."""
        parts = [(part, share) for part, share in parts if len(part)]
        lengths = np.concatenate([np.diff(part.bounds) for part, _ in parts])
        chances = np.concatenate([part.chances * share for part, share in parts])
        samples = np.concatenate([part.samples for part, _ in parts])
        return cls(samples, np.cumsum([0, *lengths]), chances / chances.sum())

    def __len__(self) -> int:
        return len(self.chances)

    @property
    def hours(self) -> float:
        return len(self.samples) / RATE / 3600

    def draw(self, rng: np.random.Generator) -> Ints:
        index = min(int(self.chances.cumsum().searchsorted(rng.random())), len(self) - 1)
        return self.samples[self.bounds[index] : self.bounds[index + 1]]

    def loop(self, length: int, rng: np.random.Generator) -> Floats:
        """``length`` samples of one recording, from anywhere in it, repeated if it is short."""
        recording = self.draw(rng)
        start = int(rng.integers(len(recording)))
        if start + length > len(recording):
            recording = np.concatenate([recording[start:], np.resize(recording, length)])
            start = 0
        return recording[start : start + length].astype(np.float32)


def block_powers(samples: Floats) -> Floats:
    """The variance in each 20 ms."""
    powers: Floats = samples[: len(samples) // _BLOCK * _BLOCK].reshape(-1, _BLOCK).var(axis=1)
    return powers


def without_silence(samples: Floats) -> Floats:
    """Drops the stretches in which the samples do not change."""
    kept = np.repeat(block_powers(samples) > 0, _BLOCK)
    return samples[: len(kept)][kept]
