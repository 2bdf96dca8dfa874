"""``maskrecon experiment``: a whole comparison of systems, on one recogniser or several."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from pathlib import Path

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Options, Settings, option
from kaldi_maskrecon.cli.command import Command
from kaldi_maskrecon.formats.files.text import encode


@dataclass(frozen=True)
class JobOptions(Options):
    num_jobs: int = option(1, "Processes that enhance and decode", minimum=1, maximum=256)


@dataclass(frozen=True)
class RunOptions(Options):
    systems: str = option("", "Run and report only these systems, such as a,b@0.5, and the baseline")
    recognisers: str = option("", "Run and report only these recognisers")
    variants: str = option("", "Run and report only these variants")
    papers: str = option(
        "", "Only these of the file's papers, or none; by default all, unless systems or SNRs are chosen"
    )
    snrs: str = option("", "These SNRs, such as clean or 10,5, in place of the file's")
    utterances: int = option(-1, "So many test utterances, in place of the file's; 0 for all", minimum=-1)
    prior: str = option("", "A network file, for the systems that would use the shipped network")
    tuned: str = option("", "The best.yaml of a development run, for each strength or mix that is 'tuned'")
    baseline: str = option("", "Compare with this system, not with the file's baseline")
    recompute: str = option("", "Drop these systems' results first, as after a change to their code")
    cache_dir: str = option("", "Folder for models, features, audio and decodes, if not <out-dir>/cache")


def run(settings: Settings, arguments: list[str]) -> None:
    from kaldi_maskrecon.evaluation.experiment import config, papers, report, runner
    from kaldi_maskrecon.evaluation.experiment.bench import Bench

    options, jobs = RunOptions.from_settings(settings), JobOptions.from_settings(settings)
    path, out_dir = arguments[0], Path(arguments[1])
    overrides = {"snrs": names(options.snrs), "network": options.prior, "tuned": options.tuned}
    counted = {"utterances": options.utterances} if options.utterances >= 0 else {}
    whole = config.read_experiment(path, {key: value for key, value in overrides.items() if value} | counted)
    recompute, systems = list(whole.chosen_systems(names(options.recompute))), names(options.systems)
    experiment = whole.narrowed(
        systems and systems + recompute, names(options.variants), options.baseline, names(options.recognisers)
    )
    recompute = [name for name in recompute if name in experiment.systems]
    if options.prior and all(each.prior != options.prior for each in experiment.systems.values()):
        raise MaskreconError("--prior is for systems that use the shipped network; choose one, or remove it")
    is_whole = options.papers != "none" and (options.papers or not (systems or options.snrs))
    planned = papers.chosen(experiment, Path(path).parent, names(options.papers)) if is_whole else []
    out_dir.mkdir(parents=True, exist_ok=True)
    cache = Path(options.cache_dir or out_dir / "cache")
    summary = runner.run(Bench(experiment, out_dir, cache), jobs.num_jobs, recompute)
    show(report.overview(summary))
    if planned:
        show("", papers.run(planned, out_dir, cache, jobs.num_jobs))
    log.info(f"Done {len(summary['utterances'])} utterances; the full report is {out_dir / 'results.md'}")


def show(*paragraphs: str) -> None:
    """In UTF-8, whatever the locale."""
    sys.stdout.buffer.write(encode("\n\n".join(paragraphs) + "\n"))
    sys.stdout.flush()


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


COMMAND = Command(
    arguments=("experiment.yaml", "out-dir"),
    options=(RunOptions, JobOptions),
    example="--systems=mmsr-em --num-jobs=2 conf/experiments/an4.yaml exp/an4",
    run=run,
)
