"""Pictures. They are drawn without pyplot, so no display and no global state is involved."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.report.formats import printable
from kaldi_maskrecon.formats.files.streams import open_output
from kaldi_maskrecon.frontend.silence import silent_frames

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FORMATS = ("png", "pdf", "svg")
_MARKERS = "os^Dv<>P"
_COLOURS = 10
_MAX_CURVES_WITH_BANDS = 4


class Point(NamedTuple):
    """A WER with its interval; ``snr`` is None for clean speech."""

    snr: float | None
    wer: float
    low: float
    high: float


def picture_format(wxfilename: str) -> str:
    """By the file's ending; PNG for a stream."""
    is_stream = wxfilename == "-" or wxfilename.startswith("|")
    ending = "png" if is_stream else Path(wxfilename).suffix[1:].lower()
    if ending not in _FORMATS:
        raise MaskreconError(f"{wxfilename}: unknown picture format; end the name in .{', .'.join(_FORMATS)}")
    return ending


def save(figure: Figure, wxfilename: str, inputs: Iterable[str] = ()) -> None:
    with open_output(wxfilename, inputs) as stream:
        figure.savefig(stream, format=picture_format(wxfilename), dpi=120)


def wer_against_snr(panels: Mapping[str, Mapping[str, Sequence[Point]]], title: str) -> Figure:
    """A panel for each variant, with a curve for each system."""
    systems = list(next(iter(panels.values())))
    columns = math.ceil(math.sqrt(len(panels)))
    rows = math.ceil(len(panels) / columns)
    figure = titled_figure(5 * columns + 2.5, max(3.8 * rows + 0.7, 0.23 * len(systems) + 1.5), title)
    first = None
    for number, (name, curves) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(rows, columns, number, sharey=first)
        first = first or axes
        _draw_curves(axes, list(curves.values()))
        if len(panels) > 1:
            axes.set_title(_literal(name))
    axes.set_ylim(bottom=0)
    # Some versions of Matplotlib drop a label that starts with an underscore.
    labels = [" " * name.startswith("_") + _literal(name) for name in systems]
    figure.legend(axes.get_lines(), labels, loc="outside right center", frameon=False)
    return figure


def spectrograms(
    features: Mapping[str, Floats], mask: Floats | None, frame_seconds: float, title: str
) -> Figure:
    """Log-Mel matrices above one another on one colour scale, and a mask below them."""
    panels = {**features, **({} if mask is None else {"Mask": mask})}
    figure = titled_figure(9, 1.55 * len(panels) + 0.9, title)
    column = list(figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0])
    values = np.concatenate(list(features.values()))
    audible = ~silent_frames(values)
    low, high = np.percentile(values[audible] if audible.any() else values, [0.5, 100])
    for axes, (name, matrix) in zip(column, panels.items(), strict=True):
        extent = (0, len(matrix) * frame_seconds, 0.5, matrix.shape[1] + 0.5)
        colours, limits = ("magma", (low, high)) if name in features else ("gray", (0, 1))
        axes.imshow(matrix.T, colours, aspect="auto", origin="lower", extent=extent, clim=limits)
        axes.set_title(name, loc="left", fontsize="medium")
        axes.set_ylabel("Mel channel")
    column[-1].set_xlabel("Time (s)")
    shared = column[: len(features)]
    figure.colorbar(column[0].images[0], ax=shared, label="Log energy", aspect=8 * len(shared), pad=0.02)
    if mask is not None:
        figure.colorbar(column[-1].images[0], ax=column[-1], label="1 is reliable", aspect=8, pad=0.02)
    return figure


def titled_figure(width: float, height: float, title: str) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure((width, height), layout="constrained")
    figure.suptitle(_literal(title))
    return figure


def _literal(text: str) -> str:
    """A user's text, safe from Matplotlib's formulas and from bytes that were not UTF-8."""
    return printable(text).encode(errors="replace").decode().replace("$", r"\$")


def _draw_curves(axes: Axes, curves: Sequence[Sequence[Point]]) -> None:
    """Clean speech stands one step beyond the highest SNR."""
    snrs = sorted(point.snr for point in curves[0] if point.snr is not None)
    clean_at = max(snrs, default=0) + float(max(np.diff(snrs), default=5))
    ticks = {
        clean_at if p.snr is None else p.snr: "clean" if p.snr is None else f"{p.snr:g}" for p in curves[0]
    }
    for index, curve in enumerate(curves):
        x, wer, low, high = zip(
            *sorted((at, *p[1:]) for at, p in zip(ticks, curve, strict=True)), strict=True
        )
        colour = f"C{index % _COLOURS}"
        axes.plot(x, wer, color=colour, marker=_MARKERS[index % len(_MARKERS)], markersize=4, linewidth=1.3)
        if len(curves) <= _MAX_CURVES_WITH_BANDS:
            axes.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set(xlabel="SNR (dB)", ylabel="WER (%)")
    axes.grid(alpha=0.3)
