"""Noises and noisy copies for the two free tasks."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats, Ints
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation import mixing
from kaldi_maskrecon.evaluation.corpora import find_corpus
from kaldi_maskrecon.evaluation.corpora.corpus import Recording, spread
from kaldi_maskrecon.formats.audio.level import headroom_gain

TEST_LEVELS = (20, 15, 10, 5, 0, -5)
TRAINING_LEVELS = (None, 20, 15, 10, 5)
"""Those of Aurora-2's multi-condition training; None is clean."""

_SUFFIXES = (".wav", ".flac", ".ogg")
_SEED = 0


def free_task_parser(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--train-noise", default="", help="folder of noises for all but the test set")
    parser.add_argument("--max-train", type=int, default=0, help="training recordings; 0 keeps all")
    parser.add_argument("--max-test", type=int, default=0, help="test recordings; 0 keeps all")
    return parser


def test_noises(sample_rate: int) -> dict[str, Floats]:
    return _read_folder(find_corpus("noise"), sample_rate)


def training_noises(folder: str, speech: Sequence[Recording], sample_rate: int) -> dict[str, Floats]:
    """The recordings in ``folder``; without one, babble made of ``speech`` and three coloured noises."""
    if folder:
        return _read_folder(Path(folder), sample_rate)
    log.info("Training and development noises are babble and coloured noise; --train-noise takes recordings")
    rng = mixing.seeded(_SEED, "training noises")
    noises = {"babble": mixing.babble([each.read() for each in spread(speech, 40)], sample_rate, rng)}
    hertz = np.maximum(np.fft.rfftfreq(30 * sample_rate, 1 / sample_rate), 100)
    for name, slope in (("white", 0), ("pink", 0.5), ("brown", 1)):
        spectrum = np.fft.rfft(rng.normal(size=30 * sample_rate)) / hertz**slope
        noises[name] = np.fft.irfft(spectrum).astype(np.float32)
    return noises


def noisy_copy(speech: Floats, noise: Floats, snr: int | None, sample_rate: int, *names: object) -> Ints:
    """16-bit samples, turned down if they would clip. ``names`` choose the stretch of noise."""
    if snr is not None:
        speech = mixing.add_noise(speech, noise, snr, sample_rate, mixing.seeded(_SEED, snr, *names))
    samples: Ints = np.round(speech * headroom_gain([speech])).astype(np.int16)
    return samples


def _read_folder(folder: Path, sample_rate: int) -> dict[str, Floats]:
    paths = [path for path in sorted(folder.absolute().iterdir()) if path.suffix.lower() in _SUFFIXES]
    if not paths:
        raise MaskreconError(f"{folder}: holds no {', '.join(_SUFFIXES)} files; name a folder of noises")
    return {path.stem: mixing.read_noise(str(path), sample_rate) for path in paths}
