"""The corpora that an experiment can name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from kaldi_maskrecon.evaluation.corpora import (
    an4,
    data_dir,
    digits,
    find_corpus,
    librispeech,
    synthetic,
    voices,
)
from kaldi_maskrecon.evaluation.corpora.corpus import Corpus


@dataclass(frozen=True)
class Task:
    description: str
    sample_rate: int
    load: Callable[[], Corpus]
    trains: bool = True
    """Whether it has a training set."""
    is_synthetic: bool = False


def data_task(folder: Path, channel: int, utterances: int) -> Task:
    rate = data_dir.sample_rate(folder, channel, utterances)
    return Task(
        f"the data directory {folder}", rate, partial(data_dir.load, folder, channel, rate), trains=False
    )


def _librispeech(role: str, speakers: tuple[int, ...]) -> Task:
    return Task(
        f"the {role} speakers of LibriSpeech test-clean",
        librispeech.SAMPLE_RATE,
        lambda: librispeech.load(find_corpus("test-clean"), speakers),
        trains=False,
    )


TASKS = {
    "an4": Task("the test set of CMU AN4", an4.SAMPLE_RATE, lambda: an4.load(find_corpus("an4"))),
    "an4-dev": Task(
        "held-out training speakers of CMU AN4",
        an4.SAMPLE_RATE,
        lambda: an4.load(find_corpus("an4"), development=True),
    ),
    "digits": Task(
        "strings of the Free Spoken Digit Dataset, by speakers unheard in training",
        digits.SAMPLE_RATE,
        lambda: digits.separate_speakers(find_corpus("fsdd")),
    ),
    "digit-takes": Task(
        "strings of the Free Spoken Digit Dataset, by the training speakers",
        digits.SAMPLE_RATE,
        lambda: digits.shared_speakers(find_corpus("fsdd")),
    ),
    "digit-takes-dev": Task(
        "development strings of the Free Spoken Digit Dataset, by the training speakers",
        digits.SAMPLE_RATE,
        lambda: digits.shared_speakers(find_corpus("fsdd"), development=True),
    ),
    "librispeech": _librispeech("report", librispeech.REPORT_SPEAKERS),
    "librispeech-dev": _librispeech("development", librispeech.DEVELOPMENT_SPEAKERS),
    "synthetic": Task(
        "synthetic digit strings spoken by eSpeak NG", digits.SAMPLE_RATE, synthetic.load, is_synthetic=True
    ),
    "synthetic-words": Task(
        "synthetic strings of words outside AN4's vocabulary, spoken by eSpeak NG",
        digits.SAMPLE_RATE,
        lambda: synthetic.load(synthetic.OTHER_WORDS),
        is_synthetic=True,
    ),
    "voices": Task(
        "VOiCES, which was recorded in a noisy room",
        voices.SAMPLE_RATE,
        lambda: voices.load(find_corpus("voices")),
        trains=False,
    ),
}
