"""Whisper, decoded greedily in 8 bits by CTranslate2, from the weights that transformers reads."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Options, option
from kaldi_maskrecon.evaluation.cache import ensure, fingerprint
from kaldi_maskrecon.evaluation.mixing import cut_at_pauses
from kaldi_maskrecon.evaluation.recognisers import hub, processor
from kaldi_maskrecon.evaluation.recognisers.interface import Context, Recogniser
from kaldi_maskrecon.formats.audio.samples import FULL_SCALE

_WINDOW_SECONDS = 30
_SPARE_TOKENS = 10
_MOST_TOKENS = 224


@dataclass(frozen=True)
class WhisperOptions(Options):
    model: str = option("openai/whisper-base", "A name on Hugging Face, or a folder")
    language: str = option("en", "The language's code")
    tokens_per_second: float = option(
        7.0, "Cap on the output, since one loop of repeats swamps a set", above=0
    )


class Whisper(Recogniser[WhisperOptions]):
    options_type, batch = WhisperOptions, 8
    sample_rate = 16000

    def __init__(self, options: WhisperOptions, context: Context) -> None:
        self._options = options
        self._folder, model_key = hub.find_model(options.model, ("transformers", "ctranslate2", "torch"))
        if hub.setting(self._folder, "config.json", "model_type") != "whisper":
            raise MaskreconError(
                f"{options.model}: is no Whisper model; give one such as openai/whisper-base"
            )
        languages = str(hub.setting(self._folder, "generation_config.json", "lang_to_id") or "")
        if languages and f"<|{options.language}|>" not in languages:
            raise MaskreconError(
                f"{options.model}: has no language {options.language!r}; give a code such as en"
            )
        self._converted = context.cache / "recognisers" / f"whisper-{model_key}"
        self.key = fingerprint(model_key, options.language, options.tokens_per_second, processor.arithmetic())

    def decode(self, inputs: Mapping[str, Floats]) -> dict[str, str]:
        window = _WINDOW_SECONDS * self.sample_rate
        pieces = [(key, piece) for key, each in inputs.items() for piece in cut_at_pauses(each, window)]
        texts = dict.fromkeys(inputs, "")
        for start in range(0, len(pieces), self.batch):
            keys, audio = zip(*pieces[start : start + self.batch], strict=True)
            for key, text in zip(keys, self._texts(audio), strict=True):
                texts[key] = f"{texts[key]} {text}".strip()
        return texts

    def normalise(self, words: Sequence[str]) -> list[str]:
        """English goes through Whisper's own normaliser, so that "Mr. 21" equals "MISTER TWENTY ONE"."""
        if self._options.language != "en":
            return super().normalise(words)
        return str(self._english(" ".join(words))).split()

    def _texts(self, audio: Sequence[Floats]) -> list[str]:
        import ctranslate2

        extractor, tokenizer, model = self._parts
        features = [
            extractor(each / FULL_SCALE, sampling_rate=self.sample_rate, return_tensors="np").input_features[
                0
            ]
            for each in audio
        ]
        task = [f"<|{self._options.language}|>", "<|transcribe|>"] * model.is_multilingual
        prompt = ["<|startoftranscript|>", *task, "<|notimestamps|>"]
        rate = self._options.tokens_per_second / self.sample_rate
        caps = [min(_MOST_TOKENS, _SPARE_TOKENS + round(rate * len(each))) for each in audio]
        # CTranslate2 generates at most half of max_length.
        results = model.generate(
            ctranslate2.StorageView.from_array(np.ascontiguousarray(features, np.float32)),
            [prompt] * len(audio),
            beam_size=1,
            max_length=2 * max(caps),
        )
        return [
            tokenizer.decode(result.sequences_ids[0][:cap], skip_special_tokens=True).strip()
            for result, cap in zip(results, caps, strict=True)
        ]

    @cached_property
    def _english(self) -> Any:
        import json

        from transformers.models.whisper.english_normalizer import EnglishTextNormalizer

        spellings = self._folder / "normalizer.json"
        return EnglishTextNormalizer(json.loads(spellings.read_bytes()) if spellings.is_file() else {})

    @cached_property
    def _parts(self) -> tuple[Any, Any, Any]:
        import ctranslate2
        from transformers import AutoTokenizer, WhisperFeatureExtractor

        hub.quieten()
        converted = str(ensure(self._converted, self._convert))
        model = ctranslate2.models.Whisper(converted, device="cpu", compute_type="int8", intra_threads=1)
        extractor, tokenizer = (
            kind.from_pretrained(self._folder) for kind in (WhisperFeatureExtractor, AutoTokenizer)
        )
        return extractor, tokenizer, model

    def _convert(self, path: Path) -> None:
        from ctranslate2.converters import TransformersConverter

        log.info(f"Converting {self._options.model} to 8 bits, into {path}")
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            staged = Path(scratch, "model")
            TransformersConverter(str(self._folder)).convert(str(staged), quantization="int8")
            staged.rename(path)
