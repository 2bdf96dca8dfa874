"""Reads a table by key, in any order. Memory holds where each object is, never the objects."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, closing
from typing import IO, Any, Generic, overload

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.formats.files.inputs import append, is_regular_file, open_file, scratch_file
from kaldi_maskrecon.formats.files.kind import BLOCK_BYTES, Kind, Reader, Value, no_utterances, reader_of
from kaldi_maskrecon.formats.files.script import ObjectReader, read_script
from kaldi_maskrecon.formats.files.specifiers import parse_rspecifier
from kaldi_maskrecon.formats.files.text import as_utf8
from kaldi_maskrecon.formats.tables.matrix import MATRIX
from kaldi_maskrecon.formats.tables.reader import archive_entries


class Lookup(Generic[Value]):
    """``with Lookup(rspecifier) as table: table[key]``. Not for several threads at once.

    A script or an archive file is checked on opening. An archive from a pipe is read only as far as each key
    needs, and the rest on leaving the block: open writers first, so that a failure then still undoes them.
    """

    @overload
    def __init__(self: Lookup[Floats], rspecifier: str) -> None: ...
    @overload
    def __init__(self, rspecifier: str, kind: Kind[Value]) -> None: ...
    def __init__(self, rspecifier: str, kind: Kind[Any] = MATRIX) -> None:
        specifier = parse_rspecifier(rspecifier)
        self.rspecifier = rspecifier
        self._kind: Kind[Value] = kind
        self._archive = specifier.archive or "-"
        self._locations: dict[str, str] = {}
        self._offsets: dict[str, int] = {}
        self._unread: Iterator[tuple[str, Value, int]] = iter(())
        with ExitStack() as self._resources:
            self._objects = self._resources.enter_context(closing(ObjectReader(self._kind)))
            if specifier.script is not None:
                self._locations = dict(read_script(specifier.script, specifier.permissive))
            else:
                entries = archive_entries(rspecifier, kind, self._make_rereadable)
                self._unread = self._resources.enter_context(closing(entries))
            if specifier.script is not None or is_regular_file(self._archive):
                self.finish()
            self._resources = self._resources.pop_all()

    def __enter__(self) -> Lookup[Value]:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        with self._resources:
            if error_type is None:
                self.finish()

    def __contains__(self, key: str) -> bool:
        if key not in self._offsets:
            self._read_on_to(key)
        return key in self._offsets or key in self._locations

    def __iter__(self) -> Iterator[str]:
        self.finish()
        return iter(self._offsets or self._locations)

    def __getitem__(self, key: str) -> Value:
        if key not in self._offsets and (found := self._read_on_to(key)):
            return found[0]
        with concerning(f"{self.rspecifier}: key {key}"):
            if key in self._locations:
                return self._objects.read(self._locations[key])
            if key in self._offsets:
                self._stored.seek(self._offsets[key])
                return self._kind.read(self._stored)
        self.finish()
        raise MaskreconError(
            f"{self.rspecifier}: key {key} is missing; this table must have every key in use"
        )

    def finish(self) -> None:
        """Read to the end, which reveals duplicate keys, truncation and a command that failed."""
        self._read_on_to(None)
        if not (self._offsets or self._locations):
            raise no_utterances(self.rspecifier)

    def _read_on_to(self, wanted: str | None) -> tuple[Value] | None:
        for key, value, offset in self._unread:
            self._offsets[key] = offset
            if key == wanted:
                return (value,)
            del value
        return None

    def _make_rereadable(self, opened: Reader) -> Reader:
        stream = as_utf8(opened)
        if stream is opened and is_regular_file(self._archive):
            self._stored: Reader = self._resources.enter_context(open_file(self._archive))
            return stream
        self._stored = self._resources.enter_context(scratch_file())
        return reader_of(_copied(stream, self._stored))


def _copied(stream: Reader, spool: IO[bytes]) -> Iterator[bytes]:
    while data := stream.read1(BLOCK_BYTES):
        append(spool, data)
        yield data
