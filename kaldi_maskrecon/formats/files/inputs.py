"""Opens what Kaldi calls an rxfilename: a file, ``file:offset``, ``-`` or ``command |``."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.files.kind import BUFFER_BYTES, Reader
from kaldi_maskrecon.formats.files.shell import ShellCommand
from kaldi_maskrecon.formats.files.specifiers import is_specifier, is_standard, split_offset

Name = str | os.PathLike[str]


@contextmanager
def open_input(rxfilename: Name) -> Iterator[Reader]:
    """A binary stream. If it comes from a command, leaving the block checks the exit status.

    A file that exists is read as a file, even if its name looks like a command or ends like an offset.
    """
    name = os.fspath(rxfilename)
    if is_standard(name):
        if sys.stdin is None:
            raise MaskreconError("standard input is closed; name a file instead of -")
        stdin: Any = sys.stdin.buffer
        yield stdin if hasattr(stdin, "peek") else in_memory(stdin.read())
    elif name.rstrip().endswith("|") and not os.path.lexists(name):
        with _open_pipe(name.rstrip()[:-1]) as stream:
            yield stream
    else:
        path, offset = split_offset(name)
        if offset is not None and os.path.lexists(name):
            path, offset = name, None
        with open_file(path) as stream:
            if offset is not None:
                seek(stream, offset)
            yield stream


def open_file(path: str) -> Reader:
    try:
        return io.BufferedReader(io.FileIO(path), BUFFER_BYTES)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise MaskreconError(f"cannot read {path}: {cause}; {_fix(path, error)}") from None


def shell_syntax_fix(path: str) -> str | None:
    """The advice for a path that only a shell would understand."""
    if path.startswith(("~", '"', "'")) or "$" in path:
        return "write the path in full, since ~, $ and quotes work only in a command"
    return None


def _fix(path: str, error: Exception) -> str:
    if is_specifier(path):
        return "a file name belongs here, without ark: or scp:"
    if "|" in path or " -" in path:
        return "check the path; a command to read from must end in |"
    if not isinstance(error, FileNotFoundError):
        return "check the path"
    relative = "" if os.path.isabs(path) else ", which is relative to the working directory"
    return shell_syntax_fix(path) or "check the path" + relative


def seek(stream: Reader, offset: int) -> None:
    try:
        stream.seek(offset)
        if stream.peek(1):
            return
    except OSError:
        pass
    raise MaskreconError(
        f"{stream.name} has no data at offset {offset}; it is truncated, or the scp is out of date"
    )


def in_memory(data: bytes) -> Reader:
    return io.BufferedReader(io.BytesIO(data))


def is_regular_file(rxfilename: str) -> bool:
    """Whether the name can be opened a second time for the same bytes."""
    is_stream = is_standard(rxfilename) or rxfilename.startswith(("/dev/stdin", "/dev/fd/"))
    return not is_stream and os.path.isfile(rxfilename)


@contextmanager
def scratch_file() -> Iterator[Any]:
    """A nameless file in TMPDIR, for input that must be read twice. Fill it with ``append``."""
    import tempfile

    file = tempfile.TemporaryFile(buffering=BUFFER_BYTES)  # noqa: SIM115
    try:
        yield file
    finally:
        with suppress(OSError):  # Closing repeats a failed write, whose error is already on its way.
            file.close()


def append(scratch: IO[bytes], data: bytes) -> None:
    try:
        scratch.seek(0, os.SEEK_END)
        scratch.write(data)
        scratch.flush()
    except OSError as error:
        # Not a MaskreconError, which the p flag would take for a bad entry and skip.
        fix = "set TMPDIR to a place with room"
        raise OSError(error.errno, f"{error.strerror}; {fix}", "temporary copy of the input") from None


@contextmanager
def _open_pipe(text: str) -> Iterator[Reader]:
    command = ShellCommand(text, "r")
    try:
        try:
            yield command.pipe
        except MaskreconError as error:
            # Data that stops short is usually the symptom, and the command's failure the cause.
            if failure := command.stop():
                raise MaskreconError(f"{error} ({failure})") from None
            raise
        while command.pipe.read(1 << 16):
            pass
        command.finish()
    finally:
        command.stop()
