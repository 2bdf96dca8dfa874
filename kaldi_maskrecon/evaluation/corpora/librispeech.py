"""LibriSpeech's test-clean: ten speakers to tune on and ten to report on. The rest are never read."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.corpora.corpus import Corpus, Recording, read_speech
from kaldi_maskrecon.formats.transcripts import read_transcripts

SAMPLE_RATE = 16000
FOLDER = "LibriSpeech/test-clean"
DEVELOPMENT_SPEAKERS = (61, 672, 1221, 1995, 2961, 4077, 4992, 5683, 7127, 8230)
REPORT_SPEAKERS = (237, 1089, 1320, 2300, 3575, 4507, 5142, 6930, 7729, 8463)


def load(root: Path, speakers: Sequence[int]) -> Corpus:
    recordings = []
    for speaker in map(str, speakers):
        chapters = sorted((root / FOLDER / speaker).glob("*/*.trans.txt"))
        if not chapters:
            raise MaskreconError(f"{root / FOLDER}: has no speaker {speaker}; restore the corpus")
        recordings += [
            Recording(key, speaker, words, partial(read_speech, path.with_name(f"{key}.flac"), SAMPLE_RATE))
            for path in chapters
            for key, words in read_transcripts(path).items()
        ]
    return Corpus(SAMPLE_RATE, {}, [], recordings)
