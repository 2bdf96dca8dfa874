"""An experiment's summary as Markdown, CSV, JSON and a picture."""

from __future__ import annotations

import json
from collections.abc import Mapping
from decimal import Decimal
from itertools import product
from operator import itemgetter
from pathlib import Path

from kaldi_maskrecon.evaluation import plots
from kaldi_maskrecon.evaluation.experiment.noise_sets import ALL_NOISES, CLEAN
from kaldi_maskrecon.evaluation.experiment.summary import MEAN_SNR, Summary, best_levels
from kaldi_maskrecon.evaluation.report.formats import as_csv, escaped, padded_markdown
from kaldi_maskrecon.evaluation.report.statistics import COMPARISON, Row
from kaldi_maskrecon.evaluation.report.tables import Show, Table, beside, number, pivot, where, with_interval
from kaldi_maskrecon.formats.files.streams import open_output

PICTURE = "wer.png"
WER, RMSE = number("wer"), number("rmse", 2)
_CSV_COLUMNS = (
    *("variant", "system", "noise", "snr", "wer", "wer_low", "wer_high"),
    *("words", "insertions", "deletions", "substitutions"),
    *COMPARISON,
    *("rmse", "frames", "cpu_us_per_frame", "recogniser", "audio", "accuracy"),
)


def write_reports(summary: Summary, folder: Path) -> None:
    texts = {
        "md": _markdown(summary),
        "csv": as_csv(_CSV_COLUMNS, [_record(row) for row in summary["results"]], 4),
        "json": json.dumps(summary, allow_nan=False) + "\n",
    }
    for ending, text in texts.items():
        with open_output(folder / f"results.{ending}") as stream:
            stream.write(text.encode(errors="replace"))
    panels = {_labelled(title, rows): _curves(rows) for title, rows in _panels(summary).items()}
    title = f"{summary['experiment']}: {summary['speech']}"
    plots.save(plots.wer_against_snr(panels, title), str(folder / PICTURE))


def overview(summary: Summary) -> str:
    """The main tables, which read as well in a terminal as in Markdown."""
    baseline, panels = escaped(summary["baseline"]), _panels(summary)
    parts = [f"WER in % on {escaped(summary['speech'])}, with 95% intervals. Gains are over {baseline}."]
    tables = {_labelled(title, rows): headline(rows) for title, rows in panels.items()}
    if len(summary["recognisers"]) > 1:
        tables |= by_recogniser(summary)
    for title, table in tables.items():
        parts += [f"{escaped(title)}:", padded_markdown(table)]
    for recogniser, best in best_levels(summary).items():
        listed = ", ".join(f"{name}@{level:g}" for name, level in best.items())
        parts.append(escaped(f"Best on {recogniser}: {listed}."))
    return "\n\n".join(parts)


def headline(rows: list[Row]) -> Table:
    """Clean WER, and all about the mean over 0-20 dB or the only SNR; else the WER by SNR."""
    main = MEAN_SNR if len({row["snr"] for row in rows}) > 1 else rows[0]["snr"]
    means = where(rows, noise=ALL_NOISES, snr=main)
    if not means:
        return by_snr(rows)
    shown = where(rows, noise=ALL_NOISES, snr=CLEAN) + means
    table = pivot(
        shown,
        "system",
        _snr_titles(rows),
        lambda row: (with_interval("wer") if row["snr"] == main else WER)(row),
    )
    more = {"Relative gain, %": with_interval("relative_gain"), "RMSE": RMSE}
    return beside(table, means, more | {"CPU µs a frame": number("cpu_us_per_frame")})


def by_recogniser(summary: Summary) -> dict[str, Table]:
    """For each variant, in noise and clean: every system's WER on every recogniser, and its change."""

    def show(row: Row) -> str:
        if row.get("difference_low") is None:
            return WER(row)
        return f"{WER(row)} ({row['difference_low']:+.1f} to {row['difference_high']:+.1f})"

    tables = {}
    for variant, (snr, title) in product(summary["variants"], ((MEAN_SNR, "in noise"), (CLEAN, CLEAN))):
        if rows := where(summary["results"], variant=variant, noise=ALL_NOISES, snr=snr):
            subject = f"{_labelled(variant, rows)}, {title}"
            caption = f"{subject}, with the interval of the change from {summary['baseline']}"
            tables[caption] = pivot(rows, "system", itemgetter("recogniser"), show)
    return tables


