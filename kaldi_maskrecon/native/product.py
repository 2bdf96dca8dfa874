"""Multiplies frames by a fixed matrix, each to the same bits however many there are, which BLAS does not."""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon import native
from kaldi_maskrecon.base.arrays import Floats

_COLUMN_UNIT = 16


class Product:
    def __init__(self, matrix: Floats) -> None:
        self._columns, self._lanes = matrix.shape[1], native.LANES.get(native.selected())
        self._kernel = native.extension().product if self._lanes else None
        self._matrix = native.aligned(np.pad(matrix, ((0, 0), (0, -self._columns % _COLUMN_UNIT))))

    def __call__(self, frames: Floats) -> Floats:
        """``frames @ matrix``, in single precision."""
        frames = np.ascontiguousarray(frames, np.float32)
        out = np.empty((len(frames), self._matrix.shape[1]), np.float32)
        if self._kernel:
            self._kernel(self._lanes, (len(frames), *self._matrix.shape), frames, self._matrix, out)
        else:
            np.einsum("tk,kd->td", frames, self._matrix, out=out)
        return out[:, : self._columns]
