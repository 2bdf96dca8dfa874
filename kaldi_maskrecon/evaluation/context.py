"""What an experiment's recognisers and systems draw on."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from kaldi_maskrecon.evaluation.corpora.corpus import Corpus, spread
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
