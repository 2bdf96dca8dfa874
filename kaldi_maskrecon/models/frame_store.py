"""Training frames in a temporary file, so that a trainer can pass over them many times in bounded memory."""

from __future__ import annotations

import tempfile
from array import array
from collections.abc import Iterator

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError


class FrameStore:
    """Fill it with ``append``, then read it, one pass at a time. ``close`` deletes the file."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._lengths = array("q")
        self.num_frames = 0
        self.dim = 0

    def close(self) -> None:
        self._file.close()

    def append(self, frames: Floats) -> None:
        """An utterance, with as many channels as the others."""
        if not len(frames):
            return
        data = np.ascontiguousarray(frames, np.float32).data.cast("B")
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise MaskreconError(
                f"cannot keep the frames in {tempfile.gettempdir()}: {error.strerror}; "
                "set TMPDIR to a larger disk"
            ) from None
        self._lengths.append(len(frames))
        self.num_frames += len(frames)
        self.dim = frames.shape[1]

    def blocks(self, size: int) -> Iterator[Floats]:
        """All frames, ``size`` at a time, regardless of utterance boundaries."""
        for start in range(0, self.num_frames, size):
            yield self._read(start, min(size, self.num_frames - start))

    def runs(self, size: int = 2000) -> Iterator[Floats]:
        """Consecutive frames of one utterance: all of them, or pieces if it is longer than ``size``."""
        start = 0
        for length in self._lengths:
            for offset in range(0, length, size):
                yield self._read(start + offset, min(size, length - offset))
            start += length

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Up to ``count`` distinct frames, drawn evenly from the whole store."""
        count = min(count, self.num_frames)
        edges = np.arange(count + 1) * self.num_frames // count
        return np.concatenate([self._read(int(index), 1) for index in rng.integers(edges[:-1], edges[1:])])

    def _read(self, start: int, count: int) -> Floats:
        frames = np.empty((count, self.dim), np.float32)
        self._file.seek(start * self.dim * frames.itemsize)
        self._file.readinto(frames.data)
        return frames
