"""Gives finished files their names, so that those of one run are never seen beside those of another."""

from __future__ import annotations

import fcntl
import os
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

_MOST_LOCKS = 16  # More files than this are one for each key, and each is whole by itself.


def publish(renames: Sequence[tuple[str, str]]) -> None:
    """Renames each (temporary, destination), or after a failure none. A script must follow its archive.

    The older files are first moved aside, last first, so that not even a kill leaves a mixed pair.
    """
    if len(renames) == 1:
        return os.replace(*renames[0])
    with ExitStack() as locks:
        for destination in sorted(each for _, each in renames)[:_MOST_LOCKS]:
            locks.enter_context(locked(destination))
        try:
            for temporary, destination in reversed(renames):
                with suppress(FileNotFoundError):
                    os.rename(destination, temporary + ".old")
            for temporary, destination in renames:
                os.rename(temporary, destination)
        except BaseException:
            new = [(destination, each) for each, destination in reversed(renames) if not os.path.exists(each)]
            for names in (*new, *((each + ".old", destination) for each, destination in renames)):
                with suppress(OSError):
                    os.rename(*names)
            raise
        for temporary, _ in renames:
            with suppress(FileNotFoundError):
                os.unlink(temporary + ".old")


@contextmanager
def locked(path: str | os.PathLike[str]) -> Iterator[None]:
    """Other processes wait for the same path. The lock is a hidden file that its holder removes."""
    folder, name = os.path.split(path)
    lock = os.path.join(folder, f".{name[:40]}.{zlib.crc32(os.fsencode(name)):08x}.lock")
    while True:
        with open(lock, "ab") as file:
            with suppress(OSError):  # Some network file systems have no locks.
                fcntl.flock(file, fcntl.LOCK_EX)
            try:
                if not os.path.samestat(os.stat(lock), os.fstat(file.fileno())):
                    continue
            except FileNotFoundError:
                continue
            try:
                yield
            finally:
                with suppress(FileNotFoundError):
                    os.unlink(lock)
            return
