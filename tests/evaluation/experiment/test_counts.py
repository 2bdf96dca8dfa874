import numpy as np

from kaldi_maskrecon.evaluation.corpora.corpus import Recording
from kaldi_maskrecon.evaluation.experiment.counts import at_best_weight, by_source, decode_and_count
from kaldi_maskrecon.recognisers.interface import SetRecogniser
from kaldi_maskrecon.recognisers.kaldi_logs import Weight


class Repeater(SetRecogniser):
    """At each weight it says its speaker's name as often as its input says."""

    weights = (Weight(7, 0), Weight(8, 0), Weight(8, 0.5))

    def __init__(self):
        pass

    def decode_set(self, inputs, speakers):
        return [{key: f"{speakers[key]} " * each[at] for key, each in inputs.items()} for at in range(3)]


def test_one_weight_serves_all_of_a_systems_conditions(tmp_path):
    recordings = [Recording("short", "ann", ("ann",) * 2, None), Recording("long", "bo", ("bo",) * 800, None)]
    conditions = [[(2, 3, 3), (800, 790, 799)], [(2, 2, 2), (790, 800, 799)]]
    results = [decode_and_count(Repeater(), recordings, each, tmp_path) for each in conditions]
    result, row = at_best_weight(
        {name: np.stack([each[name] for each in results]) for name in results[0]}, Repeater()
    )
    assert row == {"lm_weight": "8 with insertion penalty 0.5"}
    row = by_source(result, np.ones((2, 2), bool), [0, 1])
    assert (row["errors_by_utterance"][0], sum(row["errors_by_utterance"])) == (1, 3)
    assert (row["words_by_utterance"][0], sum(row["words_by_utterance"]), len(row["words_by_utterance"])) == (
        4,
        1604,
        9,
    )
