"""A scalar quantiser for each Mel channel, and how its cells follow one another in time and in frequency.

Equation numbers are those of Borgström and Alwan, "HMM-based reconstruction of unreliable spectrographic
data for noise robust speech recognition". N is the number of cells, which are the states of the HMMs.
"""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError

BITS = 8
"""The resolution that is trained, and the highest that a model may have."""


@dataclass(frozen=True, eq=False)
class Trellis:
    """It holds counts, not probabilities, so that a coarser model is a matter of adding them up."""

    centroids: Floats
    """(D, N) log-Mel values in rising order."""
    counts: Floats
    """(D, N) training frames in each cell (eq. 3)."""
    time_counts: Floats
    """(D, N, N): at [d, i, j], how often channel d went from cell i to cell j in the next frame (eq. 4)."""
    frequency_counts: Floats
    """(D - 1, N, N): at [d, i, j], frames with channel d in cell i and d + 1 in cell j (eq. 18)."""
    loud_level: Floats
    """One number: the mean log-Mel value that 97% of the training frames lie below."""

    def __post_init__(self) -> None:
        for declared in fields(self):
            object.__setattr__(self, declared.name, np.asarray(getattr(self, declared.name), np.float32))
        dim, size = self.centroids.shape if self.centroids.ndim == 2 else (0, 0)
        counts = (self.counts, self.time_counts, self.frequency_counts)
        shapes = [each.shape for each in (*counts, self.loud_level)]
        if shapes != [(dim, size), (dim, size, size), (dim - 1, size, size), ()]:
            raise MaskreconError(
                "a trellis needs centroids and counts (D, N), time counts (D, N, N), frequency counts "
                "(D - 1, N, N) and one level; train it again"
            )
        if size not in [2**bits for bits in range(1, BITS + 1)]:
            raise MaskreconError(f"a trellis needs 2, 4, ... or {2**BITS} cells, not {size}; train it again")
        finite = np.isfinite(self.centroids).all() and np.isfinite(self.loud_level)
        if not (finite and np.diff(self.centroids).min() >= 0):
            raise MaskreconError(
                "a trellis needs a finite level and finite, rising centroids; train it again"
            )
        if not all(each.min(initial=0) >= 0 and each.max(initial=0) < 1e30 for each in counts):
            raise MaskreconError("a trellis needs finite counts that are not negative; train it again")

    @property
    def dim(self) -> int:
        return int(self.centroids.shape[0])

    @property
    def bits(self) -> int:
        return int(self.centroids.shape[1]).bit_length() - 1


def boundaries(centroids: Floats) -> Floats:
    """The N - 1 inner boundaries of eq. 2. A value on a boundary belongs to the cell above it."""
    return (centroids[..., :-1] + centroids[..., 1:]) / 2
