"""What every recogniser offers, and what it may draw on."""

from __future__ import annotations

import os
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Generic, Literal, Protocol, TypeVar

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Options
from kaldi_maskrecon.formats.files.text import encode
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.resample import resampled
from kaldi_maskrecon.recognisers.kaldi_logs import Weight

_Options = TypeVar("_Options", bound=Options)


@dataclass(frozen=True)
class FrontEnd:
    """From audio at any rate to log-Mel features."""

    fbank: FbankOptions
    dither: Literal["none", "alike", "by key"] = "none"
    """It is drawn alike for every utterance, or by the utterance's key, as the steps do."""

    def resampled(self, samples: Floats, sample_rate: int) -> Floats:
        return resampled(samples, sample_rate, round(self.fbank.sample_frequency))

    def __call__(self, samples: Floats, sample_rate: int, key: str = "") -> Floats:
        seed = list(encode(key)) if self.dither == "by key" else 0
        rng = None if self.dither == "none" else np.random.default_rng(seed)
        return compute_fbank(self.resampled(samples, sample_rate), self.fbank, rng)


class Example(Protocol):
    @property
    def words(self) -> Sequence[str]: ...
    @property
    def read(self) -> Callable[[], Floats]: ...


@dataclass(frozen=True)
class Context:
    sample_rate: int
    """Of the data."""
    cache: Path
    examples: Sequence[Example] = ()
    """A few utterances of the data, from which a recogniser may learn its settings."""


class Recogniser(ABC, Generic[_Options]):
    """Building one checks that it can run, and is quick; its model is loaded when it first decodes."""

    options_type: ClassVar[type[Any]]
    batch: ClassVar[int] = 1
    """Utterances a call, the most that an interruption loses; 0 if decodes are not worth keeping."""

    is_opaque: ClassVar[bool] = False
    """Whether its output can depend on more than ``key`` names."""
    files: Sequence[str] = ()
    """Those that it is known to read."""
    key: str
    """Names all that its output depends on."""
    sample_rate: int
    front_end: FrontEnd | None = None
    """Set if it takes log-Mel features. Otherwise it takes samples, on the 16-bit scale."""

    @abstractmethod
    def __init__(self, options: _Options, context: Context) -> None: ...

    @abstractmethod
    def decode(self, inputs: Mapping[str, Floats]) -> dict[str, str]:
        """Each utterance's text, which must not depend on the others or on earlier calls."""

    def respell(self, words: Sequence[str]) -> Sequence[str]:
        """What it does to references and hypotheses alike before they are scored, if it has its own ways."""
        return words


class SetRecogniser(Recogniser[_Options]):
    """One that adapts to each speaker, and so takes a whole set, and scores it at several LM weights."""

    batch = 0
    weights: Sequence[Weight]

    @abstractmethod
    def decode_set(self, inputs: Mapping[str, Floats], speakers: Mapping[str, str]) -> list[dict[str, str]]:
        """For each of ``weights``, each utterance's text."""

    def decode(self, inputs: Mapping[str, Floats]) -> dict[str, str]:
        """With no speakers known, at the middle weight."""
        return self.decode_set(inputs, {key: key for key in inputs})[len(self.weights) // 2]


def expanded(model: str) -> str:
    """A model's name or folder, with ``~`` and environment variables filled in."""
    for variable in re.findall(r"\$\{?(\w+)", model):
        if not os.environ.get(variable) and not os.path.exists(model):
            raise MaskreconError(f"the model is {model}, but that is not set; set {variable} to its folder")
    return model if os.path.exists(model) else os.path.expanduser(os.path.expandvars(model))
