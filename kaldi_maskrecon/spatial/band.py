"""The bins that the filters work on, and the way to them from samples and back."""

from __future__ import annotations

from typing import TypeVar

import numpy as np

from kaldi_maskrecon.base.arrays import Bools, Floats
from kaldi_maskrecon.frontend.framing import Complexes
from kaldi_maskrecon.frontend.stft import Stft

_Array = TypeVar("_Array", Floats, Bools)

_TOP_HERTZ = 8000  # Recognisers hear nothing above it.
_FIRST_BIN = 2  # Those below hold a constant offset.
_PIECE_SAMPLES = 1 << 14
_SILENT_SECONDS = 0.01
_QUICK_SIZES = np.array(sorted(2**a * 3**b * 5**c for a in range(1, 14) for b in range(4) for c in range(3)))


class Band:
    """Hann frames of ``hops`` hops, each as near to ``seconds`` as a quick FFT allows."""

    def __init__(self, rate: int, seconds: float, hops: int) -> None:
        self.hop = int(_QUICK_SIZES[np.abs(_QUICK_SIZES - seconds * rate).argmin()])
        self.stft, self.rate = Stft.hann(self.hop, hops), rate
        self.lead: int = self.stft.size - self.hop
        """The first frame starts this many samples before the first sample."""
        hertz = np.fft.rfftfreq(self.stft.size, 1 / rate)
        self.bins = slice(_FIRST_BIN, int(hertz.searchsorted(_TOP_HERTZ, "right")))
        self.hertz = hertz[self.bins]
        self._piece = max(_PIECE_SAMPLES // self.hop, 1)

    def between(self, low: float, high: float) -> slice:
        return slice(*map(int, self.hertz.searchsorted([low, high])))

    def frames(self, length: int) -> int:
        return -(-(length + self.lead) // self.hop)

    def padded(self, samples: _Array) -> _Array:
        """So that whole frames cover every sample."""
        length = len(samples)
        padded: _Array = np.zeros(self.frames(length) * self.hop + self.lead, samples.dtype)
        padded[self.lead : self.lead + length] = samples
        return padded

    def analyse(self, samples: Floats, out: Complexes | None = None) -> Complexes:
        """(n,) -> (T, F), for the frames that fit."""
        count = max((len(samples) - self.lead) // self.hop, 0)
        out = np.empty((count, len(self.hertz)), np.complex64) if out is None else out
        for at in range(0, count, self._piece):
            piece = samples[at * self.hop : (at + self._piece) * self.hop + self.lead]
            out[at : at + self._piece] = self.stft.analyse(piece)[:, self.bins]
        return out

    def synthesise(self, spectra: Complexes, tail: Floats | None = None) -> tuple[Floats, Floats | None]:
        """As ``Stft.synthesise``, with nothing in the other bins."""
        out = np.empty(len(spectra) * self.hop, np.float32)
        whole = np.zeros((min(self._piece, len(spectra)), self.stft.size // 2 + 1), np.complex64)
        for at in range(0, len(spectra), self._piece):
            piece = spectra[at : at + self._piece]
            whole[: len(piece), self.bins] = piece
            made, tail = self.stft.synthesise(whole[: len(piece)], tail)
            out[at * self.hop :][: len(made)] = made
        return out, tail

    def samples(self, spectra: Complexes, length: int) -> Floats:
        """The inverse of ``analyse(padded(samples))``, within the band."""
        return self.synthesise(spectra)[0][self.lead : self.lead + length]

    def free_of(self, marked: Bools) -> Bools:
        """(T,): which of the frames that fit hold no marked sample."""
        hops = marked[: len(marked) // self.hop * self.hop].reshape(-1, self.hop).any(axis=1)
        counts = np.concatenate([[0], np.cumsum(hops)])
        free: Bools = counts[self.stft.hops :] == counts[: -self.stft.hops]
        return free


def digital_silence(samples: Floats, rate: int) -> Bools:
    """(n,): the runs of one value that are too long to be chance. A muted line of A-law holds 8."""
    repeats, silent = samples[1:] == samples[:-1], np.zeros(len(samples), bool)
    edges = np.flatnonzero(np.diff(repeats, prepend=False, append=False)).reshape(-1, 2) + np.array([0, 1])
    for start, stop in edges[edges[:, 1] - edges[:, 0] >= _SILENT_SECONDS * rate]:
        silent[start:stop] = True
    return silent
