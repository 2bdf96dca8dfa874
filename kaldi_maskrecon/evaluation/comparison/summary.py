"""Each system's results, its mean, and its paired comparison with the baseline."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import nearest
from kaldi_maskrecon.evaluation.comparison.conditions import Mean, mean_of, parse_groups
from kaldi_maskrecon.evaluation.comparison.grid import Cell, Grid
from kaldi_maskrecon.evaluation.comparison.weights import Choice, choose
from kaldi_maskrecon.evaluation.report.statistics import Row, paired
from kaldi_maskrecon.evaluation.report.stretches import by_stretch
from kaldi_maskrecon.recognisers.kaldi_logs import Weight
from kaldi_maskrecon.recognisers.scoring.parts import PARTS, part_bounds

MEAN = "mean"


@dataclass(frozen=True)
class Summary:
    cells: dict[str, dict[str, Row]]
    """By system, with the baseline first, and by condition."""
    means: dict[str, list[Row]]
    """Under ``MEAN`` and each group's name, every system's mean, compared with the baseline's.

    A row has a WER only if its decodes are complete.
    """
    groups: dict[str, list[str]]
    conditions: list[str]
    mean: Mean
    baseline: str
    weight_note: str
    problems: list[str]
    """One line for each missing or partial result."""


def summarise(
    grid: Grid,
    baseline: str = "",
    dev_prefix: str = "",
    weight: Weight | None = None,
    utt2uniq: Mapping[str, str] | None = None,
    grouping: str = "",
) -> Summary:
    """Conditions whose names start with ``dev_prefix`` choose the weight and are not shown."""
    development = [name for name in grid.conditions if dev_prefix and name.startswith(dev_prefix)]
    test = [name for name in grid.conditions if name not in development]
    if not test or (dev_prefix and not development):
        raise MaskreconError(
            f"--dev={dev_prefix} must start some but not all of the conditions: {', '.join(grid.conditions)}"
            if dev_prefix
            else "the references hold no utterances; check --ref"
        )
    baseline = _baseline(grid.systems, baseline)
    choice, mean = choose(grid, test, development, weight), mean_of(test)
    cells: dict[str, dict[str, Row]] = {}
    groups = parse_groups(grouping, test)
    means: dict[str, list[Row]] = {title: [] for title in (*groups, MEAN)}
    for system in dict.fromkeys([baseline, *grid.systems]):
        chosen = choice.weights[system]
        scored = grid.row(system, chosen)
        fields: Row = {"system": system}
        if chosen and grid.has_weights(system):
            fields |= {"lmwt": chosen.lmwt, "word_ins_penalty": chosen.penalty}
        cells[system] = {name: fields | _row(name, scored[name]) for name in test}
        # A lost decode may have held conditions that nothing else reveals.
        lost = any(each.system == system and each.condition not in scored for each in grid.lost)
        for title, names in (*groups.items(), (MEAN, mean.conditions)):
            row = fields | average(title, [cells[system][name] for name in names])
            if lost or "wer" not in row:
                row = fields | {"condition": title, "status": "partial"}
            elif len(grid.systems) > 1:
                row |= _by_source([scored[name] for name in names], utt2uniq or {})
            means[title].append(row | _against(row, means[title][0]) if means[title] else row)
    return Summary(cells, means, groups, test, mean, baseline, choice.note, _problems(grid, test, choice))


def average(title: str, rows: Sequence[Row]) -> Row:
    """Each condition weighs the same."""
    states = {row["status"] for row in rows}
    row = {
        "system": rows[0]["system"],
        "condition": title,
        "status": min(states) if len(states) == 1 else "partial",
    }
    return row | {"wer": fmean(each["wer"] for each in rows)} if states == {"complete"} else row


def _baseline(systems: Sequence[str], given: str) -> str:
    if not given:
        return next((name for name in systems if name in ("none", "baseline")), systems[0])
    if given not in systems:
        raise MaskreconError(
            f"--baseline={given} is no system here; the nearest is {nearest(given, systems)}"
        )
    return given


def _row(condition: str, cell: Cell) -> Row:
    row: Row = {"condition": condition, "status": cell.status, "note": cell.detail}
    counts = {"wer": cell.errors.wer, "errors": cell.errors.total, "paired": cell.utterances is not None}
    return row | vars(cell.errors) | counts if cell.complete else row


def _by_source(cells: Sequence[Cell], utt2uniq: Mapping[str, str]) -> Row:
    """Each condition is scaled to one word, so that the resampled rate is the table's unweighted mean."""
    sums: dict[str, Floats] = defaultdict(lambda: np.zeros((2, PARTS)))
    lengths: dict[str, int] = defaultdict(int)
    for cell in cells:
        if cell.utterances is None:
            return {}
        for key, (counts, length, parts) in cell.utterances.items():
            if utt2uniq and key not in utt2uniq:
                raise MaskreconError(f"{key} is not in --utt2uniq; add it there")
            source = utt2uniq.get(key, key)
            lengths[source] = max(lengths[source], length)
            if parts:
                sums[source] += np.array([parts(), np.diff(part_bounds(counts.words))]) / cell.errors.words
            else:
                sums[source][:, 0] += counts.total / cell.errors.words, counts.words / cell.errors.words
    sources = sorted(sums)
    errors, words = np.stack([sums[key] for key in sources], axis=1)
    return by_stretch(errors, words, [lengths[key] for key in sources]) | {"sources": sources}


def _against(row: Row, baseline: Row) -> Row:
    figures = paired(row, baseline) if "sources" in row and row["sources"] == baseline.get("sources") else {}
    if "wer" in row and baseline.get("wer"):
        figures["relative_gain"] = 100 * (1 - row["wer"] / baseline["wer"])
    return figures


def _problems(grid: Grid, test: Sequence[str], choice: Choice) -> list[str]:
    problems = [f"{source.path}: missing, or not scored" for source in grid.lost]
    for system, chosen in choice.weights.items():
        for name in test:
            for weight in (chosen, *choice.tried):
                if not (cell := grid.row(system, weight)[name]).complete:
                    where = "" if weight == chosen else f" at LM weight {weight}"
                    problems.append(f"{system}, {name}: {cell.status}{where} ({cell.detail})")
                    break
    return problems
