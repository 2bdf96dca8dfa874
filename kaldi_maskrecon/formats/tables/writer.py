"""Writes tables: an archive, an archive with its script, or the files that a script names."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import ExitStack
from itertools import chain
from typing import Any, Generic, overload

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.files.inputs import Name
from kaldi_maskrecon.formats.files.kind import Kind, Pieces, Value, check_new_key
from kaldi_maskrecon.formats.files.outputs import Output, OutputGroup
from kaldi_maskrecon.formats.files.recordings import AUDIO_ENDINGS, ending
from kaldi_maskrecon.formats.files.script import read_script
from kaldi_maskrecon.formats.files.specifiers import parse_wspecifier
from kaldi_maskrecon.formats.files.text import check_key_length, check_token, encode
from kaldi_maskrecon.formats.tables.matrix import MATRIX

_NEW_SCRIPT = "use ark,scp:ARCHIVE,SCRIPT to make a new script"


class TableWriter(Generic[Value]):
    """``with TableWriter(wspecifier, inputs=[...]) as writer: writer.write(key, value)``.

    Files get their names only if the block succeeds. ``inputs`` are the rspecifiers and files that the run
    reads; none of them may be written over.
    """

    @overload
    def __init__(self: TableWriter[Floats], wspecifier: str, *, inputs: Iterable[Name] = ()) -> None: ...
    @overload
    def __init__(self, wspecifier: str, kind: Kind[Value], inputs: Iterable[Name] = ()) -> None: ...
    def __init__(self, wspecifier: str, kind: Kind[Any] = MATRIX, inputs: Iterable[Name] = ()) -> None:
        self.wspecifier = wspecifier
        self._specifier = parse_wspecifier(wspecifier)
        self._kind: Kind[Value] = kind
        self._inputs = list(inputs)
        self._keys: set[str] = set()
        self._archive: Output | None = None
        self._script: Output | None = None
        self._offset = 0

    def __enter__(self) -> TableWriter[Value]:
        with ExitStack() as stack:
            self.open_in(stack.enter_context(OutputGroup(self._inputs)))
            stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._group.__exit__(*exception)

    def write(self, key: str, value: Value) -> None:
        try:
            check_key_length(check_token(key, "key"))
            check_new_key(key, self._keys)
            pieces = self._encode(key, value)
        except MaskreconError as error:
            raise MaskreconError(f"{self.wspecifier}: key {key}: {error}") from None
        self._keys.add(key)
        if self._archive is None:
            self._write_own_file(key, pieces)
            return
        head = encode(key + " ")
        size = self._archive.write(chain((head,), pieces), self._specifier.flush)
        if self._script is not None:
            line = head + os.fsencode(f"{self._specifier.archive}:{self._offset + len(head)}\n")
            self._offset += size
            if self._script.held is None:
                self._script.write((line,), self._specifier.flush)
            else:
                self._script.held.append(line)

    def open_in(self, group: OutputGroup) -> None:
        """In place of ``with``: open as one of several outputs that succeed or fail together."""
        self._group = group
        archive, script = self._specifier.archive, self._specifier.script
        if archive is None:
            try:
                self._destinations = dict(read_script(script or "-"))
            except MaskreconError as error:
                raise MaskreconError(
                    f"{error} (an scp: output lists where to write; {_NEW_SCRIPT})"
                ) from None
            group.protect(script or "-")
            return
        if script is not None and ("\n" in archive or "\r" in archive):
            raise MaskreconError(
                f"{self.wspecifier}: a script cannot list an archive with a line break in its name; rename it"
            )
        self._archive = group.open(archive)
        if ending(archive) in AUDIO_ENDINGS and not archive.startswith("|"):
            raise MaskreconError(
                f"{self.wspecifier}: this writes an archive, not that format; end its name in .ark"
            )
        if script is not None:
            self._script = group.open(script)
            if not self._archive.is_file:
                log.warning(
                    f"{self.wspecifier}: the archive is not a file, so its script cannot be read back"
                )
            elif not self._script.is_file:
                # Whoever reads these lines opens the archive at once, and must not find an older one.
                self._script.held = []

    def file_of(self, key: str) -> str:
        """The name of an entry's own file, which is empty in an archive."""
        return "" if self._archive else self._destinations.get(key, "-")

    def _encode(self, key: str, value: Value) -> Pieces:
        name = self.file_of(key)
        is_stored = self._archive.is_file if self._archive else name != "-" and not name.startswith("|")
        if self._kind.encode_file and is_stored and self._specifier.binary:
            return self._kind.encode_file(value, name)
        return self._kind.encode(value, self._specifier.binary)

    def _write_own_file(self, key: str, pieces: Pieces) -> None:
        if key in self._destinations:
            output = self._group.open(self._destinations[key], may_repeat=True)
            output.write(pieces)
            output.close()
        elif not self._specifier.permissive:
            raise MaskreconError(
                f"{self.wspecifier}: the script names no file for key {key}; add one, or {_NEW_SCRIPT}"
            )
