"""Runs jobs on several threads, and delivers their results in order."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable
from queue import SimpleQueue
from typing import Generic, TypeVar

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")

_JOBS_PER_THREAD = 8  # read ahead: enough to cover a long utterance among short ones


def run_in_order(
    jobs: Iterable[_Job],
    work: Callable[[_Job], _Result],
    deliver: Callable[[_Result], None],
    num_threads: int,
) -> None:
    """As ``for job in jobs: deliver(work(job))``, including what is delivered before an error."""
    if num_threads == 1:
        for job in jobs:
            deliver(work(job))
            del job  # It may be large.
    else:
        _Pool(work, deliver, num_threads).run(jobs)


class _Pool(Generic[_Job, _Result]):
    """The caller's thread reads jobs. The workers deliver, so that a stalled input holds no result back."""

    def __init__(
        self, work: Callable[[_Job], _Result], deliver: Callable[[_Result], None], size: int
    ) -> None:
        self._work, self._deliver, self._size = work, deliver, size
        self._queue: SimpleQueue[tuple[int, _Job] | None] = SimpleQueue()
        self._changed = threading.Condition()
        self._finished: dict[int, _Result | Exception] = {}
        self._delivered = 0
        self._awaited = 0
        self._error: BaseException | None = None

    def run(self, jobs: Iterable[_Job]) -> None:
        for _ in range(self._size):
            threading.Thread(target=self._serve, daemon=True).start()
        window, count = _JOBS_PER_THREAD * self._size, 0
        try:
            try:
                for count, job in enumerate(jobs, 1):
                    self._queue.put((count, job))
                    if count - self._delivered >= window or self._error:
                        self._wait_for(count - window // 2)
            except Exception:
                self._wait_for(count)
                raise
            self._wait_for(count)
        finally:
            self._error = self._error or InterruptedError()
            for _ in range(self._size):
                self._queue.put(None)
            # Let a delivery that is under way end before the caller closes what it writes to.
            if self._changed.acquire(timeout=1):
                self._changed.release()

    def _wait_for(self, count: int) -> None:
        with self._changed:
            self._awaited = count
            self._changed.wait_for(lambda: self._delivered >= count or self._error)
        if self._error:
            raise self._error

    def _serve(self) -> None:
        while (numbered := self._queue.get()) and not self._error:
            result: _Result | Exception
            try:
                result = self._work(numbered[1])
            except Exception as error:
                result = error
            with self._changed:
                self._finished[numbered[0]] = result
                self._deliver_ready()
                if self._delivered >= self._awaited or self._error:
                    self._changed.notify()

    def _deliver_ready(self) -> None:
        while self._delivered + 1 in self._finished and not self._error:
            result = self._finished.pop(self._delivered + 1)
            try:
                if isinstance(result, Exception):
                    raise result
                self._deliver(result)
                self._delivered += 1
            except Exception as error:
                self._error = error
