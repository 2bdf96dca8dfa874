"""The offline start: the network is shown the means of a recording's first seconds before it begins.

Without them it cannot tell a clean recording's faint floor from noise until the speech comes.
"""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.silence import silent_frames
from kaldi_maskrecon.methods.learned.gain.tracker import Tracker


class Previewing:
    """A ``FrameStream`` that holds back its first ``preview_frames``, counted from the first sound."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self.look_ahead = max(tracker.look_ahead, tracker.preview_frames)
        self._held: list[Floats] = []
        self._missing = tracker.preview_frames

    def push(self, frames: Floats) -> Floats:
        if self._missing <= 0:
            return self._tracker.push(frames)
        start = 0 if self._held else int(np.append(silent_frames(frames), False).argmin())
        before = self._tracker.push(frames[:start])
        if start < len(frames):
            self._held.append(frames[start:].copy())
            self._missing -= len(frames) - start
        return before if self._missing > 0 else np.concatenate([before, self._release()], axis=1)

    def finish(self) -> Floats:
        if not self._held:
            return self._tracker.finish()
        return np.concatenate([self._release(), self._tracker.finish()], axis=1)

    def _release(self) -> Floats:
        frames, self._held, self._missing = np.concatenate(self._held), [], 0
        opening = frames[: self._tracker.preview_frames]
        self._tracker.preview(opening[~silent_frames(opening)])
        return self._tracker.push(frames)
