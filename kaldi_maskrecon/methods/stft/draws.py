"""GP-Draw: the expected compressed Mel spectrum, by drawing spectra from the posterior (eq. 14-18).

The paper says that the variance of the average falls exponentially with the number of draws N. It falls as
1 / N, so that 100 draws add a hundredth to the posterior's own mean-square error.

Draw n of a bin is a hash of n and of a random key for that bin and frame. So NumPy and every vector width
draw the same numbers.
"""

from __future__ import annotations

import zlib

import numpy as np

from kaldi_maskrecon import native
from kaldi_maskrecon.base.arrays import Floats, Ints
from kaldi_maskrecon.methods.stft.posterior import Posterior

_VALUES_AT_ONCE = 1 << 17


class Keys:
    """An utterance's stream of keys, which depends on the seed and its samples alone."""

    def __init__(self, seed: int, samples: Floats) -> None:
        self._bits = np.random.PCG64([zlib.crc32(np.ascontiguousarray(samples, "<f4").data), seed])

    def take(self, num_frames: int, num_bins: int) -> Ints:
        return self._bits.random_raw((num_frames, num_bins)).astype(np.uint32)


def unit_draws(keys: Ints, num_draws: int) -> tuple[Floats, Floats]:
    """|z|^2 and Re z of standard complex Gaussians, by Box and Muller's method: each (..., num_draws).

    The hash is MurmurHash3's finaliser. Twenty of its bits give the radius and twelve the angle.
    """
    bits = keys[..., None] + np.arange(num_draws, dtype=np.uint32) * np.uint32(0x9E3779B9)
    bits = (bits ^ (bits >> 16)) * np.uint32(0x85EBCA6B)
    bits = (bits ^ (bits >> 13)) * np.uint32(0xC2B2AE35)
    bits ^= bits >> 16
    squared = -np.log(((bits >> 12) + 0.5) / 2**20)
    sines = np.sin(np.pi * (np.arange(4096) - 2047.5) / 4096)
    return squared, np.sqrt(squared) * sines[bits & 4095]


class MelDraws:
    """Draws for the (D, F) ``filters``, which weight powers or, without ``use_power``, magnitudes."""

    def __init__(self, filters: Floats, use_power: bool, num_draws: int, kernel: str) -> None:
        self._filters, self._use_power, self._num_draws, self._kernel = filters, use_power, num_draws, kernel
        # The kernel takes a bin under two neighbouring triangles at most. ETSI's have three, so every other
        # one goes through it in turn, with the same draws.
        crowded = (filters > 0).sum(axis=0).max() > 2 and len(filters) > 3
        self._halves = [MelDraws(filters[i::2], use_power, num_draws, kernel) for i in (0, 1) if crowded]
        if len(filters) == 3 and (filters > 0).all(axis=0).any():
            self._kernel = native.NUMPY
        self._lower = np.minimum((filters > 0).argmax(axis=0), len(filters) - 2).astype(np.int32)
        self._weights = np.take_along_axis(filters.T, self._lower[:, None] + np.arange(2), axis=1).copy()

    def estimate(self, posterior: Posterior, keys: Ints, power_law: float) -> tuple[Floats, Floats]:
        """The (T, D) log-Mel estimate, and the variance of the log over the draws.

        With a ``power_law`` b it is log(mean of M^b) / b, which the power law turns back into eq. 18.
        """
        channels = len(self._filters)
        estimate, variance = np.empty((2, len(keys), channels), np.float32)
        step = max(1, _VALUES_AT_ONCE // (channels * self._num_draws))
        for start in range(0, len(keys), step):
            rows = slice(start, start + step)
            logs = self.log_mel(posterior.squared_mean[rows], posterior.variance[rows], keys[rows])
            estimate[rows] = np.einsum("tdn->td", logs) / self._num_draws
            logs -= estimate[rows, :, None]
            variance[rows] = np.einsum("tdn,tdn->td", logs, logs) / max(self._num_draws - 1, 1)
            if power_law:
                estimate[rows] += np.log1p(np.expm1(power_law * logs).mean(axis=2)) / power_law
        return estimate, variance

    def log_mel(self, squared_mean: Floats, variance: Floats, keys: Ints) -> Floats:
        """The (T, D, N) log-Mel spectra of the draws (eq. 17), from (T, F) arrays."""
        if self._kernel == native.NUMPY:
            return np.stack(
                [self._reference(*frame) for frame in zip(squared_mean, variance, keys, strict=True)]
            )
        if self._halves:
            merged = np.empty((len(keys), len(self._filters), self._num_draws), np.float32)
            for first, half in enumerate(self._halves):
                merged[:, first::2] = half.log_mel(squared_mean, variance, keys)
            return merged
        lanes = native.LANES[self._kernel]
        padded = self._num_draws + -self._num_draws % lanes
        logs = np.empty((len(keys), len(self._filters), padded), np.float32)
        sizes, filters = (*logs.shape, keys.shape[1]), (self._lower, self._weights)
        native.extension().stft_draw(
            lanes, sizes, self._use_power, filters, squared_mean, variance, keys, logs
        )
        return logs[..., : self._num_draws]

    def _reference(self, squared_mean: Floats, variance: Floats, keys: Ints) -> Floats:
        """One frame. The posterior is circular, so its mean may be taken to be real."""
        squared, real = unit_draws(keys, self._num_draws)
        mean, deviation = np.sqrt([squared_mean, variance], dtype=np.float64)[..., None]
        power = mean**2 + 2 * mean * deviation * real + deviation**2 * squared
        logs: Floats = np.log(self._filters @ (power if self._use_power else np.sqrt(power)))
        return logs
