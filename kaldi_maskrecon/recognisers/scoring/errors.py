"""Word errors, counted as Kaldi's ``compute-wer`` counts them."""

from __future__ import annotations

import math
import sys
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

from kaldi_maskrecon.recognisers.scoring.normalising import normalised
from kaldi_maskrecon.recognisers.scoring.numerals import readings
from kaldi_maskrecon.recognisers.scoring.parts import LONG, PARTS, crossings, part_bounds

_CONTEXT_WORDS = 40


@dataclass(frozen=True)
class Errors:
    """Error counts against ``words`` reference words. They add: ``sum(counts, Errors())``."""

    words: int = 0
    insertions: int = 0
    deletions: int = 0
    substitutions: int = 0

    def __add__(self, other: Errors) -> Errors:
        return Errors(
            self.words + other.words,
            self.insertions + other.insertions,
            self.deletions + other.deletions,
            self.substitutions + other.substitutions,
        )

    @property
    def total(self) -> int:
        return self.insertions + self.deletions + self.substitutions

    @property
    def wer(self) -> float:
        """In per cent; NaN without reference words."""
        return 100 * self.total / self.words if self.words else math.nan


def count_errors(reference: Sequence[str], hypothesis: Sequence[str]) -> Errors:
    """The errors of one utterance, by Kaldi's own edit distance, which also settles ties between kinds."""
    import kaldialign

    counts = kaldialign.edit_distance(reference, hypothesis)
    return Errors(len(reference), counts["ins"], counts["del"], counts["sub"])


def count_spoken_errors(reference: Sequence[str], hypothesis: Sequence[str]) -> Errors:
    return count_errors(*as_spoken(reference, hypothesis))


def as_spoken(reference: Sequence[str], hypothesis: Sequence[str]) -> tuple[list[str], list[str]]:
    """Both texts normalised, where a numeral on either side stands for any way to speak it.

    Only the hypothesis is rewritten for that, so every system is scored against the same words.
    """
    truth, heard = normalised(reference), normalised(hypothesis)
    written: dict[str, list[tuple[tuple[str, ...], str]]] = {}
    for word in dict.fromkeys(truth):
        for each in readings(word):
            written.setdefault(each[0], []).append((each, word))
    at, around = 0, _surroundings(truth, tuple(heard))
    while at < len(heard):
        choices = [(1, each) for each in readings(heard[at])]
        choices += [
            (len(each), (word,))
            for each, word in written.get(heard[at], ())
            if tuple(heard[at : at + len(each)]) == each
        ]
        if choices:
            said, back, ahead = around(len(heard) - at)
            start = max(0, at - back)
            size, words = _best([(1, (heard[at],)), *choices], said, heard[start : at + ahead], at - start)
            heard[at : at + size] = words
            at += len(words) - 1
        at += 1
    return truth, heard


def _surroundings(truth: list[str], heard: Sequence[str]) -> Callable[[int], tuple[list[str], int, int]]:
    """For the word so far from the end: the truth to judge it by, and how far that reaches back and ahead.

    To align a whole meeting for each reading of each numeral would take minutes.
    """
    if len(truth) <= LONG:
        return lambda left: (truth, sys.maxsize, left)
    bounds, taken = part_bounds(len(truth)), cache(lambda: crossings(truth, heard)[0])
    reach = -(-_CONTEXT_WORDS * PARTS // len(truth))

    def around(left: int) -> tuple[list[str], int, int]:
        at = len(heard) - left
        part = bisect_right(taken(), at) - 1
        first, last = max(0, part - reach), min(PARTS, part + 1 + reach)
        return truth[bounds[first] : bounds[last]], at - taken()[first], taken()[last] - at

    return around


def _best(
    choices: list[tuple[int, tuple[str, ...]]], truth: list[str], heard: list[str], at: int
) -> tuple[int, tuple[str, ...]]:
    """The replacement of ``size`` words at that place which leaves the fewest errors; the first of equals."""

    def cost(choice: tuple[int, tuple[str, ...]]) -> int:
        return count_errors(truth, [*heard[:at], *choice[1], *heard[at + choice[0] :]]).total

    known = set(truth)
    return min([choices[0], *(each for each in choices[1:] if known.intersection(each[1]))], key=cost)
