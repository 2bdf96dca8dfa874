"""The gain network on one recording's log-Mel frames, as they arrive."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from itertools import pairwise

import numpy as np

from kaldi_maskrecon.base.arrays import Floats, Ints
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.silence import silent_frames
from kaldi_maskrecon.methods.interface import unchanged_layers
from kaldi_maskrecon.methods.learned.gain.engine import Engine
from kaldi_maskrecon.methods.learned.gain.grid import BANDS, GRID, Layout
from kaldi_maskrecon.models.gain import STEP_FRAMES

_MOST_REPEATS = 4
_LEAST_NOISE_SHARE = 1e-4


class Tracker:
    """A ``FrameStream``. Digital silence passes unchanged; the sound before it ends as a recording does."""

    def __init__(
        self, engine: Engine, fbank: FbankOptions, layout_of: Callable[[int], Layout], wanted: Collection[str]
    ) -> None:
        """The layout is asked for by the number of channels, once the first frames show it."""
        self._engine, self._layout_of, self._wanted = engine, layout_of, wanted
        self._exponent = 2 if fbank.use_power else 1
        self._pace = min(fbank.frame_shift / GRID.frame_shift, _MOST_REPEATS)
        self.look_ahead = math.ceil(engine.look_ahead / self._pace)
        self.preview_frames = math.ceil(engine.preview_frames / self._pace)
        self._sound: _Sound | None = None
        self._channels = 0

    def preview(self, frames: Floats) -> None:
        """Before any sound is pushed: start the network's running means from these frames of sound."""
        self._started(frames.shape[1]).preview(frames)

    def push(self, frames: Floats) -> Floats:
        self._channels = frames.shape[1]
        if not len(frames):
            return np.empty((4, *frames.shape), np.float32)
        sound = self._started(self._channels)
        silent, ready = silent_frames(frames), []
        if not silent.any():
            return self._outputs(*sound.push(frames, last=False))
        for start, end in pairwise([0, *np.flatnonzero(np.diff(silent)) + 1, len(frames)]):
            part = frames[start:end]
            if silent[start]:
                ready += [self.finish(), unchanged_layers(part)]
            else:
                ready.append(self._outputs(*sound.push(part, last=False)))
        return np.concatenate(ready, axis=1)

    def finish(self) -> Floats:
        nothing = np.empty((0, self._channels), np.float32)
        return self._outputs(*self._sound.push(nothing, last=True)) if self._sound else self.push(nothing)

    def _started(self, channels: int) -> _Sound:
        self._sound = self._sound or _Sound(self._engine, self._layout_of(channels), self._pace)
        return self._sound

    def _outputs(self, noisy: Floats, estimates: Floats) -> Floats:
        """The square of the gain is the share of a cell's power that is speech."""
        assert self._sound is not None
        outputs, to_channels = np.zeros((4, *noisy.shape), np.float32), self._sound.layout.to_channels
        gain = np.minimum(to_channels(estimates[0]), 1)
        gain[:, self._sound.layout.empty] = 1
        outputs[0] = noisy + self._exponent * np.log(gain)
        if "mask" in self._wanted or "noise" in self._wanted:
            speech = np.square(gain)
            noise = np.maximum(1 - speech, _LEAST_NOISE_SHARE)
            outputs[1] = speech**2 / (speech**2 + noise**2)
            outputs[2] = noisy + self._exponent / 2 * np.log(noise)
        if "variance" in self._wanted:
            outputs[3] = (self._exponent / 2) ** 2 * to_channels(estimates[1])
        return outputs


class _Sound:
    """Carries runs of frames to the network's grid and pace, and its estimates back to them.

    At another frame shift than the network's, frames are repeated or passed over.
    """

    def __init__(self, engine: Engine, layout: Layout, pace: float) -> None:
        self.layout, self._pace, self._run = layout, pace, engine.start(layout.known)
        self._begin()

    def _begin(self) -> None:
        self._waiting = np.empty((0, self.layout.channels), np.float32)
        self._unpaired = np.empty((0, BANDS), np.float32)
        self._latest, self._latest_place, self._given = np.zeros((2, 1, BANDS), np.float32), -1, 0

    def preview(self, frames: Floats) -> None:
        self._run.preview(self.layout.to_grid(frames))

    def push(self, frames: Floats, last: bool) -> tuple[Floats, Floats]:
        """The frames that are ready (t, D), and their gain and variance on the grid (2, t, B)."""
        self._waiting = np.concatenate([self._waiting, frames])
        places = self._places(self._given - 1, len(self._waiting) + 1)
        grid = self.layout.to_grid(frames)
        if self._pace != 1:
            grid = np.repeat(grid, np.diff(places)[len(self._waiting) - len(frames) :], axis=0)
        grid = np.concatenate([self._unpaired, grid])
        if last:
            grid = np.concatenate([grid, grid[len(grid) - len(grid) % STEP_FRAMES :]])
        whole = len(grid) - len(grid) % STEP_FRAMES
        self._unpaired = grid[whole:]
        estimates = np.concatenate([self._latest, self._run.push(grid[:whole], last)], axis=1)
        rows = places[1:] - self._latest_place
        ready = int(rows.searchsorted(estimates.shape[1]))
        result = self._waiting[:ready], estimates[:, rows[:ready]]
        self._waiting, self._given = self._waiting[ready:], self._given + ready
        self._latest, self._latest_place = estimates[:, -1:], self._latest_place + estimates.shape[1] - 1
        if last:
            self._begin()
        return result

    def _places(self, first: int, count: int) -> Ints:
        """The network's frame for each of these frames of ours."""
        return np.maximum(np.floor(np.arange(first, first + count) * self._pace + 1e-6), -1).astype(int)
