"""Counts that a scorer has already made: those of ``compute-wer``, and those of NIST's sclite."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from kaldi_maskrecon.formats.files.text import decode
from kaldi_maskrecon.recognisers.scoring.errors import Errors

_WER_LINE = re.compile(rb"%WER \S+ \[ \d+ / (\d+), (\d+) ins, (\d+) del, (\d+) sub \]( \[PARTIAL\])?")
_SUM_LINE = re.compile(rb"\|\s*Sum(?:/Avg)?\s*\|\s*(\d+)\s+(\d+)\s*\|\s*\S+" + rb"\s+(\d+(?:\.\d+)?)" * 3)
_UTTERANCE_ID = re.compile(rb"id: \((.*)\)")
_UTTERANCE_SCORES = re.compile(rb"Scores: \(#C #S #D #I\) (\d+) (\d+) (\d+) (\d+)")


@dataclass(frozen=True)
class Totals:
    errors: Errors
    size: tuple[str, int]
    """What every complete decode of a set agrees on. sclite's count of words depends on the hypotheses."""
    marked_partial: bool = False
    utterances: Mapping[str, Errors] | None = None
    note: str = ""


def read_totals(path: Path) -> Totals | None:
    """From a ``wer_*``, ``cer_*`` or ``.sys`` file; None if the scorer failed."""
    if path.suffix == ".sys":
        return _read_sclite(path)
    if not (found := _WER_LINE.search(path.read_bytes())):
        return None
    errors = Errors(*map(int, found.groups()[:4]))
    return Totals(errors, ("words", errors.words), bool(found[5]))


def sclite_summary(folder: Path, characters: bool) -> Path | None:
    """Of several, such as those of a set and of its parts, the one with the most utterances."""

    def size(path: Path) -> int:
        return int(found[1]) if (found := _SUM_LINE.search(path.read_bytes())) else 0

    summaries = [
        path for path in sorted(folder.glob("*.sys")) if ("char" in path.name.split(".")) == characters
    ]
    return max(summaries, key=size, default=None)


def _read_sclite(summary: Path) -> Totals | None:
    if not (found := _SUM_LINE.search(summary.read_bytes())):
        return None
    size, words = ("utterances", int(found[1])), int(found[2])
    for ending in (".pra", ".prf"):
        utterances = _read_alignments(summary.with_suffix(ending))
        if utterances and (errors := sum(utterances.values(), Errors())).words == words:
            return Totals(errors, size, utterances=utterances)
    raw = summary.with_suffix(".raw")
    if counted := raw.is_file() and _SUM_LINE.search(raw.read_bytes()):
        return Totals(Errors(words, *(round(float(counted[at])) for at in (5, 4, 3))), size)
    counts = (round(float(found[at]) * words / 100) for at in (5, 4, 3))
    return Totals(Errors(words, *counts), size, note="from sclite's rounded percentages")


def _read_alignments(path: Path) -> dict[str, Errors]:
    utterances, key = {}, ""
    for line in path.read_bytes().splitlines() if path.is_file() else ():
        if found := _UTTERANCE_ID.match(line):
            key = decode(found[1])
        elif found := _UTTERANCE_SCORES.match(line):
            correct, substitutions, deletions, insertions = map(int, found.groups())
            utterances[key] = Errors(
                correct + substitutions + deletions, insertions, deletions, substitutions
            )
    return utterances
