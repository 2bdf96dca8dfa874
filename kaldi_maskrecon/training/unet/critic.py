"""A stand-in for the recogniser: a classifier of clean frames, through which the loss looks at features."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.cepstra import dct_matrix
from kaldi_maskrecon.frontend.postprocess import add_deltas, subtract_mean
from kaldi_maskrecon.models import training
from kaldi_maskrecon.models.gmm import Gmm
from kaldi_maskrecon.training.cepstra import log_joint, with_deltas
from kaldi_maskrecon.training.unet.material import UNLABELLED, Material
from kaldi_maskrecon.training.unet.mixer import Batch

_CEPSTRA = 13
_GAUSSIANS_PER_CLASS = 4
_CLUSTERS = 256
_SCALE = 0.3
_MAX_FRAMES = 500_000


class Critic:
    """A mixture of diagonal Gaussians for each class, on cepstra with deltas, as in a GMM recogniser.

    The classes are the user's frame labels. Without labels, each Gaussian of one large mixture is a class.
    """

    def __init__(self, material: Material, seed: int) -> None:
        dim = material.fbank.num_mel_bins
        dct = dct_matrix(min(_CEPSTRA, dim), dim).T.astype(np.float32)
        labelled = [each for each in material.speech if (each.labels != UNLABELLED).any()]
        speech = labelled or material.speech
        speech = speech[:: 1 + sum(len(each.labels) for each in speech) // _MAX_FRAMES]
        frames = np.concatenate([add_deltas(subtract_mean(each.features[0] @ dct)) for each in speech])
        self._dct, self._deviations = torch.from_numpy(dct), torch.from_numpy(frames.std(axis=0) + 1e-3)
        frames /= self._deviations.numpy()
        if labelled:
            labels = np.concatenate([each.labels for each in speech])
            num_classes = 1 + max(each.labels.max() for each in labelled)
            rows = [_class_rows(frames[labels == label], frames, seed) for label in range(num_classes)]
            table = np.stack(rows, axis=1)
        else:
            table = _fit(frames, min(_CLUSTERS, max(len(frames) // 50, 1)), seed).coefficients()[None]
        self._layers = len(table)
        self._table = torch.from_numpy(np.concatenate(table, dtype=np.float32).T.copy())

    def cepstra(self, features: Tensor) -> Tensor:
        """(B, T, 39): mean-normalised cepstra and their deltas, each of unit variance in clean speech."""
        return with_deltas(features, self._dct) / self._deviations

    def disagreement(self, estimated: Tensor, true: Tensor, batch: Batch) -> Tensor:
        """The cross entropy of the classes, against the label or else against what the clean frame gives."""
        rows = np.flatnonzero(np.repeat(~batch.is_clean, true.shape[1]))[::2]
        if not len(rows):
            return torch.zeros(())
        log_posteriors = self._log_posteriors(estimated.flatten(0, 1)[rows])
        labels = torch.from_numpy(batch.labels.ravel()[rows])
        known = labels != UNLABELLED
        with torch.no_grad():
            target = torch.zeros_like(log_posteriors)
            target[~known] = self._log_posteriors(true.flatten(0, 1)[rows][~known]).exp()
            target[known, labels[known]] = 1
        return -(target * log_posteriors).sum(dim=1).mean()

    def _log_posteriors(self, frames: Tensor) -> Tensor:
        """A class is scored by its best Gaussian, flattened because the dimensions are not independent."""
        joint = log_joint(frames, self._table)
        best = joint.view(len(frames), self._layers, joint.shape[1] // self._layers).amax(dim=1)
        return torch.log_softmax(_SCALE * best, dim=1)


def _class_rows(members: Floats, everything: Floats, seed: int) -> Floats:
    """A class too rare to model gets one broad Gaussian."""
    count = min(_GAUSSIANS_PER_CLASS, len(members) // 20)
    gmm = _fit(members, count, seed) if count else _fit(everything[::20], 1, seed)
    return np.resize(gmm.coefficients(), (_GAUSSIANS_PER_CLASS, 2 * gmm.dim + 1))


def _fit(frames: Floats, num_gauss: int, seed: int) -> Gmm:
    options = training.TrainOptions(num_gauss=num_gauss, num_iters=3, seed=seed)
    return training.train([frames], options, None).gmm
