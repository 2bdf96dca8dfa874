"""The file of ``--report``: a row for each recording."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.evaluation.report.formats import as_csv
from kaldi_maskrecon.formats.audio.spool import SideBySide, Spool
from kaldi_maskrecon.formats.files.kind import Pieces
from kaldi_maskrecon.pipeline.measures import clipped_share, mean_power, speech_in

Row = dict[str, Any]

_COLUMNS = (
    *("recording", "output", "seconds", "sample_rate", "channels"),
    *("snr_db", "speech_percent", "clipped_percent", "removed_db", "warnings", "error"),
)
_NOTICEABLY_CLIPPED = 0.001
_NUMBER_OR_DATE = re.compile(r"\d*[.,]?\d+([eE][-+]?\d+)?|\d{1,4}([-/:.]\d{1,2}){1,2}")


def measured(audio: SideBySide, fitted: Iterable[Floats], enhanced: Spool, warnings: Sequence[str]) -> Row:
    """``fitted`` is the audio at the level at which it was enhanced."""
    speech, clipped = speech_in(fitted, audio.sample_rate), clipped_share(audio)
    before, after = mean_power(fitted), mean_power(enhanced)
    found = {
        "the recording is silent": not before,
        "no speech was found": before and speech.snr_db is None,
        "the recording is clipped": clipped >= _NOTICEABLY_CLIPPED,
    }
    return {
        "seconds": round(audio.length / audio.sample_rate, 3),
        "sample_rate": audio.sample_rate,
        "channels": audio.channels,
        "snr_db": None if speech.snr_db is None else _tenths(speech.snr_db),
        "speech_percent": round(100 * speech.share),
        "clipped_percent": round(100 * clipped, 3),
        "removed_db": _tenths(10 * math.log10(before / after)) if before and after else None,
        "warnings": " | ".join([*warnings, *(text for text, holds in found.items() if holds)]),
    }


def encode_report(rows: Iterable[Row]) -> Pieces:
    """With the byte-order mark without which Excel misreads UTF-8."""
    kept = [{**row, "recording": _as_text(row["recording"])} for row in rows]
    return [as_csv(_COLUMNS, kept, 3).encode("utf-8-sig", "backslashreplace")]


def _as_text(name: str) -> str:
    """A spreadsheet would make 7 of the key 007."""
    return "'" * bool(_NUMBER_OR_DATE.fullmatch(name)) + name


def _tenths(value: float) -> float:
    return round(value, 1) or 0.0  # and never -0.0
