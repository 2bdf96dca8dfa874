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

_JUDGED_FRAMES = 100  # after which the scale and the columns can be told


class FeatureStream:
    """The way of an utterance around a method's ``FrameStream``, for one recording. Calls take turns."""

    def __init__(self, enhancer: Enhancer) -> None:
        plan = enhancer.plan
        self._enhancer, self._frames = enhancer, enhancer.stream()
        columns = plan.fbank.num_columns if plan.fbank else plan.channels or 0
        self._waiting = np.empty((0, columns), np.float32)
        self._received, self._finished = 0, False
        self._channels = 0
        self._opening: list[Floats] = []
        self._turn = threading.Lock()

    @property
    def look_ahead(self) -> int:
        """A frame's result is out once this many frames have followed it, or sooner."""
        return self._frames.look_ahead

    def process(self, chunk: ArrayLike) -> Enhanced:
        """Take any number of frames (frames, channels), and return those that are ready, perhaps none.

        A chunk that is refused leaves the stream as it was.
        """
        with self._turn, concerning(f"the chunk from frame {self._received}"):
            return self._push(as_matrix(chunk) * self._enhancer.to_natural_log, last=False)

    def finish(self) -> Enhanced:
        """Return the frames that are still held, and end the stream."""
        with self._turn:
            return self._push(self._waiting[:0], last=True)

    def _push(self, frames: Floats, last: bool) -> Enhanced:
        if self._finished:
            raise MaskreconError("the stream is finished; make a new one for the next recording")
        waiting = self._waiting if self._received or not frames.shape[1] else frames[:0]
        if len(frames):
            outputs = self._frames.push(self._mel(frames))
            waiting, self._received = np.concatenate([waiting, frames]), self._received + len(frames)
        elif last and self._received:
            outputs = self._frames.finish()
        else:
            outputs = np.empty((4, 0, 0), np.float32)
        noisy, self._waiting = waiting[: outputs.shape[1]], waiting[outputs.shape[1] :]
        self._finished = last
        if not len(noisy):
            return Enhanced(noisy, noisy, noisy, noisy)
        return self._enhancer.finish(noisy, Enhanced(*outputs))

    def _mel(self, frames: Floats) -> Floats:
        """The first chunk settles which columns are pitch."""
        plan, columns = self._enhancer.plan, self._waiting.shape[1]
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
