"""A term of the loss from Whisper's decoder, which unlike its encoder minds the words and not the noise."""

from __future__ import annotations

import torch
from short_whisper import Memory, ShortWhisper
from torch import Tensor
from transformers import AutoTokenizer

from kaldi_maskrecon.formats.cache import fingerprint
from kaldi_maskrecon.methods.learned.gain.grid import GRID
from kaldi_maskrecon.training.acoustic.interface import divergences, relative_error
from kaldi_maskrecon.training.gain.hearing import AudioHearing
from kaldi_maskrecon.training.gain.listeners import tamed
from kaldi_maskrecon.training.gain.recordings import RATE

_PROMPT = ["<|startoftranscript|>", "<|en|>", "<|transcribe|>", "<|notimestamps|>"]
_COMMON_TOKENS = 16000  # The rest would double the time, and these spell any word.
_NO_WORDS = ("", "(", "[", "*")  # So it starts on silence, music or another language.
_MOST_TOKENS, _USUAL_TOKENS = 4, 3.2  # a second
_TEMPERATURE = 2
_STATES, _TOKENS, _NEAR = 0.6, 6, 0.1


class WhisperReader:
    """A ``Listener``. It reads the dry speech, and is then led through the same tokens on the enhanced."""

    def __init__(self, whisper: ShortWhisper) -> None:
        self._whisper, self._hearing = whisper, AudioHearing()
        self.key = fingerprint(whisper.key, _TEMPERATURE, _STATES, _TOKENS)
        tokeniser = AutoTokenizer.from_pretrained(whisper.folder)
        self._prompt, self._end = tokeniser.convert_tokens_to_ids(_PROMPT), tokeniser.eos_token_id
        self._choices = torch.tensor([*range(_COMMON_TOKENS), self._end], device=whisper.vocabulary.device)
        self._scorer = whisper.vocabulary[self._choices] / _TEMPERATURE
        openings = (str(tokeniser.decode([token])).strip()[:1] for token in range(_COMMON_TOKENS))
        self._no_words = [self._end, *(token for token, first in enumerate(openings) if first in _NO_WORDS)]

    def __call__(self, noisy: Tensor, dry: Tensor, gains: Tensor) -> Tensor:
        whisper, length = self._whisper, gains.shape[1] * GRID.window_shift
        with torch.no_grad():
            (reference,) = whisper(dry[:, :length])
        tokens, scores = self.read(reference, _MOST_TOKENS * length // RATE)
        spoken = ~torch.isin(tokens[:, len(self._prompt)], tokens.new_tensor(self._no_words))
        if not spoken.any():
            return 0 * gains.sum()
        counted = ((tokens[spoken, :-1] == self._end).cumsum(1) == 0)[:, len(self._prompt) - 1 :]
        count = int(counted.sum(1).max())
        (heard,) = whisper(self._hearing.shaped(noisy[spoken, :length], tamed(gains[spoken])))
        states = whisper.decode(
            tokens[spoken, : len(self._prompt) - 1 + count], whisper.audio_memory(heard), []
        )
        strayed = divergences(states[:, -count:] @ self._scorer.T, scores[spoken, :count])
        misread = (strayed * counted[:, :count]).sum(1)
        words = (misread / (_USUAL_TOKENS * length / RATE) + _NEAR).sqrt()
        return torch.sum(_TOKENS * words + _STATES * relative_error(heard, reference[spoken])) / len(noisy)

    @torch.no_grad()
    def read(self, heard: Tensor, count: int) -> tuple[Tensor, Tensor]:
        """The prompt and ``count`` greedy tokens, and the scores by which each of those was chosen."""
        tokens, scores = [self._choices.new_tensor([self._prompt] * len(heard))], []
        audio, past = self._whisper.audio_memory(heard), list[Memory]()
        for _ in range(count):
            scores.append((self._scorer @ self._whisper.decode(tokens[-1], audio, past)[:, -1].T).T)
            tokens.append(self._choices[scores[-1].argmax(-1, keepdim=True)])
        return torch.cat(tokens, 1), torch.stack(scores, 1)
