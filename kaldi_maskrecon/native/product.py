"""Multiplies frames by a fixed matrix, each to the same bits however many there are, which BLAS does not."""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon import native
from kaldi_maskrecon.base.arrays import Floats

_COLUMN_UNIT = 16


class Product:
    """The kernel skips the zeros above and below each group of columns, which are most of a filter bank."""

    def __init__(self, matrix: Floats) -> None:
        depth, self._columns = matrix.shape
        self._lanes = native.LANES.get(native.selected())
        self._kernel = native.extension().banded_product if self._lanes else None
        self._matrix = native.aligned(np.pad(matrix, ((0, 0), (0, -self._columns % _COLUMN_UNIT))))
        used = np.abs(self._matrix).reshape(depth, -1, _COLUMN_UNIT).max(axis=2) > 0
        spans = np.stack(
            [used.argmax(axis=0), (depth - used[::-1].argmax(axis=0)) * used.any(axis=0)], axis=1
        )
        self.parts = (depth, self._columns, self._matrix, spans.astype(np.int32))
        """As banded.h takes it."""

    def __call__(self, frames: Floats) -> Floats:
        """``frames @ matrix``, in single precision."""
        if self._kernel:
            out: Floats = self._kernel(self._lanes, self.parts, frames)
        else:
            out = np.einsum("tk,kd->td", np.ascontiguousarray(frames, np.float32), self._matrix)
        return out[:, : self._columns]
