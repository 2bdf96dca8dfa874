"""Expands Kaldi's compressed matrices. This is the only module that imports kaldiio.

kaldiio gets bytes whose size is already checked, and only its arithmetic is used: its readers unpickle,
hide errors, and do their reading inside ``assert``.
"""

from __future__ import annotations

import io

import numpy as np

from kaldi_maskrecon.base.arrays import Floats

COLUMN_HEADER_BYTES = 8
_BLOCK_VALUES = 1 << 15


def data_size(form: str, rows: int, columns: int) -> int:
    """The bytes that follow the global header of a "CM", "CM2" or "CM3" matrix."""
    return columns * {"CM": COLUMN_HEADER_BYTES + rows, "CM2": 2 * rows, "CM3": rows}[form]


def expand(form: str, minimum: float, span: float, rows: int, columns: int, data: bytes) -> Floats:
    try:
        from kaldiio.compression_header import GlobalHeader, PerColHeader
    except ImportError:
        # Not a MaskreconError, which the p flag would take for a bad entry and skip.
        raise OSError(
            "a compressed matrix needs kaldiio; install it, or read the table as "
            "'ark:copy-feats scp:feats.scp ark:- |'"
        ) from None

    header = GlobalHeader(form, minimum, span, rows, columns)
    matrix = np.empty((rows, columns), np.float32)
    step = max(1, _BLOCK_VALUES // columns)  # Blocks keep the temporaries small for a long recording.
    with np.errstate(all="ignore"):
        if form == "CM":
            percentiles = PerColHeader.read(io.BytesIO(data), header)
            by_column = np.frombuffer(data, np.uint8, offset=COLUMN_HEADER_BYTES * columns)
            by_column = by_column.reshape(columns, rows)
            for start in range(0, rows, step):
                matrix[start : start + step] = percentiles.char_to_float(by_column[:, start : start + step]).T
        else:
            codes = np.frombuffer(data, "<u2" if form == "CM2" else "u1").reshape(rows, columns)
            for start in range(0, rows, step):
                matrix[start : start + step] = header.uint_to_float(codes[start : start + step])
    return matrix
