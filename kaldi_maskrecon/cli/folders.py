"""A folder in and a folder out. Each recording succeeds or fails alone, and none is done twice."""

from __future__ import annotations

import errno
import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, NamedTuple

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.base.processes import cores, results_of
from kaldi_maskrecon.cli.audio_report import encode_report
from kaldi_maskrecon.cli.audio_work import Work
from kaldi_maskrecon.cli.folder_jobs import Job, jobs_of
from kaldi_maskrecon.formats.audio.naming import stem
from kaldi_maskrecon.formats.audio.receipt import Receipt, Stored, digest, stored_at
from kaldi_maskrecon.formats.audio.spool import Spool
from kaldi_maskrecon.formats.audio.tree import Tree, search
from kaldi_maskrecon.formats.audio.wave import spool_file
from kaldi_maskrecon.formats.audio.writing import encode_wav
from kaldi_maskrecon.formats.cache import file_sum
from kaldi_maskrecon.formats.files.inputs import open_file
from kaldi_maskrecon.formats.files.outputs import OutputGroup, remove_temporaries
from kaldi_maskrecon.formats.files.protected import may_overwrite
from kaldi_maskrecon.formats.files.publishing import locked
from kaldi_maskrecon.formats.files.recordings import AUDIO_ENDINGS, ending
from kaldi_maskrecon.formats.files.specifiers import is_specifier, is_standard

_NAMED_OTHERS = 3


class _Outcome(NamedTuple):
    number: int
    state: str
    row: dict[str, Any]
    lines: list[log.Line]


def run_on_folders(work: Work, sources: Sequence[str], destination: str) -> int:
    """Returns the exit status."""
    _check_places(sources, destination)
    trees = [_searched(source, destination) for source in sources]
    os.makedirs(destination, exist_ok=True)
    with ExitStack() as stack:
        stack.enter_context(locked(os.path.join(destination, "maskrecon")))
        jobs = jobs_of(trees, destination)
        group = stack.enter_context(
            OutputGroup([*work.options.files, *(s for job in jobs for s in job.sources)])
        )
        report = group.open(work.options.report) if work.options.report else None
        stack.callback(_sweep, jobs, destination)
        size, runner = work.options.num_threads or cores(), _Runner(work, jobs, sources, destination)
        rows, states, said = {}, Counter[str](), set[log.Line]()
        outcomes = stack.enter_context(closing(results_of(runner, len(jobs), size, "--num-threads")))
        for outcome in log.progress(outcomes, "file", len(jobs)):
            for line in outcome.lines:
                if line not in said:  # Every worker announces the method.
                    said.add(line)
                    log.emit(*line)
            rows[outcome.number] = outcome.row
            states[outcome.state] += 1
        if report:
            report.write(encode_report(rows[number] for number in sorted(rows)))
    others = "".join(f"; {states[each]} {each}" for each in ("up to date", "failed") if states[each])
    (log.warning if states["failed"] else log.info)(f"Done {states['done']} utterances{others}")
    return int(states["failed"] > 0)


def _check_places(sources: Sequence[str], destination: str) -> None:
    for source in sources:
        if not os.path.isdir(source):
            raise MaskreconError(
                f"{source}: is not a folder, as another input is; give only folders or only files"
            )
    is_other = is_standard(destination) or is_specifier(destination) or destination.startswith("|")
    if is_other or (
        not os.path.isdir(destination)
        and (os.path.lexists(destination) or ending(destination) in AUDIO_ENDINGS)
    ):
        raise MaskreconError(
            f"{sources[0]} is a folder, and {destination} is not; "
            "name a folder for the output, or files as the input"
        )
    for source in sources:
        if os.path.isdir(destination) and os.path.samefile(source, destination):
            raise MaskreconError(f"the output {destination} is the input {source}; name another folder")


