import numpy as np
import pytest
from meetings import TRUE_DIFFERENCE, meeting

from kaldi_maskrecon.evaluation.report.statistics import paired
from kaldi_maskrecon.evaluation.report.stretches import by_stretch
from kaldi_maskrecon.recognisers.scoring.parts import PARTS, part_bounds


@pytest.mark.parametrize("lengths", [[6000], [3000, 1000, 500]])
def test_the_interval_covers_the_truth_though_errors_come_in_bursts(lengths):
    rng, bounds, covered = np.random.default_rng(0), list(map(part_bounds, lengths)), []
    for _ in range(500):
        errors = [np.add.reduceat(meeting(rng, each[-1]), each[:-1], axis=1, dtype=int) for each in bounds]
        baseline, system = (by_stretch(each, np.diff(bounds), lengths) for each in np.stack(errors, axis=1))
        row = paired(system, baseline)
        covered.append(row["difference_low"] <= TRUE_DIFFERENCE <= row["difference_high"])
    assert 0.92 <= np.mean(covered) <= 0.98


@pytest.mark.parametrize(
    ("lengths", "units"),
    [([200] * 3, 3), ([480], 6), ([9000], 8), ([900] * 20, 20), ([10] * 100 + [1000], 104)],
)
def test_only_a_long_recording_with_a_large_share_is_cut(lengths, units):
    counts = np.ones((len(lengths), PARTS), int)
    row = by_stretch(counts, counts, lengths)
    assert (len(row["words_by_utterance"]), sum(row["errors_by_utterance"])) == (units, counts.sum())
    assert ("stretches" in row) == (max(lengths) > 200)
