"""The models of transformers: wav2vec 2.0 and its kin, and Whisper's encoder. Their inputs are made here,
since the library's feature extractors pass no gradient."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.audio.samples import FULL_SCALE
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.recognisers import hub
from kaldi_maskrecon.training.acoustic.interface import RATE, divergence, relative_error
from kaldi_maskrecon.training.device import device, tensor

_WHISPER_RANGE = 8  # powers of ten below the loudest cell


class _Pretrained:
    front_end: FbankOptions | None = None

    def __init__(self, folder: Path, key: str) -> None:
        from transformers import AutoFeatureExtractor

        hub.quieten()
        self.key, self.files = key, [str(path) for path in folder.iterdir()]
        self._extractor = _loaded(AutoFeatureExtractor, folder)
        if self._extractor.sampling_rate != RATE:
            raise MaskreconError(f"{folder}: does not take audio at {RATE} Hz; give a model that does")


class CtcModel(_Pretrained):
    """Its output is the scores of its letters."""

    def __init__(self, folder: Path, key: str) -> None:
        from transformers import AutoModelForCTC

        if "CTC" not in str(hub.setting(folder, "config.json", "architectures")):
            raise MaskreconError(f"{folder}: is no Whisper model and has no CTC head; give one of the two")
        super().__init__(folder, key)
        self._model = _frozen(_loaded(AutoModelForCTC, folder))
        if self._model.main_input_name != "input_values":
            raise MaskreconError(f"{folder}: takes features of its own; give a model that takes the waveform")

    def __call__(self, inputs: Tensor) -> list[Tensor]:
        values = inputs / FULL_SCALE
        if self._extractor.do_normalize:
            values = functional.layer_norm(values, values.shape[1:], eps=1e-7)
        return [self._model(values).logits]

    def distance(self, outputs: list[Tensor], reference: list[Tensor]) -> Tensor:
        return divergence(outputs[0], reference[0])


class WhisperEncoder(_Pretrained):
    """It runs on the example alone. Padded to 30 seconds, as for decoding, it would cost many times more."""

    def __init__(self, folder: Path, key: str) -> None:
        from transformers import WhisperModel

        super().__init__(folder, key)
        self._encoder = _frozen(_loaded(WhisperModel, folder).encoder)
        self._filters = tensor(self._extractor.mel_filters.T)
        self._window = torch.hann_window(self._extractor.n_fft, device=device())

    def __call__(self, inputs: Tensor) -> list[Tensor]:
        state = self.embedded(inputs)
        for layer in self._encoder.layers:
            state = layer(state, None)
        return [self._encoder.layer_norm(state)]

    def embedded(self, inputs: Tensor) -> Tensor:
        """What its first layer takes."""
        encoder, size, hop = self._encoder, len(self._window), self._extractor.hop_length
        spectra = torch.stft(inputs / FULL_SCALE, size, hop, window=self._window, return_complex=True)
        logs = (self._filters @ torch.view_as_real(spectra[..., :-1]).square().sum(-1)).clamp(1e-10).log10()
        features = logs.maximum(logs.amax((1, 2), keepdim=True) - _WHISPER_RANGE) / 4 + 1
        state = functional.gelu(encoder.conv2(functional.gelu(encoder.conv1(features)))).mT
        placed: Tensor = state + encoder.embed_positions.weight[: state.shape[1]]
        return placed

    def distance(self, outputs: list[Tensor], reference: list[Tensor]) -> Tensor:
        return relative_error(outputs[0], reference[0])


def _loaded(kind: Any, folder: Path) -> Any:
    try:
        return kind.from_pretrained(folder)
    except Exception as error:  # The library and its readers of weights share no base.
        reason = str(error).partition("\n")[0][:200]
        raise MaskreconError(f"{folder}: cannot be loaded ({reason}); save the model there again") from None


def _frozen(model: Any) -> Any:
    return model.float().eval().requires_grad_(False).to(device())
