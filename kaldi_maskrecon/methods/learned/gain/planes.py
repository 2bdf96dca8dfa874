"""What the network is shown of a frame. It does not depend on the recording's level."""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon.base.arrays import Floats

MEMORY = 300
"""The running means are plain means of the first this many frames, and then forget at this pace."""
LIMIT = 6.0


class Planes:
    """The grid less the recording's level, less each band's mean, and less the neighbouring bands."""

    def __init__(self, known: Floats) -> None:
        """``known`` is (..., B), with leading axes for a batch."""
        self._known, self._count = known, 0
        self._means: Floats = np.zeros(known.shape)
        self._level: Floats = np.zeros(known.shape[:-1])

    def preview(self, grid: Floats) -> None:
        """Start the running means from these frames (T, ..., B), and not from nothing."""
        self._count, self._level, self._means = opening_means(grid, self._known)

    def __call__(self, grid: Floats) -> Floats:
        """The next frames: (T, ..., B) -> (T, ..., B, 3)."""
        known = self._known
        levels, means = _levels(grid, known), np.empty_like(grid)
        for frame in range(len(grid)):
            self._count += 1
            share = 1 / min(self._count, MEMORY)
            means[frame] = self._means = self._means + share * (grid[frame] - self._means)
            # The level is the mean of powers, so that pauses hardly lower it.
            past = self._level + np.log1p(-share) if share < 1 else -np.inf
            levels[frame] = self._level = np.logaddexp(past, levels[frame] + np.log(share))
        steps = np.zeros((*grid.shape[:-1], grid.shape[-1] + 1), np.float32)
        steps[..., 1:-1] = np.diff(grid, axis=-1) * known[..., 1:] * known[..., :-1]
        planes = [
            (grid - levels[..., None].astype(np.float32)) / 4,
            (grid - means) / 2.5,
            -np.diff(steps) / 2,
        ]
        return np.stack([plane.clip(-LIMIT, LIMIT) * known for plane in planes], axis=-1)


def opening_means(grid: Floats, known: Floats) -> tuple[int, Floats, Floats]:
    """The number of frames that the means of ``grid`` count as, its level, and each band's mean."""
    levels = _levels(grid, known)
    top = levels.max(axis=0)
    level = top + np.log(np.exp(levels - top).mean(axis=0))
    return min(len(grid), MEMORY), level, grid.mean(axis=0, dtype=np.float64)


def _levels(grid: Floats, known: Floats) -> Floats:
    levels: Floats = (grid * known).sum(axis=-1, dtype=np.float64) / known.sum(axis=-1)
    return levels