def _labelled(title: str, rows: list[Row]) -> str:
    """Says whether the audio of one variant's rows was recorded, convolved or simulated."""
    is_mixed = any(row["snr"] != CLEAN for row in rows)
    return f"{title} ({rows[0]['audio']}{', noise added' * is_mixed})"


def _panels(summary: Summary) -> dict[str, list[Row]]:
    """The rows of each recogniser and variant, under a title that names whichever there are several of."""
    fields = [name for name in ("recogniser", "variant") if len(summary[f"{name}s"]) > 1] or ["variant"]
    panels: dict[str, list[Row]] = {}
    for row in summary["results"]:
        panels.setdefault(", ".join(row[name] for name in fields), []).append(row)
    return panels


def by_snr(rows: list[Row], show: Show = WER, noise: str = ALL_NOISES) -> Table:
    return pivot(where(rows, noise=noise), "system", _snr_titles(rows), show)


def _snr_titles(rows: list[Row]) -> Show:
    titles = {CLEAN: CLEAN, MEAN_SNR: _span(rows)}
    return lambda row: titles.get(row["snr"], f"{row['snr']} dB")


def _span(rows: list[Row]) -> str:
    """What the mean covers: those SNRs from 0 to 20 dB that there are."""
    snrs = {float(row["snr"]) for row in rows if row["snr"] not in (CLEAN, MEAN_SNR)}
    covered = [snr for snr in snrs if 0 <= snr <= 20] or list(snrs)
    ends = sorted({min(covered), max(covered)}) if covered else []
    return "-".join(f"{snr:g}" for snr in ends) + " dB" if ends else "clean speech"


def _markdown(summary: Summary) -> str:
    span = _span(summary["results"])
    parts = [
        f"# {escaped(summary['experiment'])}",
        overview(summary),
        f"Intervals come from a paired bootstrap over {len(summary['utterances'])} utterances, by source. "
        f"Gain, RMSE and CPU time are over {span}. RMSE is between enhanced and clean log-Mel "
        "features. CPU time is the enhancer's alone: a rival's leaves out loading, resampling and features.",
        f"![WER against SNR]({PICTURE})",
    ]
    if len(summary["variants"]) > 1 and len(summary["recognisers"]) == 1:
        for snr, title in ((MEAN_SNR, span), (CLEAN, CLEAN)):
            rows = where(summary["results"], noise=ALL_NOISES, snr=snr)
            named = [row | {"variant": _labelled(row["variant"], [row])} for row in rows]
            table = pivot(named, "variant", itemgetter("system"), WER)
            parts += _sections("##", {f"WER by variant, {title}": table})
    for title, rows in _panels(summary).items():
        means = [row for row in where(rows, snr=MEAN_SNR) if row["noise"] != ALL_NOISES]
        noises = dict.fromkeys(row["noise"] for row in rows if row["noise"] != ALL_NOISES)
        details = {
            "WER by SNR": by_snr(rows),
            f"WER less that of {summary['baseline']}": by_snr(rows, with_interval("difference")),
            f"WER by noise, {span}": pivot(means, "system", itemgetter("noise"), WER),
            "RMSE by SNR": by_snr(rows, RMSE),
            f"RMSE by noise, {span}": pivot(means, "system", itemgetter("noise"), RMSE),
            **{f"WER in {noise}": by_snr(rows, WER, noise) for noise in noises},
        }
        labelled = {_labelled(name, rows): table for name, table in details.items()}
        parts += [f"## {escaped(title)}", *_sections("###", labelled)]
    return "\n\n".join(parts) + "\n"


def _sections(level: str, titled: Mapping[str, Table]) -> list[str]:
    """Those tables that have figures, under their titles."""
    return [
        f"{level} {escaped(title)}\n\n{padded_markdown(table)}"
        for title, table in titled.items()
        if any(cell for row in table[1:] for cell in row[1:])
    ]


def _curves(rows: list[Row]) -> dict[str, list[plots.Point]]:
    curves: dict[str, list[plots.Point]] = {}
    for row in where(rows, noise=ALL_NOISES):
        if row["snr"] != MEAN_SNR:
            snr = None if row["snr"] == CLEAN else float(row["snr"])
            ends = (row["wer"] if row[end] is None else row[end] for end in ("wer_low", "wer_high"))
            curves.setdefault(row["system"], []).append(plots.Point(snr, row["wer"], *ends))
    return curves


def _record(row: Row) -> Row:
    """A negative SNR goes out as a number, since as text it would be guarded like a formula."""
    return row | {"snr": Decimal(row["snr"])} if row["snr"].startswith("-") else row
