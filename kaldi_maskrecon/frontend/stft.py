"""The short-time Fourier transform and its inverse, on any number of leading axes, such as microphones."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import as_strided

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.framing import Complexes
from kaldi_maskrecon.native.fourier import fourier_parts


class Stft:
    """It keeps no state: a stream hands ``synthesise`` the tail that it got from the call before."""

    def __init__(self, window: Floats, hop: int) -> None:
        """The window is a whole number of hops long."""
        self.size, self.hop, self.hops = len(window), hop, len(window) // hop
        overlap = np.square(window).reshape(self.hops, hop).sum(axis=0)
        self.window, self.dual = (
            window.astype(np.float32),
            (window / np.tile(overlap, self.hops)).astype(np.float32),
        )

    @classmethod
    def root_hann(cls, hop: int, hops: int) -> Stft:
        return cls(np.sin(np.pi * (np.arange(hops * hop) + 0.5) / (hops * hop)), hop)

    @classmethod
    def hann(cls, hop: int, hops: int) -> Stft:
        return cls(np.sin(np.pi * (np.arange(hops * hop) + 0.5) / (hops * hop)) ** 2, hop)

    def parts(self) -> tuple[object, ...] | None:
        """As stft.h takes it, or None where NumPy should do the work."""
        fourier = fourier_parts(self.size)
        windows = np.array([self.window, 2 * self.dual]) / np.float32(self.size**0.5)
        return (fourier, self.hop, windows) if fourier else None

    def analyse(self, samples: Floats) -> Complexes:
        """(..., N) -> (..., T, size / 2 + 1), for the frames that fit."""
        count, step = max(samples.shape[-1] // self.hop - self.hops + 1, 0), samples.strides[-1]
        shape, strides = (
            (*samples.shape[:-1], count, self.size),
            (*samples.strides[:-1], self.hop * step, step),
        )
        return np.fft.rfft(as_strided(samples, shape, strides, writeable=False) * self.window, norm="ortho")

    def synthesise(self, spectra: Complexes, tail: Floats | None = None) -> tuple[Floats, Floats]:
        """The T hops that these frames complete, (..., T hop), and the tail that later frames add to."""
        *axes, count, _ = spectra.shape
        frames = np.fft.irfft(spectra, self.size, norm="ortho")
        frames *= self.dual
        total = np.zeros((*axes, count + self.hops - 1, self.hop), np.float32)
        if tail is not None:
            total[..., : self.hops - 1, :] = tail
        for at in reversed(range(self.hops)):  # The oldest frame first, so that chunks round alike.
            total[..., at : at + count, :] += frames[..., at * self.hop : (at + 1) * self.hop]
        return total[..., :count, :].reshape(*axes, -1), total[..., count:, :]
