"""Writes the very mixtures of a replica's experiment file in Aurora-2's distributed layout."""

from __future__ import annotations

import shutil
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from data_dir import run_script
from noisy_audio import TRAINING_LEVELS, free_task_parser, training_noises

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.evaluation import mixing
from kaldi_maskrecon.evaluation.bands import in_band
from kaldi_maskrecon.evaluation.context import CorpusContext, for_training
from kaldi_maskrecon.evaluation.corpora import digits
from kaldi_maskrecon.evaluation.corpora.corpus import Recording
from kaldi_maskrecon.evaluation.experiment.conditions import Mixtures
from kaldi_maskrecon.evaluation.experiment.config import Design, Experiment, read_experiment
from kaldi_maskrecon.formats.audio.level import headroom_gain

RATE = digits.SAMPLE_RATE
_SYMBOLS = dict(zip(digits.WORDS, "Z123456789", strict=True))


def file_names(recordings: Sequence[Recording]) -> list[str]:
    """The layout has room for two takes of a string, A and B. For any more the speaker's name gains an X."""
    takes: Counter[tuple[str, str]] = Counter()
    names = []
    for recording in recordings:
        said = "".join(_SYMBOLS[word] for word in recording.words)
        extra, take = divmod(takes[recording.speaker, said], 2)
        takes[recording.speaker, said] += 1
        names.append(f"{recording.speaker.upper()}{'X' * extra}_{said}{'AB'[take]}.08")
    return names


def write(folder: Path, name: str, samples: Floats) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    np.round(samples * headroom_gain([samples])).astype(">i2").tofile(folder / name)


def folder_name(number: int, snr: float | None) -> str:
    return f"CLEAN{number}" if snr is None else f"N{number}_SNR{snr:g}"


def write_training(root: Path, train: Sequence[Recording], noises: Sequence[Floats], design: Design) -> None:
    for index, (recording, name) in enumerate(zip(train, file_names(train), strict=True)):
        turn, level = divmod(index, len(TRAINING_LEVELS))
        speech, noise, snr = recording.read(), turn % len(noises), TRAINING_LEVELS[level]
        write(root / "CLEAN", name, speech)
        if snr is not None:
            power, rng = design.speech_power(speech, RATE), mixing.seeded(design.seed, name)
            speech = speech + mixing.noise_below(power, len(speech), noises[noise], snr, rng)
        write(root / "MULTI" / folder_name(noise + 1, snr), name, speech)


def write_tests(root: Path, experiment: Experiment, mixtures: Mixtures) -> None:
    """Every string meets every noise, where Aurora-2 gives each noise a quarter of its strings."""
    names = file_names(mixtures.recordings)
    for condition in mixtures.conditions:
        audio, snr = mixtures.audio(condition), condition.snrs[0]
        for number, noise in enumerate(experiment.sets[condition.noise_set].noises, 1):
            if snr is None or noise == condition.noises[0]:
                for name, samples in zip(names, audio, strict=True):
                    write(root / f"TEST{condition.noise_set}" / folder_name(number, snr), name, samples)
    (root / "NOISES").write_text(" ".join(name.partition("_")[2] for name in experiment.noises) + "\n")


def main() -> None:
    parser = free_task_parser(__doc__)
    parser.add_argument("experiment")
    parser.add_argument("out", type=Path)
    options = parser.parse_args()
    experiment = read_experiment(
        options.experiment, {"utterances": options.max_test} if options.max_test else {}
    )
    design, root = experiment.design, options.out / "SPEECHDATA"
    corpus = for_training(experiment.task.load(), options.max_train, design.band)
    noises = training_noises(options.train_noise, corpus.train, RATE).values()
    shutil.rmtree(root, ignore_errors=True)
    write_training(
        root / "TRAIN", corpus.train, [in_band(each, design.band, RATE) for each in noises], design
    )
    with tempfile.TemporaryDirectory() as cache:
        write_tests(
            root, experiment, Mixtures(experiment, CorpusContext.of(corpus, experiment.fbank, Path(cache)))
        )


if __name__ == "__main__":
    run_script(main)
