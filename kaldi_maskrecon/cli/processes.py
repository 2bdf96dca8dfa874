"""Runs jobs in processes, which unlike threads gain from every core however short the jobs are."""

from __future__ import annotations

import os
import signal
import threading
from collections.abc import Callable, Generator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import get_context
from typing import Any, TypeVar

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError

_Result = TypeVar("_Result")

_work: Callable[[int], Any]  # in a worker


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def results_of(work: Callable[[int], _Result], count: int, size: int) -> Generator[_Result, None, None]:
    """``work`` of each number below ``count``, as they finish, under a progress bar.

    The workers are forked. They end at once, without unwinding, when this is closed or its process dies.
    """
    if min(size, count) <= 1:
        yield from map(work, log.progress(range(count), "file", count))
        return
    lifeline = os.pipe()
    with ProcessPoolExecutor(min(size, count), get_context("fork"), _start, (work, *lifeline)) as pool:
        try:
            for done in log.progress(
                as_completed([pool.submit(_run, at) for at in range(count)]), "file", count
            ):
                yield done.result()
        except BrokenProcessPool:
            raise MaskreconError(
                "a worker was killed, perhaps for lack of memory; run again with a lower --num-threads"
            ) from None
        finally:
            for end in lifeline:
                os.close(end)


def _start(work: Callable[[int], Any], heard: int, held: int) -> None:
    global _work
    _work = work
    os.close(held)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, signal.SIG_DFL)
    threading.Thread(target=_end_with, args=[heard], daemon=True).start()


def _end_with(lifeline: int) -> None:
    os.read(lifeline, 1)
    os._exit(1)


def _run(number: int) -> Any:
    return _work(number)
