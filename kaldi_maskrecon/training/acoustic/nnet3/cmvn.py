"""Mean and variance normalisation, for a speaker of whom nothing is known before the utterance."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import torch
from torch import Tensor

from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.base.options import Options, Settings, option
from kaldi_maskrecon.formats.kaldi_object import KaldiObject
from kaldi_maskrecon.training.device import tensor


@dataclass(frozen=True)
class CmvnOptions(Options):
    cmn_window: int = option(600, "Frames over which the statistics are taken", minimum=1)
    global_frames: int = option(200, "Most frames' worth of the global statistics", minimum=0)
    norm_means: bool = option(True, "Subtract the mean")
    norm_vars: bool = option(False, "Divide by the deviation")
    skip_dims: str = option("", "Columns to leave alone, with colons between them")


class Cmvn:
    def __init__(self, settings: Settings, statistics: Path | None, width: int) -> None:
        """With global ``statistics`` it is ``apply-cmvn-online``; without, it uses the whole example's."""
        self._options, self._global = CmvnOptions.from_settings(settings), None
        skipped = self._options.skip_dims.split(":")
        self._skipped = (
            tensor([str(at) in skipped or not self._options.norm_means for at in range(width)]) > 0
        )
        if statistics:
            with concerning(str(statistics)):
                sums = KaldiObject.read(statistics).matrix()
                if sums.shape != (2, width + 1):
                    raise MaskreconError(f"is not for features of {width} columns; check the MFCC options")
            self._global = tensor(sums[:, :-1] / sums[0, -1])

    def __call__(self, features: Tensor) -> Tensor:
        """(N, T, D) -> (N, T, D)."""
        normalised = features - (mean := self._mean(features, 0))
        if self._options.norm_vars:
            normalised = normalised * (self._mean(features.square(), 1) - mean.square()).clamp(1e-10).rsqrt()
        return torch.where(self._skipped, features, normalised)

    def _mean(self, values: Tensor, moment: int) -> Tensor:
        if self._global is None:
            return values.mean(1, keepdim=True)
        window, sums = self._options.cmn_window, values.cumsum(1)
        sums = torch.cat([sums[:, :window], sums[:, window:] - sums[:, :-window]], 1)
        own = torch.arange(1, values.shape[1] + 1, device=values.device).clamp(max=window)[:, None]
        borrowed = (window - own).clamp(max=self._options.global_frames)
        return (sums + borrowed * self._global[moment]) / (own + borrowed)
