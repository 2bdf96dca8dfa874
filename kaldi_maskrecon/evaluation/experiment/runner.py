"""Works through the results that an experiment still lacks, in one process or several."""

from __future__ import annotations

from collections import Counter
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing

from kaldi_maskrecon import native
from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.processes import results_of
from kaldi_maskrecon.evaluation.experiment import levels
from kaldi_maskrecon.evaluation.experiment.bench import Bench, Job
from kaldi_maskrecon.evaluation.experiment.report import write_reports
from kaldi_maskrecon.evaluation.experiment.summary import Summary, best_levels, summarise
from kaldi_maskrecon.evaluation.experiment.systems import FeatureSystem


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
    """Gives each job as it is done. Workers inherit the bench and its audio, but no loaded recogniser."""

    def work(at: int) -> Job:
        bench.result(jobs[at])
        return jobs[at]

    return results_of(work, len(jobs), num_jobs, "--num-jobs", tidy=True)
