"""What the network is asked for: features that a recogniser takes for the clean ones, and side outputs."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from kaldi_maskrecon.methods.learned.unet.inference import LOG_VARIANCE_RANGE
from kaldi_maskrecon.training.unet.critic import Critic
from kaldi_maskrecon.training.unet.mixer import Batch
from kaldi_maskrecon.training.unet.torch_network import Outputs

# Weights beside the L1 error of the normalised cepstra.
_CRITIC = 0.7
_LOG_MEL = 0.15
_LEAVE_CLEAN_ALONE = 2.0
_SIDE_OUTPUTS = 0.08
_DEEPEST_NOISE = 10.0


def loss(outputs: Outputs, batch: Batch, critic: Critic) -> Tensor:
    noisy, clean, noise = map(torch.from_numpy, batch[:3])
    error = outputs.features - clean
    estimated, true = critic.cepstra(outputs.features), critic.cepstra(clean)
    weight = torch.from_numpy((_LOG_MEL + _LEAVE_CLEAN_ALONE * batch.is_clean).astype(np.float32))
    total = (estimated - true).abs().mean() + (weight * error.abs().mean(dim=(1, 2))).mean()
    total = total + _CRITIC * critic.disagreement(estimated, true, batch)
    mask = functional.binary_cross_entropy_with_logits(outputs.mask_logit, torch.sigmoid(2 * (clean - noise)))
    depth = functional.l1_loss(outputs.noise_depth, (noisy - noise).clamp(max=_DEEPEST_NOISE))
    log_variance = outputs.log_variance.clamp(*LOG_VARIANCE_RANGE)
    surprise = (log_variance + (error.detach().square() + 1e-3) * torch.exp(-log_variance)).mean()
    return total + _SIDE_OUTPUTS * (4 * mask + depth + 0.2 * surprise)
