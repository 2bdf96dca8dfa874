"""Paired bootstrap intervals for word error rates.

After Bisani and Ney, "Bootstrap estimates for confidence intervals in ASR performance evaluation". The unit
that is resampled must be independent of the others. An utterance mixed with many noises is one unit: add up
its errors and its words over the mixtures first, or the interval comes out far too narrow.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kaldi_maskrecon.arrays import Floats, Ints
from kaldi_maskrecon.errors import MaskreconError

Counts = Sequence[float] | Ints | Floats

CONFIDENCE = 95
RESAMPLES = 10_000
_DRAWS_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Estimate:
    """A value in per cent with its 95% percentile interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Comparison:
    """A system against a baseline on the same utterances."""

    difference: Estimate
    """The system's WER minus the baseline's, in points; negative is better."""
    relative_gain: float
    """The share of the baseline's errors that the system removes, in per cent; NaN if it has none."""
    p_value: float
    """Two-sided, for the hypothesis that the two are equally good."""


def wer_interval(errors: Counts, words: Counts, seed: int = 0) -> Estimate:
    """The WER from the errors and the reference words of each source utterance."""
    return _estimate(*_resampled_rates(np.asarray(errors, float), np.asarray(words, float), seed))


def compare(errors: Counts, baseline_errors: Counts, words: Counts, seed: int = 0) -> Comparison:
    """Compare two systems, drawing the same source utterances for both."""
    system, baseline = np.asarray(errors, float), np.asarray(baseline_errors, float)
    if system.shape != baseline.shape:
        raise MaskreconError(f"cannot pair {len(system)} utterances with {len(baseline)}; score the same set")
    value, draws = _resampled_rates(system - baseline, np.asarray(words, float), seed)
    tail = min(np.count_nonzero(draws <= 0), np.count_nonzero(draws >= 0))
    gain = 100 * (1 - system.sum() / baseline.sum()) if baseline.any() else np.nan
    return Comparison(_estimate(value, draws), float(gain), min(1.0, 2 * int(tail + 1) / (len(draws) + 1)))


def _resampled_rates(errors: Floats, words: Floats, seed: int) -> tuple[float, Floats]:
    if errors.shape != words.shape or not words.any():
        raise MaskreconError("a WER needs reference words, and one error count for each utterance")
    rng = np.random.default_rng(seed)
    step = max(1, _DRAWS_AT_ONCE // len(words))
    rates = []
    for start in range(0, RESAMPLES, step):
        drawn = rng.integers(len(words), size=(min(step, RESAMPLES - start), len(words)))
        totals = words[drawn].sum(axis=1)
        rates.append(100 * errors[drawn].sum(axis=1)[totals > 0] / totals[totals > 0])
    return float(100 * errors.sum() / words.sum()), np.concatenate(rates)


def _estimate(value: float, draws: Floats) -> Estimate:
    low, high = np.percentile(draws, [50 - CONFIDENCE / 2, 50 + CONFIDENCE / 2])
    return Estimate(value, float(low), float(high))
