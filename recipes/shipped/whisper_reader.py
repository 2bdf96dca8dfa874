"""Whisper with its decoder, which unlike its encoder minds the words and not the noise."""

from __future__ import annotations

import torch
from torch import Tensor
from transformers import AutoTokenizer, WhisperModel

from kaldi_maskrecon.recognisers import hub
from kaldi_maskrecon.training.acoustic.interface import divergence
from kaldi_maskrecon.training.acoustic.pretrained import WhisperEncoder
from kaldi_maskrecon.training.device import device
from kaldi_maskrecon.training.gain.listeners import softened

_PROMPT = ["<|startoftranscript|>", "<|en|>", "<|transcribe|>", "<|notimestamps|>"]
_COMMON_TOKENS = 16000  # The rest would double the time, and these spell any word.
_STATES_PER_TOKEN = 15
_TEMPERATURE = 1.5
_STATES, _TOKENS = 0.4, 2.8


class WhisperReader(WhisperEncoder):
    def __init__(self, name: str) -> None:
        folder, key = hub.find_model(name, ("transformers", "torch"))
        super().__init__(folder, key)
        self._decoder = WhisperModel.from_pretrained(folder).decoder.eval().requires_grad_(False).to(device())
        self._scorer = self._decoder.embed_tokens.weight[:_COMMON_TOKENS].T / _TEMPERATURE
        self._prompt = AutoTokenizer.from_pretrained(folder).convert_tokens_to_ids(_PROMPT)

    def distance(self, outputs: list[Tensor], reference: list[Tensor]) -> Tensor:
        """It reads the reference, and is then led through the same tokens on the enhanced audio."""
        tokens, wanted = self._read(reference[0])
        states = self._decoder(input_ids=tokens[:, :-1], encoder_hidden_states=outputs[0], use_cache=False)[0]
        misread = divergence(states[:, len(_PROMPT) - 1 :] @ self._scorer, wanted)
        return _STATES * super().distance(outputs, reference) + _TOKENS * softened(misread)

    @torch.no_grad()
    def _read(self, heard: Tensor) -> tuple[Tensor, Tensor]:
        """The greedy tokens, prompt and all, and the scores by which each was chosen."""
        tokens, scores, cache = [torch.tensor([self._prompt] * len(heard), device=heard.device)], [], None
        for _ in range(heard.shape[1] // _STATES_PER_TOKEN):
            # The cache goes by its place, since its name differs between releases of the library.
            states, cache = self._decoder(tokens[-1], None, heard, cache, use_cache=True)[:2]
            scores.append(states[:, -1] @ self._scorer)
            tokens.append(scores[-1].argmax(-1, keepdim=True))
        return torch.cat(tokens, 1), torch.stack(scores, 1)
