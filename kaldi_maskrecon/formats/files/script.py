"""Script (scp) files: each line has a key and says where its object is."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import Generic

from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.formats.files.archive import skip_or_raise
from kaldi_maskrecon.formats.files.inputs import is_regular_file, open_file, open_input, seek
from kaldi_maskrecon.formats.files.kind import Kind, Reader, Value, check_new_key
from kaldi_maskrecon.formats.files.specifiers import split_offset
from kaldi_maskrecon.formats.files.text import as_path, as_utf8, check_key_length, read_lines, split_words

MAX_OPEN_ARCHIVES = 64

streamed_sources: dict[str, set[str]] = {}
"""For each script that cannot be read twice, such as a pipe: the sources that it has named so far."""


def read_script(rxfilename: str, permissive: bool = False) -> Iterator[tuple[str, str]]:
    """Each key with its location, as the lines arrive. A duplicate key is an error even if permissive."""
    keys: set[str] = set()
    sources = None
    if not is_regular_file(rxfilename):
        sources = streamed_sources[rxfilename] = set()
    for number, line in _lines(rxfilename, permissive):
        words = split_words(line, 1)
        if len(words) == 1:
            problem = f"{rxfilename}: line {number} has only the key {words[0]}; write 'KEY FILE'"
            skip_or_raise(problem, permissive)
        if len(words) < 2:
            continue
        key, location = words[0], as_path(words[1])
        if location == "[" or location.startswith("[ "):
            raise MaskreconError(f"{rxfilename}: this is a text archive, not a script; read it with ark:")
        try:
            check_key_length(key)
            check_new_key(key, keys)
        except MaskreconError as error:
            raise MaskreconError(f"{rxfilename}: line {number}: {error}") from None
        keys.add(key)
        if sources is not None:
            sources.add(source_of(location))
        yield key, location


def source_of(location: str) -> str:
    """The file or command of a location, without offset and range."""
    return split_offset(_split_range(location)[0])[0]


class ObjectReader(Generic[Value]):
    """Reads objects at the locations of a script, and keeps the latest archives open."""

    def __init__(self, kind: Kind[Value]) -> None:
        self._kind = kind
        self._archives: dict[str, Reader] = {}
        self._whole: tuple[str, Value] | None = None

    def read(self, location: str) -> Value:
        rxfilename, part = (
            (location, None) if location[-1:] == "]" and os.path.isfile(location) else _split_range(location)
        )
        if part is None:
            return self._read_whole(rxfilename)
        if self._kind.cut is None:
            raise MaskreconError(f"{location}: only a matrix or audio can have a range; remove [{part}]")
        # Ranges usually cut one long recording into many utterances.
        if self._whole is None or self._whole[0] != rxfilename:
            self._whole = None
            self._whole = rxfilename, self._read_whole(rxfilename)
        return self._kind.cut(self._whole[1], part)

    def close(self) -> None:
        while self._archives:
            self._archives.popitem()[1].close()

    def _read_whole(self, rxfilename: str) -> Value:
        path, offset = split_offset(rxfilename)
        if offset is None or (path not in self._archives and os.path.lexists(rxfilename)):
            with open_input(rxfilename) as stream, concerning(rxfilename):
                if self._kind.read_file is not None:
                    return self._kind.read_file(stream, rxfilename)
                return self._kind.read(as_utf8(stream))
        if path not in self._archives:
            if len(self._archives) == MAX_OPEN_ARCHIVES:
                self._archives.pop(next(iter(self._archives))).close()
            self._archives[path] = open_file(path)
        stream = self._archives[path]
        seek(stream, offset)
        try:
            return (self._kind.read_listed or self._kind.read)(stream)
        except MaskreconError as error:
            raise MaskreconError(f"{rxfilename}: {error}") from None


def _split_range(location: str) -> tuple[str, str | None]:
    if location.endswith("]") and "[" in location:
        rxfilename, _, part = location[:-1].rpartition("[")
        return rxfilename, part
    return location, None


def _lines(rxfilename: str, permissive: bool) -> Iterator[tuple[int, str]]:
    try:
        yield from read_lines(rxfilename)
    except MaskreconError as error:
        skip_or_raise(str(error), permissive)
