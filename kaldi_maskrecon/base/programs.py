"""Other programs and scratch folders, neither of which outlives this process, even if it is killed."""

from __future__ import annotations

import os
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from kaldi_maskrecon.base.errors import MaskreconError


def run_program(
    words: Sequence[str],
    title: str,
    stdin: bytes = b"",
    cwd: Path | None = None,
    environment: Mapping[str, str] | None = None,
) -> bytes:
    """What it prints on stdout. A failure becomes one line."""
    with _watcher("kill 0") as group:
        done = subprocess.run(
            words,
            input=stdin,
            capture_output=True,
            cwd=cwd,
            env=environment,
            preexec_fn=lambda: os.setpgid(0, group),
            check=False,
        )
    if done.returncode:
        lines = [line for line in done.stderr.decode(errors="replace").splitlines() if line.strip()]
        cause = next((line for line in lines if line.startswith("ERROR")), lines[-1] if lines else "")
        raise MaskreconError(
            f"{title} exited with status {done.returncode}: {cause[:400] or 'it said nothing'}"
        )
    return done.stdout


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """For copies of a user's speech: it lies in TMPDIR, and only the user can read it."""
    with tempfile.TemporaryDirectory(prefix="maskrecon-") as folder, _watcher('rm -rf -- "$0"', folder):
        yield Path(folder)


@contextmanager
def _watcher(action: str, *arguments: str) -> Iterator[int]:
    """A shell that runs ``action`` unless the block ends well. Gives its process group, which is a new one.

    It waits on a pipe, which the system closes when this process and its forks are gone.
    """
    words = ["/bin/sh", "-c", f"read -r line || {action}", *arguments]
    pipe, quiet = subprocess.PIPE, subprocess.DEVNULL
    with subprocess.Popen(words, stdin=pipe, stdout=quiet, stderr=quiet, preexec_fn=os.setpgrp) as shell:
        yield shell.pid
        shell.communicate(b"\n")
