"""The stage that changes each microphone's spectrum as a method changes its features."""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.live_fbank import live_fbank
from kaldi_maskrecon.frontend.resample import resample
from kaldi_maskrecon.frontend.resynthesis import Resynthesis
from kaldi_maskrecon.methods.interface import Utterance
from kaldi_maskrecon.models.gmm import Gmm
from kaldi_maskrecon.pipeline.enhancer import Enhancer
from kaldi_maskrecon.pipeline.loop import FrameLoop

_PIECE_SAMPLES = 10_000_000


class StreamedGain:
    """For one microphone, and a method that streams at the audio's rate."""

    warnings = ()

    def __init__(self, enhancer: Enhancer) -> None:
        fbank = enhancer.plan.front_end
        self._analyse, self._loop = live_fbank(fbank), FrameLoop(enhancer)
        self._shaper = Resynthesis(int(fbank.sample_frequency), fbank)
        self.delay = self._loop.look_ahead * fbank.window_shift + self._shaper.delay

    def push(self, samples: Floats, last: bool) -> Floats:
        row = samples[0]
        frames = self._analyse(row)
        noisy, result = self._loop.push(frames, frames, last)
        if len(noisy):
            self._shaper.add_changes(result.features - noisy)
        return self._shaper.push(row, last)[None]


class PiecewiseGain:
    """For a method that takes whole utterances: a recording, or equal pieces of a long one."""

    def __init__(
        self, enhancer: Enhancer, shape: tuple[int, int], rate: int, noise_model: Gmm | None
    ) -> None:
        self._enhancer, self._rate, self._noise_model = enhancer, rate, noise_model
        microphones, length = shape
        self.delay = -(-length // -(-length * microphones // _PIECE_SAMPLES))
        self._piece, self._filled = np.empty((microphones, self.delay), np.float32), 0
        self.warnings: dict[str, None] = {}

    def push(self, samples: Floats, last: bool) -> Floats:
        made = []
        while samples.shape[1] or (last and self._filled):
            taken, samples = np.hsplit(samples, [self.delay - self._filled])
            self._piece[:, self._filled : self._filled + taken.shape[1]] = taken
            self._filled += taken.shape[1]
            if self._filled == self.delay or (last and not samples.shape[1]):
                made.append(self._piece[:, : self._filled])
                for row in made[-1]:
                    self._enhance(row)
                self._piece, self._filled = np.empty_like(self._piece), 0
        return made[0] if len(made) == 1 else np.hstack([samples, *made])

    def _enhance(self, samples: Floats) -> None:
        """In place."""
        fbank = self._enhancer.plan.front_end
        analysed = resample(samples, self._rate, fbank.sample_frequency)
        noisy = compute_fbank(analysed, fbank)
        result = self._enhancer(Utterance(noisy, analysed, noise_model=self._noise_model), from_audio=True)
        self.warnings.update(dict.fromkeys(result.warnings))
        shaper, done = Resynthesis(self._rate, fbank), 0
        shaper.add_changes(result.features - noisy)
        for start in range(0, len(samples), self._rate):
            made = shaper.push(samples[start : start + self._rate], start + self._rate >= len(samples))
            samples[done : done + len(made)] = made
            done += len(made)
