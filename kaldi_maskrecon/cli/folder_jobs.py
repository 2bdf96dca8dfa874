"""Decides, before any work, which recording under the input folders goes to which output."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from kaldi_maskrecon.formats.audio.naming import output_names, stem
from kaldi_maskrecon.formats.audio.receipt import Stored, stored_at
from kaldi_maskrecon.formats.audio.tree import Tree


class Job(NamedTuple):
    name: str
    """The path within the input folder."""
    sources: list[str]
    output: str = ""
    """The path within the output folder."""
    stored: Stored | None = None
    """What is there already."""
    problem: str = ""
    """Why it cannot be done."""


def jobs_of(trees: Sequence[Tree], destination: str) -> list[Job]:
    """Each tree holds some of every recording's channels."""
    jobs = _matched(trees)
    parents = {os.path.dirname(job.name) for job in jobs}
    stored = {name: stored_at(os.path.join(destination, name)) for name in _outputs_in(destination, parents)}
    owners = {name: each.receipt.source for name, each in stored.items() if each and each.receipt}
    outputs = output_names([job.name for job in jobs], trees[0].folders, owners)
    searched = {real for tree in trees for real in tree.folders.values()}
    among_inputs = {each for each in parents if os.path.realpath(os.path.join(destination, each)) in searched}
    inputs = {_identity(source) for job in jobs for source in job.sources} - {None}
    for at, job in enumerate(jobs):
        output, problem = outputs[job.name], job.problem
        path = os.path.join(destination, output)
        if os.path.dirname(output) in among_inputs or _identity(path) in inputs:
            problem = f"its output {path} would be among the inputs; use another output folder"
        jobs[at] = job._replace(output=output, stored=stored.get(output) or stored_at(path), problem=problem)
    return jobs + [
        Job(
            name,
            [os.path.join(tree.root, name)],
            problem=f"cannot be searched: {cause}; check its permissions",
        )
        for tree in trees
        for name, cause in tree.unreadable.items()
    ]


def _matched(trees: Sequence[Tree]) -> list[Job]:
    """The microphones of a recording have the same path, but for its ending."""
    shared = {
        key for tree in trees for key, count in Counter(map(stem, tree.recordings)).items() if count > 1
    }
    keyed = [
        {(stem(name), name if stem(name) in shared else ""): name for name in tree.recordings}
        for tree in trees
    ]
    jobs = []
    for key in sorted({key for names in keyed for key in names}):
        found = [(tree.root, names.get(key)) for tree, names in zip(trees, keyed, strict=True)]
        sources = [os.path.join(root, name) for root, name in found if name]
        lacking = ", ".join(root for root, name in found if not name)
        problem = lacking and f"is missing from {lacking}; every microphone's folder must have it"
        jobs.append(Job(next(name for _, name in found if name), sources, problem=problem))
    return jobs


def _outputs_in(destination: str, parents: Iterable[str]) -> list[str]:
    found: list[str] = []
    for parent in parents:
        with suppress(OSError):  # If there is such a folder, writing to it will say what is wrong.
            names = os.listdir(os.path.join(destination, parent))
            found += (os.path.join(parent, name) for name in names if name.endswith(".wav"))
    return found


def _identity(path: str) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_dev, status.st_ino
