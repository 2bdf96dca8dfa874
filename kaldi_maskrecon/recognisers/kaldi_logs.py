"""What Kaldi's steps leave behind about how they were run: commands in logs, and weights in names."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from kaldi_maskrecon.formats.files.text import decode

NUMBER = r"(-?\d+(?:\.\d+)?)"
_WEIGHT = rf"_{NUMBER}(?:_{NUMBER})?"


class Weight(NamedTuple):
    """How the lattices were scored."""

    lmwt: float
    penalty: float

    def __str__(self) -> str:
        return f"{self.lmwt:g}" + (f" with insertion penalty {self.penalty:g}" if self.penalty else "")


def by_weight(folder: Path, stem: str) -> dict[Weight | None, Path]:
    """The entries named STEM_LMWT or STEM_LMWT_PENALTY."""
    entries = ((re.fullmatch(stem + _WEIGHT, each.name), each) for each in folder.iterdir())
    return {Weight(float(found[1]), float(found[2] or 0)): each for found, each in entries if found}


def logged(folder: Path, logs: str) -> str:
    """The start of the first of these logs, which holds its command; or nothing."""
    for path in sorted(folder.glob(logs))[:1]:
        with path.open("rb") as file:
            return decode(file.read(1 << 16))
    return ""


def named_in_logs(folder: Path, logs: str, pattern: str) -> Path | None:
    """The path that a log's command names. It is relative to the recipe, which holds the folder."""
    found = re.search(pattern, logged(folder, logs), re.ASCII)
    paths = [home / found[1] for home in (*folder.absolute().parents, Path())] if found else []
    return next(filter(Path.exists, paths), None)


def data_in_logs(folder: Path, logs: str) -> Path | None:
    """The data directory that was split for the jobs."""
    return named_in_logs(folder, logs, r"""([^\s:='"]+)/split\d+(?:utt)?/\d+/""")
