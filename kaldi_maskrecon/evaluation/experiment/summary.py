"""An experiment's figures, in the form that results.json has."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, is_dataclass
from itertools import product
from typing import Any

import numpy as np

from kaldi_maskrecon import __version__
from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Bools
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.distances import paper_distances
from kaldi_maskrecon.evaluation.experiment.bench import Bench, Job
from kaldi_maskrecon.evaluation.experiment.conditions import Condition
from kaldi_maskrecon.evaluation.experiment.config import select
from kaldi_maskrecon.evaluation.experiment.counts import at_best_weight, by_source
from kaldi_maskrecon.evaluation.experiment.noise_sets import ALL_NOISES, CLEAN, UNNAMED
from kaldi_maskrecon.evaluation.report.statistics import COMPARISON, Row, paired, wer_interval
from kaldi_maskrecon.evaluation.report.tables import where
from kaldi_maskrecon.formats.cache import Arrays
from kaldi_maskrecon.recognisers.scoring.errors import Errors

Summary = dict[str, Any]

MEAN_SNR = "0-20"


def summarise(bench: Bench) -> Summary:
    experiment = bench.experiment
    rows: list[Row] = []
    names = [each.source or each.key for each in bench.mixtures.recordings]
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
    sources = [numbers[name] for name in names]
    for recogniser, variant in product(experiment.recognisers, experiment.variants):
        conditions = [each for each in bench.mixtures.conditions if each.variant == variant]
        cells = _cells(conditions, list(experiment.noises))
        for name in experiment.systems:
            result = _stacked([bench.result(Job(recogniser, name, each)) for each in conditions])
            result, weight = at_best_weight(result, bench.recognisers[recogniser])
            _pass_on_warnings(
                f"{bench.title(recogniser, name)}, {variant}", result["warning"].ravel().tolist()
            )
            for (noise, snr), chosen in cells.items():
                row = {
                    "recogniser": recogniser,
                    "variant": variant,
                    "system": name,
                    "noise": noise,
                    "snr": snr,
                    "audio": experiment.variants[variant].origin(experiment.task.is_synthetic),
                }
                rows.append(row | weight | _totals(result, chosen))
                if noise in (ALL_NOISES, *experiment.sets) or snr == MEAN_SNR:
                    rows[-1] |= _interval(result, chosen, sources)
    systems = {
        name: {
            **asdict(system),
            "settings": bench.systems[next(iter(bench.recognisers)), name].settings,
            "levels": {
                each: bench.systems[each, name].settings.get(system.knob) for each in bench.recognisers
            },
            "prior": asdict(system.prior) if is_dataclass(system.prior) else system.prior,
        }
        for name, system in experiment.systems.items()
    }
    summary = {
        "experiment": experiment.name,
        "version": __version__,
        "speech": experiment.task.description,
        "design": asdict(experiment.design),
        "sets": {title: asdict(each) for title, each in experiment.sets.items() if title != UNNAMED},
        "fbank": asdict(experiment.fbank),
        "recogniser": asdict(experiment.gmm),
        "recognisers": {
            name: {"type": kind, **asdict(each)} for name, (kind, each) in experiment.recognisers.items()
        },
        "variants": {name: asdict(variant) for name, variant in experiment.variants.items()},
        "systems": systems,
        "utterances": [each.key for each in bench.mixtures.recordings],
        "results": rows,
    }
    return against(summary, experiment.baseline)


def against(summary: Summary, baseline: str) -> Summary:
    """A copy in which every system is compared with ``baseline``, within each cell of the tables."""
    select(summary["systems"], [baseline], "baseline")
    rows = [{name: row[name] for name in row if name not in COMPARISON} for row in summary["results"]]
    baselines = {_place(row): row for row in where(rows, system=baseline)}
    for row in rows:
        if row["system"] != baseline and "errors_by_utterance" in row:
            row |= paired(row, baselines[_place(row)])
    return {**summary, "baseline": baseline, "results": rows}


def pooled(summary: Summary, recogniser: str, system: str) -> Row:
    """A system's errors in all its noisy conditions together; in the clean ones if it has no others."""
    rows = where(summary["results"], recogniser=recogniser, system=system, noise=ALL_NOISES)
    rows = [row for row in rows if row["snr"] not in (CLEAN, MEAN_SNR)] or rows
    names = ("errors_by_utterance", "words_by_utterance")
    row = {name: np.sum([each[name] for each in rows], axis=0) for name in names}
    row |= {name: rows[0][name] for name in ("stretches", "lm_weight") if name in rows[0]}
    return {"system": system, **row, **wer_interval(row)}


