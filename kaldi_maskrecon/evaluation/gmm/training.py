"""Flat-start Viterbi training, after Kaldi's steps/train_mono.sh.

kaldi-hmm-gmm compiles the graphs, aligns and estimates the transitions. The Gaussians are updated here,
because the library takes statistics one frame a call and splits with a generator that cannot be seeded.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import kaldifst
import numpy as np

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats, Ints
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.numerics import softmax
from kaldi_maskrecon.evaluation.corpora.corpus import Lexicon
from kaldi_maskrecon.evaluation.gmm.graphs import Graphs
from kaldi_maskrecon.evaluation.gmm.likelihoods import StateLikelihoods
from kaldi_maskrecon.evaluation.gmm.model import AcousticModel, align
from kaldi_maskrecon.evaluation.gmm.options import TrainingOptions
from kaldi_maskrecon.models.gmm import Gmm

_ALWAYS_ALIGN_UNTIL = 10
_THEN_ALIGN_EVERY = 3
_GROWING_SHARE = 0.75
_PERTURBATION = 0.1
_MIN_OCCUPANCY = 10
_MIN_VARIANCE = 1e-3
_SIZE_POWER = 0.25


def train_acoustic_model(
    features: Sequence[Floats],
    transcripts: Sequence[Sequence[str]],
    lexicon: Lexicon,
    options: TrainingOptions,
    rng: np.random.Generator,
) -> AcousticModel:
    graphs = Graphs(lexicon)
    paths = graphs.for_transcripts(transcripts)
    frames = np.concatenate(features)
    gmms = [Gmm(np.ones(1), frames.mean(axis=0)[None], frames.var(axis=0)[None])] * graphs.num_pdfs
    alignments = [_equal_alignment(path, len(each), rng) for path, each in zip(paths, features, strict=True)]
    for iteration in log.progress(range(options.num_iterations), unit="iteration"):
        if iteration and (iteration <= _ALWAYS_ALIGN_UNTIL or iteration % _THEN_ALIGN_EVERY == 0):
            likelihoods = StateLikelihoods(gmms)
            alignments = [align(p, likelihoods(f), graphs.pdfs) for p, f in zip(paths, features, strict=True)]
        aligned = [(f, ids) for f, ids in zip(features, alignments, strict=True) if ids is not None]
        if not aligned:
            raise MaskreconError("no training utterance is long enough for its words; check the transcripts")
        frames, transition_ids = map(np.concatenate, zip(*aligned, strict=True))
        pdfs = graphs.pdfs[transition_ids]
        occupancies = np.bincount(pdfs, minlength=graphs.num_pdfs)
        by_state = np.split(frames[np.argsort(pdfs, kind="stable")], np.cumsum(occupancies)[:-1])
        gmms = [_reestimated(gmm, own) for gmm, own in zip(gmms, by_state, strict=True)]
        counts = np.bincount(transition_ids, minlength=len(graphs.pdfs))
        if iteration == _ALWAYS_ALIGN_UNTIL // 2:
            graphs.fit_transitions(counts)
            paths = graphs.for_transcripts(transcripts)
        grown = iteration / int(_GROWING_SHARE * options.num_iterations)
        if 0 < grown <= 1:
            target = graphs.num_pdfs + round(grown * (options.num_gauss - graphs.num_pdfs))
            sizes = _share_out(target, occupancies)
            gmms = [_grown(gmm, size, rng) for gmm, size in zip(gmms, sizes, strict=True)]
    if len(aligned) < len(features):
        log.warning(f"{len(features) - len(aligned)} training utterances are too short for their words")
    return AcousticModel(gmms, counts)


def _equal_alignment(graph: Any, num_frames: int, rng: np.random.Generator) -> Ints | None:
    found, path = kaldifst.equal_align(graph, num_frames, int(rng.integers(1 << 30)))
    return np.array(kaldifst.get_linear_symbol_sequence(path)[1], int) if found else None


def _reestimated(gmm: Gmm, frames: Floats) -> Gmm:
    """One EM step, which drops the Gaussians that too few frames belong to."""
    frames = frames.astype(np.float64)
    posteriors = softmax(gmm.log_joint(frames))
    posteriors = posteriors[:, posteriors.sum(axis=0) >= _MIN_OCCUPANCY]
    return Gmm.fitted(frames, posteriors, _MIN_VARIANCE) if posteriors.size else gmm


def _share_out(total: int, occupancies: Ints) -> Ints:
    """Each state's number of Gaussians: more for more frames, and no more than its frames can train."""
    shares = occupancies**_SIZE_POWER
    sizes: Ints = np.minimum(
        np.rint(total * shares / shares.sum()).astype(int), occupancies // (2 * _MIN_OCCUPANCY)
    )
    return sizes


def _grown(gmm: Gmm, size: int, rng: np.random.Generator) -> Gmm:
    """Split the heaviest Gaussian until there are ``size``."""
    while gmm.num_components < size:
        heaviest = int(gmm.weights.argmax())
        rows = [*range(gmm.num_components), heaviest]
        weights, means, variances = gmm.weights[rows], gmm.means[rows], gmm.variances[rows]
        step = _PERTURBATION * np.sqrt(variances[-1]) * rng.standard_normal(gmm.dim)
        weights[[heaviest, -1]] /= 2
        means[[heaviest, -1]] += [-step, step]
        gmm = Gmm(weights, means, variances)
    return gmm
