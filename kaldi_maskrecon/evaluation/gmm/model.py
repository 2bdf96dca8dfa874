"""A trained acoustic model, which aligns and decodes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kaldi_maskrecon.base.arrays import Bools, Floats, Ints
from kaldi_maskrecon.evaluation.corpora.corpus import Lexicon
from kaldi_maskrecon.evaluation.gmm.graphs import Graphs
from kaldi_maskrecon.evaluation.gmm.likelihoods import StateLikelihoods
from kaldi_maskrecon.evaluation.gmm.options import DecodingOptions
from kaldi_maskrecon.evaluation.gmm.search import best_path, make_search
from kaldi_maskrecon.evaluation.gmm.silence import with_broad_silence
from kaldi_maskrecon.models.gmm import Gmm

_ALIGNMENT_SCALE = 0.1
_ALIGNMENT_BEAMS = (10.0, 1000.0)
_GMM_FIELDS = ("weights", "means", "variances")


@dataclass(frozen=True)
class AcousticModel:
    gmms: Sequence[Gmm]
    """One for each HMM state."""
    transition_counts: Ints

    def to_arrays(self) -> dict[str, Any]:
        joined = {name: np.concatenate([getattr(gmm, name) for gmm in self.gmms]) for name in _GMM_FIELDS}
        sizes = np.array([gmm.num_components for gmm in self.gmms])
        return {**joined, "sizes": sizes, "transition_counts": self.transition_counts}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> AcousticModel:
        parts = (np.split(arrays[name], np.cumsum(arrays["sizes"])[:-1]) for name in _GMM_FIELDS)
        return cls([Gmm(*each) for each in zip(*parts, strict=True)], arrays["transition_counts"])


class Decoder:
    def __init__(self, model: AcousticModel, lexicon: Lexicon, options: DecodingOptions) -> None:
        self._graphs = Graphs(lexicon)
        self._graphs.fit_transitions(model.transition_counts)
        gmms = model.gmms
        if options.broad_silence:
            pdfs, silent = self._graphs.pdfs, self._graphs.is_silence
            occupancies = np.bincount(pdfs, model.transition_counts)
            gmms = with_broad_silence(gmms, occupancies, set(pdfs[silent]), options.broad_silence)
        self._likelihoods = StateLikelihoods(gmms)
        self._search = make_search(self._graphs.for_decoding(options.insertion_penalty), self._graphs.pdfs)
        self._options = options

    def decode(self, features: Floats) -> list[str]:
        """The likeliest words; those of the best partial path if none reaches a word's end."""
        words = self._search(self._likelihoods(features) / self._options.lm_weight)
        return [self._graphs.words[word - 1] for word in words]

    def speech_frames(self, features: Floats, words: Sequence[str]) -> Bools:
        """Which frames forced alignment gives to words; all of them if it fails."""
        (graph,) = self._graphs.for_transcripts([words])
        alignment = align(graph, self._likelihoods(features), self._graphs.pdfs)
        return np.ones(len(features), bool) if alignment is None else ~self._graphs.is_silence[alignment]


def align(graph: Any, likelihoods: Floats, pdfs: Ints) -> Ints | None:
    """Each frame's transition-id, or None if the utterance is too short for its words."""
    scores = (_ALIGNMENT_SCALE * likelihoods)[:, pdfs[1:]]
    for beam in _ALIGNMENT_BEAMS:
        complete, alignment, _ = best_path(graph, scores, beam)
        if complete:
            return np.array(alignment, int)
    return None
