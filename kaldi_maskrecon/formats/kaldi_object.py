"""Picks values out of a Kaldi object by the tokens before them, in the binary form or the text one."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kaldi_maskrecon.base.arrays import Floats, Ints
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.files.inputs import in_memory
from kaldi_maskrecon.formats.files.kind import BINARY_MARK, Reader
from kaldi_maskrecon.formats.tables.matrix import read_matrix, read_vector


class KaldiObject:
    """The binary form does not say what type a value has, so the caller does. Tokens are given without <>."""

    def __init__(self, data: bytes, binary: bool) -> None:
        self.data, self.binary = data, binary

    @classmethod
    def read(cls, path: Path) -> KaldiObject:
        data = path.read_bytes()
        return cls(data.removeprefix(BINARY_MARK), data.startswith(BINARY_MARK))

    def has(self, token: str) -> bool:
        return f"<{token}> ".encode() in self.data

    def flag(self, token: str) -> bool:
        return self._after(token).lstrip().startswith(b"T")

    def integer(self, token: str) -> int:
        return int(self._scalar(token, "i"))

    def number(self, token: str) -> float:
        return self._scalar(token, "f")

    def integers(self, token: str) -> Ints:
        if self.binary:
            return _unpacked(self._after(token)[5:], "<i4", self.integer(token)).astype(int)
        return self.vector(token).astype(int)

    def vector(self, token: str) -> Floats:
        return read_vector(in_memory(self._after(token)), self.binary)

    def matrix(self, token: str = "") -> Floats:
        """Without a token, the whole object is the matrix."""
        return read_matrix(in_memory(self._after(token) if token else self.data), self.binary)

    def matrices(self, token: str) -> Floats:
        """A count, and then so many matrices of one shape."""
        rest = self._after(token)
        stream: Reader = in_memory(rest[5:] if self.binary else rest[rest.find(b"[") :])
        return np.array([read_matrix(stream, self.binary) for _ in range(self.integer(token))])

    def symmetric_matrices(self, token: str, count: int, size: int) -> Floats:
        """(count, size, size), from lower triangles."""
        rows, columns = np.tril_indices(size)
        triangles = self._triangles(self._after(token), len(rows))
        whole = np.empty((count, size, size))
        for matrix in whole:
            triangle = next(triangles, np.empty(0))
            if len(triangle) != len(rows):
                raise _damaged()
            matrix[rows, columns] = matrix[columns, rows] = triangle
        return whole

    def _triangles(self, rest: bytes, length: int) -> Iterator[Floats]:
        if not self.binary:
            yield from (np.array(each.split(), float) for each in re.findall(rb"\[([^\]]*)\]", rest))
            return
        stream = in_memory(rest)
        while width := {b"FP ": 4, b"DP ": 8}.get(stream.read(8)[:3]):
            yield _unpacked(stream.read(width * length), f"<f{width}", length)

    def _scalar(self, token: str, kind: str) -> float:
        rest = self._after(token)
        try:
            return float(_unpacked(rest[1:9], f"<{kind}{rest[0]}", 1)[0] if self.binary else rest.split()[0])
        except (ValueError, TypeError, IndexError):
            raise _damaged() from None

    def _after(self, token: str) -> bytes:
        _, found, rest = self.data.partition(f"<{token}> ".encode())
        if not found:
            raise MaskreconError(f"has no <{token}>; it is damaged or of another kind, so copy it again")
        return rest


def _unpacked(data: bytes, dtype: str, count: int) -> Floats:
    if not 0 <= count * np.dtype(dtype).itemsize <= len(data):
        raise _damaged()
    return np.frombuffer(data, dtype, count)


def _damaged() -> MaskreconError:
    return MaskreconError("is damaged or cut short; copy it again")
