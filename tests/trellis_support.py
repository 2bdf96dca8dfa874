"""Seeded trellises and utterances."""

import numpy as np

from kaldi_maskrecon.models.trellis import Trellis


def random_trellis(rng, dim, bits):
    """Counts that are lopsided, so that a transposed table shows, and that have zeros."""
    size = 2**bits

    def counts(*shape):
        return np.floor(300 * rng.random(shape) ** 4)

    centroids = np.sort(rng.uniform(6, 22, (dim, size)), axis=1)
    return Trellis(centroids, counts(dim, size), counts(dim, size, size), counts(dim - 1, size, size), 18)


def random_cells(rng, frames, dim, reliable=0.3, error=0.6):
    """The centres and deviations of eq. 9, of which a share are reliable cells."""
    observed = np.exp(rng.uniform(3, 11, (frames, dim)))
    noise = observed * rng.uniform(0.1, 2, observed.shape) * (rng.random(observed.shape) >= reliable)
    return (observed - noise).astype(np.float32), (error * noise).astype(np.float32)


def vowels(rng, seconds=1.2, rate=16000):
    """Harmonic bursts of changing pitch over a faint hiss, with no burst in the first and last 0.3 s."""
    time = np.arange(int(seconds * rate)) / rate
    envelope = np.sin(np.pi * np.clip((time - 0.3) / (seconds - 0.6), 0, 1) * 2) ** 2
    phase = 2 * np.pi * rng.uniform(100, 200) * (time + 0.1 * time**2)
    voiced = sum(np.sin(k * phase) / k**2 for k in range(1, 25))
    return (6000 * envelope * voiced + 10 * rng.standard_normal(len(time))).astype(np.float32)
