"""Where along a long text the errors lie."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from kaldi_maskrecon.base.arrays import Ints

LONG = 200
"""A text of more words, over a minute of speech, is a recording and not an utterance."""
PARTS = 60
"""Its errors are kept for so many equal parts of the reference, which divide into most small numbers."""


def part_bounds(length: int) -> Ints:
    return np.arange(PARTS + 1) * length // PARTS


def errors_by_part(reference: Sequence[str], hypothesis: Sequence[str]) -> Ints:
    """(PARTS,): they add up to the edit distance."""
    return np.diff(crossings(reference, hypothesis)[1])


def crossings(reference: Sequence[str], hypothesis: Sequence[str]) -> tuple[Ints, Ints]:
    """At each part's bounds, the words of the hypothesis that a best alignment has used, and its errors.

    It passes where the distances from both ends add up to least, as in Hirschberg's method, so an hour of
    speech needs no square table.
    """
    numbers = {word: number for number, word in enumerate(dict.fromkeys([*reference, *hypothesis]))}
    truth, heard = (np.array([numbers[word] for word in each], np.int32) for each in (reference, hypothesis))
    bounds = part_bounds(len(truth))
    ahead = np.array(list(_distances(truth, heard, bounds)))
    behind = np.array(list(_distances(truth[::-1], heard[::-1].copy(), len(truth) - bounds[::-1])))
    taken = (ahead + behind[::-1, ::-1]).argmin(axis=1)
    taken[-1] = len(heard)
    return taken, ahead[np.arange(PARTS + 1), taken]


def _distances(truth: Ints, heard: Ints, bounds: Ints) -> Iterator[Ints]:
    """From the truth up to each bound to every beginning of what was heard."""
    steps, done = np.arange(len(heard) + 1, dtype=np.int32), 0
    row = np.zeros_like(steps)  # Each distance less its step, so that an insertion is free.
    for bound in bounds:
        for word in truth[done:bound]:
            row[1:] = np.minimum(row[1:] + 1, row[:-1] - (heard == word))
            row[0] += 1
            np.minimum.accumulate(row, out=row)
        done = bound
        yield row + steps
