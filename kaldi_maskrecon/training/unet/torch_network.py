"""The network of inference.py in PyTorch, on batches (B, T, D)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.methods.learned.unet.inputs import SCALE, network_inputs
from kaldi_maskrecon.models.network import BLOCKS, NUM_HEADS, Network, layer_shapes

_START_GAINS = {"mix": 0.3, "overall": 0.3, "summary": 0.5, "up": 0.7, "heads": 0.1}


class Outputs(NamedTuple):
    features: Tensor
    mask_logit: Tensor
    noise_depth: Tensor
    """How far the noise lies below the observation; a negative depth counts as none."""
    log_variance: Tensor


class TorchNetwork(nn.Module):
    """A weight is (outputs, inputs); layer 1 of the stack "down" is named "down1"."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self._shapes = layer_shapes(network.dim, network.width)
        self.weights, self.biases = nn.ParameterDict(), nn.ParameterDict()
        for name, shape in self._shapes.items():
            stack = torch.tensor(getattr(network, name), dtype=torch.float32).reshape(-1, *shape[-2:])
            for index, layer in enumerate(stack):
                self.weights[f"{name}{index}"] = nn.Parameter(layer[:-1].T.contiguous())
                self.biases[f"{name}{index}"] = nn.Parameter(layer[-1].clone())

    def export(self) -> Network:
        arrays = {}
        for name, shape in self._shapes.items():
            keys = [f"{name}{index}" for index in range(shape[0] if len(shape) == 3 else 1)]
            layers = [torch.vstack([self.weights[key].T, self.biases[key]]) for key in keys]
            arrays[name] = torch.stack(layers).detach().numpy().reshape(shape)
        return Network(**arrays)

    def forward(self, noisy: Floats) -> Outputs:
        """``noisy`` has a multiple of four frames."""
        observed = torch.from_numpy(noisy)
        frames, summary, mean = map(torch.from_numpy, network_inputs(noisy))
        gate, guess, mask, depth, log_variance = self._heads(frames, summary).chunk(NUM_HEADS, dim=2)
        features = observed + torch.sigmoid(gate.float()) * (mean - observed + SCALE * guess.float())
        return Outputs(features, mask.float(), SCALE * depth.float(), log_variance.float())

    def _heads(self, frames: Tensor, summary: Tensor) -> Tensor:
        batch = len(frames)
        state = self._convolve(frames, "stem0", 1) + self._affine(summary, "summary0")
        finer: list[Tensor] = []
        for index, (depth, dilation) in enumerate([*BLOCKS, (0, 0)]):
            if depth > len(finer):
                finer.append(state)
                state = self._affine(state.relu().reshape(batch, state.shape[1] // 2, -1), f"down{depth - 1}")
            elif depth < len(finer):
                state = self._affine(state, f"up{depth}").reshape(finer[-1].shape) + finer.pop()
            if dilation:
                overall = self._affine(state.relu().mean(dim=1, keepdim=True), f"overall{index}")
                hidden = self._convolve(state, f"local{index}", dilation) + overall
                state = state + self._affine(hidden.relu_(), f"mix{index}")
        return self._affine(self._affine(state.relu(), "last0").relu(), "heads0")

    def _affine(self, values: Tensor, name: str) -> Tensor:
        return functional.linear(values, self.weights[name], self.biases[name])

    def _convolve(self, values: Tensor, name: str, dilation: int) -> Tensor:
        """As an image of one row with its channels last, for which oneDNN need not reorder anything."""
        weight = self.weights[name]
        taps = weight.view(len(weight), 1, -1, values.shape[2]).permute(0, 3, 1, 2)
        padding = (0, taps.shape[3] // 2 * dilation)
        image = values[:, None].permute(0, 3, 1, 2)
        result = functional.conv2d(image, taps, self.biases[name], padding=padding, dilation=(1, dilation))
        return result.permute(0, 2, 3, 1).flatten(1, 2)


def random_network(dim: int, width: int, rng: np.random.Generator) -> Network:
    layers = {}
    for name, shape in layer_shapes(dim, width).items():
        layers[name] = rng.normal(0, _START_GAINS.get(name, 1.0) / np.sqrt(shape[-2]), shape)
        layers[name][..., -1, :] = 0
    return Network(**layers)
