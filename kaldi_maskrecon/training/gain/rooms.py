"""Rooms for training: a direct sound, and reflections that were measured or are made up."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.framing import Complexes
from kaldi_maskrecon.training.gain.acoustics import log_uniform, paced_spectrum
from kaldi_maskrecon.training.gain.recordings import RATE

LONGEST_SECONDS = 1.2
_MEASURED_SHARE = 0.65
_DECAY_60_DB = float(np.log(1000))
_DIRECT_SAMPLES = RATE // 400
_EARLY_SECONDS = 0.02
_TARGET_DECAY_SECONDS = 0.2
_COLOUR_TERMS = 16


class Response(NamedTuple):
    whole: Complexes
    early: Complexes
    """With the late part damped, which is all that should be heard."""


def reflections(response: Floats) -> Floats:
    """What follows the direct sound of a measured response, without the colour of the balloon or clap."""
    onset = int((np.abs(response) > 0.3 * np.abs(response).max()).argmax())
    tail = response[onset:][: round(LONGEST_SECONDS * RATE)].astype(np.float32)
    size = fft.next_fast_len(2 * len(tail), real=True)
    spectrum = fft.rfft(tail, size)
    terms = fft.dct(np.log(np.abs(spectrum) + 1e-4 * np.abs(spectrum).mean()))
    terms[_COLOUR_TERMS:] = 0
    flat: Floats = fft.irfft(spectrum * np.exp(-0.8 * fft.idct(terms)), size)[: len(tail)]
    flat[:_DIRECT_SAMPLES] = 0
    return flat


class Rooms:
    """Random responses, on the bins of a real FFT of ``length`` samples."""

    def __init__(self, measured: Sequence[Floats], length: int, rng: np.random.Generator) -> None:
        """``measured`` holds results of ``reflections``."""
        self._measured, self._length, self._rng = measured, length, rng

    def draw(self, direct_db: float) -> Response:
        """``direct_db`` is the ratio of the direct sound to the reflections."""
        if self._measured and self._rng.random() < _MEASURED_SHARE:
            return self._response(self._resized(), direct_db)
        return self.made_up(log_uniform(self._rng, 0.15, 1.1), direct_db)

    def made_up(self, seconds: float, direct_db: float) -> Response:
        rng, time = self._rng, np.arange(int(seconds * RATE), dtype=np.float32) / RATE
        density = np.minimum((time / log_uniform(rng, 0.02, 0.12)) ** 2 + 0.01, 1)
        echoes = rng.standard_normal(len(time)) * (rng.random(len(time)) < density) / np.sqrt(density)
        low = np.convolve(echoes, np.hanning(rng.integers(5, 16)), "same")
        low /= np.abs(fft.rfft(low)).max() / np.abs(fft.rfft(echoes)).max()
        decay = np.exp(-_DECAY_60_DB * time / seconds)
        tail = (low + (echoes - low) * decay ** rng.uniform(0, 1)) * decay
        return self._response(tail * (time > rng.uniform(0.001, 0.012)), direct_db)

    def _resized(self) -> Floats:
        """A measured room, as if it were larger or smaller, and at times more damped."""
        rng, tail = self._rng, self._measured[int(self._rng.integers(len(self._measured)))]
        size = fft.next_fast_len(round(len(tail) * rng.uniform(0.75, 1.15)), real=True)
        resized: Floats = fft.irfft(paced_spectrum(tail, size), size)
        return resized * np.exp(-np.arange(size, dtype=np.float32) * (max(rng.uniform(-6, 8), 1) / RATE))

    def _response(self, tail: Floats, direct_db: float) -> Response:
        tail = tail[: self._length]
        tail = tail * (10 ** (-direct_db / 20) / (np.linalg.norm(tail) + 1e-9))
        faster = max(1 / _TARGET_DECAY_SECONDS - 1 / _decay_seconds(tail), 0)
        late = np.maximum(np.arange(len(tail)) / RATE - _EARLY_SECONDS, 0)
        tail[0] = 1
        damped = tail * np.exp(-_DECAY_60_DB * faster * late)
        return Response(*fft.rfft(np.array([tail, damped], np.float32), self._length))


def _decay_seconds(tail: Floats) -> float:
    """The time to fall by 60 dB, at the pace at which the energy that is left falls from -5 to -20 dB."""
    left = np.cumsum(np.square(tail[::-1]))
    return 4 * max(int(np.ptp(left.searchsorted(left[-1] * np.array([10**-0.5, 0.01])))), 1) / RATE
