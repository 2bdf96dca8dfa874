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
TEST_TAKES, DEVELOPMENT_TAKES, ALL_TAKES = range(8), range(8, 16), range(50)

_MAX_DIGITS = 7
_SPEECH_RMS = 1500.0
_FLOOR_DB = 35
"""Below the speech. With it, noise moves the features about as far as it moves those of Aurora-2."""
_UNITS = 5
_EDGE_SECONDS = (0.25, 0.4)
_PAUSE_SECONDS = (0.0, 0.12)


def whole_words(words: Sequence[str], units: int) -> Lexicon:
    """Whole-word models: each word has units of its own, of three states each."""
    return {word: [[f"{word}{part}" for part in range(units)]] for word in words}


def separate_speakers(root: Path) -> Corpus:
    train, test = (strings(root, speakers, ALL_TAKES) for speakers in (TRAIN_SPEAKERS, TEST_SPEAKERS))
    return Corpus(SAMPLE_RATE, whole_words(WORDS, _UNITS), train, test)


def shared_speakers(root: Path, development: bool = False) -> Corpus:
    """All six speakers on both sides, in separate takes. Development uses no test take."""
    held, speakers = DEVELOPMENT_TAKES if development else TEST_TAKES, sorted(TRAIN_SPEAKERS + TEST_SPEAKERS)
    train, test = (strings(root, speakers, takes) for takes in (ALL_TAKES[held.stop :], held))
    return Corpus(SAMPLE_RATE, whole_words(WORDS, _UNITS), train, test)


def strings(root: Path, speakers: Sequence[str], takes: range) -> list[Recording]:
    """Each of these recordings once, in strings of one to seven digits."""
    found = []
    for speaker in speakers:
        paths = [root / "recordings" / f"{n}_{speaker}_{take}.wav" for n in range(10) for take in takes]
        if absent := [path for path in paths if not path.is_file()]:
            raise MaskreconError(f"{absent[0]}: no such file; restore the corpus")
        rng = seeded(0, speaker, takes.start)
        left = [paths[i] for i in rng.permutation(len(paths))]
        number = 0
        while left:
            length = int(rng.integers(1, _MAX_DIGITS + 1))
            taken, left = left[:length], left[length:]
            words = tuple(WORDS[int(path.name[0])] for path in taken)
            found.append(Recording(f"{speaker}-{number:03}", speaker, words, partial(_read_string, taken)))
            number += 1
    return found


def join(parts: Sequence[Floats], sample_rate: int, floor_rms: float, rng: np.random.Generator) -> Floats:
    """One utterance, in whole 16-bit values, from tightly trimmed pieces of speech."""

    def gap(seconds: tuple[float, float]) -> Floats:
        return np.zeros(round(rng.uniform(*seconds) * sample_rate))

    pieces = []
    for index, part in enumerate(parts):
        pieces.append(gap(_PAUSE_SECONDS if index else _EDGE_SECONDS))
        pieces.append((part - part.mean()) * _SPEECH_RMS / np.sqrt(max(active_power(part, sample_rate), 1.0)))
    samples = np.concatenate([*pieces, gap(_EDGE_SECONDS)])
    samples += rng.normal(0, floor_rms, len(samples))
    return samples.round().clip(-32768, 32767).astype(np.float32)


def _read_string(paths: Sequence[Path]) -> Floats:
    parts, rng = [read_speech(path, SAMPLE_RATE) for path in paths], seeded(0, paths[0].name)
    return join(parts, SAMPLE_RATE, _SPEECH_RMS * 10 ** (-_FLOOR_DB / 20), rng)
