"""Two small stand-ins for recognisers, through which training looks at the features.

A TDNN that has heard noise names the sounds, as a hybrid model does. A GMM of clean cepstra stands for the
recognisers that have not. recipes/shipped/train_critics.py makes both.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from kaldi_maskrecon.frontend import framing
from kaldi_maskrecon.frontend.cepstra import dct_matrix
from kaldi_maskrecon.frontend.mel import mel_filters
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.models import shipped
from kaldi_maskrecon.training.cepstra import log_joint, with_deltas

SHIPPED = Path(shipped.FOLDER).with_name("critics.npz")
FRONT_END = FbankOptions(num_mel_bins=40, high_freq=7600)
UNITS, GAUSSIANS, CEPSTRA = 512, 256, 13
_WIDTH, _BOTTLENECK, _REACHES = 320, 128, (1, 1, 2, 2, 3, 3)
_FLOOR = 150  # The power that a dither of 1 leaves in a bin, before pre-emphasis.
_GMM_SCALE = 0.3  # Its dimensions are not independent, so it is too sure of itself.


class Critics(nn.Module):
    """Both give scores for every second frame."""

    mixture: Tensor
    filters: Tensor
    window: Tensor
    dct: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.first, self.last = nn.Linear(6 * FRONT_END.num_mel_bins, _WIDTH), nn.Linear(_WIDTH, UNITS)
        self.down = nn.ModuleList(nn.Linear(_WIDTH, 2 * _BOTTLENECK, bias=False) for _ in _REACHES)
        self.up = nn.ModuleList(nn.Linear(2 * _BOTTLENECK, _WIDTH) for _ in _REACHES)
        self.register_buffer("mixture", torch.zeros(6 * CEPSTRA + 1, GAUSSIANS))
        tables = {
            "filters": mel_filters(FRONT_END).T,
            "window": framing.window_function(FRONT_END),
            "dct": dct_matrix(CEPSTRA, FRONT_END.num_mel_bins).T,
        }
        for name, table in tables.items():
            self.register_buffer(name, torch.tensor(table, dtype=torch.float32), persistent=False)

    @classmethod
    def load(cls, path: Path = SHIPPED) -> Critics:
        critics = cls()
        with np.load(path) as arrays:
            critics.load_state_dict({name: torch.from_numpy(array) for name, array in arrays.items()})
        return critics.requires_grad_(False)

    def save(self, path: Path) -> None:
        weights = {name: each.half() for name, each in self.named_parameters()} | {"mixture": self.mixture}
        arrays: dict[str, Any] = {name: each.numpy(force=True) for name, each in weights.items()}
        with path.open("wb") as stream:
            np.savez(stream, **arrays)

    def power(self, samples: Tensor) -> Tensor:
        """(N, samples) -> (N, T, bins)."""
        emphasised = samples[:, 1:] - FRONT_END.preemphasis_coefficient * samples[:, :-1]
        frames = emphasised.unfold(1, len(self.window), FRONT_END.window_shift) * self.window
        return torch.view_as_real(torch.fft.rfft(frames, FRONT_END.fft_size)).square().sum(-1)

    def log_mel(self, power: Tensor) -> Tensor:
        features: Tensor = ((power + _FLOOR) @ self.filters).log()
        return features

    def units(self, log_mel: Tensor) -> Tensor:
        """Factorised residual layers, each of which looks back and then ahead by its reach."""
        centred = (log_mel - log_mel.mean(dim=1, keepdim=True)) / 3
        state = self.first(functional.pad(centred, (0, 0, 3, 1)).unfold(1, 6, 2).flatten(2)).relu()
        for reach, down, up in zip(_REACHES, self.down, self.up, strict=True):
            now, past = down(functional.layer_norm(state, [_WIDTH])).chunk(2, -1)
            narrow = now + functional.pad(past, (0, 0, reach, -reach))
            state = state + up(torch.cat([narrow, functional.pad(narrow, (0, 0, -reach, reach))], -1)).relu()
        scores: Tensor = self.last(functional.layer_norm(state, [_WIDTH]))
        return scores

    def cepstra(self, log_mel: Tensor) -> Tensor:
        return with_deltas(log_mel, self.dct)[:, ::2]

    def gaussians(self, log_mel: Tensor) -> Tensor:
        return _GMM_SCALE * log_joint(self.cepstra(log_mel), self.mixture)
