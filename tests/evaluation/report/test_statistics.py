import math

import numpy as np
import pytest
from scipy.stats import binomtest

from kaldi_maskrecon.evaluation.report.statistics import paired, wer_interval
from kaldi_maskrecon.recognisers.scoring.errors import Errors, count_errors

from support import GOLDEN


def row(errors, words):
    return {"errors_by_utterance": errors, "words_by_utterance": np.broadcast_to(words, len(errors))}


def estimate(figures, name):
    return figures[f"{name}_low"], figures[name], figures[f"{name}_high"]


@pytest.mark.parametrize("count", [150, 1500])
def test_the_interval_is_the_normal_one_for_many_utterances(count):
    errors = np.random.default_rng(0).binomial(10, 0.3, count)
    low, wer, high = estimate(wer_interval(row(errors, 10)), "wer")
    reach = 1.96 * 10 * errors.std() / math.sqrt(count)
    assert wer == pytest.approx(10 * errors.mean())
    assert (wer - low, high - wer) == pytest.approx((reach, reach), rel=0.06)


def test_pairing_reveals_a_gain_that_the_spread_of_utterances_hides():
    errors = np.random.default_rng(0).integers(1, 100, 30)
    system, baseline = row(errors - 1, 100), row(errors, 100)
    assert wer_interval(system)["wer_high"] > wer_interval(baseline)["wer"]
    assert estimate(paired(system, baseline), "difference") == (-1, -1, -1)
    assert paired(system, baseline)["p_value"] < 0.001


def test_the_relative_gain_is_paired_too():
    errors = np.arange(1, 30)
    assert estimate(paired(row(3 * errors, 200), row(4 * errors, 200)), "relative_gain") == (25, 25, 25)
    low, gain, high = estimate(paired(row(errors[::-1], 200), row(2 * errors, 200)), "relative_gain")
    assert low < gain == 50 < high


def test_equal_systems_do_not_differ():
    compared = paired(row([1, 2, 0] * 10, 5), row([1, 2, 0] * 10, 5))
    assert (estimate(compared, "difference"), compared["p_value"]) == ((0, 0, 0), 1)
    assert str(compared["relative_gain"]) == "0.0"


@pytest.mark.parametrize(("wins", "losses"), [(4, 0), (9, 2), (30, 15)])
def test_the_p_value_of_equal_changes_is_the_sign_tests(wins, losses):
    errors = [0] * wins + [2] * losses + [1] * 100
    compared = paired(row(errors, 5), row([1] * len(errors), 5))
    assert compared["p_value"] == pytest.approx(binomtest(wins, wins + losses).pvalue, abs=0.005)
    assert (compared["difference_high"] < 0) == (compared["p_value"] < 0.05)


def test_a_faultless_baseline_leaves_no_gain():
    assert paired(row([1, 0] * 10, 5), row([0, 0] * 10, 5))["relative_gain"] is None


def test_errors_are_counted_as_compute_wer_counts_them():
    reference, hypothesis = (
        {key: words for key, *words in map(str.split, (GOLDEN / name).read_text().splitlines())}
        for name in ("ref.txt", "hyp.txt")
    )
    counts = sum((count_errors(reference[key], hypothesis[key]) for key in reference), Errors())
    line = (
        f"%WER {counts.wer:.2f} [ {counts.total} / {counts.words}, "
        f"{counts.insertions} ins, {counts.deletions} del, {counts.substitutions} sub ]"
    )
    assert line in (GOLDEN / "wer.txt").read_text()
