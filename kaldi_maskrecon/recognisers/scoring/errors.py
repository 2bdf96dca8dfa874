"""Word errors, counted as Kaldi's ``compute-wer`` counts them. Every WER here comes from this file."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from kaldi_maskrecon.recognisers.scoring.normalising import normalised
from kaldi_maskrecon.recognisers.scoring.numerals import readings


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
    """The same once both are normalised, and a numeral on either side stands for any way to speak it.

    Only the hypothesis is rewritten for that, so every system is scored against the same words.
    """
    truth, heard = normalised(reference), normalised(hypothesis)
    written = [(each, word) for word in dict.fromkeys(truth) for each in readings(word)]
    at = 0
    while at < len(heard):
        choices = [(1, each) for each in readings(heard[at])]
        choices += [
            (len(each), (word,)) for each, word in written if tuple(heard[at : at + len(each)]) == each
        ]
        if choices:
            size, words = _best([(1, (heard[at],)), *choices], truth, heard, at)
            heard[at : at + size] = words
            at += len(words) - 1
        at += 1
    return count_errors(truth, heard)


def _best(
    choices: list[tuple[int, tuple[str, ...]]], truth: list[str], heard: list[str], at: int
) -> tuple[int, tuple[str, ...]]:
    """The replacement of ``size`` words at that place which leaves the fewest errors; the first of equals."""

    def cost(choice: tuple[int, tuple[str, ...]]) -> int:
        return count_errors(truth, [*heard[:at], *choice[1], *heard[at + choice[0] :]]).total

    known = set(truth)
    return min([choices[0], *(each for each in choices[1:] if known.intersection(each[1]))], key=cost)
