"""NIST's transcripts with times: STM references and CTM hypotheses, read as sclite reads them."""

from __future__ import annotations

import math
import re
import string
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Union

import numpy as np

from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.formats.files.text import SPACE, read_lines, split_words

NO_WORD = "@"
Item = Union[str, "Choice"]
Side = tuple[str, str]
"""A recording's name and channel, in lower case."""

_LOWER = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)
_IGNORED = re.compile("ignore_time_segment_in_scoring|ignoretimesegmentinscoring")
_OUTSIDE_BRACES = re.compile(f"[{SPACE}]*([{{]|[^{SPACE}]+)")
_INSIDE_BRACES = re.compile(f"[{SPACE}]*([{{/}}]|[^{SPACE}{{/}}]+)")
_DEEPEST = 50
_TIME = r"(?:\d+\.\d*|\.\d+)"
_LINES = {"stm": r"(?:\S+\s+){{3}}{0}\s+{0}(?:\s.*)?", "ctm": r"(?:\S+\s+){{2}}{0}\s+{0}(?:\s+\S+){{1,4}}"}


@dataclass(frozen=True)
class Choice:
    """An alternation: any one of these runs of items is right."""

    options: tuple[tuple[Item, ...], ...]


class Turn(NamedTuple):
    """A line of an STM."""

    start: float
    end: float
    items: tuple[Item, ...]
    is_ignored: bool


class Spoken(NamedTuple):
    """A word or an alternation of a CTM."""

    start: float
    middle: float
    item: Item


def folded(text: str) -> str:
    """In lower case. Like sclite, it knows only the letters A to Z."""
    return text.translate(_LOWER)


def is_timed(path: Path, kind: str) -> bool:
    """Whether it is an "stm" or a "ctm", by its name's ending, or by times in its first line."""
    if re.search(rf"(^|\.){kind}(\.filt)*$", path.name.lower()):
        return True
    if not path.is_file():
        return False
    # Whole numbers may be words, unless the name says otherwise.
    time = f"(?:{_TIME}|\\d+)" if kind in re.split(r"[\W_]", path.name.lower()) else _TIME
    first = next((line for _, line in _lines(path)), "")
    return bool(re.fullmatch(_LINES[kind].format(f"(?:{time}|[*])"), first))


def read_stm(path: Path) -> dict[Side, tuple[Turn, ...]]:
    """Each side's lines, in order of their starts."""
    sides: dict[Side, list[Turn]] = {}
    for number, line in _lines(path):
        with concerning(f"{path}: line {number}"):
            fields = split_words(line, 5)
            start, end = _times(fields, 3, "FILE CHANNEL SPEAKER START END [<LABELS>] WORD...")
            text = fields[5] if fields[5:] else ""
            if text.startswith("<"):
                text = "".join(split_words(text, 1)[1:])
            # sclite holds the end in single precision, which settles a word whose middle lies on it.
            turn = Turn(start, float(np.float32(end)), _items(text), bool(_IGNORED.search(text)))
            sides.setdefault((fields[0], fields[1]), []).append(turn)
    return {side: tuple(sorted(turns, key=lambda turn: turn.start)) for side, turns in sides.items()}


def read_ctm(path: Path, keep_case: bool = False) -> dict[Side, tuple[Spoken, ...]]:
    """Each side's words, in order of their starts. Confidences do not count, and are dropped."""
    sides: dict[Side, list[Spoken]] = {}
    options: list[list[Spoken]] = []
    for number, line in _lines(path, keep_case):
        with concerning(f"{path}: line {number}"):
            fields = split_words(line)
            mark = folded(fields[4]) if fields[4:] else ""
            if mark not in ("<alt_begin>", "<alt>", "<alt_end>"):
                start, length = _times(fields if mark else [], 2, "FILE CHANNEL START DURATION WORD [SCORE]")
                words = options[-1] if options else sides.setdefault((fields[0], fields[1]), [])
                words.append(Spoken(start, start + length / 2, _word(fields[4])))
            elif (mark == "<alt_begin>") == bool(options):
                raise MaskreconError(
                    "an alternation is <ALT_BEGIN>, any <ALT>, then <ALT_END>; mend this one"
                )
            elif mark == "<alt_end>":
                if any(options):
                    sides.setdefault((fields[0], fields[1]), []).append(_joined(options))
                options = []
            else:
                options.append([])
    if options:
        raise MaskreconError(f"{path}: ends inside an alternation; it is cut short, so write it again")
    return {side: tuple(sorted(words, key=lambda word: word.start)) for side, words in sides.items()}


def first_reading(items: tuple[Item, ...]) -> Iterator[str]:
    """The words, with the first option of every alternation."""
    for item in items:
        if isinstance(item, Choice):
            yield from first_reading(item.options[0])
        elif item != NO_WORD:
            yield item


def _lines(path: Path, keep_case: bool = False) -> Iterator[tuple[int, str]]:
    for number, line in read_lines(path.absolute()):
        if (line := line.strip(SPACE)) and not line.startswith(";"):
            yield number, line if keep_case else folded(line)


def _times(fields: list[str], at: int, form: str) -> tuple[float, float]:
    try:
        first, second = map(float, fields[at : at + 2])
        if math.isfinite(first + second):
            return first, second
    except ValueError:
        pass
    raise MaskreconError(f"write '{form}', with times like 1.25")


def _joined(options: list[list[Spoken]]) -> Spoken:
    words = [word for option in options for word in option]
    choice = Choice(tuple(tuple(word.item for word in option) or (NO_WORD,) for option in options))
    return Spoken(min(word.start for word in words), max(word.middle for word in words), choice)


def _word(token: str) -> str:
    """Without the tags that follow a semicolon, and without a final asterisk."""
    word = re.split(r"(?<=[^\\]);", token)[0].replace("\\", "") if ";" in token or "\\" in token else token
    return word[:-1] if word[1:].endswith("*") else word


def _items(text: str) -> tuple[Item, ...]:
    opened: list[list[list[Item]]] = [[[]]]
    at = 0
    while found := (_INSIDE_BRACES if opened[1:] else _OUTSIDE_BRACES).match(text, at):
        token, at = found[1], found.end()
        if token == "{":
            if len(opened) > _DEEPEST:
                break
            opened.append([[]])
        elif token == "/" and opened[1:]:
            opened[-1].append([])
        elif token == "}" and opened[1:]:
            options = tuple(map(tuple, filter(None, opened.pop())))
            opened[-1][-1] += [Choice(options)] if options else []
        else:
            opened[-1][-1].append(_word(token))
    if opened[1:]:
        raise MaskreconError("a brace is not closed; write an alternation as { one / other / @ }")
    return tuple(opened[0][0])
