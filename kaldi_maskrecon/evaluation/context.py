"""What an experiment's recognisers and systems draw on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.evaluation.bands import FULL, in_band
from kaldi_maskrecon.evaluation.corpora.corpus import Corpus, Recording, spread
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.recognisers.interface import Context

_EXAMPLES = 8


@dataclass(frozen=True, kw_only=True)
class CorpusContext(Context):
    corpus: Corpus
    fbank: FbankOptions
    """The experiment's front end."""

    @classmethod
    def of(cls, corpus: Corpus, fbank: FbankOptions, cache: Path) -> CorpusContext:
        return cls(corpus.sample_rate, cache, spread(corpus.test, _EXAMPLES), corpus=corpus, fbank=fbank)


def for_training(corpus: Corpus, count: int, band: str) -> Corpus:
    """With so many of its training utterances, or all for 0, in the band."""

    def read(recording: Recording) -> Floats:
        return in_band(recording.read(), band, corpus.sample_rate)

    train = spread(corpus.train, count)
    if band != FULL:
        train = [replace(each, read=cache(partial(read, each))) for each in train]
    return replace(corpus, train=train)
