"""Muon (Jordan and others, 2024) for the hidden matrices, and Adam for the rest.

PyTorch's own Muon always computes in bfloat16, which is slow on processors without it.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import torch
from torch import Tensor

_MOMENTUM = 0.95
_WEIGHT_DECAY = 0.05
_NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)
_ITERATIONS = 4


def has_bfloat16() -> bool:
    """Whether this processor is faster in it than in float32. Only recent releases of PyTorch tell."""
    details = Path("/proc/cpuinfo")
    return details.is_file() and b"avx512_bf16" in details.read_bytes()


class Optimiser:
    def __init__(
        self, hidden: list[Tensor], rest: list[Tensor], precision: torch.dtype = torch.float32
    ) -> None:
        """``hidden`` holds matrices, or stacks of them."""
        self._hidden, self._rest, self._precision = hidden, rest, precision
        self._velocities = [torch.zeros_like(weight) for weight in hidden]
        self._adam = torch.optim.AdamW(rest, betas=(0.9, 0.98), fused=True)

    @torch.no_grad()
    def step(self, rate: float) -> None:
        torch.nn.utils.clip_grad_norm_([*self._hidden, *self._rest], 1.0, foreach=True)
        for weight, velocity in zip(self._hidden, self._velocities, strict=True):
            assert weight.grad is not None
            velocity.lerp_(weight.grad, 1 - _MOMENTUM)
            directions = weight.grad.lerp_(velocity, _MOMENTUM).to(self._precision)
            shape = weight.shape[-2:]
            for matrix, direction in zip(weight.view(-1, *shape), directions.view(-1, *shape), strict=True):
                # At this scale an update is as large as one of Adam's, so the two can share a rate.
                size = rate * 0.2 * max(shape) ** 0.5
                matrix.mul_(1 - rate * _WEIGHT_DECAY).sub_(_orthogonalised(direction), alpha=size)
            weight.grad = None
        self._adam.param_groups[0]["lr"] = rate / 2
        self._adam.step()
        self._adam.zero_grad()

    def state_dict(self) -> dict[str, Any]:
        return {"velocities": self._velocities, "adam": self._adam.state_dict()}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        for velocity, saved in zip(self._velocities, state["velocities"], strict=True):
            velocity.copy_(saved)
        self._adam.load_state_dict(state["adam"])


def _orthogonalised(matrix: Tensor) -> Tensor:
    """The matrix with all its singular values moved close to one."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonalised(matrix.T).T
    a, b, c = _NEWTON_SCHULZ
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(_ITERATIONS):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=b, alpha=c), matrix, beta=a)
    return matrix
