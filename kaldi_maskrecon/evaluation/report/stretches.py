"""Cuts long recordings into the stretches that are resampled.

Errors come in bursts, and one system's lead comes and goes with the speaker and the noise. Short stretches
would be far from independent, so there are few and long ones, as in the method of batch means. A recording
that is a small share of the whole stays in one piece.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from kaldi_maskrecon.base.arrays import Floats, Ints
from kaldi_maskrecon.evaluation.report.statistics import Row
from kaldi_maskrecon.recognisers.scoring.parts import LONG, PARTS

_STRETCHES = 8
_SHORTEST = 80  # words


def by_stretch(errors: Floats | Ints, words: Floats | Ints, lengths: Sequence[int]) -> Row:
    """What ``statistics`` resamples, from counts shaped (sources, PARTS).

    ``lengths`` has the words of each source's longest copy. They alone place the cuts, so these are the same
    for every system. Where in its row a short source's counts lie does not matter.
    """
    size = max(_SHORTEST, sum(lengths) / _STRETCHES)
    counts = [max(1, round(length / size)) if length > LONG else 1 for length in lengths]
    starts = [at * PARTS + each * PARTS // count for at, count in enumerate(counts) for each in range(count)]
    return {
        "errors_by_utterance": np.add.reduceat(errors.ravel(), starts).tolist(),
        "words_by_utterance": np.add.reduceat(words.ravel(), starts).tolist(),
    } | ({"stretches": True} if max(lengths) > LONG else {})
