"""A limit on the size of files stops a run in the middle of a write: by an error, or by a fatal signal."""

import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from folder_support import record

from kaldi_maskrecon.cli.main import main

LIMITED = """
import resource, signal, sys
from kaldi_maskrecon.cli.main import main
signal.signal(signal.SIGXFSZ, getattr(signal, sys.argv[1]))
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
sys.exit(main(sys.argv[3:]))
"""


def visible():
    return {path: path.read_bytes() for path in Path("out").glob("[!.]*")}


@pytest.mark.parametrize("action", ["SIG_IGN", "SIG_DFL"], ids=["full", "killed"])
@pytest.mark.parametrize(
    "words",
    [
        "in/a.wav out/a.wav",
        "in/a.wav out/a.flac",
        "--raw-rate=16000 --overwrite a.raw out/a.raw",
        "--report=out/r.csv in/a.wav /dev/null",
        "scp:in.scp ark,scp:out/a.ark,out/a.scp",
        "scp:in.scp scp:out.scp",
        "--num-threads=1 in out",
        "--num-threads=2 in out",
    ],
)
def test_no_name_ever_holds_a_cut_file(tmp_path, monkeypatch, words, action):
    monkeypatch.chdir(tmp_path)
    record("in/a.wav"), record("in/b.wav"), Path("out").mkdir()
    Path("a.raw").write_bytes(Path("in/a.wav").read_bytes()[44:])
    for name in ("in", "out"):
        Path(f"{name}.scp").write_text(f"a {name}/a.wav\nb {name}/b.wav\n")
    assert main(["enhance-wav", "--strength=0.6", *words.split()]) == 0
    older = visible()
    size = max(map(len, older.values()))
    for limit in (size * 3 // 4, size // 4):
        done = subprocess.run(
            [sys.executable, "-B", "-c", LIMITED, action, str(limit), "enhance-wav", *words.split()],
            capture_output=True,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CORE, (0, 0)),
        )
        is_killed = action == "SIG_DFL" and "=2" not in words
        assert (done.returncode, "Traceback" in done.stderr) == (-signal.SIGXFSZ if is_killed else 1, False)
        assert visible() == older
        assert is_killed or not list(Path("out").glob(".*"))
        for path in older:  # The second time, there is no older file.
            path.unlink()
        older = {}
