"""Lays a comparison out as a table, with notes that say how its figures were made."""

from __future__ import annotations

from dataclasses import dataclass
from operator import itemgetter

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Options, option
from kaldi_maskrecon.evaluation.comparison.conditions import columns
from kaldi_maskrecon.evaluation.comparison.summary import MEAN, Summary, average
from kaldi_maskrecon.evaluation.report import formats
from kaldi_maskrecon.evaluation.report.statistics import FEWEST_UTTERANCES, Row
from kaldi_maskrecon.evaluation.report.tables import beside, p_value, pivot

_CSV_HEADER = (
    *("system", "condition", "status", "wer", "accuracy"),
    *("errors", "words", "insertions", "deletions", "substitutions"),
    *("relative_gain", "wer_difference", "difference_low", "difference_high", "p_value"),
    *("lmwt", "word_ins_penalty", "note"),
)


@dataclass(frozen=True)
class ReportOptions(Options):
    format: str = option("text", "Output; csv has the counts", choices=("text", "markdown", "csv", "latex"))
    metric: str = option(
        "wer", "Word error rate, 100 minus it, or character error rate", choices=("wer", "accuracy", "cer")
    )
    by: str = option("snr", "What a column stands for", choices=("snr", "noise", "set", "condition"))
    groups: str = option("", "Further means, such as A+B or 'first=T-0[1-7]'; commas separate them")
    compare_on: str = option(MEAN, "The group whose mean the gain and the test are of")


def report(summary: Summary, options: ReportOptions) -> str:
    if options.compare_on not in summary.means:
        raise MaskreconError(f"--compare-on={options.compare_on} is no group; define it in --groups")
    if options.format == "csv":
        header, _, body = formats.as_csv(_CSV_HEADER, _records(summary), 2).partition("\n")
        renamed = header.replace("wer", "cer").replace("words", "characters")
        return f"{renamed if options.metric == 'cer' else header}\n{body}"
    sign = -1 if options.metric == "accuracy" else 1

    def percent(row: Row) -> str:
        return f"{100 * (sign < 0) + sign * row['wer']:.2f}" if "wer" in row else str(row["status"])

    shown = [
        average(title, [cells[name] for name in names])
        for cells in summary.cells.values()
        for title, names in columns(summary.conditions, options.by).items()
    ]
    table = pivot(shown, "system", itemgetter("condition"), percent)
    titles = {name: name for name in summary.groups}
    for name, title in (
        titles | {MEAN: summary.mean.title} if len(summary.conditions) > 1 else titles
    ).items():
        table = beside(table, summary.means[name], {title: lambda row: percent(row | {"status": "n/a"})})
    if len(summary.cells) > 1:
        comparison = {"Gain": _gain, "Change": lambda row: _change(row, sign), "p": p_value}
        table = beside(table, summary.means[options.compare_on], comparison)
        table[1][-3:] = [""] * 3
    write = {"text": formats.as_text, "markdown": formats.as_markdown, "latex": formats.as_latex}
    return write[options.format](table, _notes(summary, options))


def _gain(row: Row) -> str:
    return "n/a" if row.get("relative_gain") is None else f"{row['relative_gain']:.1f}%"


def _change(row: Row, sign: int) -> str:
    if "difference" not in row:
        return "n/a"
    if row["difference_low"] is None:
        return f"{sign * row['difference'] + 0.0:+.2f}"
    value, *ends = (sign * row[f"difference{end}"] + 0.0 for end in ("", "_low", "_high"))
    return f"{value:+.2f} [{min(ends):+.2f}, {max(ends):+.2f}]"


def _notes(summary: Summary, options: ReportOptions) -> list[str]:
    rate = "CER" if options.metric == "cer" else "WER"
    metric = "Word accuracy" if options.metric == "accuracy" else rate
    scope = ", each column over the conditions of the mean" if options.by in ("noise", "set") else ""
    notes = [f"{metric} in %{scope}. {summary.mean.note}".strip()]
    notes += [f"{name}: the mean of {len(members)} conditions." for name, members in summary.groups.items()]
    compared, cells = (
        summary.means[options.compare_on][1:],
        [row for each in summary.cells.values() for row in each.values()],
    )
    if compared:
        over = "" if options.compare_on == MEAN else f" over {options.compare_on}"
        units = "source utterances"
        if stretched := [row["words_by_utterance"] for row in compared if "stretches" in row]:
            units = f"{len(stretched[0])} recordings or stretches of them"
        notes.append(
            f"Gain: relative fall in {rate}{over} from {summary.baseline}. "
            f"Change: in points, with the 95% interval of a paired bootstrap over {units}. "
            "p: two-sided, from a permutation test."
        )
    if any(row.get("difference_low", 0) is None for row in compared):
        notes.append(
            f"Fewer than {FEWEST_UTTERANCES} utterances can show no difference, and get no interval."
        )
    if not all(row.get("paired", True) for row in cells):
        notes.append("There is no paired test where a decode holds totals but no hypotheses.")
    notes += [f"Some counts come {note}." for note in {row["note"] for row in cells if "wer" in row} if note]
    return [*notes, summary.weight_note, *(f"Incomplete: {problem}." for problem in summary.problems)]


def _records(summary: Summary) -> list[Row]:
    rows = []
    for index, cells in enumerate(summary.cells.values()):
        rows += [cells[name] for (name,) in columns(summary.conditions, "condition").values()]
        rows += [means[index] for means in summary.means.values()]
        rows[-1] = rows[-1] | {"note": f"{summary.mean.note} {summary.weight_note}".strip()}
    return list(map(_record, rows))


def _record(row: Row) -> Row:
    if "p_value" in row:
        row = row | {"wer_difference": row["difference"], "p_value": str(round(row["p_value"], 4))}
    return row | {"accuracy": 100 - row["wer"]} if "wer" in row else row
