"""The papers' experiments on an experiment's mixtures: each with its own front end, systems and tables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.evaluation import plots
from kaldi_maskrecon.evaluation.experiment import runner
from kaldi_maskrecon.evaluation.experiment.bench import Bench
from kaldi_maskrecon.evaluation.experiment.config import GMM, Experiment, select
from kaldi_maskrecon.evaluation.experiment.noise_sets import CLEAN, UNNAMED
from kaldi_maskrecon.evaluation.experiment.report import write_reports
from kaldi_maskrecon.evaluation.experiment.summary import Summary
from kaldi_maskrecon.evaluation.experiment.system_config import System, parse_systems
from kaldi_maskrecon.evaluation.gmm.options import CepstraOptions
from kaldi_maskrecon.evaluation.papers import overview, tables
from kaldi_maskrecon.evaluation.papers.paper import BASELINE, Paper
from kaldi_maskrecon.evaluation.report.formats import padded_markdown
from kaldi_maskrecon.formats.files.streams import open_output
from kaldi_maskrecon.frontend.options import FbankOptions

PICTURE = "papers.png"


def chosen(experiment: Experiment, folder: Path, names: Sequence[str]) -> list[tuple[Paper, Experiment]]:
    """Those of its papers, or else all, with their experiments. ``folder`` holds the experiment's file."""
    paths = {Path(each).stem: folder / each for each in experiment.papers}
    if names and not paths:
        raise MaskreconError("this experiment lists no papers; remove --papers")
    papers = map(Paper, select(paths, names or paths, "paper").values())
    return [(paper, _experiment_of(paper, experiment)) for paper in papers]


def run(planned: Sequence[tuple[Paper, Experiment]], out_dir: Path, cache: Path, num_jobs: int) -> str:
    """Writes each paper's reports into a folder of its name, and the overview, which it gives too."""
    papers = []
    for paper, experiment in planned:
        log.info(f"The experiment of {paper.name}")
        summary, folder = runner.measure(Bench(experiment, out_dir, cache), num_jobs), out_dir / paper.name
        folder.mkdir(exist_ok=True)
        write_reports(summary, folder)
        papers.append(tables.Measured(paper, _figures(summary, experiment), [len(summary["utterances"])]))
        tables.write(papers[-1], folder, [f"The speech is {summary['speech']}."])
    title = f"Measured here on {summary['speech']}; published on {paper.corpus}"
    plots.save(overview.picture(papers, title), str(out_dir / PICTURE))
    text = f"{title}. Word accuracy at 0-20 dB, in %:\n\n{padded_markdown(overview.table(papers))}"
    links = ", ".join(f"[{each.paper.name}]({each.paper.name}/paper.md)" for each in papers)
    with open_output(out_dir / "papers.md") as stream:
        stream.write(f"{text}\n\n![Errors removed]({PICTURE})\n\nEach paper's tables: {links}.\n".encode())
    return text


def _experiment_of(paper: Paper, base: Experiment) -> Experiment:
    """Whatever it shares with ``base`` is the very same, so no result is computed twice."""
    with concerning(f"paper {paper.name}"):
        if UNNAMED in base.sets or len(base.variants) > 1 or base.design.deal or not base.task.trains:
            raise MaskreconError("it needs a corpus with a training set, sets, one variant and no deal")
        if len(base.snrs) < 2 or base.design.rotations:
            raise MaskreconError("it needs every noise at each of its SNRs; remove rotations and --snrs")
        fbank = replace(FbankOptions.from_settings(paper.front_end(BASELINE)), dither=base.fbank.dither)
        if fbank.sample_frequency != base.fbank.sample_frequency:
            raise MaskreconError(f"its front end is not for audio at {base.task.sample_rate} Hz")
        cells = {name: (title, snr) for name, title, _, snr in _conditions(base)}
        sets, snrs = zip(*(cells[name] for name in paper.covered(cells)), strict=True)
        gmm = replace(base.gmm, **_cepstra(paper, BASELINE))
        systems: dict[str, System] = {}
        for name in paper.systems:
            own = {"recogniser": _cepstra(paper, name), "retrain": not paper.is_plain(paper.model(name))}
            systems |= parse_systems(
                name, paper.settings(name) | own, paper.file.get("prior"), "", trains=True
            )
    return replace(
        base,
        name=paper.name,
        sets=select(base.sets, sets, "set"),
        snrs=[snr for snr in base.snrs if snr in snrs],
        fbank=fbank,
        gmm=gmm,
        recognisers={GMM: (GMM, gmm)},
        systems=systems,
        baseline=BASELINE,
    )


def _cepstra(paper: Paper, system: str) -> dict[str, Any]:
    """Lifters and scales are left out, since a diagonal Gaussian is blind to them."""
    given = paper.front_end(system)
    subtracts = given.get("subtract_mean") or paper.file["subtract-mean"]
    return asdict(CepstraOptions.from_settings(given | {"subtract_mean": subtracts}))


def _conditions(experiment: Experiment) -> Iterator[tuple[str, str, str, float | None]]:
    """Each one's name as the recipes have it, its set, its noise and its SNR."""
    for title, group in experiment.sets.items():
        for noise in group.noises:
            for snr in experiment.snrs:
                yield f"{noise}_{CLEAN if snr is None else f'snr{snr:g}'}", title, noise, snr


def _figures(summary: Summary, experiment: Experiment) -> tables.Figures:
    rows = {(row["system"], row["noise"], row["snr"]): row for row in summary["results"]}
    figures: dict[tuple[str, str], Mapping[str, float | None]] = {}
    for system in experiment.systems:
        for name, title, noise, snr in _conditions(experiment):
            row = rows[system, title, CLEAN] if snr is None else rows[system, noise, f"{snr:g}"]
            figures[system, name] = {"accuracy": row["accuracy"], **row["distances"]}
    return figures
