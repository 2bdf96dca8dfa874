"""A recognition task: clean recordings with their words, and a lexicon."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.cache import fingerprint
from kaldi_maskrecon.frontend.utterances import Hearing

_Item = TypeVar("_Item")
Lexicon = Mapping[str, Sequence[Sequence[str]]]
"""Each word's pronunciations, as phones."""


@dataclass(frozen=True)
class Recording:
    key: str
    speaker: str
    words: tuple[str, ...]
    read: Callable[[], Floats]
    """Gives the samples: mono, float32, on the 16-bit scale."""
    source: str = ""
    """The recording that it is a copy of, if others may be too."""


@dataclass(frozen=True)
class Corpus:
    """No recording of ``test`` is in ``train``. A corpus for pretrained recognisers has no training set."""

    sample_rate: int
    lexicon: Lexicon
    train: Sequence[Recording]
    test: Sequence[Recording]
    cut: Callable[[Sequence[str], Hearing], list[Floats]] | None = None
    """If its utterances are segments: gives those of some keys, cut from their recordings as heard."""

    @cached_property
    def train_key(self) -> str:
        return fingerprint([fingerprint(each.words, each.read()) for each in self.train])


def read_speech(path: Path, sample_rate: int) -> Floats:
    from kaldi_maskrecon.formats.audio.wave import read_audio

    audio = read_audio(str(path))
    if audio.sample_rate != sample_rate:
        raise MaskreconError(f"{path}: is at {audio.sample_rate:g} Hz, not {sample_rate}; use the original")
    samples: Floats = audio.samples[0]
    return samples


def spread(recordings: Sequence[_Item], count: int) -> list[_Item]:
    """``count`` of the recordings at even steps, so that every speaker is kept; all of them for 0."""
    if not 0 < count < len(recordings):
        return list(recordings)
    return [recordings[i * len(recordings) // count] for i in range(count)]
