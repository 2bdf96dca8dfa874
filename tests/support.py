"""Helpers that tests in several folders share."""

import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
GOLDEN = ROOT / "tests" / "data" / "kaldi-golden"
MASKRECON = [sys.executable, "-m", "kaldi_maskrecon"]


def maskrecon(*words, stdin=b"", **kwargs):
    """Run the command in a process of its own. stdout stays bytes; stderr is text."""
    done = subprocess.run(
        [*MASKRECON, *map(str, words)], input=stdin, capture_output=True, timeout=600, check=False, **kwargs
    )
    done.stderr = done.stderr.decode(errors="replace")
    return done


def succeeds(*words, **kwargs):
    done = maskrecon(*words, **kwargs)
    assert done.returncode == 0, done.stderr
    return done


def fails(*words, **kwargs):
    """The one ERROR line of a run that must fail cleanly."""
    done = maskrecon(*words, **kwargs)
    errors = [line for line in done.stderr.splitlines() if line.startswith("ERROR")]
    assert done.returncode != 0, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    assert len(errors) == 1, done.stderr
    return errors[0]


def wait_until(condition, seconds=60):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "it did not come about"
        time.sleep(0.05)


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
    return state.strip()[:1] not in ("", "Z")
