"""Which microphones to use in each block of a recording, how to align them, and which is the reference."""

from __future__ import annotations

from functools import cache

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.spatial.band import digital_silence
from kaldi_maskrecon.spatial.microphones import Lags, clarity, sound_ones

SLACK_SECONDS = 0.1
"""By which a microphone may be later than the rest, or longer silent, and still count as whole."""
_CLEARER = 1.1  # by which a microphone must beat the reference to take its place
_LIVELY = 0.05  # a clarity that steady noise does not reach
_EXCERPT_SECONDS = 6


class Choice:
    """It keeps the reference from block to block."""

    def __init__(self, rate: int, reference: int) -> None:
        """``reference`` serves wherever it has sound; -1 leaves the choice open."""
        self._rate, self._is_named, self._reference = rate, reference >= 0, max(reference, 0)
        self.warnings: dict[str, None] = {}

    def __call__(self, samples: Floats) -> list[tuple[int, int]]:
        """The microphones, the reference first, and by how many samples to bring each forward."""
        named = self._reference if self._is_named and samples[self._reference].any() else None
        usable = sound_ones(samples, self._rate, named)
        if len(usable) < 2:
            return [(usable[0] if usable else self._reference, 0)]
        clear = {at: clarity(samples[at], self._rate) for at in usable}
        lags = self._related(samples, clear) if named is None else self._lags(samples, usable, named)
        reference = self._best(samples, clear, lags) if named is None else named
        self._reference = self._reference if self._is_named else reference
        for at in usable:
            if at not in lags and clear[at] > max(clear[reference] / 2, _LIVELY):
                self.warnings[
                    f"microphone {at} has no sound in common with microphone {reference}, so it is left out; "
                    "enhance-wav keeps the channels of separate talkers"
                ] = None
        return [(at, lags[at] - lags[reference]) for at in sorted(lags, key=lambda at: (at != reference, at))]

    def _related(self, samples: Floats, clear: dict[int, float]) -> dict[int, int]:
        """The lags within the largest group that hears the same sound; of equal groups, the clearest."""
        left, largest = sorted(clear, key=lambda at: -clear[at]), dict[int, int]()
        while len(left) > len(largest):
            group = self._lags(samples, left, left[0])
            left, largest = [at for at in left if at not in group], max(largest, group, key=len)
        return largest

    def _lags(self, samples: Floats, microphones: list[int], anchor: int) -> dict[int, int]:
        """Of those that have sound in common with the anchor. An excerpt mostly shows it, for less."""
        start = max(samples.shape[1] - _EXCERPT_SECONDS * self._rate, 0) // 2
        excerpt, lags = samples[:, start : start + _EXCERPT_SECONDS * self._rate], {anchor: 0}
        quick, thorough = Lags(excerpt[anchor], self._rate), cache(lambda: Lags(samples[anchor], self._rate))
        for at in set(microphones) - {anchor}:
            if (lag := quick.of(excerpt[at])) is not None or (lag := thorough().of(samples[at])) is not None:
                lags[at] = lag
        return lags

    def _best(self, samples: Floats, clear: dict[int, float], lags: dict[int, int]) -> int:
        """The clearest of the whole ones. Most microphones are on time, and of two the later is at fault."""
        usual = sorted(lags.values())[(len(lags) - 1) // 2]
        gaps = {at: digital_silence(samples[at], self._rate).sum() + abs(lags[at] - usual) for at in lags}
        whole = [at for at in lags if gaps[at] <= min(gaps.values()) + SLACK_SECONDS * self._rate]
        return max(whole, key=lambda at: clear[at] * (_CLEARER if at == self._reference else 1))
