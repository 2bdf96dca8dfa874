"""Carries runs of sound to the network's grid and pace, and its estimates back to their frames."""

from __future__ import annotations

from collections.abc import Callable, Collection

import numpy as np

from kaldi_maskrecon import native
from kaldi_maskrecon.base.arrays import Floats, Ints
from kaldi_maskrecon.frontend.silence import silent_frames
from kaldi_maskrecon.methods.learned.gain.grid import BANDS, Layout
from kaldi_maskrecon.models.gain import STEP_FRAMES

_LEAST_NOISE_SHARE = 1e-4


class Sound:
    """The plain reference. At another frame shift than the network's, frames are repeated or passed over."""

    def __init__(self, layout: Layout, pace: float, exponent: int, wanted: Collection[str]) -> None:
        self._layout, self._pace, self._exponent, self._wanted = layout, pace, exponent, wanted
        self._begin()

    def _begin(self) -> None:
        self._waiting = np.empty((0, self._layout.channels), np.float32)
        self._unpaired = np.empty((0, BANDS), np.float32)
        self._latest, self._latest_place, self._given = np.zeros((2, 1, BANDS), np.float32), -1, 0

    def is_broken(self, frames: Floats, /) -> bool:
        """Whether any of the frames is digital silence."""
        return bool(silent_frames(frames).any())

    def to_network(self, frames: Floats, last: bool, /) -> Floats:
        """(T, D) -> whole steps of the grid. The frames wait for their estimates."""
        self._waiting = np.concatenate([self._waiting, frames])
        grid = self._layout.to_grid(frames)
        if self._pace != 1:
            first = self._given + len(self._waiting) - len(frames)
            grid = np.repeat(grid, np.diff(self._places(first - 1, len(frames) + 1)), axis=0)
        grid = np.concatenate([self._unpaired, grid])
        if last:
            grid = np.concatenate([grid, grid[len(grid) - len(grid) % STEP_FRAMES :]])
        whole = len(grid) - len(grid) % STEP_FRAMES
        self._unpaired = grid[whole:]
        return grid[:whole]

    def from_network(self, estimates: Floats, last: bool, /) -> Floats:
        """The next gains and variances on the grid (2, t, B) -> what a ``FrameStream`` gives."""
        estimates = np.concatenate([self._latest, estimates], axis=1)
        rows = self._places(self._given, len(self._waiting)) - self._latest_place
        ready = int(rows.searchsorted(estimates.shape[1]))
        outputs = self._outputs(self._waiting[:ready], estimates[:, rows[:ready]])
        self._waiting, self._given = self._waiting[ready:], self._given + ready
        self._latest, self._latest_place = estimates[:, -1:], self._latest_place + estimates.shape[1] - 1
        if last:
            self._begin()
        return outputs

    def _places(self, first: int, count: int) -> Ints:
        """The network's frame for each of these frames of ours."""
        return np.maximum(np.floor(np.arange(first, first + count) * self._pace + 1e-6), -1).astype(int)

    def _outputs(self, noisy: Floats, estimates: Floats) -> Floats:
        to_channels = self._layout.to_channels
        gain = np.minimum(to_channels(estimates[0]), 1)
        gain[:, self._layout.empty] = 1
        layers = layers_of(noisy, gain, self._exponent, self._wanted)
        if "variance" in self._wanted:
            layers[3] = (self._exponent / 2) ** 2 * to_channels(estimates[1])
        return layers


def layers_of(noisy: Floats, gain: Floats, exponent: int, wanted: Collection[str]) -> Floats:
    """All but the variance. The square of the gain is the share of a cell's power that is speech."""
    layers = np.zeros((4, *noisy.shape), np.float32)
    layers[0] = noisy + exponent * np.log(gain)
    if "mask" in wanted or "noise" in wanted:
        speech = np.square(gain)
        noise = np.maximum(1 - speech, _LEAST_NOISE_SHARE)
        layers[1] = speech**2 / (speech**2 + noise**2)
        layers[2] = noisy + exponent / 2 * np.log(noise)
    return layers


class KernelSound:
    """The same through sound.c."""

    def __init__(self, layout: Layout, pace: float, exponent: int, wanted: Collection[str]) -> None:
        self.is_broken: Callable[[Floats], bool]
        self.to_network: Callable[[Floats, bool], Floats]
        self.from_network: Callable[[Floats, bool], Floats]
        sides = ("mask" in wanted or "noise" in wanted, "variance" in wanted)
        self.is_broken, self.to_network, self.from_network = native.extension().gain_sound(
            native.LANES[native.selected()], layout.parts, pace, exponent, sides, _LEAST_NOISE_SHARE
        )
