"""A paper's tables, with what was measured above what was published."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import fmean
from typing import Any

from kaldi_maskrecon.evaluation.comparison import conditions
from kaldi_maskrecon.evaluation.papers.paper import ACCURACY, BASELINE, Paper
from kaldi_maskrecon.evaluation.report import formats
from kaldi_maskrecon.evaluation.report.tables import Table
from kaldi_maskrecon.formats.files.streams import open_output

Figures = Mapping[tuple[str, str], Mapping[str, float | None]]
"""By system and condition, each measure that applies; None if it is incomplete."""

_THEIRS = "(theirs)"
_MEASURES = {
    ACCURACY: "word accuracy in %",
    "rmse": "RMSE of the log-Mel speech",
    "noise_rmse": "RMSE of the log-Mel noise",
    "cepstral_nmse": "normalised squared error of the cepstra",
}


@dataclass(frozen=True)
class Measured:
    paper: Paper
    figures: Figures
    sizes: Collection[int]
    """The numbers of utterances that the test conditions have."""

    @cached_property
    def columns(self) -> dict[str, list[str]]:
        return self.paper.columns({condition for _, condition in self.figures})

    def mean(self, system: str, names: Sequence[str], measure: str = ACCURACY) -> float | None:
        """Each condition weighs the same. There is no figure unless all are complete."""
        values = [each[measure] for name in names if measure in (each := self.figures[system, name])]
        known = [value for value in values if value is not None]
        return fmean(known) if known and len(known) == len(values) else None

    def ours(self, system: str) -> float | None:
        """The accuracy on which the paper compares its systems."""
        return self.mean(system, self.columns[self.paper.file["mean"]])

    def theirs(self, system: str) -> float | None:
        return self.paper.accuracies(system).get(self.paper.file["mean"])

    def removed(self, accuracy: Callable[[str], float | None], system: str) -> float | None:
        """The share of its baseline's errors that a system removes, in %, by ``ours`` or ``theirs``."""
        value, base = accuracy(system), accuracy(self.paper.baseline(system))
        if self.paper.is_plain(system) or value is None or base is None or base == 100:
            return None
        return 100 * (value - base) / (100 - base)


def write(measured: Measured, folder: Path, further_notes: Sequence[str] = ()) -> str:
    """Writes paper.{txt,md,tex}, and gives the first."""
    notes, tables, texts = [*_notes(measured), *further_notes], dict(_tables(measured)), {}
    for suffix, lay_out in {
        "txt": formats.as_text,
        "md": formats.as_markdown,
        "tex": formats.as_latex,
    }.items():
        # A LaTeX table floats, so each takes the notes along.
        parts = [
            lay_out(table, [f"{title}.", *notes]) if suffix == "tex" else f"{title}\n\n{lay_out(table, [])}"
            for title, table in tables.items()
        ]
        texts[suffix] = "".join([*parts, *(f"{note}\n" for note in notes if suffix != "tex")])
        with open_output(folder / f"paper.{suffix}") as stream:
            stream.write(texts[suffix].encode())
    return texts["txt"]


def _tables(measured: Measured) -> Iterator[tuple[str, Table]]:
    paper = measured.paper
    for title, (measure, rows) in paper.tables().items():
        yield f"{title}: {_MEASURES[measure]}", _published(measured, measure, rows)
    noises = conditions.columns(measured.columns[paper.file["mean"]], "noise")
    if all(len(names) > 1 for names in noises.values()):
        yield "Word accuracy by noise, 0-20 dB", _plain(measured, noises)
    for noise in noises if paper.file.get("each-noise") else ():
        names = {
            name for names in measured.columns.values() for name in names if conditions.noise(name) == noise
        }
        yield f"Word accuracy in {noise}", _plain(measured, conditions.columns(names, "snr"))


def _published(measured: Measured, measure: str, rows: Mapping[str, Sequence[Any]]) -> Table:
    gains: dict[str, Callable[..., float | None]] = {}
    if measure == ACCURACY:
        gains |= {"R.I.": _rise} if measured.paper.file.get("relative-improvement") else {}
        gains |= {"Errors removed": measured.removed}
    table = [["System", *measured.columns, *gains]]
    for system, row in rows.items():
        ours = [_measured_cell(measured, system, names, measure) for names in measured.columns.values()]
        table.append([row[0], *ours, *(_cell(gain(measured.ours, system)) for gain in gains.values())])
        if figures := measured.paper.figures(row):
            means = {name: measured.theirs(name) for name in measured.paper.systems}
            means[system] = figures.get(measured.paper.file["mean"])  # A paper's tables may disagree.
            theirs = [
                *map(figures.get, measured.columns),
                *(gain(means.get, system) for gain in gains.values()),
            ]
            table.append([_THEIRS, *("-" if each is None else f"({each:.2f})" for each in theirs)])
    return table


def _plain(measured: Measured, columns: Mapping[str, Sequence[str]]) -> Table:
    lines = (
        [system, *(_measured_cell(measured, system, names, ACCURACY) for names in columns.values())]
        for system in measured.paper.systems
    )
    return [["System", *columns], *lines]


def _rise(accuracy: Callable[[str], float | None], system: str) -> float | None:
    value, base = accuracy(system), accuracy(BASELINE)
    return None if system == BASELINE or value is None or not base or base < 0 else 100 * (value / base - 1)


def _measured_cell(measured: Measured, system: str, names: Sequence[str], measure: str) -> str:
    is_incomplete = any(measured.figures[system, name].get(measure, 0) is None for name in names)
    return "n/a" if is_incomplete else _cell(measured.mean(system, names, measure))


def _cell(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"


def _notes(measured: Measured) -> list[str]:
    paper, mean = measured.paper, measured.paper.file["mean"]
    notes = [
        f"Each row headed {_THEIRS} holds what was published for the one above it, on {paper.corpus} and "
        f"with another recogniser, by {paper.file['paper']}. The rest was measured in this run."
    ]
    if other := set(measured.sizes) - {paper.size}:
        notes.append(
            f"This is no {paper.corpus} result: a test condition of {paper.corpus} has {paper.size} "
            f"utterances, and here one has {min(other)}."
        )
    notes.append(f"Errors removed: the share of the baseline's errors in {mean} that are gone, in %.")
    if paper.file.get("relative-improvement"):
        notes.append(f"R.I.: the relative rise in {mean} from the baseline, in %.")
    return notes
