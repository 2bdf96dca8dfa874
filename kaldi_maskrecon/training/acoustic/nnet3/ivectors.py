"""Online i-vectors, as ``ivector-extract-online2`` gives them. G is the Gaussians, and S the i-vector's size.

The equations are solved exactly, where Kaldi takes a few steps towards their solution.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.base.options import Options, Settings, canonical, option
from kaldi_maskrecon.formats.config import read_config
from kaldi_maskrecon.formats.diag_gmm import read_diag_gmm
from kaldi_maskrecon.formats.kaldi_object import KaldiObject
from kaldi_maskrecon.training.acoustic.nnet3.cmvn import Cmvn
from kaldi_maskrecon.training.device import tensor


@dataclass(frozen=True)
class IvectorOptions(Options):
    left_context: int = option(4, "Frames spliced before each", minimum=0)
    right_context: int = option(4, "Frames spliced after each", minimum=0)
    num_gselect: int = option(5, "Gaussians that share a frame", minimum=1)
    min_post: float = option(0.025, "The least share of a frame", minimum=0)
    posterior_scale: float = option(0.1, "What a frame counts as", minimum=0)
    max_count: float = option(0.0, "The count beyond which the prior keeps its share", minimum=0)
    online_cmvn_iextractor: bool = option(False, "Take the statistics too from normalised features")


def settings_of(flags: list[str]) -> dict[str, str]:
    """Of words such as ``--left-context=3``."""
    pairs = (word.partition("=") for word in flags)
    return {canonical(name): value or "true" for name, _, value in pairs}


class Ivectors:
    def __init__(self, settings: Settings, width: int) -> None:
        """``settings`` are those of ``ModelFolder.ivector_settings``, and ``width`` that of the features."""
        self._options = options = IvectorOptions.from_settings(
            {**settings, **settings_of(settings["splice"])}
        )
        self._cmvn = Cmvn(read_config(settings["cmvn_config"]), settings["global_cmvn_stats"], width)
        spliced = width * (options.left_context + 1 + options.right_context)
        with concerning(str(settings["lda_matrix"])):
            lda = KaldiObject.read(settings["lda_matrix"]).matrix()
            if lda.shape[1] - spliced not in (0, 1):
                raise MaskreconError(f"is not for {spliced} spliced columns; give the model's own extractor")
        self._lda, self._lda_offset = tensor(lda[:, :spliced]), tensor(lda[:, spliced:].sum(axis=1))
        with concerning(str(settings["diag_ubm"])), Path(settings["diag_ubm"]).open("rb") as stream:
            gmm = read_diag_gmm(stream)
        self._ubm = tensor(np.hstack([gmm.means, np.full_like(gmm.means, -0.5)]) / np.tile(gmm.variances, 2))
        self._constants = tensor(
            gmm.log_weights - (np.log(gmm.variances) + gmm.means**2 / gmm.variances).sum(axis=1) / 2
        )
        with concerning(str(settings["ivector_extractor"])):
            stored = KaldiObject.read(settings["ivector_extractor"])
            bases = stored.matrices("M")
            if not bases.shape[:2] == gmm.means.shape == (len(bases), len(lda)):
                raise MaskreconError("does not fit final.dubm and final.mat; copy the whole extractor again")
            weighted = stored.symmetric_matrices("SigmaInv", *gmm.means.shape) @ bases
            self._prior = tensor(np.eye(bases.shape[2])[0] * stored.number("IvectorOffset"))
        self._linear, self._quadratic = tensor(weighted), tensor(bases.swapaxes(1, 2) @ weighted)
        self.size = len(self._prior)

    def __call__(self, features: Tensor, frames: list[int]) -> Tensor:
        """(N, T, D) -> (N, len(frames), S), each from the features up to that frame. The frames ascend.

        No gradient passes through the choice of Gaussians.
        """
        options, normalised = self._options, self._cmvn(features)
        shares = self._shares(self._projected(normalised.detach())) * options.posterior_scale
        projected = self._projected(normalised if options.online_cmvn_iextractor else features)
        spans = [slice(start + 1, end + 1) for start, end in zip([-1, *frames], frames, strict=False)]
        counts = torch.stack([shares[:, span].sum(1) for span in spans], 1).cumsum(1)
        sums = torch.stack([shares[:, span].mT @ projected[:, span] for span in spans], 1)
        trust = (counts.sum(-1, keepdim=True) / (options.max_count or np.inf)).clamp(1)
        precision = torch.tensordot(counts, self._quadratic, 1) + trust.expand(-1, -1, self.size).diag_embed()
        # The prior's mean is taken out first, since it is large and would cost precision.
        pull = torch.tensordot(sums, self._linear, 2).cumsum(1) - counts @ (self._quadratic @ self._prior)
        ivectors: Tensor = torch.linalg.solve(precision, pull[..., None])[..., 0]
        return ivectors

    def _projected(self, features: Tensor) -> Tensor:
        offsets = torch.arange(-self._options.left_context, self._options.right_context + 1)
        rows = (torch.arange(features.shape[1])[:, None] + offsets).clamp(0, features.shape[1] - 1)
        return functional.linear(features[:, rows].flatten(2), self._lda, self._lda_offset)

    def _shares(self, projected: Tensor) -> Tensor:
        """(N, T, G): the posteriors of the likeliest Gaussians."""
        scores = functional.linear(torch.cat([projected, projected.square()], -1), self._ubm, self._constants)
        best, chosen = scores.topk(min(self._options.num_gselect, len(self._ubm)))
        least, shares = self._options.min_post, (best - best[..., :1]).exp()
        shares = shares * (shares >= least)
        shares = shares * (shares >= (least * shares.sum(-1, keepdim=True)).clamp(max=1))
        return torch.zeros_like(scores).scatter(-1, chosen, shares / shares.sum(-1, keepdim=True))
