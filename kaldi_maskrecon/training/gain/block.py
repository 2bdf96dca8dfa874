"""A residual block for training: in plain PyTorch, and through the C kernel, which is faster on one core."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from kaldi_maskrecon import native


def block(state: Tensor, time: Tensor, frequency: Tensor, reach: int) -> Tensor:
    """``state`` is (N, T, S, C), and each layer (3 C + 1, C)."""
    if state.device.type == "cpu" and native.selected() != native.NUMPY:
        result: Tensor = _Compiled.apply(state.contiguous(), time, frequency, reach)  # type: ignore[no-untyped-call]
        return result
    return plain_block(state, time, frequency, reach)


def plain_block(state: Tensor, time: Tensor, frequency: Tensor, reach: int) -> Tensor:
    def taps(layer: Tensor) -> Tensor:
        return layer[:-1].view(3, -1, layer.shape[1]).permute(2, 1, 0)

    image = state.permute(0, 3, 1, 2)
    hidden = functional.conv2d(
        image, taps(time)[..., None], time[-1], padding=(reach, 0), dilation=(reach, 1)
    )
    change = functional.conv2d(hidden.relu(), taps(frequency)[:, :, None], frequency[-1], padding=(0, 1))
    return state + change.permute(0, 2, 3, 1)


class _Compiled(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, state: Tensor, time: Tensor, frequency: Tensor, reach: int) -> Tensor:
        count, steps, sub_bands, channels = state.shape
        hidden, out = torch.empty(count, steps, sub_bands + 2, channels), torch.empty_like(state)
        _run(reach, [time, frequency, state, hidden, out])
        context.save_for_backward(state, time, frequency, hidden)
        context.reach = reach
        return out

    @staticmethod
    def backward(context: Any, slopes: Tensor) -> tuple[Tensor, Tensor, Tensor, None]:
        state, time, frequency, hidden = context.saved_tensors
        _, steps, sub_bands, channels = state.shape
        mirrored = [
            torch.vstack([layer[:-1].view(3, channels, channels).flip(0).mT.flatten(0, 1), layer[-1]])
            for layer in (time, frequency)
        ]
        out = torch.empty_like(state)
        by_time, by_frequency = torch.zeros_like(time), torch.zeros_like(frequency)
        work = torch.empty((steps + 1) * sub_bands + 2, channels)
        _run(
            context.reach, [*mirrored, state, hidden, out], [slopes.contiguous(), by_time, by_frequency, work]
        )
        return out, by_time, by_frequency, None


def _run(reach: int, tensors: list[Tensor], *backward: list[Tensor]) -> None:
    def arrays(group: list[Tensor]) -> list[np.ndarray[Any, Any]]:
        return [tensor.detach().numpy() for tensor in group]

    lanes, shape = native.LANES[native.selected()], tuple(tensors[2].shape)
    native.extension().gain_block(lanes, shape, reach, *arrays(tensors), *map(arrays, backward))
