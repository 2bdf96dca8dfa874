"""An enhancer on live features."""

from __future__ import annotations

import threading

import numpy as np
from numpy.typing import ArrayLike

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.frontend.checks import as_matrix, mel_columns_of
from kaldi_maskrecon.frontend.kinds import check_logarithmic
from kaldi_maskrecon.methods.interface import Enhanced
from kaldi_maskrecon.pipeline.enhancer import Enhancer
from kaldi_maskrecon.pipeline.loop import FrameLoop

_JUDGED_FRAMES = 100  # after which the scale and the columns can be told


class FeatureStream:
    """The checks of an utterance around the streaming loop, for one recording. Calls take turns."""

    def __init__(self, enhancer: Enhancer) -> None:
        plan = enhancer.plan
        self._enhancer, self._loop = enhancer, FrameLoop(enhancer)
        self._columns = plan.fbank.num_columns if plan.fbank else plan.channels or 0
        self._received = self._channels = 0
        self._opening: list[Floats] = []
        self._turn = threading.Lock()

    @property
    def look_ahead(self) -> int:
        """A frame's result is out once this many frames have followed it, or sooner."""
        return self._loop.look_ahead

    def process(self, chunk: ArrayLike) -> Enhanced:
        """Take any number of frames (frames, channels), and return those that are ready, perhaps none.

        A chunk that is refused leaves the stream as it was.
        """
        with self._turn, concerning(f"the chunk from frame {self._received}"):
            frames = as_matrix(chunk) * self._enhancer.to_natural_log
            _, result = self._loop.push(frames, self._mel(frames) if len(frames) else frames)
            if not self._received:
                self._columns = frames.shape[1] or self._columns
            self._received += len(frames)
            return result

    def finish(self) -> Enhanced:
        """Return the frames that are still held, and end the stream."""
        with self._turn:
            nothing = np.empty((0, self._columns), np.float32)
            return self._loop.push(nothing, nothing, last=True)[1]

    def _mel(self, frames: Floats) -> Floats:
        """The first chunk settles which columns are pitch."""
        plan, columns = self._enhancer.plan, self._columns
        if self._received and frames.shape[1] != columns:
            raise MaskreconError(f"dimension {frames.shape[1]}, after frames of {columns}; use one front end")
        if not self._received:
            self._channels = mel_columns_of(frames, plan.fbank, plan.channels).shape[1]
        mel = frames[:, plan.front_end.mel_columns.start :][:, : self._channels]
        check_logarithmic(mel)
        if self._received < _JUDGED_FRAMES <= self._received + len(mel):
            self._enhancer.check_values(np.concatenate([*self._opening, mel]))
        elif self._received < _JUDGED_FRAMES:
            self._opening.append(mel)
        return mel
