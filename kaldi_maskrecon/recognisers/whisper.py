"""Whisper, decoded by CTranslate2, from the weights that transformers reads."""

from __future__ import annotations

import json
import tempfile
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Options, option
from kaldi_maskrecon.formats.audio.samples import FULL_SCALE
from kaldi_maskrecon.formats.cache import cached_arrays, ensure, fingerprint
from kaldi_maskrecon.frontend.resample import resampled
from kaldi_maskrecon.recognisers import hub, processor
from kaldi_maskrecon.recognisers.interface import Context, Example, Recogniser
from kaldi_maskrecon.recognisers.pieces import cut_at_pauses
from kaldi_maskrecon.recognisers.scoring.errors import count_spoken_errors

_WINDOW_SECONDS = 30
_SPARE_TOKENS = 10
_MOST_TOKENS = 224
_ENGLISH_PACE, _MOST_PACE = 7.0, 14.0  # tokens a second: twice what English needs, and what a window holds
_LOOP_TURNS, _LOOP_WORDS = 3, 10


@dataclass(frozen=True)
class WhisperOptions(Options):
    model: str = option("openai/whisper-base", "A name on Hugging Face, or a folder")
    language: str = option("", "The language's code; by default that in which the data's transcripts are")
    tokens_per_second: float = option(
        0.0,
        "Cap on the output, since one loop of repeats swamps a set; 0 fits it to the transcripts",
        minimum=0,
    )
    beam_size: int = option(
        1, "Hypotheses kept in the search; 1 is greedy, and faster-whisper takes 5", minimum=1, maximum=100
    )
    precision: str = option(
        "int8", "int8 is quicker; float32 gives the same words on any CPU", choices=("int8", "float32")
    )


