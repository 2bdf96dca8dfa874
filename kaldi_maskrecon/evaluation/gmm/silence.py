"""A synthetic noise floor trains a narrow model of silence, beside which any leftover noise is a word."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from kaldi_maskrecon.base.arrays import Floats, Ints
from kaldi_maskrecon.models.gmm import Gmm


def with_broad_silence(
    gmms: Sequence[Gmm], occupancies: Floats | Ints, silent: Iterable[int], weight: float
) -> list[Gmm]:
    """Each silent state gains a copy of its Gaussians, with variances no smaller than those of all frames."""
    moments = [[gmm.mean, gmm.weights @ (gmm.variances + gmm.means**2)] for gmm in gmms]
    mean, square = np.average(moments, axis=0, weights=occupancies)
    broad = list(gmms)
    for state in silent:
        narrow = gmms[state]
        broad[state] = Gmm(
            np.concatenate([(1 - weight) * narrow.weights, weight * narrow.weights]),
            np.concatenate([narrow.means, narrow.means]),
            np.concatenate([narrow.variances, np.maximum(narrow.variances, square - mean**2)]),
        )
    return broad
