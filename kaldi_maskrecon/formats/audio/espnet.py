"""Finds the bytes of a recording in the archives that kaldiio adds to Kaldi's, which ESPnet uses."""

from __future__ import annotations

import re
from collections.abc import Iterator

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.files.kind import BLOCK_BYTES, Reader, read_blocks, read_exactly
from kaldi_maskrecon.formats.limits import Limit

FRAMED = b"AUDI"
"""The first four bytes of an entry that is "AUDIO", a length, and a whole file of any audio format."""
FLAC = b"fLaC"

_NEXT_FLAC = re.compile(rb" fLaC[\0\x80]\0\0\x22")
_NEXT_FLAC_BYTES = 9


def framed_blocks(stream: Reader, limit: Limit) -> Iterator[bytes]:
    """The file in an entry, from after ``FRAMED``. One byte gives the width of the little-endian length."""
    letter, width = read_exactly(stream, 2)
    if letter != ord("O") or not 0 < width <= 8:
        raise MaskreconError("the length of an AUDIO entry is damaged; make the archive again")
    size = int.from_bytes(read_exactly(stream, width), "little")
    limit.check(size, f"an entry that claims {size} bytes")
    return read_blocks(stream, size)


def bare_flac_blocks(stream: Reader, is_listed: bool) -> Iterator[bytes]:
    """A FLAC file that stands in an archive with no length, from after ``FLAC``.

    Nothing marks where it ends and the next key starts, so only an entry that a script lists may have others
    after it. The blocks then end with that key, which the decoder never reaches.
    """
    held = FLAC
    while block := stream.read(BLOCK_BYTES):
        held += block
        if following := _NEXT_FLAC.search(held):
            if not is_listed:
                raise MaskreconError("FLAC with no length hides the entries after it; read it with scp:")
            held = held[: following.start()]
            break
        yield held[:-_NEXT_FLAC_BYTES]
        held = held[-_NEXT_FLAC_BYTES:]
    yield held
