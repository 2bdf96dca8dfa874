"""An enhancer on live features."""

from __future__ import annotations

import threading
from typing import TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.frontend.checks import as_matrix, mel_columns_of
from kaldi_maskrecon.frontend.kinds import check_logarithmic, is_surely_logarithmic
from kaldi_maskrecon.methods.interface import Enhanced
from kaldi_maskrecon.native.extremes import SINGLE, extremes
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
        self._is_unscaled = self._is_bare = False
        """Whether the frames are the method's input as they come, and whether its output is the result."""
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
        with self._turn:
            try:
                return self._process(chunk)
            except MaskreconError as error:  # ``concerning`` is too slow for short chunks.
                raise MaskreconError(f"the chunk from frame {self._received}: {error}") from None

    def finish(self) -> Enhanced:
        """Return the frames that are still held, and end the stream."""
        with self._turn:
            if self._is_bare:
                return self._loop.estimate(None)
            nothing = np.empty((0, self._columns), np.float32)
            return self._loop.push(nothing, nothing, last=True)[1]

    def _process(self, chunk: ArrayLike) -> Enhanced:
        if self._received >= _JUDGED_FRAMES and self._is_unscaled and _is_plain(chunk, self._channels):
            frames = mel = chunk
        else:
            frames = as_matrix(chunk) * self._enhancer.to_natural_log
            mel = self._mel(frames) if len(frames) else np.empty((0, self._channels), np.float32)
        if self._received:
            result = self._loop.estimate(mel) if self._is_bare else self._loop.push(frames, mel)[1]
        else:
            is_whole = bool(mel.size) and mel.shape == frames.shape
            is_bare = is_whole and self._enhancer.keeps_estimates
            result = self._loop.estimate(mel) if is_bare else self._loop.push(frames, mel)[1]
            self._columns, self._is_bare = frames.shape[1] or self._columns, is_bare
            self._is_unscaled = is_whole and self._enhancer.to_natural_log == 1
        self._received += len(frames)
        return result

    def _mel(self, frames: Floats) -> Floats:
        """The first chunk settles which columns are pitch."""
        plan, columns = self._enhancer.plan, self._columns
        if self._received and frames.shape[1] != columns:
            raise MaskreconError(f"dimension {frames.shape[1]}, after frames of {columns}; use one front end")
        if not self._received:
            self._channels = mel_columns_of(frames, plan.fbank, plan.channels).shape[1]
            self._opening = []  # The method may have refused an earlier first chunk.
        mel = frames[:, plan.front_end.mel_columns.start :][:, : self._channels]
        check_logarithmic(mel)
        if self._received < _JUDGED_FRAMES <= self._received + len(mel):
            self._enhancer.check_values(np.concatenate([*self._opening, mel]))
        elif self._received < _JUDGED_FRAMES:
            self._opening.append(mel)
        return mel


def _is_plain(chunk: object, channels: int) -> TypeGuard[Floats]:
    """Whether it is sure to pass every check as it is. One quick look tells that of nearly all chunks."""
    return (
        type(chunk) is np.ndarray
        and chunk.dtype is SINGLE
        and chunk.shape[1:] == (channels,)
        and is_surely_logarithmic(*extremes(chunk))
    )
