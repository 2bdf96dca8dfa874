"""Word errors as NIST's ``sclite -F -D`` counts them, which is how ``hubscr.pl`` runs it in Kaldi's recipes.

Both texts are networks of words. A word in round brackets may be left out, and then counts as correct, on
either side. One that starts or ends in a hyphen matches the words of which it is a part. So the number of
reference words depends on the hypothesis. Alignments of equal cost have other counts, so the order of
preference is sclite's, and so is the single precision.
"""

from __future__ import annotations

from array import array
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.timed import NO_WORD, Choice, Item, Spoken, Turn
from kaldi_maskrecon.recognisers.scoring.errors import Errors

_SUBSTITUTION, _GAP, _OPTIONAL_GAP, _NO_WORD_GAP, _NO_WORDS = 4.0, 3.0, 2.0, 0.001, 1.0
_LOOPED_CELLS, _MOST_CELLS = 1 << 22, 1 << 29


class _Arc(NamedTuple):
    word: str
    """Without its brackets."""
    gap: float
    """The cost of matching it with nothing."""
    is_fragment: bool
    before: list[int]
    place: int
    """Of the item that it is part of."""


def by_turn(turns: Sequence[Turn], words: Sequence[Spoken]) -> Iterator[tuple[Turn, tuple[Item, ...]]]:
    """Each line that is scored, with its words: those whose middle comes before its end, or all the rest."""
    start = 0
    for index, turn in enumerate(turns, 1):
        end = start
        while end < len(words) and (index == len(turns) or words[end].middle < turn.end):
            end += 1
        if not turn.is_ignored:
            yield turn, tuple(word.item for word in words[start:end])
        start = end


def is_optional(word: str) -> bool:
    return word.startswith("(") and word.endswith(")")


def align(reference: Sequence[Item], hypothesis: Sequence[Item]) -> tuple[Errors, list[int]]:
    """The counts, and the place in the reference of each error."""
    (truth, truth_ends), (heard, heard_ends) = _network(reference), _network(hypothesis)
    costs = _costs(truth, heard)

    def cheapest(rows: Sequence[int], columns: Sequence[int]) -> tuple[int, int]:
        return min(((row, column) for row in rows for column in columns), key=costs.__getitem__)

    a, b = cheapest(truth_ends, heard_ends)
    insertions: list[int] = []
    deletions: list[int] = []
    substitutions: list[int] = []
    correct = 0
    while a or b:
        said, guess = truth[a], heard[b]
        pair = _pair_cost(said, guess)
        moves = [  # The first of the cheapest is taken.
            *([(cheapest(said.before, guess.before), pair, substitutions)] if a and b else ()),
            *([(cheapest([a], guess.before), guess.gap, insertions)] if b else ()),
            *([(cheapest(said.before, [b]), said.gap, deletions)] if a else ()),
        ]
        (a, b), cost, errors = min(moves, key=lambda move: costs[move[0]] + np.float32(move[1]))
        correct += cost in (0, _OPTIONAL_GAP)
        errors += [said.place] * (cost in (_GAP, _SUBSTITUTION))
    words = correct + len(deletions) + len(substitutions)
    counts = Errors(words, len(insertions), len(deletions), len(substitutions))
    return counts, insertions + deletions + substitutions


def _network(items: Sequence[Item]) -> tuple[list[_Arc], list[int]]:
    """The arcs, each after those that lead to it, and the final ones. The first stands for the start."""
    arcs = [_Arc("", 0, False, [0], 0)]

    def add(item: Item, before: list[int], place: int) -> list[int]:
        if isinstance(item, Choice):
            ends = []
            for option in item.options:
                last = before
                for each in option:
                    last = add(each, last, place)
                ends += last
            return ends
        word, gap = (item[1:-1], _OPTIONAL_GAP) if is_optional(item) else (item, _GAP)
        is_fragment = item.startswith("-") or word.endswith("-")
        arcs.append(_Arc(word, _NO_WORD_GAP if item == NO_WORD else gap, is_fragment, before, place))
        return [len(arcs) - 1]

    ends = [0]
    for place, item in enumerate(items):
        ends = add(item, ends, place)
    return arcs, ends


def _pair_cost(said: _Arc, guess: _Arc) -> float:
    if said.gap == guess.gap == _NO_WORD_GAP:
        return _NO_WORDS
    if said.is_fragment or guess.is_fragment:
        for part, whole in ((said.word, guess.word), (guess.word, said.word)):
            if len(part) > 1 and "-" in (part[0], part[-1]):
                fits = whole.endswith(part[1:]) if part[0] == "-" else whole.startswith(part[:-1])
                return 0 if fits else _SUBSTITUTION
    return 0 if said.word == guess.word else _SUBSTITUTION


def _costs(truth: list[_Arc], heard: list[_Arc]) -> Floats:
    """(arcs of the reference, arcs of the hypothesis): the least cost up to and with both."""
    most = max(len(arc.before) for arc in heard)
    before = np.array([(arc.before * most)[:most] for arc in heard]).T
    gaps = np.array([arc.gap for arc in heard], np.float32)
    all_gaps, cells = np.cumsum(gaps, dtype=float), len(truth) * len(heard)
    if cells > _MOST_CELLS:
        raise MaskreconError(
            f"{len(truth)} words or characters are too many to align with an STM at once; give a CTM and an "
            "STM of shorter lines, or plain text for both"
        )
    # Sums of whole numbers are exact in any order, so a row's insertions need no loop. In a large table,
    # where the loop would take minutes, the last bit of other sums may differ from sclite's.
    is_line = all(arc.before == [at] for at, arc in enumerate(heard[1:]))
    is_plain = is_line and (cells > _LOOPED_CELLS or all(arc.gap != _NO_WORD_GAP for arc in (*truth, *heard)))
    fragments = [at for at, arc in enumerate(heard) if arc.is_fragment]
    spelt: dict[str, list[int]] = {}
    for at, arc in enumerate(heard):
        spelt.setdefault(arc.word, []).append(at)
    costs = np.full((len(truth), len(heard)), np.inf, np.float32)
    costs[0, 0] = 0
    for a, said in enumerate(truth):
        if a:
            pairs = np.full(len(heard), _SUBSTITUTION, np.float32)
            for b in range(len(heard)) if said.is_fragment else (*spelt.get(said.word, ()), *fragments):
                pairs[b] = _pair_cost(said, heard[b])
            pairs[0] = np.inf
            above = costs[said.before].min(axis=0)
            costs[a] = np.minimum(above + np.float32(said.gap), above[before].min(axis=0) + pairs)
        if is_plain:
            costs[a] = np.minimum.accumulate(costs[a] - all_gaps) + all_gaps
        else:
            row = array("f", costs[a].tobytes())
            for b, (arc, gap) in enumerate(zip(heard, gaps.tolist(), strict=True)):
                row[b] = min(row[b], min(map(row.__getitem__, arc.before)) + gap)
            costs[a] = row
    return costs
