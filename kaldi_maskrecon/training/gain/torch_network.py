"""The network of reference.py in PyTorch, on whole examples."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from kaldi_maskrecon.models.gain import (
    BACKWARD,
    NUM_HEADS,
    NUM_PLANES,
    RECURRENT,
    STEP_FRAMES,
    SUB_BAND_WIDTH,
    SUB_BANDS,
    Gain,
    by_stage,
    layer_shapes,
)
from kaldi_maskrecon.training.gain.batches import PREVIEW
from kaldi_maskrecon.training.gain.block import block

STAGES = (1, 2, RECURRENT, 4, 2, RECURRENT, BACKWARD, 2, 1)
CHANNELS, WIDTH = 32, 192

_START_GAINS = {"time": 1.2, "frequency": 0.4, "squeeze": 1.0, "expand": 0.5, "heads": 0.2, "position": 0.0}


class TorchGain(nn.Module):
    def __init__(self, network: Gain, half: bool = False) -> None:
        """With ``half``, the full-band stages run in bfloat16."""
        super().__init__()
        self._stages, self._half = network.stages, half
        self.layers = nn.ParameterDict(
            {name: torch.tensor(layer, dtype=torch.float32) for name, layer in network.layers.items()}
        )

    def export(self) -> Gain:
        layers = {name: layer.numpy(force=True) for name, layer in self.layers.items()}
        return Gain(self._stages, preview=PREVIEW, audio_strength=1, **layers)

    def forward(self, planes: Tensor, live: bool = False) -> tuple[Tensor, Tensor]:
        """(N, T, B, 3), with T even, to the gain's logit and the log variance, each (N, T, B).

        A backward stage takes the whole example as its window.
        """
        layers, (count, frames, bands, _) = self.layers, planes.shape
        span = SUB_BAND_WIDTH * NUM_PLANES
        steps = functional.pad(
            planes.view(count, -1, STEP_FRAMES, bands * NUM_PLANES), (span // 2, span // 2)
        )
        patches = steps.unfold(3, 2 * span, span).transpose(2, 3).flatten(3)
        state = _affine(patches, layers["stem"]) + layers["position"]
        for stage, own in by_stage(self._stages, dict(layers)):
            if stage > RECURRENT:
                state = block(state, own[0], own[1], stage)
            elif stage == RECURRENT or not live:
                kind = torch.bfloat16 if self._half else state.dtype
                state = state + _full_band(state.to(kind), [each.to(kind) for each in own], stage == BACKWARD)
        # The variance follows the gain's errors, and must not bend the network towards its own ends.
        logit, log_variance = (
            _affine(source, head).view(count, -1, SUB_BANDS, STEP_FRAMES, SUB_BAND_WIDTH).transpose(2, 3)
            for source, head in zip(
                (state, state.detach()), layers["heads"].split(NUM_HEADS // 2, 1), strict=True
            )
        )
        return logit.reshape(count, frames, bands), log_variance.reshape(count, frames, bands)


def _full_band(state: Tensor, layers: list[Tensor], backward: bool) -> Tensor:
    """What the stage adds to the state."""
    squeeze, gather, gates, feedback, scatter, expand = layers
    whole = _affine(_affine(state, squeeze).flatten(2), gather)
    whole = whole.flip(1) if backward else whole
    start = whole.new_zeros(1, len(whole), whole.shape[2])
    weights = [gates[:-1].T.contiguous(), feedback.T.contiguous(), gates[-1], torch.zeros_like(gates[-1])]
    normalised = functional.layer_norm(whole, whole.shape[2:])
    memory = torch.lstm(normalised, (start, start), weights, True, 1, 0.0, True, False, True)[0]
    whole = (whole + memory).flip(1) if backward else whole + memory
    return _affine(_affine(whole, scatter).view(*state.shape[:3], -1), expand)


def _affine(values: Tensor, layer: Tensor) -> Tensor:
    return functional.linear(values, layer[:-1].T, layer[-1])


def random_network(rng: np.random.Generator, channels: int = CHANNELS, width: int = WIDTH) -> Gain:
    layers = {}
    for name, shape in layer_shapes(STAGES, channels, width).items():
        layers[name] = rng.normal(0, _START_GAINS.get(name, 0.6) / np.sqrt(shape[-2]), shape)
        layers[name][..., -1, :] = 0
    layers["gates"][:, -1, width : 2 * width] = rng.uniform(
        0, 3, width
    )  # Some cells start with a long memory.
    return Gain(np.array(STAGES), preview=0, audio_strength=1, **layers)
