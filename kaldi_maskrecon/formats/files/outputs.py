"""Opens what Kaldi calls a wxfilename: a file, ``-`` or ``| command``. Files appear whole or not at all."""

from __future__ import annotations

import errno
import io
import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.files.inputs import Name, shell_syntax_fix
from kaldi_maskrecon.formats.files.kind import Pieces
from kaldi_maskrecon.formats.files.overwrite import InputGuard
from kaldi_maskrecon.formats.files.protected import may_overwrite
from kaldi_maskrecon.formats.files.publishing import publish
from kaldi_maskrecon.formats.files.recordings import is_foreign_recording
from kaldi_maskrecon.formats.files.shell import ShellCommand
from kaldi_maskrecon.formats.files.specifiers import is_specifier, is_standard, split_offset

_MAX_LINKS = 40
_NAME_KEPT = 40
_TEMPORARY = re.compile(r"(?s)\.(.+)\.[0-9a-f]{12}\.tmp")


@contextmanager
def open_output(wxfilename: Name, inputs: Iterable[Name] = ()) -> Iterator[BinaryIO]:
    """A binary stream. A file gets its name only if the block succeeds, and may not be one of ``inputs``."""
    with OutputGroup(inputs) as group:
        output = group.open(os.fspath(wxfilename))
        try:
            yield output.stream
        except OSError as error:
            if error.filename is not None:
                raise
            raise output.explain(error) from None


class OutputGroup:
    """Outputs that succeed or fail together: no file is renamed until every one is complete."""

    def __init__(self, inputs: Iterable[Name]) -> None:
        self._guard = InputGuard(inputs)
        self._outputs: list[Output] = []
        self._destinations: set[str] = set()

    def __enter__(self) -> OutputGroup:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        with ExitStack() as cleanup:
            for output in self._outputs:
                cleanup.callback(output.discard)
            if error_type is None:
                self._guard.check_late_inputs()
                indexes = [output for output in self._outputs if output.held is not None]
                for batch in ([output for output in self._outputs if output.held is None], indexes):
                    for output in batch:
                        output.close()
                    self._publish([output for output in batch if output.temporary])

    def protect(self, rxfilename: str) -> None:
        self._guard.add(rxfilename)

    def open(self, wxfilename: str, may_repeat: bool = False, is_path: bool = False) -> Output:
        """``may_repeat`` lets a stream, but never a file, be opened again.

        ``is_path`` takes a name that would otherwise be refused as a mistyped command or table.
        """
        output = Output(wxfilename)
        self._guard.check(wxfilename)
        self._outputs.append(output)
        output.open(is_path)
        if output.destination in self._destinations and (output.is_file or not may_repeat):
            raise MaskreconError(f"two outputs go to {output.shown}; give each a name of its own")
        if output.destination not in ("", os.devnull):
            self._destinations.add(output.destination)
        return output

    @staticmethod
    def _publish(files: list[Output]) -> None:
        try:
            publish([(output.temporary, output.destination) for output in files])
        except OSError as error:
            named = (each for each in files if each.destination in (error.filename, error.filename2))
            raise next(named, files[0]).explain(error) from None


