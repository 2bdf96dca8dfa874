"""wav2vec 2.0 and other CTC models of transformers, decoded greedily with no language model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Options, option
from kaldi_maskrecon.formats.audio.samples import FULL_SCALE
from kaldi_maskrecon.formats.cache import fingerprint
from kaldi_maskrecon.recognisers import hub
from kaldi_maskrecon.recognisers.interface import Context, Recogniser
from kaldi_maskrecon.recognisers.pieces import cut_at_pauses

_SHORTEST_SECONDS = 0.05
_LONGEST_SECONDS = 60


@dataclass(frozen=True)
class Wav2Vec2Options(Options):
    model: str = option("facebook/wav2vec2-base-960h", "A name on Hugging Face, or a folder")


class Wav2Vec2(Recogniser[Wav2Vec2Options]):
    """It takes one utterance at a time: the base model normalises over time, so padding would change it."""

    options_type = Wav2Vec2Options

    def __init__(self, options: Wav2Vec2Options, context: Context) -> None:
        self._folder, model_key = hub.find_model(options.model, ("transformers", "torch"))
        if "CTC" not in str(hub.setting(self._folder, "config.json", "architectures")):
            raise MaskreconError(f"{options.model}: has no CTC head; give a model fine-tuned for recognition")
        self.key = fingerprint("wav2vec2", model_key)
        hub.check_parts(self._folder)
        self.files = [str(path) for path in self._folder.iterdir()]
        self.sample_rate = int(self._extractor.sampling_rate)

    def decode(self, inputs: Mapping[str, Floats]) -> dict[str, str]:
        longest = _LONGEST_SECONDS * self.sample_rate
        return {key: " ".join(map(self._text, cut_at_pauses(each, longest))) for key, each in inputs.items()}

    def _text(self, samples: Floats) -> str:
        import torch

        if len(samples) < _SHORTEST_SECONDS * self.sample_rate:
            return ""
        tokenizer, model = self._parts
        values = self._extractor(samples / FULL_SCALE, sampling_rate=self.sample_rate, return_tensors="pt")
        with torch.inference_mode():
            return str(tokenizer.decode(model(**values).logits[0].argmax(dim=-1).tolist()))

    @cached_property
    def _extractor(self) -> Any:
        from transformers import AutoFeatureExtractor

        hub.quieten()
        return AutoFeatureExtractor.from_pretrained(self._folder)

    @cached_property
    def _parts(self) -> tuple[Any, Any]:
        from transformers import AutoModelForCTC, AutoTokenizer

        tokenizer, model = (kind.from_pretrained(self._folder) for kind in (AutoTokenizer, AutoModelForCTC))
        return tokenizer, model.float().eval()
