"""The two ways in which an utterance is scored: as ``compute-wer`` does, and as sclite does."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from kaldi_maskrecon.base.arrays import Ints
from kaldi_maskrecon.formats.timed import NO_WORD, Choice, Item, Spoken, Turn, first_reading
from kaldi_maskrecon.recognisers.scoring import sclite
from kaldi_maskrecon.recognisers.scoring.errors import Errors, as_spoken, count_errors
from kaldi_maskrecon.recognisers.scoring.normalising import characters_of, normalised
from kaldi_maskrecon.recognisers.scoring.numerals import readings
from kaldi_maskrecon.recognisers.scoring.parts import LONG, errors_by_part, part_bounds

_CHARACTERS_A_WORD = 4


class Scored(NamedTuple):
    errors: Errors
    length: int = 0
    """Of the reference, in words, whatever was heard and whatever is counted."""
    parts: Callable[[], Ints] | None = None
    """Gives the errors in each part, if it is long."""


@dataclass(frozen=True)
class Scorer:
    characters: bool = False
    normalise: bool = False

    def text(self, reference: Sequence[str], hypothesis: Sequence[str]) -> Scored:
        """Characters come to it split, and normalised before that."""
        if self.normalise and not self.characters:
            reference, hypothesis = as_spoken(reference, hypothesis)
        parts = cache(partial(errors_by_part, reference, hypothesis))
        return self._scored(count_errors(reference, hypothesis), len(reference), parts)

    def timed(self, turns: Sequence[Turn], heard: Sequence[Spoken | str]) -> Scored:
        """One side of a recording. Words without times are aligned with all its lines at once."""
        lines = list(sclite.by_turn(turns, [each for each in heard if isinstance(each, Spoken)]))
        pairs = [(turn.items, self._rewritten(items)) for turn, items in lines]
        if untimed := tuple(each for each in heard if isinstance(each, str)):
            said = tuple(item for turn, _ in lines for item in turn.items)
            if self.normalise and not self.characters:  # Choices on this side would make a meeting slow.
                pairs = [(said, tuple(as_spoken(list(first_reading(said)), untimed)[1]))]
            else:
                pairs = [(said, self._rewritten(untimed))]
        errors, length, places = Errors(), 0, []
        for said, guessed in pairs:
            reference = self._rewritten(said)
            counts, found = sclite.align(reference, guessed)
            places += [length + place for place in found]
            errors, length = errors + counts, length + len(reference)
        return self._scored(errors, length, lambda: np.histogram(places, part_bounds(length))[0])

    def _scored(self, errors: Errors, units: int, parts: Callable[[], Ints]) -> Scored:
        length = units // _CHARACTERS_A_WORD if self.characters else units
        return Scored(errors, length, parts if length > LONG else None)

    def _rewritten(self, items: tuple[Item, ...]) -> tuple[Item, ...]:
        if not (self.characters or self.normalise):
            return items
        return tuple(unit for item in items for unit in self._units(item))

    def _units(self, item: Item) -> Iterator[Item]:
        """What may be left out, or is a fragment, stays so. A numeral becomes a choice of its readings."""
        if isinstance(item, Choice):
            yield Choice(tuple(self._rewritten(option) or (NO_WORD,) for option in item.options))
            return
        word, form = (item[1:-1], "({})") if sclite.is_optional(item) else (item, "{}")
        is_kept = not self.normalise or word == NO_WORD or (len(word) > 1 and "-" in (word[0], word[-1]))
        units = [word] if is_kept else normalised([word])
        for unit in characters_of(units) if self.characters else units:
            ways = [(unit,), *(readings(unit) if self.normalise and not self.characters else ())]
            options = tuple(tuple(map(form.format, way)) for way in ways)
            yield Choice(options) if options[1:] else options[0][0]
