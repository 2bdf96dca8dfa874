"""The figures of service.py, for ``WavStream`` on reverberant audio and ``Stream`` on its features."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.measure import FRAME_RATE, Checkout
from benchmarks.workload import Workload
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions

SECONDS, CROWD = 120, 100


class Service:
    def __init__(self, work: Workload, checkout: Checkout, repeats: int, audio: bool) -> None:
        self._checkout, self._repeats, self._file = checkout, repeats, work.folder / "service.npy"
        samples = work.in_room(0, SECONDS)
        np.save(self._file, samples if audio else compute_fbank(samples, FbankOptions()))

    def sizes(self) -> str:
        runs = self._runs("sizes")
        ratios = [short / long for short, long in runs]
        short, long = (1e6 * each / FRAME_RATE for each in _medians(runs))
        spread = f", runs within {(max(ratios) - min(ratios)) / median(ratios):.0%}" * (len(runs) > 1)
        return f"{median(ratios):.2f} times the CPU ({short:.1f} and {long:.1f} µs a frame{spread})"

    def crowd(self) -> str:
        served, slowest = _medians(self._runs("crowd", CROWD))
        first, later = _medians(self._runs("opening"))
        many, one = (self._checkout.cost(self._words("crowd", count)).megabytes for count in (CROWD + 1, 1))
        return (
            f"{served:.0f} streams a core, 99% of calls within {1e3 * slowest:.2f} ms; "
            f"{(many - one) / CROWD:.2f} MB a stream; "
            f"{1e3 * later:.1f} ms to open ({1e3 * first:.0f} ms the first)"
        )

    def threads(self) -> str:
        return "{:.2f} and {:.2f} times as fast".format(*_medians(self._runs("threads")))

    def _words(self, job: str, *rest: int) -> list[object]:
        return [sys.executable, Path(__file__).with_name("service.py"), job, self._file, *rest]

    def _runs(self, job: str, *rest: int) -> list[list[float]]:
        return [self._checkout.figures(self._words(job, *rest)) for _ in range(self._repeats)]


def _medians(runs: Sequence[Sequence[float]]) -> list[float]:
    return [median(each) for each in zip(*runs, strict=True)]