def _searched(source: str, destination: str) -> Tree:
    tree = search(source, left_out=destination)
    if "" in tree.unreadable:
        raise MaskreconError(f"cannot read {source}: {tree.unreadable['']}; check its permissions")
    if not (tree.recordings or tree.unreadable):
        raise MaskreconError(f"{source}: has no recordings; give a folder of audio files")
    kinds = defaultdict(list)
    for name in sorted(tree.others):
        kinds[ending(name)].append(os.path.join(source, name))
    for names in kinds.values():
        more = f" and {len(names) - _NAMED_OTHERS} more" * (len(names) > _NAMED_OTHERS)
        log.info(f"No audio was found in {', '.join(names[:_NAMED_OTHERS])}{more}")
    paths = (os.path.join(source, name) for name in tree.recordings if name.endswith(".wav"))
    made = [path for path in paths if (stored := stored_at(path)) and stored.receipt]
    if 0 < len(made) < len(tree.recordings):
        log.warning(
            f"{made[0]}: is among {len(made)} outputs of an earlier run, which are enhanced again; "
            f"to avoid that, move them out of {source}"
        )
    return tree


def _sweep(jobs: Sequence[Job], destination: str) -> None:
    """Removes what this run's workers, or an earlier run, were writing when they were ended."""
    names = defaultdict(list)
    for parent, name in (os.path.split(job.output) for job in jobs):
        names[parent].append(name)
    for parent in names:
        remove_temporaries(os.path.join(destination, parent), names[parent])


class _Runner:
    """Does the job of a number, perhaps in another process."""

    def __init__(self, work: Work, jobs: Sequence[Job], sources: Sequence[str], destination: str) -> None:
        self._work, self._jobs, self._destination = work, jobs, destination
        ways = (os.path.relpath(os.path.realpath(each), os.path.realpath(destination)) for each in sources)
        self._folder, self._settings = digest(*ways), work.fingerprint()

    def __call__(self, number: int) -> _Outcome:
        job = self._jobs[number]
        with log.collected(silently=True) as lines:
            try:
                state, row = self._bring_up_to_date(job)
                row = {"output": job.output, **(row or {})}
            except Exception as error:
                cause = getattr(error.__context__, "errno", 0)
                if isinstance(error, MaskreconError) and cause in (errno.ENOSPC, errno.EDQUOT):
                    raise  # A full output disk would stop every other recording too, each after its work.
                state, row = "failed", {"error": _described(error, job.sources[0])}
                log.error(row["error"])
        return _Outcome(number, state, {"recording": job.name, **row}, lines)

    def _bring_up_to_date(self, job: Job) -> tuple[str, dict[str, Any] | None]:
        if job.problem:
            raise MaskreconError(job.problem)
        path, stored = os.path.join(self._destination, job.output), job.stored
        # The sum is taken first, so that a file that is still being copied is done again by the next run.
        content = digest(*(file_sum(Path(source)) for source in job.sources))
        new = Receipt(digest(os.path.basename(job.name)), self._folder, content, self._settings, None)
        old = stored.receipt if stored and stored.is_whole else None
        is_same = old and (old.content, old.settings) == (content, self._settings)
        if old and is_same and (old.row or not self._work.options.report):
            return "up to date", old.row
        _check_replaceable(path, stored, new)
        audio, row = self._work(job.sources[0], [(source, _read(source)) for source in job.sources], path)
        os.makedirs(os.path.dirname(path), exist_ok=True)
        with OutputGroup(self._work.options.files) as group:
            group.open(path, is_path=True).write(encode_wav(audio, new._replace(row=row).as_tags()))
        if job.output != f"{stem(job.name)}.wav":
            log.info(f"{job.sources[0]} goes to {path}, since it shares its stem with another")
        return "done", row


def _check_replaceable(path: str, stored: Stored | None, new: Receipt) -> None:
    if not stored:
        return
    if not os.path.isfile(path):
        raise MaskreconError(f"its output {path} is there, and is not a file; move that away")
    old = stored.receipt
    if not stored.is_ours:
        problem = "is a file that maskrecon did not write"
    elif old and old.folder != new.folder and old.content != new.content:
        problem = "was made from a recording in another folder"
    else:
        return
    if not may_overwrite():
        raise MaskreconError(f"its output {path} {problem}; use another output folder, or give --overwrite")


def _read(path: str) -> Spool:
    """The path is taken as it is, though it may look like a command, an offset or a range."""
    with open_file(path) as stream, concerning(path):
        return spool_file(stream, path)


def _described(error: Exception, source: str) -> str:
    if isinstance(error, OSError):
        text = f"{error.filename or source}: {error.strerror}"
    elif isinstance(error, MemoryError):
        text = "out of memory; run again with a lower --num-threads"
    else:
        text = str(error) if isinstance(error, MaskreconError) else repr(error)
    return text if text.startswith(f"{source}: ") else f"{source}: {text}"
