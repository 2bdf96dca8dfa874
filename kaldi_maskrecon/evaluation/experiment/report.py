"""An experiment's summary as Markdown, CSV, JSON and a picture."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from kaldi_maskrecon.evaluation import plots
from kaldi_maskrecon.evaluation.experiment.config import CLEAN
from kaldi_maskrecon.evaluation.experiment.summary import ALL_NOISES, MEAN_SNR, Row, Summary
from kaldi_maskrecon.kaldi.streams import open_output

PICTURE = "wer.png"
_CSV_COLUMNS = (
    *("variant", "system", "noise", "snr", "wer", "wer_low", "wer_high"),
    *("words", "insertions", "deletions", "substitutions"),
    *("difference", "difference_low", "difference_high", "relative_gain", "p_value"),
    *("rmse", "frames", "cpu_us_per_frame"),
)


class _Figures:
    """The rows of one variant."""

    def __init__(self, summary: Summary, variant: str) -> None:
        rows = [row for row in summary["results"] if row["variant"] == variant]
        self.rows = {(row["system"], row["noise"], row["snr"]): row for row in rows}
        self.systems = list(summary["systems"])
        self.snrs = list(dict.fromkeys(row["snr"] for row in rows))
        self.noises = list(dict.fromkeys(row["noise"] for row in rows if row["noise"] != ALL_NOISES))

    def by_snr(self, show: Callable[[Row], str], noise: str = ALL_NOISES) -> list[list[str]]:
        return self._table({_title(snr): (noise, snr) for snr in self.snrs}, show)

    def by_noise(self, show: Callable[[Row], str]) -> list[list[str]]:
        return self._table({noise: (noise, MEAN_SNR) for noise in self.noises}, show)

    def overview(self) -> list[list[str]]:
        table = self.by_snr(_wer)
        if MEAN_SNR in self.snrs:
            table[0] += ["95% interval", "Difference", "Relative gain", "RMSE", "CPU µs a frame"]
            for line, system in zip(table[1:], self.systems, strict=True):
                line += _verdict(self.rows[system, ALL_NOISES, MEAN_SNR])
        return table

    def curves(self) -> dict[str, list[plots.Point]]:
        snrs = [snr for snr in self.snrs if snr != MEAN_SNR]
        rows = {system: [self.rows[system, ALL_NOISES, snr] for snr in snrs] for system in self.systems}
        return {
            system: [
                plots.Point(
                    None if r["snr"] == CLEAN else float(r["snr"]), r["wer"], r["wer_low"], r["wer_high"]
                )
                for r in own
            ]
            for system, own in rows.items()
        }

    def _table(self, columns: dict[str, tuple[str, str]], show: Callable[[Row], str]) -> list[list[str]]:
        present = {title: cell for title, cell in columns.items() if (self.systems[0], *cell) in self.rows}
        body = [
            [name, *(show(self.rows[name, noise, snr]) for noise, snr in present.values())]
            for name in self.systems
        ]
        return [["System", *present], *body]


def write_reports(summary: Summary, folder: Path) -> None:
    texts = {
        "md": _markdown(summary),
        "csv": _csv(summary),
        "json": json.dumps(summary, allow_nan=False) + "\n",
    }
    for ending, text in texts.items():
        with open_output(folder / f"results.{ending}") as stream:
            stream.write(text.encode(errors="replace"))
    panels = {variant: _Figures(summary, variant).curves() for variant in summary["variants"]}
    plots.save(plots.wer_against_snr(panels, _heading(summary)), str(folder / PICTURE))


def overview(summary: Summary) -> str:
    """The main table of each variant, which reads as well in a terminal as in Markdown."""
    parts = [f"WER in % on {summary['speech']}. Differences are from {_escaped(summary['baseline'])}."]
    for variant in summary["variants"]:
        parts += [f"{_escaped(variant)}:"] * (len(summary["variants"]) > 1)
        parts.append(_pipe_table(_Figures(summary, variant).overview()))
    return "\n\n".join(parts)


def _heading(summary: Summary) -> str:
    return f"{summary['experiment']}: {summary['speech']}"


def _markdown(summary: Summary) -> str:
    parts = [
        f"# {_escaped(summary['experiment'])}",
        overview(summary),
        f"Intervals come from a paired bootstrap over the {len(summary['utterances'])} source utterances. The "
        f"columns after {MEAN_SNR} dB are for that mean. RMSE is between enhanced and clean log-Mel features.",
        f"![WER against SNR]({PICTURE})",
    ]
    for variant in summary["variants"]:
        figures = _Figures(summary, variant)
        tables = {
            f"WER by noise, {MEAN_SNR} dB": figures.by_noise(_wer),
            "RMSE by SNR": figures.by_snr(_rmse),
            f"RMSE by noise, {MEAN_SNR} dB": figures.by_noise(_rmse),
            **{f"WER in {noise}": figures.by_snr(_wer, noise) for noise in figures.noises},
        }
        parts.append(f"## {_escaped(variant)}")
        for title, table in tables.items():
            parts += [f"### {_escaped(title)}", _pipe_table(table)] if len(table[0]) > 1 else []
    return "\n\n".join(parts) + "\n"


def _title(snr: str) -> str:
    return snr if snr == CLEAN else f"{snr} dB"


def _wer(row: Row) -> str:
    return f"{row['wer']:.1f}"


def _rmse(row: Row) -> str:
    return f"{row['rmse']:.2f}"


def _verdict(row: Row) -> list[str]:
    change = "{difference:+.1f} ({difference_low:+.1f} to {difference_high:+.1f})"
    return [
        "{wer_low:.1f} to {wer_high:.1f}".format_map(row),
        change.format_map(row) if "difference" in row else "",
        "" if row.get("relative_gain") is None else f"{row['relative_gain']:.1f}%",
        _rmse(row),
        f"{row['cpu_us_per_frame']:.1f}",
    ]


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~#])", r"\\\1", text)


def _pipe_table(table: Sequence[Sequence[str]]) -> str:
    rows = [[_escaped(cell) for cell in row] for row in table]
    first, *widths = (max(3, *map(len, column)) for column in zip(*rows, strict=True))
    rows.insert(1, ["-" * first, *("-" * (width - 1) + ":" for width in widths)])
    return "\n".join(
        "| " + " | ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) + " |" for row in rows
    )


def _csv(summary: Summary) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, _CSV_COLUMNS, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    for row in summary["results"]:
        numbers = {name: round(value, 4) for name, value in row.items() if isinstance(value, float)}
        names = {
            name: "'" * row[name].startswith(tuple("=+-@")) + row[name]
            for name in ("variant", "system", "noise")
        }
        writer.writerow({**row, **numbers, **names})
    return text.getvalue()
