"""Finds the samples of a WAV file or entry.

The header is read here, since only it tells where an archive's entry ends, and since libsndfile takes a
placeholder or a stale length at its word.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Generator, Iterator
from itertools import count
from typing import Any, NamedTuple

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats import limits
from kaldi_maskrecon.formats.audio.samples import Keep, warn_short
from kaldi_maskrecon.formats.files.kind import BLOCK_BYTES, Reader, bytes_left, read_blocks, read_exactly

BYTE_ORDERS = {b"RIFF": "<", b"RIFX": ">"}
PCM, FLOAT = 1, 3
LINEAR_BITS = {PCM: (8, 16, 24, 32), FLOAT: (32, 64)}
PLACEHOLDERS_FROM = 0x7FFF0000  # SoX, arecord and FFmpeg each write a different length of about 2 or 4 GiB.
NO_LENGTH = 0xFFFFFFFF
_EXTENSIBLE = 0xFFFE
_NEXT_ENTRY = re.compile(rb"(?s) RIF[FX]....WAVE")
_CHUNK_NAME = re.compile(rb"[\w ]{4}")
_TAGS = (b"ID3", b"TAG", b"APETAGEX")
_PADDING_BYTES = 4096


class Header(NamedTuple):
    magic: bytes
    layout: bytes
    """The body of the "fmt " chunk."""
    size: int | None
    """The bytes of samples, or None for a placeholder."""
    trailer: int
    """The bytes of the chunks that follow them."""

    @property
    def encoding(self) -> tuple[int, int, int, int]:
        """The format's code, the bits of a sample, the channels and the rate."""
        order = BYTE_ORDERS[self.magic]
        code, channels, rate, byte_rate, frame_bytes, bits = struct.unpack_from(order + "HHIIHH", self.layout)
        if code == _EXTENSIBLE and len(self.layout) >= 40:
            (code,) = struct.unpack_from(order + "H", self.layout, 24)
        if code == PCM and not (
            0 < frame_bytes == channels * -(-bits // 8) and byte_rate == rate * frame_bytes
        ):
            raise _damaged()
        return code, bits, channels, rate


def wav_header(magic: bytes, layout: bytes, data_size: int, chunks: bytes = b"") -> bytes:
    size = struct.Struct(BYTE_ORDERS[magic] + "I").pack
    body = b"WAVEfmt " + size(len(layout)) + layout + chunks + b"data" + size(data_size)
    return magic + size(min(len(body) + data_size, NO_LENGTH)) + body


def read_header(stream: Reader, start: bytes, is_file: bool, keep: Keep[Any]) -> Header:
    """``start`` is what has been read of it: the magic at least."""
    magic, order = start[:4], BYTE_ORDERS[start[:4]]
    riff_size, form = struct.unpack(order + "I4s", start[4:] + read_exactly(stream, 12 - len(start)))
    if form != b"WAVE":
        raise _damaged()
    layout, size, consumed = _read_chunks(stream, order)
    unknown = riff_size in (0, NO_LENGTH) or size == 0 or size >= PLACEHOLDERS_FROM
    header = Header(magic, layout, None if unknown else size, riff_size - consumed - size)
    _, bits, channels, _ = header.encoding
    size = (is_file and bytes_left(stream)) or 0 if unknown else size
    limits.AUDIO_CHANNELS.check(channels, f"a header that claims {channels} channels")
    keep.check(8 * size // max(bits, 8), channels, f"audio of {size} bytes")
    return header


def entry_blocks(stream: Reader, header: Header) -> Iterator[bytes]:
    """The samples of an archive's entry, whose length must be right."""
    if header.size is not None:
        limits.WAV_METADATA_BYTES.check(header.trailer, "the size that the header claims")
        yield from read_blocks(stream, header.size)
        read_exactly(stream, max(header.trailer, 0))
        return
    overlap = b""
    for block in to_end(stream):
        if _NEXT_ENTRY.search(overlap + block):
            raise MaskreconError(
                "a WAV of unknown length hides the entries after it; list the files in an scp"
            )
        overlap = (overlap + block[-12:])[-12:]
        yield block


def file_blocks(stream: Reader, header: Header, name: str, keep: Keep[Any]) -> Iterator[bytes]:
    """All the samples of a file, also where its header counts too few, or more files are joined to it."""
    while header.size is not None:
        if not (yield from _counted_blocks(stream, header.size)):
            return warn_short(name)
        if not (more := _past_metadata(stream, header)):
            return
        if more[:4] not in BYTE_ORDERS:
            log.info(f"{name}: reading on to the end, since the header counts less audio than the file holds")
            yield more
            break
        first, header = header, read_header(stream, more, True, keep)
        if (header.magic, header.encoding) != (first.magic, first.encoding):
            raise MaskreconError("this is WAV files of different rates or encodings, joined; give each alone")
    yield from to_end(stream)


def to_end(stream: Reader) -> Iterator[bytes]:
    """The bytes as they arrive: no block waits to be full."""
    return iter(lambda: stream.read1(BLOCK_BYTES), b"")


def _counted_blocks(stream: Reader, size: int) -> Generator[bytes, None, bool]:
    """Returns whether there were that many bytes."""
    while size and (block := stream.read1(min(size, BLOCK_BYTES))):
        size -= len(block)
        yield block
    return not size


def _past_metadata(stream: Reader, header: Header) -> bytes:
    """Reads past the chunks, tags and padding after the samples. Gives the start of whatever else follows."""
    size, most = header.size or 0, limits.WAV_METADATA_BYTES.most
    for chunks in count():
        limits.WAV_CHUNKS.check(chunks, "the end of the file")
        pad = stream.read(1) if size % 2 and stream.peek(1)[:1] == b"\0" else b""
        if len(head := stream.read(8)) < 8 or head[:4] in BYTE_ORDERS:
            break
        if head.startswith(_TAGS) and b"WAVEfmt " not in (head := stream.read(most)):
            return b""
        (size,) = struct.unpack_from(BYTE_ORDERS[header.magic] + "I", head, 4)
        if len(head) > 8 or not _CHUNK_NAME.match(head) or size > most or head.startswith(b"data"):
            head += stream.read(_PADDING_BYTES)
            break
        if _PADDING_BYTES < len(body := stream.read(size)) < size:
            head += body
            break
    if len(head) == 8 and head[:4] in BYTE_ORDERS:
        return head
    if len(head) < 8 or (len(head) <= _PADDING_BYTES and (chunks or not head.strip(b"\0"))):
        return b""
    if chunks or b"WAVEfmt " in head or head.startswith(b"data"):
        raise MaskreconError("more data follows the end of this WAV file; split it, or make it again")
    return pad + head


def _read_chunks(stream: Reader, order: str) -> tuple[bytes, int, int]:
    """The "fmt " chunk, the size that the "data" chunk claims, and the part of the RIFF size read so far."""
    layout, consumed = b"", 4
    for chunks in count(1):
        limits.WAV_CHUNKS.check(chunks, "the header")
        tag, size = struct.unpack(order + "4sI", read_exactly(stream, 8))
        consumed += 8
        if tag == b"data" and len(layout) >= 16:
            break
        if tag == b"data":
            raise _damaged()
        limits.WAV_METADATA_BYTES.check(consumed + size, "the header")
        body = read_exactly(stream, size)
        consumed += size
        if size % 2 and stream.peek(1)[:1] == b"\0":  # Not every writer pads a chunk to an even size.
            consumed += len(stream.read(1))
        if tag == b"fmt ":
            layout = body
    return layout, size, consumed


def _damaged() -> MaskreconError:
    return MaskreconError("the WAV header is damaged; make the file again")
