"""What a folder of short files costs: against the same audio as a table, and on two cores."""

from __future__ import annotations

import filecmp
import shutil
from functools import cache
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING

import numpy as np
import soundfile

from benchmarks.measure import MASKRECON, RATE, Skipped
from benchmarks.workload import Workload
from kaldi_maskrecon.base.processes import cores

if TYPE_CHECKING:
    from benchmarks.rows import Bench

_FILES, _SECONDS = 1000, 3


@cache
def _recordings(work: Workload) -> Path:
    """Beside the folder lies a script of the same name."""
    (folder := work.folder / "short").mkdir(exist_ok=True)
    paths = [folder / f"{number:04}.wav" for number in range(_FILES)]
    pieces = np.resize(np.concatenate(work.audio).astype(np.int16), (_FILES, _SECONDS * RATE))
    for path, samples in zip(paths, pieces, strict=True):
        soundfile.write(path, samples, RATE)
    folder.with_suffix(".scp").write_text("".join(f"{path.stem} {path}\n" for path in paths))
    return folder


def _first_run(work: Workload, workers: int) -> list[object]:
    """The command, with nothing left of an earlier run."""
    shutil.rmtree(output := work.folder / f"short-{workers}", ignore_errors=True)
    return [*MASKRECON, "enhance-wav", f"--num-threads={workers}", _recordings(work), output]


def against_table(bench: Bench) -> str:
    """Two workers, which cost more than one, against the table's one thread."""
    work, ratios = bench.work, []
    table = [*MASKRECON, "enhance-wav", f"scp:{_recordings(work)}.scp", f"ark:{work.folder}/out.ark"]
    for _ in range(bench.repeats):
        ratios.append(bench.checkout.cost(_first_run(work, 2)).cpu / bench.checkout.cost(table).cpu)
    return f"{median(ratios):.2f} times its CPU"


def two_cores(bench: Bench) -> str:
    if cores() < 2:
        raise Skipped("it needs two cores")
    gains, same = [], True
    for _ in range(bench.repeats):
        commands = [_first_run(bench.work, workers) for workers in (1, 2)]
        one, two = (bench.checkout.cost(words).wall for words in commands)
        gains.append(one / two)
        names = [path.name for path in _recordings(bench.work).iterdir()]
        same &= (
            len(filecmp.cmpfiles(*(str(words[-1]) for words in commands), names, shallow=False)[0]) == _FILES
        )
    return f"{median(gains):.2f} times as fast, {'same' if same else 'OTHER'} bytes"


ROWS = {
    "folder": ("`enhance-wav`, 1,000 files of 3 seconds, against the same as a table", against_table),
    "folder-cores": ("the same folder on two cores", two_cores),
}
