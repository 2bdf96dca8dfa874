"""What a GMM recogniser makes of log-Mel features, in PyTorch."""

from __future__ import annotations

import torch
from torch import Tensor


def with_deltas(features: Tensor, dct: Tensor) -> Tensor:
    """(N, T, D) and (D, C) -> (N, T, 3 C): mean-normalised cepstra and their deltas."""
    static = (features - features.mean(dim=1, keepdim=True)) @ dct
    delta = _delta(static)
    return torch.cat([static, delta, _delta(delta)], dim=2)


def log_joint(frames: Tensor, table: Tensor) -> Tensor:
    """``table`` is the transpose of ``Gmm.coefficients``."""
    return torch.cat([frames, frames.square()], dim=-1) @ table[:-1] + table[-1]


def _delta(values: Tensor) -> Tensor:
    padded = torch.cat([values[:, :1], values[:, :1], values, values[:, -1:], values[:, -1:]], dim=1)
    return 0.2 * (padded[:, 4:] - padded[:, :-4]) + 0.1 * (padded[:, 3:-1] - padded[:, 1:-3])
