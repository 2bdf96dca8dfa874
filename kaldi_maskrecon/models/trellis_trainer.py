"""Fits each channel's quantiser by K-means, then counts how its cells follow one another."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from kaldi_maskrecon.arrays import Floats
from kaldi_maskrecon.models.frame_store import FrameStore
from kaldi_maskrecon.models.training import TrainOptions
from kaldi_maskrecon.models.trellis import BITS, Trellis, boundaries

_SAMPLE_FRAMES = 1 << 16


def train(store: FrameStore, options: TrainOptions, report: Callable[[str], None]) -> Trellis:
    """The quantisers come from an even sample of the frames, and the counts from all of them."""
    sample = store.sample(_SAMPLE_FRAMES, np.random.default_rng(options.seed))
    centroids = np.array([fit_quantiser(values, 2**BITS, options.num_iters) for values in sample.T], np.float32)
    report(f"Fitted {store.dim} quantisers of {BITS} bits to {len(sample)} frames")
    counts = count_cells(store, centroids)
    report(f"Counted the transitions in {store.num_frames} frames")
    return Trellis(centroids, *counts, np.asarray(np.quantile(sample.mean(axis=1), 0.97)))


def fit_quantiser(values: Floats, size: int, iterations: int) -> Floats:
    """Rising centroids by Lloyd's algorithm, started from cells that are equally full.

    It runs on log-Mel values, not on magnitudes. The cells then stay about equally likely, as the paper
    expects and as merging neighbours requires, and one trainer serves power and magnitude filter banks.
    """
    values = np.sort(values).astype(np.float64)
    sums = np.concatenate([[0], values.cumsum()])
    centroids: Floats = np.quantile(values, (np.arange(size) + 0.5) / size)
    for _ in range(iterations):
        edges = np.concatenate([[0], values.searchsorted(boundaries(centroids)), [len(values)]])
        filled = np.diff(edges)
        centroids = np.sort(np.where(filled, np.diff(sums[edges]) / np.maximum(filled, 1), centroids))
    return centroids


def count_cells(store: FrameStore, centroids: Floats) -> tuple[Floats, Floats, Floats]:
    """The three tables of counts of a ``Trellis``. No transition crosses from one utterance to the next."""
    dim, size = centroids.shape
    inner, offsets = boundaries(centroids), size * np.arange(dim)
    counts, time, frequency = (np.zeros(n * size) for n in (dim, dim * size, (dim - 1) * size))
    for run in store.runs():
        cells = np.stack([inner[d].searchsorted(run[:, d], side="right") for d in range(dim)], axis=1)
        rows = cells + offsets
        np.add.at(counts, rows.ravel(), 1.0)
        np.add.at(time, (rows[:-1] * size + cells[1:]).ravel(), 1.0)
        np.add.at(frequency, (rows[:, :-1] * size + cells[:, 1:]).ravel(), 1.0)
    return counts.reshape(dim, size), time.reshape(dim, size, size), frequency.reshape(dim - 1, size, size)
