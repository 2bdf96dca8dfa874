"""The tables of fourier.h, which gives the DFT of one real frame as two small matrix products.

A frame of N = A B samples is a matrix (A, B). Its columns are transformed, each value is turned, and then its
rows are transformed. That is more multiplications than an FFT's, but they fill the vectors, for any factors.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from kaldi_maskrecon import native

_COLUMN_UNIT = 16
_MOST_VECTORS = 32  # multiplications for each sample, beyond which NumPy's FFT is quicker


def fourier_parts(size: int) -> tuple[object, ...] | None:
    """None where NumPy should do it: without the C kernel, and for a very long frame or an awkward size."""
    lanes = native.LANES.get(native.selected(), 0)
    cost, columns = _cheapest(size)
    return _tables(size // columns, columns) if cost <= _MOST_VECTORS * lanes * size else None


@lru_cache(maxsize=16)
def _cheapest(size: int) -> tuple[int, int]:
    def cost(columns: int) -> int:
        rows, padded = size // columns, _padded(columns)
        return (rows // 2 + 1) * 2 * padded * (rows + 2 * padded)

    return min((cost(columns), columns) for columns in range(1, 257) if size % columns == 0)


def _padded(columns: int) -> int:
    return columns + -columns % _COLUMN_UNIT


@lru_cache(maxsize=16)
def _tables(rows: int, columns: int) -> tuple[object, ...]:
    size, half, padded = rows * columns, rows // 2 + 1, _padded(columns)

    def turns(count: int, width: int, period: int) -> Any:
        return np.exp(-2j * np.pi / period * np.outer(np.arange(count), np.arange(width)))

    down = turns(half, rows, rows)
    twiddles = np.pad(turns(half, columns, size), ((0, 0), (0, padded - columns)))
    along = np.pad(turns(columns, columns, columns), (0, padded - columns))
    across = np.block([[along.real, along.imag], [-along.imag, along.real]])
    # Bin k lies in row k mod A. Where that row is not computed, its conjugate, bin N - k, is.
    bins = np.arange(size // 2 + 1)
    mirrored = bins % rows >= half
    column, row = np.divmod(np.where(mirrored, size - bins, bins), rows)
    pairs = (np.stack([each.real, each.imag], axis=1) for each in (down, twiddles))
    floats = map(native.aligned, (*pairs, np.stack([across, across.T]), np.where(mirrored, -1.0, 1.0)))
    return rows, columns, *floats, (row * 2 * padded + column).astype(np.int32)
