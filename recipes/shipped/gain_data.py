"""The speech, noise and rooms of the shipped gain network: pinned sources, and what is taken from each."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.evaluation.corpora import find_corpus
from kaldi_maskrecon.formats.audio.samples import FULL_SCALE
from kaldi_maskrecon.formats.audio.wave import read_audio
from kaldi_maskrecon.training.gain.recordings import (
    RATE,
    Recordings,
    block_powers,
    without_silence,
)
from kaldi_maskrecon.training.gain.rooms import reflections

SPEECH = {
    "mini-librispeech": ("LibriSpeech/train-clean-5/*/*/*.flac", 0.27),
    "librispeech-speakers": ("audio_data/librispeech_train-clean-100/*.flac", 0.15),
    "common-voice-english": ("dataset/clips/*.mp3", 0.33),
    "common-voice": ("*/clips/*.mp3", 0.14),
    "speechocean": ("WAVE/*/*.WAV", 0.07),
    "commands": ("data/speech/clean/*.wav", 0.04),
}
"""Each corpus's files, and its share of the examples."""
TRAINING_NOISES = ("boat", "fireplace", "fireworks", "highway", "storm", "summer-night", "wind")
"""Those of noise-train that the development set leaves free."""
VOICES_SPEAKERS = (83, 93, 150, 188, 196, 208, 242, 250, 288, 296, 492, 652, 882, 948, 1066)
"""Those of LibriSpeech whom VOiCES plays, which is a test set."""
WHISPER = "openai/whisper-tiny"

_CLEAN_DB = 32
_PAUSE_BLOCKS = 20


def channels(path: Path) -> Floats:
    samples, rate = read_audio(path)
    return np.asarray(resample_poly(samples / FULL_SCALE, RATE, rate, axis=1), np.float32)


def read(path: Path) -> Floats:
    mono: Floats = channels(path).mean(axis=0)
    return mono


def clean_speech(paths: Iterable[Path]) -> Iterator[Floats]:
    """The recordings whose pauses lie far below their speech, without long pauses at the ends."""
    for path in paths:
        samples = without_silence(read(path))
        powers = block_powers(samples)
        if len(powers) < 50:
            continue
        quiet, loud = np.percentile(powers, [8, 95])
        if loud > quiet * 10 ** (_CLEAN_DB / 10):
            first, last = np.flatnonzero(powers > loud / 100)[[0, -1]]
            block = len(samples) // len(powers)
            yield samples[max(first - _PAUSE_BLOCKS, 0) * block : (last + _PAUSE_BLOCKS) * block]


def esc_clips() -> Iterator[Floats]:
    """ESC-50's CC0 and CC BY clips, each joined from its pieces of one second."""
    licences = (find_corpus("esc-50-licence") / "LICENSE").read_text(errors="replace")
    free = set(re.findall(r"^- \[(\S+)\.ogg\].*\[(?:CC0|CC-BY)\]\s*$", licences, re.MULTILINE))
    pieces = defaultdict(list)
    for path in sorted(find_corpus("esc-50").glob("Binary_Drone_Audio/unknown/[1-5]-*.wav")):
        pieces[path.name.rpartition("-")[0]].append(path)
    for clip in sorted(free & set(pieces)):
        yield np.concatenate([read(path) for path in pieces[clip]])


def corpus(name: str) -> Recordings:
    paths = sorted(find_corpus(name).glob(SPEECH[name][0]))
    paths = [path for path in paths if path.name.partition("-")[0] not in map(str, VOICES_SPEAKERS)]
    kept = Recordings.of(clean_speech(log.progress(paths, "file")))
    log.info(f"{name}: kept {len(kept)} of {len(paths)} files, {kept.hours:.1f} hours")
    return kept


def speech() -> Recordings:
    return Recordings.joined((corpus(name), share) for name, (_, share) in SPEECH.items())


def noise() -> Recordings:
    household = find_corpus("household") / "not-wake-words" / "noises"
    rooms = [
        path for folder in ("bg_noise-*", "noises-*") for path in sorted(household.glob(f"{folder}/*.wav"))
    ]
    outdoors = [path for path in sorted(find_corpus("noise-train").iterdir()) if path.stem in TRAINING_NOISES]
    parts = {
        "esc-50": (Recordings.of(esc_clips()), 0.69),
        "household": (Recordings.of(map(read, rooms), 10), 0.12),
        "noise-train": (Recordings.of(map(read, outdoors), 40), 0.14),
        "music": (Recordings.of(map(read, sorted(find_corpus("music").rglob("*.flac"))), 10), 0.05),
    }
    for name, (part, _) in parts.items():
        log.info(f"{name}: {len(part)} recordings, {part.hours:.2f} hours")
    return Recordings.joined(parts.values())


def rooms() -> list[Floats]:
    paths = sorted(find_corpus("ir-library").rglob("*.wav"))
    return [reflections(response) for path in paths for response in channels(path)[:2]]
