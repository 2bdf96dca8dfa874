"""What the network is asked for before any recogniser: the target's band powers, and to do no harm."""

from __future__ import annotations

import torch
from torch import Tensor
from torch.nn import functional

from kaldi_maskrecon.methods.learned.gain.reference import GAIN_FLOOR, LOG_VARIANCE_RANGE

_EXPONENT = 0.15
_LOST_SPEECH = 1.25  # An estimate that is too low counts this much more than one that is too high.
_FINE = 0.5
_HARM, _GRAVE_HARM, _GRAVE_NEPERS = 0.2, 4.0, 1.6
_VARIANCE = 0.002


def gains_of(logit: Tensor) -> Tensor:
    return GAIN_FLOOR + (1 - GAIN_FLOOR) * logit.sigmoid()


def loss(logit: Tensor, log_variance: Tensor, noisy: Tensor, target: Tensor) -> tuple[Tensor, Tensor]:
    """The error of the estimate, and a small term that trains the variance. All are (N, T, B).

    The error is taken on pairs of bands, which is what most recognisers resolve, and on the bands
    themselves. The root of each example's keeps the worst mixtures from drowning out the nearly clean ones.
    """
    estimate = gains_of(logit).square() * noisy
    logs = [(power + 1e-9).log() for power in (estimate, target, _paired(estimate), _paired(target))]
    error = (_distance(logs[2], logs[3]) + _FINE * _distance(logs[0], logs[1]) + 2e-5).sqrt().mean()
    error = error + _harm(logs[0] - logs[1], noisy, target)
    bounded = log_variance.clamp(*LOG_VARIANCE_RANGE)
    surprise = log_variance + ((logs[0] - logs[1]).detach().square() + 1e-3) * (-bounded).exp()
    known = noisy > 0
    return error, _VARIANCE * ((surprise + (log_variance - bounded).square()) * known).mean()


def _harm(log_ratio: Tensor, noisy: Tensor, target: Tensor) -> Tensor:
    """Any change to an example that needs none, on a log scale, so that a faint floor counts too.

    A stream cannot tell that floor from noise until speech comes, and a GMM takes a step in it for a word.
    """
    is_good = torch.isclose(noisy, target, rtol=0.01).float().mean(dim=(1, 2)) > 0.99
    costs = _HARM * ((log_ratio.square() + 1).sqrt() - 1) + _GRAVE_HARM * (-log_ratio - _GRAVE_NEPERS).relu()
    return (costs.mean(dim=(1, 2)) * is_good).mean()


def _paired(power: Tensor) -> Tensor:
    bands = torch.arange(power.shape[-1], device=power.device)
    triangles = (1 - (bands[:, None] - bands[::2] - 0.5).abs() / 2).relu() / 2
    return power @ triangles


def _distance(estimate: Tensor, target: Tensor) -> Tensor:
    difference = (_EXPONENT * estimate).exp() - (_EXPONENT * target).exp()
    return functional.leaky_relu(difference, _LOST_SPEECH).square().mean(dim=(1, 2))