class Whisper(Recogniser[WhisperOptions]):
    options_type, batch = WhisperOptions, 8
    sample_rate = 16000

    def __init__(self, options: WhisperOptions, context: Context) -> None:
        self._options, self._data_rate = options, context.sample_rate
        self._folder, model_key = hub.find_model(options.model, ("transformers", "ctranslate2", "torch"))
        if hub.setting(self._folder, "config.json", "model_type") != "whisper":
            raise MaskreconError(
                f"{options.model}: is no Whisper model; give one such as openai/whisper-base"
            )
        hub.check_parts(self._folder)
        languages = str(hub.setting(self._folder, "generation_config.json", "lang_to_id") or "")
        if options.language and languages and f"<|{options.language}|>" not in languages:
            raise MaskreconError(
                f"{options.model}: has no language {options.language!r}; give a code such as en"
            )
        self._converted = context.cache / "recognisers" / f"whisper-{options.precision}-{model_key}"
        self.files = [str(path) for path in self._folder.iterdir()]
        sample = [each for each in context.examples if each.words]
        self._language, self._pace = options.language or "en", options.tokens_per_second or _MOST_PACE
        if not options.language and sample:
            self._find_language(sample, context.cache / "recognisers", model_key)
        if not options.tokens_per_second:
            self._pace = _ENGLISH_PACE if self._language == "en" else self._fitted_pace(sample)
        arithmetic = processor.arithmetic() if options.precision == "int8" else options.precision
        beam = [options.beam_size] * (options.beam_size > 1)
        self.key = fingerprint(model_key, self._language, self._pace, arithmetic, *beam)

    def decode(self, inputs: Mapping[str, Floats]) -> dict[str, str]:
        window = round(min(_WINDOW_SECONDS, 2 * _MOST_TOKENS / self._pace) * self.sample_rate)
        pieces = [(key, piece) for key, each in inputs.items() for piece in cut_at_pauses(each, window)]
        texts = dict.fromkeys(inputs, "")
        # A beam's winner depends on the cap, which in a batch would be that of the longest piece.
        batch = self.batch if self._options.beam_size == 1 else 1
        for start in range(0, len(pieces), batch):
            keys, audio = zip(*pieces[start : start + batch], strict=True)
            for key, text in zip(keys, self._texts(audio), strict=True):
                texts[key] = f"{texts[key]} {text}".strip()
        return texts

    def respell(self, words: Sequence[str]) -> Sequence[str]:
        """English goes through Whisper's own normaliser, for its contractions and American spellings."""
        spelt = str(self._english(" ".join(words))).split() if self._language == "en" else words
        return without_loops(spelt)

    def _find_language(self, sample: Sequence[Example], folder: Path, model_key: str) -> None:
        """Of English and the languages that it hears in the sample, the one nearest the transcripts."""
        audio = {
            str(at): resampled(each.read(), self._data_rate, self.sample_rate)
            for at, each in enumerate(sample)
        }

        def errors(language: str) -> int:
            self._language = language
            pairs = zip(sample, self.decode(audio).values(), strict=True)
            return sum(count_spoken_errors(each.words, text.split()).total for each, text in pairs)

        def find() -> dict[str, str]:
            model, odds = self._parts[2], Counter[str]()
            for guesses in (
                model.detect_language(self._features(audio.values())) if model.is_multilingual else ()
            ):
                odds.update({token.strip("<|>"): round(1000 * share) for token, share in guesses})
            likely = [language for language, _ in odds.most_common(2)]
            language = (
                min(dict.fromkeys([*likely, "en"]), key=errors) if likely[:1] not in ([], ["en"]) else "en"
            )
            del self._parts  # Workers are forked, and the model's threads would not be.
            return {"language": language}

        name = fingerprint(model_key, list(audio.values()), [each.words for each in sample])
        self._language = str(cached_arrays(folder / f"language-{name}.npz", find)["language"])
        log.info(f"Whisper takes the data for --language={self._language}")

    def _fitted_pace(self, sample: Sequence[Example]) -> float:
        """Other scripts take several times the tokens of English."""
        from transformers import AutoTokenizer

        tokenizer = AutoTokenizer.from_pretrained(self._folder)
        tokens = sum(len(tokenizer.tokenize(" ".join(each.words).lower())) for each in sample)
        seconds = sum(len(each.read()) for each in sample) / self._data_rate
        return max(_ENGLISH_PACE, round(2 * tokens / max(seconds, 1)))

    def _features(self, audio: Iterable[Floats]) -> Any:
        import ctranslate2

        scaled = [each / FULL_SCALE for each in audio]
        features = [self._parts[0](each, sampling_rate=self.sample_rate).input_features[0] for each in scaled]
        return ctranslate2.StorageView.from_array(np.ascontiguousarray(features, np.float32))

    def _texts(self, audio: Sequence[Floats]) -> list[str]:
        _, tokenizer, model = self._parts
        task = [f"<|{self._language}|>", "<|transcribe|>"] * model.is_multilingual
        prompt = ["<|startoftranscript|>", *task, "<|notimestamps|>"]
        rate = self._pace / self.sample_rate
        caps = [min(_MOST_TOKENS, _SPARE_TOKENS + round(rate * len(each))) for each in audio]
        # CTranslate2 generates at most half of max_length.
        results = model.generate(
            self._features(audio),
            [prompt] * len(audio),
            beam_size=self._options.beam_size,
            max_length=2 * max(caps),
        )
        return [
            tokenizer.decode(result.sequences_ids[0][:cap], skip_special_tokens=True).strip()
            for result, cap in zip(results, caps, strict=True)
        ]

    @cached_property
    def _english(self) -> Any:
        from transformers.models.whisper.english_normalizer import EnglishTextNormalizer

        spellings = self._folder / "normalizer.json"
        english = EnglishTextNormalizer(json.loads(spellings.read_bytes()) if spellings.is_file() else {})
        english.standardize_numbers = (
            str  # It would make one word of "four four three", but three of "4, 4, 3".
        )
        return english

    @cached_property
    def _parts(self) -> tuple[Any, Any, Any]:
        import ctranslate2
        from transformers import AutoTokenizer, WhisperFeatureExtractor

        hub.quieten()
        converted, precision = str(ensure(self._converted, self._convert)), self._options.precision
        model = ctranslate2.models.Whisper(converted, device="cpu", compute_type=precision, intra_threads=1)
        extractor, tokenizer = (
            kind.from_pretrained(self._folder) for kind in (WhisperFeatureExtractor, AutoTokenizer)
        )
        return extractor, tokenizer, model

    def _convert(self, path: Path) -> None:
        from ctranslate2.converters import TransformersConverter

        log.info(f"Converting {self._options.model} to {self._options.precision}, into {path}")
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            staged = Path(scratch, "model")
            TransformersConverter(str(self._folder)).convert(
                str(staged), quantization=self._options.precision
            )
            staged.rename(path)


def without_loops(words: Sequence[str]) -> list[str]:
    """A phrase that comes three times running or more, over ten words or more, counts once.

    Greedy decoding stays in such a loop up to the cap, so its length says nothing about the audio. Shorter
    repeats are left, since people do say "zero zero zero".
    """
    kept, start = list(words), 0
    while start < len(kept):
        for size in range(1, _MOST_TOKENS // _LOOP_TURNS):
            end = start + size
            while end < len(kept) and kept[end] == kept[end - size]:
                end += 1
            if end - start >= max(_LOOP_TURNS * size, _LOOP_WORDS):
                del kept[start + size : end]
        start += 1
    return kept
