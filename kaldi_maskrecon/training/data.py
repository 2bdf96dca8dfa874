"""Reads what a network is trained on: a Kaldi data directory, its frame labels, and a list of noises."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats, Ints
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.formats.audio.tree import recordings_under
from kaldi_maskrecon.formats.audio.wave import read_audio
from kaldi_maskrecon.formats.files.kind import duplicate
from kaldi_maskrecon.formats.files.recordings import AUDIO_ENDINGS, ending
from kaldi_maskrecon.formats.files.text import read_lines, split_words
from kaldi_maskrecon.frontend.framing import num_frames
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.resample import resample
from kaldi_maskrecon.frontend.utterances import WaveOptions, read_waves

MAX_CLASSES = 500
_LENGTH_TOLERANCE = 3


def read_labels(rxfilename: str) -> dict[str, Ints]:
    """Lines of a key and one label a frame, as ``ali-to-phones --per-frame`` writes them in text."""
    labels: dict[str, Ints] = {}
    classes: dict[str, int] = {}
    for number, line in read_lines(rxfilename):
        if words := split_words(line):
            if words[0] in labels:
                raise MaskreconError(f"{rxfilename}: line {number}: {duplicate(words[0])}")
            labels[words[0]] = np.array([classes.setdefault(word, len(classes)) for word in words[1:]], int)
    if not 2 <= len(classes) <= MAX_CLASSES:
        raise MaskreconError(
            f"{rxfilename}: {len(classes)} different labels, not 2 to {MAX_CLASSES}; use the states of a "
            "monophone model (ali-to-pdf) or phones (ali-to-phones --per-frame)"
        )
    return labels


def read_speech(
    folder: str, labels: dict[str, Ints], waves: WaveOptions, fbank: FbankOptions, max_hours: float
) -> Iterator[tuple[Floats, Ints | None]]:
    table, segments = (os.path.join(folder, name) for name in ("wav.scp", "segments"))
    if not os.path.isfile(table):
        raise MaskreconError(f"{folder}: has no wav.scp; give a Kaldi data directory of clean speech")
    waves = replace(waves, segments=waves.segments or (segments if os.path.exists(segments) else ""))
    hours, labelled = 0.0, 0
    for key, samples in log.progress(read_waves(f"scp:{table}", waves, fbank.sample_frequency)):
        with concerning(key):
            own = _fitted(labels[key], num_frames(len(samples), fbank)) if key in labels else None
        yield samples, own
        labelled += own is not None
        hours += len(samples) / fbank.sample_frequency / 3600
        if hours >= max_hours:
            log.warning(
                f"stopped reading at {key}, after --max-hours={max_hours:g}; shuffle or subset the data"
            )
            break
    if labels and not labelled:
        raise MaskreconError(f"--labels has none of the utterances of {folder}; align that directory")


def noise_sources(listing: str) -> list[str]:
    """A recording, those under a folder, or a list's lines: each a file, or as in ``wav.scp``."""
    if os.path.isdir(listing):
        return recordings_under(listing)
    if ending(listing) in AUDIO_ENDINGS:
        return [listing]
    lines = [line.strip() for _, line in read_lines(listing) if line.strip()]
    sources = [line if os.path.exists(line) else split_words(line, 1)[-1] for line in lines]
    if not sources:
        raise MaskreconError(f"{listing}: has no noises; list one audio file on each line")
    return sources


def read_noise(source: str, sample_rate: float) -> Floats:
    audio = read_audio(source)
    return resample(audio.samples.mean(axis=0), audio.sample_rate, sample_rate)


def _fitted(labels: Ints, frames: int) -> Ints:
    if abs(len(labels) - frames) > _LENGTH_TOLERANCE or not len(labels):
        raise MaskreconError(f"{len(labels)} labels for {frames} frames; align with the same frame shift")
    return labels[np.minimum(np.arange(frames), len(labels) - 1)]
