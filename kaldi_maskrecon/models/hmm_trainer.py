"""Fits a GMM, then counts how its components follow one another."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from kaldi_maskrecon.models import gmm_trainer
from kaldi_maskrecon.models.frame_store import FrameStore
from kaldi_maskrecon.models.hmm import Hmm
from kaldi_maskrecon.models.training import TrainOptions

_UNSEEN = 1.0  # frames a row that follow the mixture weights, so that no transition is impossible


def train(store: FrameStore, options: TrainOptions, report: Callable[[str], None]) -> Hmm:
    """The counts are products of GMM posteriors. Those of clean speech are sharp without Baum-Welch."""
    gmm = gmm_trainer.train(store, options, report)
    counts = np.tile(_UNSEEN * gmm.weights, (gmm.num_components, 1))
    for run in store.runs():
        joint = gmm.log_joint(run)
        posteriors = np.exp(np.maximum(joint - joint.max(axis=1, keepdims=True), -50))
        posteriors /= posteriors.sum(axis=1, keepdims=True)
        counts += posteriors[:-1].T @ posteriors[1:]
    return Hmm(gmm.weights, gmm.means, gmm.variances, counts / counts.sum(axis=1, keepdims=True))
