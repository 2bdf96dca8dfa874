"""An experiment's noises: recordings by name or by path, and two that are generated."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import nearest
from kaldi_maskrecon.evaluation import mixing
from kaldi_maskrecon.evaluation.corpora import find_corpus
from kaldi_maskrecon.evaluation.corpora.corpus import Corpus, Recording, spread
from kaldi_maskrecon.evaluation.corpora.download import VARIABLE
from kaldi_maskrecon.evaluation.corpora.sources import SOURCES, Archive
from kaldi_maskrecon.evaluation.experiment import sections
from kaldi_maskrecon.formats.audio.tree import recordings_under
from kaldi_maskrecon.formats.cache import cached_matrices, file_sum, fingerprint

_GENERATED = ("babble", "pink")
_BABBLE_UTTERANCES = 100
_BABBLE_TEST_UTTERANCES = 40
_PINK_SECONDS = 30
_PINK_CORNER_HZ = 100


class Noise(NamedTuple):
    key: str
    behind: Callable[..., Floats]
    """The samples to put behind the given speakers."""


def named_noises(entries: Sequence[str], noise_corpus: str) -> dict[str, str]:
    """Each noise's entry by its name, with a folder's recordings in place of the folder."""
    sections.reject_repeats([Path(entry).stem or entry for entry in entries])
    found = []
    for entry in entries:
        is_name = entry in _GENERATED or (noise_corpus and _is_name(entry, noise_corpus))
        if not is_name and not os.path.exists(entry):
            hint = nearest(entry, [*_GENERATED, *_pinned(noise_corpus)])
            raise MaskreconError(f"{entry}: no such file, folder or noise; the nearest valid one is {hint}")
        paths = recordings_under(entry) if os.path.isdir(entry) else [entry]
        found += [entry] if is_name else [os.path.abspath(path) for path in paths]
    stems = Counter(Path(each).stem for each in found)
    return {Path(each).stem if stems[Path(each).stem] == 1 else each: each for each in found}


def _is_name(entry: str, noise_corpus: str) -> bool:
    """Only a name that the pinned corpus has may start its download."""
    if "/" in entry or Path(entry).suffix:
        return False
    is_local = bool(os.environ.get(VARIABLE)) or noise_corpus not in SOURCES
    return entry in _pinned(noise_corpus) or (is_local and not os.path.exists(entry))


def _pinned(noise_corpus: str) -> list[str]:
    parts = SOURCES[noise_corpus].parts if noise_corpus in SOURCES else ()
    return [Path(part.name).stem for part in parts if not isinstance(part, Archive)]


def load_noise(entry: str, noise_corpus: str, corpus: Corpus, folder: Path) -> Noise:
    if entry == "babble" and not corpus.train:
        return _babble_of_others(spread(corpus.test, _BABBLE_TEST_UTTERANCES), corpus.sample_rate)
    samples = _samples(entry, noise_corpus, corpus, folder)
    return Noise(fingerprint(samples), lambda *speakers: samples)


def _babble_of_others(recordings: Sequence[Recording], rate: int) -> Noise:
    """Without a training set, the voices are those of the test set's other speakers."""
    talks = [
        (each.speaker, samples) for each in recordings if mixing.active_power(samples := each.read(), rate)
    ]
    speakers = {speaker for speaker, _ in talks}
    if len(speakers) < 2:
        raise MaskreconError("babble needs two speakers or more; give a recording of babble as a file")

    @cache
    def without(heard: frozenset[str]) -> Floats:
        others = [samples for name, samples in talks if name not in heard]
        if not others:
            raise MaskreconError("no speaker is left for babble; lower turns, or give a recording of babble")
        return mixing.babble(others, rate, mixing.seeded(0, "babble"))

    return Noise(fingerprint(talks), lambda *heard: without(frozenset(heard) & speakers))


def _samples(entry: str, noise_corpus: str, corpus: Corpus, folder: Path) -> Floats:
    rate = corpus.sample_rate
    if entry == "babble":
        talks = [each.read() for each in spread(corpus.train, _BABBLE_UTTERANCES)]
        return mixing.babble(talks, rate, mixing.seeded(0, entry))
    if entry == "pink":
        white = mixing.seeded(0, entry).standard_normal(_PINK_SECONDS * rate)
        hertz = np.maximum(np.fft.rfftfreq(len(white), 1 / rate), _PINK_CORNER_HZ)
        return np.fft.irfft(np.fft.rfft(white) / np.sqrt(hertz)).astype(np.float32)
    path = Path(entry) if os.path.isabs(entry) else _look_up(entry, find_corpus(noise_corpus))
    stored = folder / "noises" / f"{fingerprint(file_sum(path), rate)}.npz"
    return cached_matrices(stored, lambda: [mixing.read_noise(str(path), rate)])[0]


def _look_up(name: str, folder: Path) -> Path:
    files = {path.stem: path for path in sorted(folder.iterdir())}
    if name not in files:
        hint = nearest(name, [*files, *_GENERATED])
        raise MaskreconError(f"{folder}: has no noise {name!r}; the nearest valid one is {hint}")
    return files[name]
