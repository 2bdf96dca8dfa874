"""Messages on stderr, and a progress bar when stderr is a terminal."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

_Item = TypeVar("_Item")

program = "maskrecon"

Line = tuple[str, str]
"""The level and the message."""

_MOST_CHARACTERS = 4000
_listener: ContextVar[Callable[[str, str], None]] = ContextVar("listener")


def info(message: str) -> None:
    emit("LOG", message)


def warning(message: str) -> None:
    emit("WARNING", message)


def error(message: str) -> None:
    emit("ERROR", message)


def progress(items: Iterable[_Item], unit: str = "utt", total: int | None = None) -> Iterable[_Item]:
    """With a bar on a terminal; but not in a worker, whose bar would overwrite the others."""
    if not sys.stderr.isatty():
        return items
    from multiprocessing import parent_process

    from tqdm import tqdm

    return items if parent_process() else tqdm(items, unit=unit, total=total, leave=False)


def emit(level: str, message: str) -> None:
    _listener.get(_write)(level, message)


@contextmanager
def collected(silently: bool = False) -> Iterator[list[Line]]:
    """The lines that this thread logs within the block."""
    lines: list[Line] = []
    outer = _listener.get(_write)

    def listen(level: str, message: str) -> None:
        lines.append((level, message))
        if not silently:
            outer(level, message)

    token = _listener.set(listen)
    try:
        yield lines
    finally:
        _listener.reset(token)


def _write(level: str, message: str) -> None:
    if len(message) > _MOST_CHARACTERS:  # The subject comes first and the fix last; the input is between.
        message = f"{message[: _MOST_CHARACTERS // 2]} [...] {message[-_MOST_CHARACTERS // 2 :]}"
    printable = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in message)
    clear_bar = "\r\x1b[K" if sys.stderr.isatty() else ""
    sys.stderr.write(f"{clear_bar}{level} ({program}) {printable}\n")
