"""Whisper on a few seconds of audio, nearly as if they were padded to 30, at a seventh of the cost.

Without the padding its decoder repeats itself. So every attention over the audio also gets some fixed keys
and values, each of which stands for a stretch of the padding of typical examples.
"""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional
from transformers import WhisperModel

from kaldi_maskrecon.recognisers import hub
from kaldi_maskrecon.training.acoustic.pretrained import WhisperEncoder
from kaldi_maskrecon.training.device import device, tensor

_STRETCHES = 48  # They grow with the distance from the audio.
_SAMPLES_PER_STATE, _HEAD_WIDTH = 320, 64


class Memory(NamedTuple):
    """What attention looks at, each (N, heads, places, width)."""

    keys: Tensor
    values: Tensor

    def joined(self, later: Memory) -> Memory:
        pairs = zip(self, later, strict=True)
        return Memory(*(torch.cat([own, new.expand(len(own), -1, -1, -1)], 2) for own, new in pairs))


class _Padding(NamedTuple):
    encoder: list[Memory]
    decoder: list[Memory]
    bias: Tensor
    """(1, places): the log of the number of states that each place stands for, the audio's included."""


class ShortWhisper(WhisperEncoder):
    def __init__(self, name: str, typical: Tensor) -> None:
        """``typical`` is (N, samples): a few examples, no shorter than any that will come."""
        self.folder, key = hub.find_model(name, ("transformers", "torch"))
        super().__init__(self.folder, key)
        self._decoder = (
            WhisperModel.from_pretrained(self.folder).decoder.eval().requires_grad_(False).to(device())
        )
        self.vocabulary: Tensor = self._decoder.embed_tokens.weight
        self._typical, self._padding = typical, cache(self._padding_after)

    def __call__(self, inputs: Tensor) -> list[Tensor]:
        state = self.embedded(inputs)
        padding = self._padding(state.shape[1])
        for layer, rest in zip(self._encoder.layers, padding.encoder, strict=True):
            seen = layer.self_attn_layer_norm(state)
            memory = _memory(layer.self_attn, seen).joined(rest)
            state = _fed_forward(layer, state + _attended(layer.self_attn, seen, memory, padding.bias))
        return [self._encoder.layer_norm(state)]

    def audio_memory(self, heard: Tensor) -> tuple[list[Memory], Tensor]:
        """The encoder's output as ``decode`` takes it."""
        padding = self._padding(heard.shape[1])
        pairs = zip(self._decoder.layers, padding.decoder, strict=True)
        return [_memory(layer.encoder_attn, heard).joined(rest) for layer, rest in pairs], padding.bias

    def decode(self, tokens: Tensor, audio: tuple[list[Memory], Tensor], past: list[Memory]) -> Tensor:
        """The states after ``tokens``, which join the ``past``. Unless that is empty, give one at a time."""
        decoder, start = self._decoder, past[0].keys.shape[2] if past else 0
        state = decoder.embed_tokens(tokens) + decoder.embed_positions.weight[start : start + tokens.shape[1]]
        for at, layer in enumerate(decoder.layers):
            seen = layer.self_attn_layer_norm(state)
            new = _memory(layer.self_attn, seen)
            past[at : at + 1] = [past[at].joined(new) if start else new]
            state = state + _attended(layer.self_attn, seen, past[at], causal=not start)
            seen = layer.encoder_attn_layer_norm(state)
            state = _fed_forward(layer, state + _attended(layer.encoder_attn, seen, audio[0][at], audio[1]))
        last: Tensor = decoder.layer_norm(state)
        return last

    @torch.no_grad()
    def _padding_after(self, states: int) -> _Padding:
        whole, length = len(self._encoder.embed_positions.weight), states * _SAMPLES_PER_STATE
        state = self.embedded(
            functional.pad(self._typical[:, :length], (0, whole * _SAMPLES_PER_STATE - length))
        )
        edges = np.unique(
            states - 1 + np.geomspace(1, whole - states + 1, _STRETCHES + 1).round().astype(int)
        )
        middles, memories = ((edges[1:] + edges[:-1]) // 2).tolist(), []
        for layer in self._encoder.layers:
            memories.append(
                _memory(layer.self_attn, layer.self_attn_layer_norm(state)[:, middles].mean(0)[None])
            )
            state = layer(state, None)
        heard = self._encoder.layer_norm(state)[:, middles].mean(0)[None]
        bias = tensor(np.pad(np.log(np.diff(edges)), (states, 0))[None])
        return _Padding(
            memories, [_memory(layer.encoder_attn, heard) for layer in self._decoder.layers], bias
        )


def _heads(values: Tensor) -> Tensor:
    return values.view(*values.shape[:2], -1, _HEAD_WIDTH).transpose(1, 2)


def _memory(attention: Any, seen: Tensor) -> Memory:
    return Memory(_heads(attention.k_proj(seen)), _heads(attention.v_proj(seen)))


def _attended(
    attention: Any, seen: Tensor, memory: Memory, bias: Tensor | None = None, causal: bool = False
) -> Tensor:
    queries = _heads(attention.q_proj(seen))
    found = functional.scaled_dot_product_attention(
        queries, memory.keys, memory.values, bias, is_causal=causal
    )
    change: Tensor = attention.out_proj(found.transpose(1, 2).flatten(2))
    return change


def _fed_forward(layer: Any, state: Tensor) -> Tensor:
    change: Tensor = layer.fc2(functional.gelu(layer.fc1(layer.final_layer_norm(state))))
    return state + change