def best_levels(summary: Summary) -> dict[str, dict[str, object]]:
    """By recogniser, the best level of each system that was run at several, in noise or on a user's data."""
    families: dict[str, list[str]] = {}
    for name, system in summary["systems"].items():
        families.setdefault(system["family"], []).append(name)
    swept = {family: names for family, names in families.items() if family and len(names) > 1}
    if not swept or not (summary["design"]["data"] or any(row["snr"] != CLEAN for row in summary["results"])):
        return {}

    def best(recogniser: str, names: Sequence[str]) -> object:
        name = min(names, key=lambda name: pooled(summary, recogniser, name)["wer"])
        return summary["systems"][name]["levels"][recogniser]

    return {
        each: {family: best(each, names) for family, names in swept.items()}
        for each in summary["recognisers"]
    }


def _place(row: Row) -> tuple[object, ...]:
    return tuple(row.get(name) for name in ("recogniser", "variant", "noise", "snr"))


def _stacked(results: Sequence[Arrays]) -> Arrays:
    """A system's results, shaped (conditions, utterances, ...)."""
    return {field: np.stack([each[field] for each in results]) for field in results[0]}


def _cells(conditions: Sequence[Condition], names: Sequence[str]) -> dict[tuple[str, str], Bools]:
    """For each noise and SNR of the tables, which of (conditions, utterances) it holds."""
    noises = np.array([each.noises for each in conditions])
    labels = np.array([[CLEAN if snr is None else f"{snr:g}" for snr in each.snrs] for each in conditions])
    by_snr = {label: labels == label for label in labels.ravel().tolist()}
    by_snr[MEAN_SNR] = np.array(
        [[snr is not None and 0 <= snr <= 20 for snr in each.snrs] for each in conditions]
    )
    sets = np.array([[each.noise_set] * len(each.noises) for each in conditions])
    by_noise = {
        ALL_NOISES: np.ones(noises.shape, bool),
        **{title: sets == title for title in sets[:, 0].tolist() if title != UNNAMED},
        **{name: noises == name for name in names},
    }
    cells = {(noise, snr): a & b for noise, a in by_noise.items() for snr, b in by_snr.items()}
    return {title: chosen for title, chosen in cells.items() if chosen.any()}


def _totals(result: Arrays, chosen: Bools) -> Row:
    errors = Errors(*result["errors"][chosen].sum(axis=0).tolist())
    frames = int(result["frames"][chosen].sum())
    if not errors.words or not frames:
        raise MaskreconError(
            "a condition has no words or no audio; give more utterances, or fewer conditions"
        )
    return {
        "wer": errors.wer,
        "accuracy": 100 - errors.wer,
        **asdict(errors),
        **(
            {"distances": paper_distances(result["paper_sums"][chosen].sum(axis=0))}
            if "paper_sums" in result
            else {}
        ),
        "rmse": math.sqrt(result["squared_error"][chosen].sum() / frames),
        "frames": frames,
        "cpu_us_per_frame": 1e6 * float(result["cpu_seconds"][chosen].sum()) / frames,
    }


def _interval(result: Arrays, chosen: Bools, sources: Sequence[int]) -> Row:
    row = by_source(result, chosen, sources)
    return wer_interval(row) | row


def _pass_on_warnings(subject: str, warnings: Sequence[str]) -> None:
    counts = Counter(filter(None, warnings))
    if counts:
        example = counts.most_common(1)[0][0]
        log.warning(
            f"{subject}: {counts.total()} of {len(warnings)} utterances drew a warning, as: {example}"
        )
