"""Connected digit strings at 8 kHz, joined from the Free Spoken Digit Dataset (FSDD).

FSDD's recordings are trimmed tight and differ widely in level. Each is brought to one level; a string gets
short edges and pauses, and a faint noise floor throughout, as a real recording has.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.corpora.corpus import Corpus, Lexicon, Recording, read_speech
from kaldi_maskrecon.evaluation.mixing import active_power, seeded

SAMPLE_RATE = 8000
WORDS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
TRAIN_SPEAKERS = ("george", "jackson", "nicolas", "yweweler")
TEST_SPEAKERS = ("lucas", "theo")

_MAX_DIGITS = 7
_SPEECH_RMS = 1500.0
_FLOOR_RMS = 5.0
_EDGE_SECONDS = (0.25, 0.4)
_PAUSE_SECONDS = (0.0, 0.12)


def whole_words(words: Sequence[str]) -> Lexicon:
    """Whole-word models: four units of its own, so twelve states, for each word."""
    return {word: [[f"{word}{part}" for part in range(4)]] for word in words}


def load(root: Path) -> Corpus:
    return Corpus(
        SAMPLE_RATE, whole_words(WORDS), strings(root, TRAIN_SPEAKERS), strings(root, TEST_SPEAKERS)
    )


def strings(root: Path, speakers: Sequence[str], seed: int = 0) -> list[Recording]:
    """Every recording of ``speakers``, used once, in strings of one to seven digits: about 125 a speaker."""
    found = []
    for speaker in speakers:
        paths = sorted((root / "recordings").glob(f"[0-9]_{speaker}_*.wav"))
        if not paths:
            raise MaskreconError(f"{root / 'recordings'}: has no recordings of {speaker}; restore the corpus")
        rng = seeded(seed, speaker)
        left = [paths[i] for i in rng.permutation(len(paths))]
        number = 0
        while left:
            length = int(rng.integers(1, _MAX_DIGITS + 1))
            taken, left = left[:length], left[length:]
            key = f"{speaker}-{number:03}"
            words = tuple(WORDS[int(path.name[0])] for path in taken)
            found.append(Recording(key, speaker, words, partial(_read_string, taken, seed, key)))
            number += 1
    return found


def join(parts: Sequence[Floats], sample_rate: int, rng: np.random.Generator) -> Floats:
    """One utterance, in whole 16-bit values, from tightly trimmed pieces of speech."""

    def gap(seconds: tuple[float, float]) -> Floats:
        return np.zeros(round(rng.uniform(*seconds) * sample_rate))

    pieces = []
    for index, part in enumerate(parts):
        pieces.append(gap(_PAUSE_SECONDS if index else _EDGE_SECONDS))
        pieces.append((part - part.mean()) * _SPEECH_RMS / np.sqrt(max(active_power(part, sample_rate), 1.0)))
    samples = np.concatenate([*pieces, gap(_EDGE_SECONDS)])
    samples += rng.normal(0, _FLOOR_RMS, len(samples))
    return samples.round().clip(-32768, 32767).astype(np.float32)


def _read_string(paths: Sequence[Path], seed: int, key: str) -> Floats:
    return join([read_speech(path, SAMPLE_RATE) for path in paths], SAMPLE_RATE, seeded(seed, key))
