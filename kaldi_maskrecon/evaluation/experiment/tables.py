"""Tables of an experiment's summary, each a list of rows of text with the heading first."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from kaldi_maskrecon.evaluation.experiment.config import ALL_NOISES, CLEAN
from kaldi_maskrecon.evaluation.experiment.summary import MEAN_SNR, Row, Summary

Table = list[list[str]]


class Figures:
    """The rows of one variant, by system, noise and SNR."""

    def __init__(self, summary: Summary, variant: str) -> None:
        rows = [row for row in summary["results"] if row["variant"] == variant]
        self.rows = {(row["system"], row["noise"], row["snr"]): row for row in rows}
        self.systems = list(summary["systems"])
        self.snrs = list(dict.fromkeys(row["snr"] for row in rows))
        self.noises = list(dict.fromkeys(row["noise"] for row in rows if row["noise"] != ALL_NOISES))

    def headline(self) -> Table:
        """Clean WER, and all about the mean over 0-20 dB; the WER by SNR if there is no such mean."""
        if MEAN_SNR not in self.snrs:
            return self.by_snr(wer)
        table = self._table({CLEAN: (ALL_NOISES, CLEAN)}, wer)
        table[0] += [_title(MEAN_SNR), "Relative gain, %", "RMSE", "CPU µs a frame"]
        for line, system in zip(table[1:], self.systems, strict=True):
            row = self.rows[system, ALL_NOISES, MEAN_SNR]
            line += [with_interval(row, "wer"), with_interval(row, "relative_gain"), rmse(row)]
            line.append(f"{row['cpu_us_per_frame']:.1f}")
        return table

    def by_snr(self, show: Callable[[Row], str], noise: str = ALL_NOISES) -> Table:
        return self._table({_title(snr): (noise, snr) for snr in self.snrs}, show)

    def by_noise(self, show: Callable[[Row], str]) -> Table:
        return self._table({noise: (noise, MEAN_SNR) for noise in self.noises}, show)

    def _table(self, columns: dict[str, tuple[str, str]], show: Callable[[Row], str]) -> Table:
        present = {title: cell for title, cell in columns.items() if (self.systems[0], *cell) in self.rows}
        body = [
            [name, *(show(self.rows[name, noise, snr]) for noise, snr in present.values())]
            for name in self.systems
        ]
        return [["System", *present], *body]


def by_variant(summary: Summary, show: Callable[[Row], str], snr: str = MEAN_SNR) -> Table:
    """A row for each variant and a column for each system; only the heading if no test has that SNR."""
    table = [["Variant", *summary["systems"]]]
    for variant in summary["variants"]:
        figures = Figures(summary, variant)
        if snr in figures.snrs:
            table.append([variant, *(show(figures.rows[name, ALL_NOISES, snr]) for name in figures.systems)])
    return table


def wer(row: Row) -> str:
    return f"{row['wer']:.1f}"


def rmse(row: Row) -> str:
    return f"{row['rmse']:.2f}"


def difference(row: Row) -> str:
    return with_interval(row, "difference")


def with_interval(row: Row, name: str) -> str:
    """Empty where the row has no such figure, as the baseline has no gain."""
    if row.get(name) is None:
        return ""
    return f"{row[name]:.1f} ({row[f'{name}_low']:.1f} to {row[f'{name}_high']:.1f})"


def escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~#])", r"\\\1", text)


def markdown(table: Sequence[Sequence[str]]) -> str:
    rows = [[escaped(cell) for cell in row] for row in table]
    first, *widths = (max(3, *map(len, column)) for column in zip(*rows, strict=True))
    rows.insert(1, ["-" * first, *("-" * (width - 1) + ":" for width in widths)])
    return "\n".join(
        "| " + " | ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) + " |" for row in rows
    )


def _title(snr: str) -> str:
    return snr if snr == CLEAN else f"{snr} dB"
