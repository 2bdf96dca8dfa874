"""What a table needs to know about the objects in it, and the reading steps that all of them share."""

from __future__ import annotations

import io
import os
import re
import stat
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats import limits

Value = TypeVar("Value")
Reader: TypeAlias = io.BufferedReader
Pieces = Iterable[bytes | memoryview]

BINARY_MARK = b"\0B"
BUFFER_BYTES = 1 << 13
"""``peek`` copies the whole buffer, and Python's default is the block size: megabytes on NFS and Lustre."""
BLOCK_BYTES = 1 << 18
_TRUSTED_BYTES = 1 << 20
_NOT_SPACE = re.compile(rb"\S")
_SIGNATURES = {
    "a Python pickle, which is never loaded": (b"PKL", b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
    "a NumPy array": (b"NPY", b"\x93NUMPY"),
    "a zip or .npz file": (b"PK\3\4",),
    "gzip data (read it through 'gunzip -c FILE |')": (b"\x1f\x8b",),
    "WAV audio": (b"RIFF",),
    "audio": (b"AUDIO",),
    "an HDF5 file": (b"\x89HDF",),
    "FLAC audio": (b"fLaC",),
    "SPHERE audio": (b"NIST_1A",),
    "a lattice or another FST": (b"\xd6\xfd\xb2\x7e", b"\0B\xd6\xfd\xb2"),
    "an alignment or another list of integers": (b"\0B\4",),
    "a vector": (b"\0BFV ", b"\0BDV "),
    "a matrix": (b"\0BFM ", b"\0BDM ", b"\0BCM"),
    "a sparse matrix": (b"\0BSM ",),
}


@dataclass(frozen=True)
class Kind(Generic[Value]):
    """One type of table entry: Kaldi's "holder"."""

    read: Callable[[Reader], Value]
    """Read one object, without waiting for any byte beyond it."""
    encode: Callable[[Value, bool], Pieces]
    """The bytes of an object, binary if the flag is set. Bad values raise before the first piece."""
    read_file: Callable[[Reader, str], Value] | None = None
    """Read a named file that holds one object, if such a file has more forms than an archive's entry."""
    cut: Callable[[Value, str], Value] | None = None
    """Apply the range of an scp entry, such as ``0:9,2:5``."""
    read_listed: Callable[[Reader], Value] | None = None
    """Read the entry that a script points at, if some forms can be read without finding their end."""
    encode_file: Callable[[Value, str], Pieces] | None = None
    """The bytes of the regular file of that name, or for "" of an entry in one, if ``encode``'s differ."""


class BadEntry(MaskreconError):
    """An object that is unusable but was read to its end, so that the archive can go on after it."""


def truncated() -> MaskreconError:
    return MaskreconError("the data ends in the middle of an object; the file is truncated, so make it again")


def duplicate(key: str) -> MaskreconError:
    return MaskreconError(f"duplicate key {key}; give every entry a key of its own")


def check_new_key(key: str, keys: Collection[str]) -> None:
    """Whether a table that has ``keys`` so far may go on with ``key``."""
    if key in keys:
        raise duplicate(key)
    limits.TABLE_ENTRIES.check(len(keys) + 1, "the number of keys")


def no_utterances(name: str) -> MaskreconError:
    return MaskreconError(f"{name}: no utterances could be read; check the step that should have made them")


def bytes_left(stream: Reader) -> int | None:
    """None unless the stream is a regular file."""
    try:
        status = os.fstat(stream.fileno())
        return status.st_size - stream.tell() if stat.S_ISREG(status.st_mode) else None
    except OSError:
        return None


def may_allocate(stream: Reader, count: int) -> bool:
    """Whether to take a header's word for ``count`` bytes: they are few, or a file is seen to hold them.

    If not, as on a pipe, memory must follow the data that arrives. A file that is too short is an error.
    """
    if count <= _TRUSTED_BYTES:
        return True
    left = bytes_left(stream)
    if left is not None and left < count:
        raise truncated()
    return left is not None


def read_blocks(stream: Reader, count: int) -> Iterator[bytes]:
    """Exactly ``count`` bytes, in blocks of ``BLOCK_BYTES``."""
    may_allocate(stream, count)
    for start in range(0, count, BLOCK_BYTES):
        yield read_exactly(stream, min(BLOCK_BYTES, count - start))


def read_exactly(stream: Reader, count: int) -> bytes:
    if not may_allocate(stream, count):
        arrived = io.BytesIO()  # It grows in place, and gives up its bytes without a copy.
        arrived.writelines(read_blocks(stream, count))
        return arrived.getvalue()
    data = stream.read(count)
    if len(data) < count:
        raise truncated()
    return data


def chunks_before(stream: Reader, stop: re.Pattern[bytes]) -> Iterator[bytes]:
    """Consume the stream, as it arrives, up to the first byte that matches ``stop`` or to its end."""
    while waiting := stream.peek(1):
        if found := stop.search(waiting):
            yield stream.read(found.start())
            return
        yield stream.read(len(waiting))


def read_before(stream: Reader, stop: re.Pattern[bytes], most: int) -> bytes:
    """The same chunks joined, but given up as soon as they are longer than ``most``."""
    data = bytearray()
    for chunk in chunks_before(stream, stop):
        data += chunk
        if len(data) > most:
            break
    return bytes(data)


def skip_space(stream: Reader) -> None:
    for _ in chunks_before(stream, _NOT_SPACE):
        pass


def known_format(head: bytes) -> str | None:
    """What a file or object that starts with ``head`` is, if its signature tells."""
    return next((name for name, signatures in _SIGNATURES.items() if head.startswith(signatures)), None)


def unexpected(expected: str, head: bytes) -> MaskreconError:
    """The error for an object of another type, which starts with ``head``."""
    if not head.strip() or head in (b"\0", BINARY_MARK):
        return truncated()
    found = known_format(head)
    fix = "check that this is the right file"
    if found is None:
        line = head.strip().splitlines()[0][:60]
        if tag := re.match(rb"(?:\0B)?(<\w+>)", line):
            found = f"a Kaldi {tag[1].decode()} object"
        elif re.match(rb"[^\0- ]+ (?:\0B|RIFF| ?\[)", line):
            found, fix = "an archive", "read it with ark:, or point at one entry with FILE:OFFSET"
        elif re.search(rb"[\0-\x08\x0e-\x1f]", line):
            found = "binary data of an unknown type"
        elif re.match(rb"\s*\n\d+\s", head):
            found = "a lattice or another FST"
        elif re.fullmatch(rb"[-\d\s]+", line):
            found = "an alignment or another list of integers"
        else:
            found = f"the text '{line.decode(errors='replace')}'"
            if re.search(rb"[./|:]", line) and not line.startswith(b"["):
                fix = "if this is a list of files, read it with scp:"
    return MaskreconError(f"expected {expected} but found {found}; {fix}")


def reader_of(chunks: Iterator[bytes]) -> Reader:
    """The chunks as a stream that can tell its position. It takes the next only when it has none left."""
    return io.BufferedReader(_Chunks(chunks), BUFFER_BYTES)


class _Chunks(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._ready, self._position = filter(None, chunks), memoryview(b""), 0

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        ready = self._ready or memoryview(next(self._chunks, b""))
        given, self._ready = ready[: len(buffer)], ready[len(buffer) :]
        buffer[: len(given)] = given
        self._position += len(given)
        return len(given)