class Output:
    """One destination. A regular file is written under a temporary name in the same directory."""

    stream: BinaryIO

    def __init__(self, wxfilename: str) -> None:
        self._name = wxfilename
        self.shown = "standard output" if is_standard(wxfilename) else wxfilename
        self.destination = ""
        """The same for every name of one place; empty for a command."""
        self.is_file = False
        self.held: list[bytes] | None = None
        """If set, data that must not go out before the group's files have their names."""
        self.temporary = ""
        self._command: ShellCommand | None = None
        self._is_open = self._is_borrowed = False

    def open(self, is_path: bool = False) -> None:
        name = self._name
        try:
            if is_standard(name):
                if sys.stdout is None:
                    raise OSError(errno.EBADF, "it is closed")
                sys.stdout.flush()
                own = _own_stdout()
                self.stream, self.destination = own or sys.stdout.buffer, "/dev/fd/1"
                self._is_borrowed = own is None
            elif name.startswith("|"):
                self._command = ShellCommand(name[1:], "w")
                self.stream = self._command.pipe
            else:
                if not is_path:
                    _check_file_name(name)
                self._open_path(name)
        except OSError as error:
            raise self.explain(error) from None
        self._is_open = True

    def write(self, pieces: Pieces, flush: bool = False) -> int:
        """Returns the number of bytes."""
        try:
            count = sum(map(self.stream.write, pieces))
            if flush or not self.is_file:
                self.stream.flush()
        except OSError as error:
            raise self.explain(error) from None
        return count

    def close(self) -> None:
        if not self._is_open:
            return
        self.write(self.held or (), flush=True)
        try:
            if self._command is not None:
                self._command.finish()
            elif not self._is_borrowed:
                self.stream.close()
        except OSError as error:
            raise self.explain(error) from None
        self._is_open = False

    def discard(self) -> None:
        """Release whatever is left."""
        if self.temporary:
            with suppress(OSError):
                os.unlink(self.temporary)
        if self._is_open and self._command is not None:
            self._command.stop()
        elif self._is_open and not self._is_borrowed:
            with suppress(OSError):  # Drop what is buffered, which a stalled reader would never take.
                getattr(self.stream, "raw", self.stream).close()
        self._is_open = False

    def explain(self, error: OSError) -> Exception:
        """What to raise for a failed write. A reader that left without failing stays a BrokenPipeError."""
        if isinstance(error, BrokenPipeError):
            if self._command is not None:
                self._command.finish()
            return error
        fixes = {
            errno.ENOSPC: "free some space",
            errno.EDQUOT: "free some space",
            errno.ENOENT: shell_syntax_fix(self._name) or "create its directory first",
        }
        fix = fixes.get(error.errno or 0, "choose another place")
        return MaskreconError(f"cannot write {self.shown}: {error.strerror or error}; {fix}")

    def _open_path(self, path: str) -> None:
        descriptor = _descriptor_named(path)
        if descriptor is not None:
            self.stream, self.destination = os.fdopen(os.dup(descriptor), "wb"), f"/dev/fd/{descriptor}"
            return
        self.destination = os.path.realpath(path)
        try:
            mode = os.stat(path).st_mode
        except FileNotFoundError:
            mode = None
        if path.endswith("/") or (mode is not None and not stat.S_ISREG(mode)):
            self.stream = open(path, "wb")  # noqa: SIM115
            return
        if mode is not None and not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        if mode is not None and not may_overwrite() and is_foreign_recording(path):
            raise MaskreconError(
                f"{path}: is a recording that maskrecon did not write; use another name, or give --overwrite"
            )
        folder, name = os.path.split(self.destination)
        self.is_file = True
        self.temporary = os.path.join(folder, f".{name[:_NAME_KEPT]}.{os.urandom(6).hex()}.tmp")
        self.stream = open(self.temporary, "xb", buffering=1 << 16)  # noqa: SIM115
        if mode is not None:
            with suppress(OSError):  # Some file systems have no permissions.
                os.fchmod(self.stream.fileno(), stat.S_IMODE(mode))


def remove_temporaries(folder: str, names: Iterable[str]) -> None:
    """Removes what a killed run left of the outputs of these names. No other run may be writing them."""
    starts = {name[:_NAME_KEPT] for name in names}
    with suppress(OSError):
        for found in filter(None, map(_TEMPORARY.fullmatch, os.listdir(folder))):
            if found[1] in starts:
                os.unlink(os.path.join(folder, found[0]))


def _own_stdout() -> BinaryIO | None:
    """A stream of our own on the descriptor behind sys.stdout, if there is one.

    sys.stdout repeats a failed write at exit, and under PYTHONUNBUFFERED it loses the rest of a short one.
    """
    try:
        return os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    except io.UnsupportedOperation:
        return None


def _check_file_name(name: str) -> None:
    if is_specifier(name):
        problem = "a file name belongs here, without ark: or scp:"
    elif name.rstrip().endswith("|") or re.search(r"\|.* > ?\S+$|^\s+\|", name):
        problem = "a command to write to must start with |"
    elif split_offset(name)[1] is not None:
        problem = "Kaldi would read the name as FILE:OFFSET; use another"
    else:
        return
    raise MaskreconError(f"cannot write {name}: {problem}")


def _descriptor_named(path: str) -> int | None:
    """1 for /dev/stdout, and so on: what such a name leads to belongs to the shell, even if it is a file."""
    for _ in range(_MAX_LINKS):
        folder, name = os.path.split(path)
        folder = os.path.realpath(folder)
        if folder in ("/dev/fd", f"/proc/{os.getpid()}/fd") and re.fullmatch(r"[0-9]{1,9}", name):
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None
