"""Paired intervals and tests for word error rates.

After Bisani and Ney, "Bootstrap estimates for confidence intervals in ASR performance evaluation". The unit
that is resampled must be independent of the others. An utterance mixed with many noises is one unit: add up
its errors and its words over the mixtures first, or the interval comes out far too narrow.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from kaldi_maskrecon.base.arrays import Floats

Row = dict[str, Any]
"""One system's figures in one cell of a table, in per cent. A figure's 95% interval is NAME_low, NAME_high.

It can be resampled if it has ``errors_by_utterance`` and ``words_by_utterance``, by source utterance. With
``stretches``, they are by long recording or by stretch of one.
"""

COMPARISON = (
    *("difference", "difference_low", "difference_high"),
    *("relative_gain", "relative_gain_low", "relative_gain_high", "p_value"),
)
CONFIDENCE = 95
RESAMPLES = 10_000
FEWEST_UTTERANCES = 6
"""With fewer, even a system that wins on every one may have won by luck: 2 / 2**5 is above 0.05."""
_DRAWS_AT_ONCE = 1 << 20
_TIE = 1e-9
_POSSIBLE = {"wer": (0, np.inf), "relative_gain": (-np.inf, 100)}


def wer_interval(row: Row) -> Row:
    """A handful of utterances get no interval."""
    errors, words = _units(row["errors_by_utterance"], row["words_by_utterance"])
    figures = _estimate("wer", *_resampled_ratios(errors, words), _few_units(row, words))
    return figures if len(words) >= FEWEST_UTTERANCES else figures | {"wer_low": None, "wer_high": None}


def paired(row: Row, baseline: Row) -> Row:
    """The ``COMPARISON`` of two rows that count the same words, drawing the same utterances for both.

    The difference is in points, and the gain is the share of the baseline's errors that are gone, or None if
    it has none. The bootstrap is overconfident where few utterances differ. So p comes from a permutation
    test, an interval includes zero unless p is below 0.05, and a handful of utterances get no interval.
    """
    errors, others, words = _units(
        row["errors_by_utterance"], baseline["errors_by_utterance"], row["words_by_utterance"]
    )
    figures: Row = dict.fromkeys(COMPARISON) | {"p_value": _permutation_test(errors - others)}
    ratios = {"difference": (errors - others, words), "relative_gain": (others - errors, others)}
    for name, (above, below) in ratios.items():
        if below.any():
            value, low, high = _estimate(
                name, *_resampled_ratios(above, below), _few_units(row, words)
            ).values()
            if figures["p_value"] >= 1 - CONFIDENCE / 100:
                low, high = min(low, 0.0), max(high, 0.0)
            figures[name] = value
            if len(words) >= FEWEST_UTTERANCES:
                figures |= {f"{name}_low": low, f"{name}_high": high}
    return figures


def _permutation_test(changes: Floats) -> float:
    """How often the total change is as large, either way, if each utterance's is as likely to be reversed."""
    size = np.abs(changes)
    changes = changes[size > _TIE * size.max(initial=0)]
    reach = abs(changes.sum()) - _TIE * size.sum()
    if 2 ** len(changes) <= RESAMPLES:
        totals = np.zeros(1)
        for change in changes:
            totals = np.concatenate([totals + change, totals - change])
        return float(np.mean(np.abs(totals) >= reach))
    # Equal changes are reversed together, by one binomial draw.
    sizes, counts = np.unique(np.abs(changes), return_counts=True)
    rng, totals = np.random.default_rng(0), np.zeros(RESAMPLES)
    for each, count in zip(sizes, counts, strict=True):
        totals += each * (2 * rng.binomial(count, 0.5, RESAMPLES) - count)
    return (1 + int(np.count_nonzero(np.abs(totals) >= reach))) / (1 + RESAMPLES)


def _units(*counts: Sequence[float]) -> Floats:
    """Without the utterances that have no part in the row."""
    table = np.array(counts, float)
    return table[:, table.any(axis=0)]


def _resampled_ratios(above: Floats, below: Floats) -> tuple[float, Floats]:
    """The ratio of two sums in per cent: as it is, and in each resample that has one."""
    counts = np.array([above, below], float)
    step = max(1, _DRAWS_AT_ONCE // len(below))
    blocks = (
        _times_drawn(len(below), start, min(step, RESAMPLES - start)) for start in range(0, RESAMPLES, step)
    )
    tops, bottoms = np.hstack([counts @ block.T for block in blocks])
    return float(100 * counts[0].sum() / counts[1].sum()), 100 * tops[bottoms > 0] / bottoms[bottoms > 0]


@lru_cache(maxsize=4)
def _times_drawn(units: int, start: int, resamples: int) -> Floats:
    """(resamples, units). A table asks for the same draws hundreds of times."""
    drawn = np.random.default_rng([0, start]).integers(units, size=(resamples, units))
    drawn += units * np.arange(resamples)[:, None]
    return np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape).astype(float)


def _few_units(row: Row, words: Floats) -> float:
    """For stretches, the number of equal units that they are worth; otherwise 0."""
    return max(2.0, words.sum() ** 2 / np.square(words).sum()) if row.get("stretches") else 0


def _estimate(name: str, value: float, draws: Floats, few_units: float) -> Row:
    """The percentiles of a few units' resamples lie too close, so their spread is widened by Student's t."""
    low, high = np.percentile(draws, [50 - CONFIDENCE / 2, 50 + CONFIDENCE / 2])
    if few_units:
        from scipy.special import stdtrit

        error = draws.std() * np.sqrt(few_units / (few_units - 1))
        reach = error * stdtrit(few_units - 1, 0.5 + CONFIDENCE / 200)
        low, high = np.clip([value - reach, value + reach], *_POSSIBLE.get(name, (-np.inf, np.inf)))
    return {name: value, f"{name}_low": float(low), f"{name}_high": float(high)}
