"""The corpora that an experiment can name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from kaldi_maskrecon.evaluation.corpora import an4, digits, find_corpus, synthetic
from kaldi_maskrecon.evaluation.corpora.corpus import Corpus


@dataclass(frozen=True)
class Task:
    description: str
    sample_rate: int
    load: Callable[[], Corpus]


TASKS = {
    "an4": Task("the test set of CMU AN4", an4.SAMPLE_RATE, lambda: an4.load(find_corpus("an4"))),
    "an4-dev": Task(
        "held-out training speakers of CMU AN4",
        an4.SAMPLE_RATE,
        lambda: an4.load(find_corpus("an4"), development=True),
    ),
    "digits": Task(
        "digit strings joined from the Free Spoken Digit Dataset",
        digits.SAMPLE_RATE,
        lambda: digits.load(find_corpus("fsdd")),
    ),
    "synthetic": Task("synthetic digit strings spoken by eSpeak NG", digits.SAMPLE_RATE, synthetic.load),
    "synthetic-words": Task(
        "synthetic strings of words outside AN4's vocabulary, spoken by eSpeak NG",
        digits.SAMPLE_RATE,
        lambda: synthetic.load(synthetic.OTHER_WORDS),
    ),
}
