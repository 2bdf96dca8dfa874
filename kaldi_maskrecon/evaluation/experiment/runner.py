"""Works through the results that an experiment still lacks, in one process or several."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections import Counter
from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from types import FrameType

from kaldi_maskrecon import native
from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.experiment import levels
from kaldi_maskrecon.evaluation.experiment.bench import Bench, Job
from kaldi_maskrecon.evaluation.experiment.report import write_reports
from kaldi_maskrecon.evaluation.experiment.summary import Summary, best_levels, summarise
from kaldi_maskrecon.evaluation.experiment.systems import FeatureSystem

_worker_bench: Bench | None = None


def run(bench: Bench, num_jobs: int = 1, recompute: Iterable[str] = ()) -> Summary:
    """Compute what is missing, after dropping the results of ``recompute``, and write the reports."""
    for name in recompute:
        bench.forget(name)
    summary = measure(bench, num_jobs)
    write_reports(summary, bench.out_dir)
    if best := best_levels(summary):
        levels.record(best, bench.out_dir / levels.FILE)
    return summary


def measure(bench: Bench, num_jobs: int) -> Summary:
    if any(
        isinstance(each, FeatureSystem) and each.enhancer.plan.lacks_kernel for each in bench.systems.values()
    ):
        log.warning(native.MISSING)
    jobs = bench.jobs
    missing = [job for job in jobs if not bench.result_path(job).exists()]
    log.info(f"{len(jobs) - len(missing)} of {len(jobs)} results are at hand; {len(missing)} to compute")
    left = Counter(job[:2] for job in missing)
    with closing(_work(bench, missing, num_jobs)) as done:
        for count, job in enumerate(log.progress(done, "condition", len(missing)), 1):
            left[job[:2]] -= 1
            if not left[job[:2]]:
                log.info(
                    f"Finished {bench.title(*job[:2]).removeprefix('system ')} ({count} of {len(missing)})"
                )
    return summarise(bench)


def _work(bench: Bench, jobs: Sequence[Job], num_jobs: int) -> Generator[Job, None, None]:
    """Run the jobs, giving each as it is done."""
    if min(num_jobs, len(jobs)) < 2:
        for job in jobs:
            bench.result(job)
            yield job
        return
    # Forked workers inherit the bench, and with it the audio, before any recogniser is loaded.
    others, forking = set(multiprocessing.active_children()), multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(min(num_jobs, len(jobs)), forking, _start_worker, (bench,))
    try:
        for future in as_completed([pool.submit(_run_in_worker, job) for job in jobs]):
            yield future.result()
    except BrokenProcessPool:
        raise MaskreconError("a job died, perhaps out of memory; run again with a lower --num-jobs") from None
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(bench: Bench) -> None:
    global _worker_bench
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, _give_up)
    _worker_bench, bench.progress = bench, False
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A parent that is killed cannot stop its workers, which would wait for the next job for ever."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _give_up(number: int, frame: FrameType | None) -> None:
    """Leave the job by an exception, so that it tidies up, and take no other."""
    global _worker_bench
    _worker_bench = None
    raise SystemExit(128 + number)


def _run_in_worker(job: Job) -> Job:
    if _worker_bench:
        _worker_bench.result(job)
    return job
