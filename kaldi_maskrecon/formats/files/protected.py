"""What a command may not replace: the option files that it reads, and other people's recordings."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field


@dataclass
class Run:
    option_files: list[str] = field(default_factory=list)
    overwrite: bool = False
    """Whether ``--overwrite`` was given."""


_runs: list[Run] = []


@contextmanager
def protecting() -> Iterator[Run]:
    """Within the block, no output may replace a file that was given to ``protect``."""
    _runs.append(Run())
    try:
        yield _runs[-1]
    finally:
        _runs.pop()


def protect(rxfilename: str) -> None:
    if _runs:
        _runs[-1].option_files.append(rxfilename)


def protected() -> list[str]:
    return _runs[-1].option_files if _runs else []


def may_overwrite() -> bool:
    return bool(_runs) and _runs[-1].overwrite
