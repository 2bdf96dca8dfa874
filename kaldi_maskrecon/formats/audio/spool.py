"""Recordings of any length in bounded memory: what is long goes to a temporary file."""

from __future__ import annotations

import errno
import os
import weakref
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from typing import IO

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.audio.samples import Keep, channel_slice, check_audio
from kaldi_maskrecon.formats.files.inputs import append, scratch_file

_IN_MEMORY_BYTES = 1 << 24
_BLOCK_SAMPLES = 1 << 15
_SPARED_SHARE = 1 / 16


def append_sparingly(file: IO[bytes], data: bytes) -> None:
    """Stops while the disk still has room for a share of what the temporary file has taken."""
    disk = os.fstatvfs(file.fileno())
    if disk.f_blocks and disk.f_bavail * disk.f_frsize - len(data) < _SPARED_SHARE * file.tell():
        # Not a MaskreconError, which the p flag would take for a bad entry and skip.
        fix = "set TMPDIR to a place with room"
        raise OSError(errno.ENOSPC, f"it would fill the disk; {fix}", "temporary copy of the audio")
    append(file, data)


class Spool:
    """Float32 samples on the 16-bit scale, which can be read in blocks, again and again."""

    def __init__(self, blocks: Iterable[Floats], channels: int, sample_rate: int) -> None:
        """``blocks`` hold the samples with their channels interleaved."""
        self.channels, self.sample_rate = channels, sample_rate
        self.name = ""
        """For messages."""
        self.warnings: list[str] = []
        self._held, size = bytearray(), 0
        self._file: IO[bytes] | None = None
        for block in blocks:
            self._held += np.ascontiguousarray(block, np.float32).data
            size += block.size
            if len(self._held) > (0 if self._file else _IN_MEMORY_BYTES):
                self._file = self._file or self._open()
                append_sparingly(self._file, bytes(self._held))
                self._held = bytearray()
        self.length = size // channels
        check_audio(self.length, sample_rate)

    def __iter__(self) -> Iterator[Floats]:
        """Blocks (n, channels)."""
        step = max(_BLOCK_SAMPLES // self.channels, 1)
        return (self.read(start, step) for start in range(0, self.length, step))

    def read(self, start: int, count: int) -> Floats:
        """(n, channels): so many samples, or as many as there are."""
        width = 4 * self.channels
        at, size = start * width, max(min(count, self.length - start), 0) * width
        data = os.pread(self._file.fileno(), size, at) if self._file else self._held[at : at + size]
        return np.frombuffer(data, np.float32).reshape(-1, self.channels)

    def _open(self) -> IO[bytes]:
        stack = ExitStack()
        weakref.finalize(self, stack.close)
        file: IO[bytes] = stack.enter_context(scratch_file())
        return file


SPOOLED = Keep(Spool, in_memory=False)


class SideBySide:
    """Named recordings as the channels of one, which is as long as the longest."""

    def __init__(self, parts: Sequence[tuple[str, Spool]], channel: int = -1) -> None:
        """``channel`` is the one that is taken of each recording, or -1 for all."""
        self._spools, self.sample_rate = [spool for _, spool in parts], parts[0][1].sample_rate
        self._taken = channel_slice(channel, min(spool.channels for spool in self._spools))
        self.channels = sum(spool.channels if channel < 0 else 1 for spool in self._spools)
        self.length = max(spool.length for spool in self._spools)
        for name, spool in parts:
            if spool.sample_rate != self.sample_rate:
                raise MaskreconError(
                    f"{name} is at {spool.sample_rate} Hz, and {parts[0][0]} at {self.sample_rate} Hz; "
                    "resample the microphones to one rate"
                )

    def __iter__(self) -> Iterator[Floats]:
        """Blocks (n, channels)."""
        if len(self._spools) == 1:
            yield from (block[:, self._taken] for block in self._spools[0])
            return
        for start in range(0, self.length, _BLOCK_SAMPLES):
            rows, at = np.zeros((self.channels, min(_BLOCK_SAMPLES, self.length - start)), np.float32), 0
            for spool in self._spools:
                part = spool.read(start, _BLOCK_SAMPLES).T[self._taken]
                rows[at : at + len(part), : part.shape[1]] = part
                at += len(part)
            yield rows.T
