"""Keeps a run from writing over what it reads, under whatever name."""

from __future__ import annotations

import os
import re
import shlex
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from typing import IO, Any

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.files.inputs import Name, is_regular_file
from kaldi_maskrecon.formats.files.protected import protected
from kaldi_maskrecon.formats.files.script import source_of, streamed_sources
from kaldi_maskrecon.formats.files.specifiers import (
    is_specifier,
    is_standard,
    parse_rspecifier,
    parse_wspecifier,
)
from kaldi_maskrecon.formats.files.text import as_path, read_lines, split_words

Identity = tuple[int, int]


class InputGuard:
    """Knows the files behind ``inputs``, which are rspecifiers and rxfilenames."""

    def __init__(self, inputs: Iterable[Name]) -> None:
        self._inputs = [name for given in (*inputs, *protected()) if (name := os.fspath(given))]
        self._files: dict[Identity | None, str] | None = None
        self._existing_outputs: dict[Identity, str] = {}

    def add(self, name: str) -> None:
        self._inputs.append(name)
        self._files = None

    def check(self, wxfilename: str) -> None:
        for identity in filter(None, _files_written(wxfilename)):
            # Only an output that already exists costs a pass over the scripts.
            if self._files is None:
                self._files = {file: name for name in self._inputs for file in _files_read(name)}
            if identity in self._files:
                raise _refusal(wxfilename, self._files[identity])
            self._existing_outputs[identity] = wxfilename

    def check_late_inputs(self) -> None:
        """Check what was unknown at first: files protected since, and those that a piped script named."""
        if not self._existing_outputs:
            return
        for name in protected():
            self._refuse_if_written(name, name)
        for name in filter(is_specifier, self._inputs):
            script = parse_rspecifier(name).script
            for source in streamed_sources.get(script, ()) if script is not None else ():
                self._refuse_if_written(source, name)

    def _refuse_if_written(self, source: str, input_name: str) -> None:
        for identity in _files_read(source, follow_scripts=False):
            if identity in self._existing_outputs:
                raise _refusal(self._existing_outputs[identity], input_name)


def _refusal(wxfilename: str, input_name: str) -> MaskreconError:
    return MaskreconError(f"the output {wxfilename} would overwrite the input {input_name}; use another name")


def _files_written(wxfilename: str) -> list[Identity | None]:
    if is_standard(wxfilename):
        return [_identify_stream(sys.stdout)]
    if wxfilename.startswith("|"):
        words = _words(wxfilename)
        targets = [word for before, word in pairwise(words) if before.endswith(">")]
        for last in words[-1:]:
            with suppress(MaskreconError):  # A Kaldi program's last argument is the table that it writes.
                table = parse_wspecifier(last)
                targets += filter(None, (table.archive, table.archive and table.script))
        return list(map(_identify, targets))
    return [_identify(wxfilename)]


def _files_read(name: str, follow_scripts: bool = True) -> Iterator[Identity | None]:
    if is_specifier(name):
        with suppress(MaskreconError):  # The reader reports a bad specifier or script.
            specifier = parse_rspecifier(name)
            yield from _files_read(specifier.archive or specifier.script or "-", follow_scripts)
            if follow_scripts and specifier.script and is_regular_file(specifier.script):
                lines = (split_words(line, 1) for _, line in read_lines(specifier.script))
                for source in {source_of(as_path(words[1])) for words in lines if len(words) == 2}:
                    yield from _files_read(source, follow_scripts=False)
    elif is_standard(name):
        yield _identify_stream(sys.stdin)
    elif name.endswith("|"):
        for word in _words(name.rstrip("|")):
            yield from _files_read(re.sub(r"^--[\w-]+=", "", word), follow_scripts)
    else:
        yield _identify(name) or _identify(source_of(name))


def _words(command: str) -> list[str]:
    """As the shell splits it, with operators such as ``>`` as words. The shell reports an open quote."""
    lexer = shlex.shlex(command, posix=True, punctuation_chars=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    try:
        return list(lexer)
    except ValueError:
        return []


def _identify(file: str | int) -> Identity | None:
    """Device and inode of a regular file, which all its links share."""
    try:
        status = os.stat(file)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def _identify_stream(stream: IO[Any]) -> Identity | None:
    try:
        return _identify(stream.fileno())
    except (AttributeError, OSError, ValueError):
        return None
