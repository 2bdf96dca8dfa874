"""Gives each recording of a folder an output of its own, which it keeps whatever is added later."""

from __future__ import annotations

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from itertools import count, islice

from kaldi_maskrecon.formats.audio.receipt import digest

_ENDING = re.compile(r"\.(?![0-9]+$)[A-Za-z0-9]{2,5}$")
_MOST_NAMES = 16


def stem(name: str) -> str:
    """The end of ``2024.05.17`` is no ending."""
    return _ENDING.sub("", name)


def output_names(
    names: Collection[str], folders: Collection[str], owners: Mapping[str, str]
) -> dict[str, str]:
    """``a.mp3`` gives ``a.wav``, or ``a.mp3.wav`` if another recording has or could have that name.

    All are paths in one tree. ``owners`` has the digest of the name that each existing output was made from.
    """
    chosen = {}
    for name in names if owners else ():
        owner = digest(os.path.basename(name))
        if own := [each for each in islice(_candidates(name), _MOST_NAMES) if owners.get(each) == owner]:
            chosen[name] = own[0]
    taken, stems = set(map(_folded, (*folders, *owners))), Counter(_folded(stem(name)) for name in names)
    for name in sorted(set(names) - set(chosen), key=lambda name: (not name.endswith(".wav"), name)):
        is_shared = stems[_folded(stem(name))] > 1 and not name.endswith(".wav")
        chosen[name] = next(
            each for each in islice(_candidates(name), is_shared, None) if _folded(each) not in taken
        )
        taken.add(_folded(chosen[name]))
    return chosen


def _candidates(name: str) -> Iterator[str]:
    yield from (f"{stem(name)}.wav", f"{name}.wav")
    yield from (f"{name}.{number}.wav" for number in count(2))


def _folded(name: str) -> str:
    """The same for names that a Mac or a memory card cannot tell apart."""
    return unicodedata.normalize("NFC", name).casefold()
