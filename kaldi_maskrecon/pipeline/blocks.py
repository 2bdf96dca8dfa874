"""Runs a filter that learns from its audio on a recording of any length, in blocks that cross-fade."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from kaldi_maskrecon.base.arrays import Floats

_BLOCK_SECONDS, _FADE_SECONDS = 20, 0.25


class Extent(NamedTuple):
    length: int
    sound: range
    """All but the digital silence at both ends, so that padding does not move the blocks."""


ENDLESS = Extent(0, range(0))
"""That of a live stream, which is not known."""


def joined(extents: Sequence[Extent]) -> Extent:
    sounds = [each.sound for each in extents if each.sound] or [range(0)]
    return Extent(
        extents[0].length, range(min(each.start for each in sounds), max(each.stop for each in sounds))
    )


def extents_of(blocks: Iterable[Floats]) -> list[Extent]:
    """Each microphone's, from blocks (n, microphones)."""
    sounds: dict[int, range] = {}
    length = microphones = 0
    for block in blocks:
        for at, row in enumerate(block.T):
            sound = sounding(row)
            if sound:
                start = sounds[at].start if at in sounds else length + sound.start
                sounds[at] = range(start, length + sound.stop)
        length, microphones = length + len(block), block.shape[1]
    return [Extent(length, sounds.get(at, range(0))) for at in range(microphones)]


def sounding(samples: Floats) -> range:
    if len(samples) and samples[0] and samples[-1]:
        return range(len(samples))
    heard = samples != 0
    return range(heard.argmax(), len(heard) - heard[::-1].argmax()) if heard.any() else range(0)


class Filter(Protocol):
    context_seconds: tuple[float, float]
    """What it is shown before and after a block."""

    @property
    def warnings(self) -> Collection[str]: ...

    def __call__(self, samples: Floats, block: slice) -> Floats:
        """(microphones, n) -> the one channel that it makes of ``samples[:, block]``."""


class Filtered:
    """A filter's output, of which any part may be asked for. Only the blocks that it touches are made."""

    def __init__(self, read: Callable[[int, int], Floats], extent: Extent, rate: int, work: Filter) -> None:
        """``read`` gives the samples (microphones, n) from a start to a stop."""
        self._read, self._length, self._work, sound = read, extent.length, work, extent.sound
        count, self._fade = -(-len(sound) // (_BLOCK_SECONDS * rate)), round(_FADE_SECONDS * rate)
        before, after = (round(seconds * rate) for seconds in work.context_seconds)
        edges = [sound.start + len(sound) * at // max(count, 1) for at in range(count + 1)]
        self.blocks = [range(edges[at], min(edges[at + 1] + self._fade, sound.stop)) for at in range(count)]
        self.shown = [
            range(max(each.start - before, sound.start), min(each.stop + after, sound.stop))
            for each in self.blocks
        ]
        self.made: dict[int, Floats] = {}

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, part: slice) -> Floats:
        start, stop, _ = part.indices(self._length)
        out = np.zeros(max(stop - start, 0), np.float32)
        for at, block in enumerate(self.blocks):
            if (low := max(start, block.start)) >= (high := min(stop, block.stop)):
                continue
            old, new = out[low - start : high - start], self._make(at)[low - block.start : high - block.start]
            ramp = np.arange(low - block.start, min(high - block.start, self._fade if at else 0)) / self._fade
            old[: len(ramp)] += ramp * (new[: len(ramp)] - old[: len(ramp)])
            old[len(ramp) :] = new[len(ramp) :]
        return out

    def _make(self, at: int) -> Floats:
        if at not in self.made:
            block, shown = self.blocks[at], self.shown[at]
            samples = self._read(shown.start, shown.stop)
            self.made[at] = self._work(samples, slice(block.start - shown.start, block.stop - shown.start))
        return self.made[at]


class Blockwise:
    """The same as a stage, which holds one block at a time."""

    def __init__(self, extent: Extent, rate: int, work: Filter) -> None:
        self._work, self._filtered = work, Filtered(self._read, extent, rate, work)
        self._held: list[Floats] = []
        self._held_from = self._taken = self._given = self._next = 0
        self.delay = max(map(len, self._filtered.shown), default=0)

    @property
    def warnings(self) -> Collection[str]:
        return self._work.warnings

    def push(self, samples: Floats, last: bool) -> Floats:
        filtered, made = self._filtered, []
        self._held.append(samples)
        self._taken += samples.shape[1]
        while True:
            is_over = self._next == len(filtered.blocks)
            ready = self._taken if is_over else min(filtered.blocks[self._next].start, self._taken)
            if ready > self._given:
                made.append(filtered[self._given : ready])
                self._given = ready
                filtered.made.pop(self._next - 2, None)
            needed = self._taken if is_over else filtered.shown[self._next].start
            while self._held and self._held_from + self._held[0].shape[1] <= needed:
                self._held_from += self._held.pop(0).shape[1]
            if is_over or self._taken < filtered.shown[self._next].stop:
                return np.concatenate([np.empty(0, np.float32), *made])[None]
            self._next += 1

    def _read(self, start: int, stop: int) -> Floats:
        return np.concatenate(self._held, axis=1)[:, start - self._held_from : stop - self._held_from]
