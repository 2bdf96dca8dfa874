"""Kaldi's text form of matrices and vectors: numbers in square brackets."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from kaldi_maskrecon.arrays import Floats
from kaldi_maskrecon.errors import MaskreconError
from kaldi_maskrecon.kaldi.kind import BadEntry, Reader, chunks_before, truncated

_END = re.compile(rb"[\[\]\0]")
_ROW_ENDS = bytes.maketrans(b";\r", b"\n\n")
_BLOCK_BYTES = 1 << 18
_BLOCK_ROWS = 1024


def read_brackets(stream: Reader) -> tuple[Floats, bool]:
    """The rows after a "[", as float32, and whether they stand on one line, as a vector's numbers do."""
    blocks: list[Floats] = []
    one_line = True
    problem = ""
    for text in _whole_rows(stream):
        one_line = one_line and b"\n" not in text
        rows = [row for line in text.split(b"\n") if (row := line.split())]
        if rows and not problem:
            try:
                blocks.append(_parse(rows, blocks, b"_" in text))
            except MaskreconError as error:
                problem = str(error)
    closing = stream.read(1)
    if closing != b"]":
        raise MaskreconError("a text matrix lacks its closing ]; add it") if closing else truncated()
    if problem:
        raise BadEntry(problem)
    return (np.concatenate(blocks) if blocks else np.empty((0, 0), np.float32)), one_line


def format_matrix(matrix: Floats) -> list[bytes]:
    if matrix.size == 0:
        return [b" [ ]\n"]
    row = b"\n  " + b"%.9g " * matrix.shape[1]  # Nine digits bring back every float32.
    blocks = (matrix[start : start + _BLOCK_ROWS] for start in range(0, len(matrix), _BLOCK_ROWS))
    return [b" [", *(row * len(block) % tuple(block.ravel().tolist()) for block in blocks), b"]\n"]


def format_vector(vector: Floats) -> list[bytes]:
    return [b" [ ", b"%.9g " * len(vector) % tuple(vector.tolist()), b"]\n"]


def _whole_rows(stream: Reader) -> Iterator[bytes]:
    """The text up to the closing bracket, in blocks of bounded size that end with a row."""
    pending = bytearray()
    for chunk in chunks_before(stream, _END):
        chunk = chunk.translate(_ROW_ENDS)
        if len(pending) > _BLOCK_BYTES and b"\n" in chunk:
            end, _, chunk = chunk.partition(b"\n")
            yield bytes(pending + end + b"\n")
            pending.clear()
        pending += chunk
    yield bytes(pending)


def _parse(rows: list[list[bytes]], earlier: list[Floats], has_underscore: bool) -> Floats:
    width = earlier[0].shape[1] if earlier else len(rows[0])
    if not has_underscore and len(rows[0]) == width:  # Python would read 1_0 as 10.
        try:
            with np.errstate(over="ignore"):
                return np.array(rows, dtype=np.float64).astype(np.float32)
        except ValueError:
            pass
    for index, row in enumerate(rows, sum(map(len, earlier))):
        for word in row:
            if not _is_number(word):
                shown = word[:30].decode(errors="replace")
                raise MaskreconError(f"row {index} holds '{shown}'; write numbers like -1.5, between spaces")
        if len(row) != width:
            raise MaskreconError(f"row {index} has {len(row)} values but row 0 has {width}; make them equal")
    raise MaskreconError("a text matrix holds something other than numbers; check the file")


def _is_number(word: bytes) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return b"_" not in word
