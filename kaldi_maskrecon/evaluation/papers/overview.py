"""Several papers at a glance: one table and one picture of what they published beside what was measured."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from kaldi_maskrecon.evaluation import plots
from kaldi_maskrecon.evaluation.comparison.conditions import snr
from kaldi_maskrecon.evaluation.papers.tables import Measured
from kaldi_maskrecon.evaluation.report.tables import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_OURS, _THEIRS = "measured here", "published"


def table(papers: Sequence[Measured]) -> Table:
    """Word accuracy on each paper's mean, and the share of errors removed."""
    lines = [["Paper", "System", "Accuracy", "Published", "Errors removed", "Published"]]
    for measured in papers:
        for number, system in enumerate(measured.paper.systems):
            sources = measured.ours, measured.theirs
            figures = [
                *(_cell(each(system), 1) for each in sources),
                *(_cell(measured.removed(each, system), 0) for each in sources),
            ]
            lines.append(["" if number else measured.paper.name, system, *figures])
    return lines


def picture(papers: Sequence[Measured], title: str) -> Figure:
    shares = list(_shares(papers))
    figure = plots.titled_figure(12, max(4.5, 0.17 * len(shares) + 1.3), title)
    curved = [each for each in papers if each.paper.file.get("plotted")]
    *left, right = figure.subplots(1, len(curved) + 1, squeeze=False)[0]
    for axes, measured in zip(left, curved, strict=True):
        _draw_curves(axes, measured)
    names, ours, theirs = zip(*shares, strict=True)
    places = range(len(names), 0, -1)
    right.hlines(places, ours, theirs, color="0.75", zorder=1)
    right.scatter(ours, places, color="C0", label=_OURS)
    right.scatter(theirs, places, facecolor="white", edgecolor="C3", label=_THEIRS)
    right.set_yticks(places, names, fontsize="small")
    right.set(xlabel="Errors removed at 0-20 dB (%)", ylim=(0, len(names) + 1))
    right.grid(axis="x", alpha=0.3)
    right.legend(loc="lower right")
    return figure


def _shares(papers: Sequence[Measured]) -> Iterator[tuple[str, float, float]]:
    for measured in papers:
        for system in measured.paper.systems:
            ours, theirs = (measured.removed(each, system) for each in (measured.ours, measured.theirs))
            if ours is not None and theirs is not None:
                yield f"{measured.paper.name}: {system}", ours, theirs


def _draw_curves(axes: Axes, measured: Measured) -> None:
    columns = {title: names for title, names in measured.columns.items() if len(set(map(snr, names))) == 1}
    for number, system in enumerate(measured.paper.file["plotted"]):
        ours = np.array([measured.mean(system, names) for names in columns.values()], float)
        theirs = np.array(list(map(measured.paper.accuracies(system).get, columns)), float)
        axes.plot(list(columns), ours, "o-", color=f"C{number}", label=f"{system}, {_OURS}")
        axes.plot(list(columns), theirs, "o--", color=f"C{number}", mfc="white", label=f"{system}, {_THEIRS}")
    axes.set(title=measured.paper.name, ylabel="Word accuracy (%)")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower left")


def _cell(value: float | None, decimals: int) -> str:
    return "" if value is None else f"{value:.{decimals}f}"
