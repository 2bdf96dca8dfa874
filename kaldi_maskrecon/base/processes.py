"""Runs jobs in processes, which unlike threads gain from every core however short the jobs are."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from types import FrameType
from typing import Any, TypeVar

from kaldi_maskrecon.base.errors import MaskreconError

_Result = TypeVar("_Result")

_work: Callable[[int], Any] | None = None  # in a worker


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def results_of(
    work: Callable[[int], _Result], count: int, size: int, option: str, tidy: bool = False
) -> Generator[_Result, None, None]:
    """``work`` of each number below ``count``, as they finish. ``option`` is the one that sets ``size``.

    The workers are forked, and end when this is closed or its process dies. Only if ``tidy`` do they first
    unwind their jobs.
    """
    if min(size, count) <= 1:
        yield from map(work, range(count))
        return
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(min(size, count), multiprocessing.get_context("fork"), _start, (work, tidy))
    try:
        for done in as_completed([pool.submit(_run, at) for at in range(count)]):
            yield done.result()
    except BrokenProcessPool:
        raise MaskreconError(
            f"a worker was killed, perhaps for lack of memory; run again with a lower {option}"
        ) from None
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            (worker.terminate if tidy else worker.kill)()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _start(work: Callable[[int], Any], tidy: bool) -> None:
    global _work
    _work, ending = work, _give_up if tidy else signal.SIG_DFL
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, ending)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, ending)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A parent that is killed cannot stop its workers, which would wait for the next job for ever."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _give_up(number: int, frame: FrameType | None) -> None:
    """Leave the job by an exception, and take no other."""
    global _work
    _work = None
    raise SystemExit(128 + number)


def _run(number: int) -> Any:
    return _work(number) if _work else None
