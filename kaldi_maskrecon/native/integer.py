"""A network's layers in 16-bit integers, as integer.h takes them."""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon.base.arrays import Floats

PANEL = 16
INPUT_LIMIT = 8192
_WEIGHT_LIMIT = 2**15 - 1
_COLUMN_LIMIT = (2**31 - 1) // INPUT_LIMIT
"""No column's magnitudes add up to more, so no input can make a 32-bit sum overflow."""


def laid_out(layer: Floats) -> Floats:
    """``layer`` is (inputs + 1, outputs), with its bias as the last row. Each column has its own unit."""
    layer = layer.astype(np.float32)
    weights, depth, panels = layer[:-1], len(layer) - 1, layer.shape[1] // PANEL
    sizes = np.abs(weights)
    units = np.maximum(sizes.max(axis=0) / _WEIGHT_LIMIT, sizes.sum(axis=0) / (_COLUMN_LIMIT - depth)) + 1e-30
    integers = np.rint(weights / units).astype(np.int16)
    pairs = np.stack([integers[::2], integers[1::2]], axis=-1).view(np.int32)[..., 0]
    lines = np.concatenate([pairs, np.array([units, layer[-1]], np.float32).view(np.int32)])
    return lines.reshape(-1, panels, PANEL).swapaxes(0, 1).ravel().view(np.float32)
