"""What a step's jobs are given, and what they leave behind."""

import os
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import soundfile
from recipe_support import table, write, write_table
from step_support import STRINGS

from support import is_running, wait_until

STEP = "local/make_wav_maskrecon.sh --nj 1"
# As slurm.pl and queue.pl do, it puts a variable in place of JOB.
QUEUE = b"""#!/usr/bin/env bash
log=${2//JOB/1} && shift 2 && line=$*
TASK=1 bash -c "${line//JOB/\\$\\{TASK\\}}" >"$log" 2>&1
"""


def program(path, text):
    write(path, text)
    path.chmod(0o755)


def first_audio(recipe, name):
    return soundfile.read(recipe.folder / table(recipe.folder / name / "wav.scp")["a-1"])[0]


def test_job_is_the_number_on_a_queue_also_in_an_odd_path(recipe_without_programs):
    recipe = recipe_without_programs
    program(recipe.folder / "utils/a_queue.pl", QUEUE)
    write(recipe.folder / "me@lab/1.conf", b"--method=none\n")
    recipe.shell(f"{STEP} --cmd a_queue.pl --enhance-opts --config=me@lab/JOB.conf noisy out")
    np.testing.assert_array_equal(first_audio(recipe, "out"), first_audio(recipe, "noisy"))


@pytest.mark.parametrize(
    ("name", "text"), [("t.yaml", b"# tuned\nmethod: none\n"), ("t.sh", b"method=none\r\n")]
)
def test_a_config_of_either_kind_is_honoured(recipe_without_programs, name, text):
    recipe = recipe_without_programs
    write(recipe.folder / name, text)
    recipe.shell(f"{STEP} --config {name} noisy out")
    np.testing.assert_array_equal(first_audio(recipe, "out"), first_audio(recipe, "noisy"))


def test_floats_on_the_16_bit_scale_are_not_clipped(recipe_without_programs):
    recipe = recipe_without_programs
    given = first_audio(recipe, "noisy")
    soundfile.write(recipe.folder / "noisy-a-1.wav", 32768 * given, 16000, "FLOAT")
    recipe.shell(f"{STEP} --method none noisy out")
    np.testing.assert_allclose(first_audio(recipe, "out"), given / np.abs(given).max(), atol=1e-4)


def test_statistics_of_other_features_are_retired_with_them(recipe):
    def run(method):
        stale = [recipe.folder / "noisy" / name for name in ("cmvn.scp", "vad.scp", "split1/1/cmvn.scp")]
        for path in stale:
            write_table(path, dict.fromkeys("abc" if "cmvn" in path.name else STRINGS, "stale"))
        recipe.shell(f"local/make_mfcc_maskrecon.sh --nj 1 --method {method} noisy")
        return [path.exists() for path in stale]

    assert run("none") == [False] * 3
    assert run("none") == [True] * 3
    assert run("learned") == [False] * 3
    assert (recipe.folder / "noisy/.backup/cmvn.scp").exists()


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_jobs_end_with_the_step_and_leave_no_audio(recipe_without_programs, number):
    recipe = recipe_without_programs
    write_table(
        recipe.folder / "noisy/wav.scp", dict.fromkeys(STRINGS, "echo $PPID $$ >pids; exec sleep 600 |")
    )
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    default = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        [*STEP.split(), "noisy", "out"], cwd=recipe.folder, env=environment, preexec_fn=default
    ) as step:
        pids = recipe.folder / "pids"
        wait_until(lambda: pids.exists() and pids.read_text())
        step.send_signal(number)
    assert step.returncode != 0
    wait_until(lambda: not any(map(is_running, pids.read_text().split())))
    wait_until(lambda: not os.listdir(recipe.folder / "out/data"))
