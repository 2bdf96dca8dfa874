"""The gain network on one recording's log-Mel frames, as they arrive."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from itertools import pairwise

import numpy as np

from kaldi_maskrecon import native
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.silence import silent_frames
from kaldi_maskrecon.methods.interface import unchanged_layers
from kaldi_maskrecon.methods.learned.gain.engine import Engine
from kaldi_maskrecon.methods.learned.gain.grid import GRID, Layout
from kaldi_maskrecon.methods.learned.gain.sound import KernelSound, Sound

_MOST_REPEATS = 4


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
        self._kind = Sound if native.selected() == native.NUMPY else KernelSound
        self._sound: Sound | KernelSound | None = None
        self._channels = 0

    def preview(self, frames: Floats) -> None:
        """Before any sound is pushed: start the network's running means from these frames of sound."""
        if not self._sound:
            self._start(frames.shape[1])
        self._run.preview(self._layout_of(frames.shape[1]).to_grid(frames))

    def push(self, frames: Floats) -> Floats:
        count, self._channels = frames.shape
        if not count:
            return np.empty((4, *frames.shape), np.float32)
        sound = self._sound or self._start(self._channels)
        if not sound.is_broken(frames):
            return self._through(sound, frames, False)
        silent, ready = silent_frames(frames), []
        for start, end in pairwise([0, *np.flatnonzero(np.diff(silent)) + 1, count]):
            part = frames[start:end]
            if silent[start]:
                ready += [self.finish(), unchanged_layers(part)]
            else:
                ready.append(self._through(sound, part, False))
        return np.concatenate(ready, axis=1)

    def finish(self) -> Floats:
        nothing = np.empty((0, self._channels), np.float32)
        return self._through(self._sound, nothing, True) if self._sound else self.push(nothing)

    def _start(self, channels: int) -> Sound | KernelSound:
        layout = self._layout_of(channels)
        self._run = self._engine.start(layout.known)
        self._sound = self._kind(layout, self._pace, self._exponent, self._wanted)
        return self._sound

    def _through(self, sound: Sound | KernelSound, frames: Floats, last: bool) -> Floats:
        return sound.from_network(self._run.push(sound.to_network(frames, last), last), last)
