"""The benchmark's input: AN4 test utterances in the test noises at 0 to 20 dB, repeated to any length."""

from __future__ import annotations

from functools import cached_property
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy.signal import oaconvolve

from benchmarks.measure import FRAME_RATE, RATE
from kaldi_maskrecon import train_prior
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.evaluation import mixing
from kaldi_maskrecon.evaluation.corpora import an4, find_corpus
from kaldi_maskrecon.formats.tables import TableWriter
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions

_REVERBERATION_SECONDS, _ROOM_SECONDS = 0.6, 300


class Utterances(NamedTuple):
    """Rspecifiers."""

    noisy: str
    clean: str
    audio: str
    frames: int


class Workload:
    """Priors are trained once and kept in the folder."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder.absolute()
        self._corpus, self._tables = an4.load(find_corpus("an4")), dict[float, Utterances]()
        noises = [mixing.read_noise(str(path), RATE) for path in sorted(find_corpus("noise").iterdir())]
        speech = [recording.read() for recording in self._corpus.test]
        self.audio: list[Floats] = []
        for index, (samples, noise, snr) in enumerate(zip(speech, cycle(noises), cycle((20, 15, 10, 5, 0)))):
            mixed = mixing.add_noise(samples, noise, snr, RATE, mixing.seeded(0, index))
            self.audio.append(mixed.round().clip(-32768, 32767))
            soundfile.write(self.folder / f"{index}.wav", self.audio[-1].astype(np.int16), RATE)
        self.noisy = [compute_fbank(samples, FbankOptions()) for samples in self.audio]
        self.clean = [compute_fbank(samples, FbankOptions()) for samples in speech]

    @cached_property
    def training(self) -> list[Floats]:
        return [compute_fbank(recording.read(), FbankOptions()) for recording in self._corpus.train]

    def prior(self, prior_type: str) -> Path:
        path = self.folder / f"{prior_type}.npz"
        if not path.exists():
            train_prior(self.training, type=prior_type).save(path)
        return path

    def utterances(self, minutes: float) -> Utterances:
        """Tables of at least this length."""
        if minutes in self._tables:
            return self._tables[minutes]
        chosen, total = {}, 0
        for number, index in enumerate(cycle(range(len(self.noisy)))):
            chosen[f"utt{number:06}"] = index
            total += len(self.noisy[index])
            if total >= minutes * 60 * FRAME_RATE:
                break
        listing = self.folder / f"wav-{minutes}.scp"
        listing.write_text(
            "".join(f"{key} {self.folder / f'{index}.wav'}\n" for key, index in chosen.items())
        )
        noisy = self.table(f"noisy-{minutes}", {key: self.noisy[index] for key, index in chosen.items()})
        clean = self.table(f"clean-{minutes}", {key: self.clean[index] for key, index in chosen.items()})
        return self._tables.setdefault(minutes, Utterances(noisy, clean, f"scp:{listing}", total))

    def one_utterance(self, seconds: int) -> str:
        joined = np.concatenate(self.noisy)
        repeated = np.resize(joined, (seconds * FRAME_RATE, joined.shape[1]))
        return self.table(f"joined-{seconds}", {"joined": repeated})

    def one_recording(self, seconds: int) -> str:
        path = self.folder / f"joined-{seconds}.wav"
        soundfile.write(path, np.resize(np.concatenate(self.audio).astype(np.int16), seconds * RATE), RATE)
        return str(path)

    def in_room(self, microphone: int, seconds: int) -> Floats:
        """The joined utterances, through a direct path and a decaying tail of noise with as much energy."""
        rng = np.random.default_rng(microphone)
        decay = np.logspace(0, -3, round(_REVERBERATION_SECONDS * RATE))
        response = rng.standard_normal(len(decay)) * decay * (np.arange(len(decay)) > RATE // 200)
        response /= np.linalg.norm(response)
        response[rng.integers(8)] = 1
        dry = np.resize(np.concatenate(self.audio), min(seconds, _ROOM_SECONDS) * RATE)
        heard = oaconvolve(dry, response / 2)[: len(dry)].round().clip(-32768, 32767)
        return np.resize(heard.astype(np.float32), seconds * RATE)

    def microphones(self, count: int, seconds: int) -> list[Path]:
        """A file for each, all in one room."""
        paths = [self.folder / f"room-{seconds}-{at}.wav" for at in range(count)]
        for at, path in enumerate(paths):
            soundfile.write(path, self.in_room(at, seconds).astype(np.int16), RATE)
        return paths

    def table(self, name: str, matrices: dict[str, Floats]) -> str:
        specifier = f"ark:{self.folder / name}.ark"
        with TableWriter(specifier) as writer:
            for key, matrix in matrices.items():
                writer.write(key, matrix)
        return specifier
