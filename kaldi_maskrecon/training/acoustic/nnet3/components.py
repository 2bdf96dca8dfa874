"""nnet3's components as they work in decoding: with stored statistics, and no dropout or masking."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.kaldi_object import KaldiObject
from kaldi_maskrecon.training.device import tensor

Function = Callable[[Tensor], Tensor]
"""On the last axis."""

_LEAST_POWER = 2.0**-66
_LEAST_SCALE = 1e-4


def unchanged(values: Tensor) -> Tensor:
    return values


def _affine(stored: KaldiObject) -> Function:
    """A TdnnComponent is this, on its frames side by side. Its bias may be empty."""
    weight, bias = tensor(stored.matrix("LinearParams")), tensor(stored.vector("BiasParams"))
    return partial(functional.linear, weight=weight, bias=bias if len(bias) else None)


def _scaled(scales: Floats | float = 1.0, offsets: Floats | float = 0.0) -> Function:
    """Both repeat over the input's blocks."""
    factor, shift = map(tensor, np.broadcast_arrays(np.atleast_1d(scales), offsets))
    return lambda values: torch.addcmul(
        shift, torch.unflatten(values, -1, (-1, len(factor))), factor
    ).flatten(-2)


def _batch_norm(stored: KaldiObject) -> Function:
    if not stored.number("Count"):
        raise MaskreconError("has no statistics; give a trained model")
    variances = stored.vector("StatsVar").clip(0).astype(float) + stored.number("Epsilon")
    scales = stored.number("TargetRms") / np.sqrt(variances)
    return _scaled(scales, -stored.vector("StatsMean") * scales)


def _scale_and_offset(stored: KaldiObject) -> Function:
    scales = stored.vector("Scales")
    return _scaled(np.copysign(np.abs(scales).clip(_LEAST_SCALE), scales), stored.vector("Offsets"))


def _renorm(stored: KaldiObject) -> Function:
    """The oldest files have only a <Dim>."""
    block = stored.integer(next(filter(stored.has, ("BlockDim", "InputDim")), "Dim"))
    target = stored.number("TargetRms") if stored.has("TargetRms") else 1.0
    adds_level = stored.has("AddLogStddev") and stored.flag("AddLogStddev")

    def normalised(values: Tensor) -> Tensor:
        blocks = torch.unflatten(values, -1, (-1, block))
        power = blocks.square().mean(-1, keepdim=True).clamp(_LEAST_POWER * target**2)
        blocks = blocks * (target * power.rsqrt())
        return (torch.cat([blocks, power.log() / 2], -1) if adds_level else blocks).flatten(-2)

    return normalised


def _permute(stored: KaldiObject) -> Function:
    columns = stored.integers("ColumnMap").tolist()
    return lambda values: values[..., columns]


COMPONENTS: dict[str, Callable[[KaldiObject], Function]] = {
    "AffineComponent": _affine,
    "NaturalGradientAffineComponent": _affine,
    "FixedAffineComponent": _affine,
    "TdnnComponent": _affine,
    "LinearComponent": lambda stored: partial(functional.linear, weight=tensor(stored.matrix("Params"))),
    "BatchNormComponent": _batch_norm,
    "NormalizeComponent": _renorm,
    "ScaleAndOffsetComponent": _scale_and_offset,
    "PerElementScaleComponent": lambda stored: _scaled(stored.vector("Params")),
    "NaturalGradientPerElementScaleComponent": lambda stored: _scaled(stored.vector("Params")),
    "PerElementOffsetComponent": lambda stored: _scaled(offsets=stored.vector("Offsets")),
    "FixedScaleComponent": lambda stored: _scaled(stored.vector("Scales")),
    "FixedBiasComponent": lambda stored: _scaled(offsets=stored.vector("Bias")),
    "PermuteComponent": _permute,
    "RectifiedLinearComponent": lambda _: torch.relu,
    "SigmoidComponent": lambda _: torch.sigmoid,
    "TanhComponent": lambda _: torch.tanh,
    "LogSoftmaxComponent": lambda _: partial(torch.log_softmax, dim=-1),
    "DropoutComponent": lambda stored: _scaled(1 - stored.number("DropoutProportion")),
    "GeneralDropoutComponent": lambda _: unchanged,
    "SpecAugmentTimeMaskComponent": lambda _: unchanged,
    "NoOpComponent": lambda _: unchanged,
}
