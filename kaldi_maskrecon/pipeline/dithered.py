"""Finds digital silence that dither has turned into faint white noise, and hides it from the methods.

A frame is *blank* if it has the spectrum of white noise at a level that dither can have. A very quiet
recording has such frames too, in its pauses, and there they are the noise. But its other frames come down to
that floor in many channels, whereas those of a padded recording stay on a higher floor of their own.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kaldi_maskrecon import native
from kaldi_maskrecon.base.arrays import Bools, Floats, Ints
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.frontend import framing
from kaldi_maskrecon.frontend.mel import mel_filters
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.silence import KALDI_FLOOR, OVERLAP, silent_frames
from kaldi_maskrecon.methods.interface import FrameStream

_BANDS = 4
_NEAR = 1.0  # A channel this near the floor, in log power, has come down to it.
_SHARE_OF_SOUND, _SHARE_OF_BLANKS = 0.05, 0.25  # With more such frames than either, the floor is the noise.
_LSB_DITHER = 0.5  # The deviation of the dither that sox and its like add to 16-bit audio.
_FAINTEST = 0.03
_BLOCK = 4096
_LIVE_FLOOR = 0.8  # A stream takes the floor to lie this far below the highest usual level.


class _White(NamedTuple):
    """White noise of deviation 1, as the front end shows it."""

    log_mel: Floats
    """(D,)"""
    bands: Floats
    """(D, bands): weights that pool the channels, each by its degrees of freedom."""
    freedom: Floats
    """(bands,)"""


class Dither:
    """What dither looks like in one front end. Levels are logs of the variance of white noise."""

    def __init__(self, front_end: FbankOptions, declared: bool) -> None:
        self._front_end, self._exponent = front_end, 1 if front_end.use_power else 2
        own = front_end.dither if declared else 1.0
        low, high = own or _LSB_DITHER, math.hypot(own, _LSB_DITHER) if not 0 < own < _FAINTEST else own
        # Features of another rate than the assumed one have another level and shape.
        below, self._slack = (0.7, 0.3) if declared else (1.8, 0.7)
        self.usual = (2 * math.log(low) - below, 2 * math.log(high) + 0.7)
        self._possible = (min(self.usual[0], 2 * math.log(_FAINTEST)), max(self.usual[1], 0.7))

    def silence(self, mel: Floats) -> Bools | None:
        """The frames of dithered silence in a whole utterance, if it has any."""
        levels = self.white_levels(mel, *self._possible)
        if np.isnan(levels).all():
            return None
        floor = float(np.nanquantile(levels, 0.1)) + 0.15
        blank = np.pad(levels < floor + 0.7, 1)
        blank = blank[1:-1] & (blank[:-2] | blank[2:])  # A fade passes through the level in one frame.
        if not blank.any():
            return None
        sound = ~_spread(np.pad(blank | silent_frames(mel), OVERLAP))
        if not sound.any() and not self.usual[0] < floor < self.usual[1]:
            return None
        near = int(self.near(mel[sound], floor).sum())
        return None if _is_noise(near, sound.sum(), blank.sum()) else blank

    def white_levels(self, mel: Floats, low: float, high: float) -> Floats:
        """(T,): the level of each frame that is white noise between ``low`` and ``high``; NaN for others."""
        levels, white = np.full(len(mel), np.nan, np.float32), _white(self._front_end, mel.shape[1])
        if white is None:
            return levels
        rough = (mel.mean(axis=1) - white.log_mel.mean()) * self._exponent
        suspects = np.flatnonzero((rough < high) & (rough > low - 2))
        for rows in (suspects[at : at + _BLOCK] for at in range(0, len(suspects), _BLOCK)):
            ratios = np.exp(np.clip(mel[rows] - white.log_mel, -60, 60))
            pooled = np.einsum("td,db->tb", ratios, white.bands)  # BLAS would round by the size of the chunk.
            level = np.log((pooled * white.freedom).sum(axis=1) / white.freedom.sum()) * self._exponent
            deviations = (np.log(pooled) * self._exponent - level[:, None]) * np.sqrt(white.freedom)
            allowed = 4 + self._slack * np.sqrt(white.freedom)
            found = (np.abs(deviations + 0.5) < allowed).all(axis=1) & (level > low) & (level < high)
            levels[rows[found]] = level[found]
        return levels

    def near(self, mel: Floats, floor: float) -> Bools:
        """(T,): whether a third of a frame's channels have come down to white noise of level ``floor``."""
        white = _white(self._front_end, mel.shape[1])
        limit = -np.inf if white is None else white.log_mel + (floor + _NEAR) / self._exponent
        near: Bools = 3 * np.count_nonzero(mel < limit, axis=1) > mel.shape[1]
        return near

    def judge(self, channels: int) -> Callable[[Floats], list[int]]:
        """A new ``Judge``, or the kernel that does the same."""
        white, lanes = _white(self._front_end, channels), native.LANES.get(native.selected())
        if white is None or not lanes:
            return Judge(self)
        kernel: tuple[Callable[[Floats], list[int]]] = native.extension().dither_judge(
            (channels, *white),
            (self._exponent, *self.usual, self._slack),
            ((self.usual[1] - _LIVE_FLOOR + _NEAR) / self._exponent, _SHARE_OF_SOUND, _SHARE_OF_BLANKS),
        )
        return kernel[0]


class Judge:
    """Finds dithered silence in a stream. Each frame is judged by those before it."""

    def __init__(self, dither: Dither) -> None:
        self._dither, self._counts = dither, np.zeros((3, 1), np.int64)
        self._empty, self._near = np.zeros(2 * OVERLAP, bool), np.zeros(OVERLAP, bool)
        self._last_blank = np.zeros(1, bool)

    def __call__(self, frames: Floats) -> list[int]:
        """Adds one or more frames to the evidence, and returns the rows that are silence."""
        blank = ~np.isnan(self._dither.white_levels(frames, *self._dither.usual))
        # A frame counts once it is known that none of the frames that overlap it is empty.
        empty = np.concatenate([self._empty, blank | silent_frames(frames)])
        near = np.concatenate([self._near, self._dither.near(frames, self._dither.usual[1] - _LIVE_FLOOR)])
        sound = ~_spread(empty)
        counts = self._counts + np.cumsum([sound & near[:-OVERLAP], sound, blank], axis=1)
        self._empty, self._near, self._counts = empty[-2 * OVERLAP :], near[-OVERLAP:], counts[:, -1:]
        previous, self._last_blank = np.concatenate([self._last_blank, blank[:-1]]), blank[-1:]
        rows: list[int] = np.flatnonzero(blank & previous & ((counts[0] < 3) | ~_is_noise(*counts))).tolist()
        return rows


class DitherGuard:
    """A method's stream, with dithered silence hidden from it."""

    def __init__(self, inner: FrameStream, dither: Dither) -> None:
        self._inner, self._dither, self.look_ahead = inner, dither, inner.look_ahead
        self._hidden: list[tuple[int, Floats]] = []
        self._taken = self._given = 0

    def push(self, frames: Floats) -> Floats:
        if len(frames):
            if not self._taken:  # The method may have refused a first chunk of another width.
                self._judge, self._hidden = self._dither.judge(frames.shape[1]), []
            if rows := self._judge(frames):
                self._hidden += zip((self._taken + row for row in rows), frames[rows], strict=True)
                frames = frames.copy()
                frames[rows] = KALDI_FLOOR
        outputs = self._inner.push(frames)
        self._taken += len(frames)
        return self._restored(outputs)

    def finish(self) -> Floats:
        return self._restored(self._inner.finish())

    def _restored(self, outputs: Floats) -> Floats:
        start, self._given = self._given, self._given + outputs.shape[1]
        if self._hidden:
            for index, frame in self._hidden:
                if index < self._given:
                    outputs[0::2, index - start] = frame  # the features and the noise
            self._hidden = [each for each in self._hidden if each[0] >= self._given]
        return outputs


def hidden(mel: Floats, frames: Bools) -> Floats:
    """The features as they would be without dither in these frames, which every method passes over."""
    return np.where(frames[:, None], np.float32(KALDI_FLOOR), mel)


def _is_noise(near: Ints | int, sound: Ints | int, blank: Ints | int) -> Bools:
    is_noise: Bools = near > np.minimum(_SHARE_OF_SOUND * sound, _SHARE_OF_BLANKS * blank)
    return is_noise


def _spread(frames: Bools) -> Bools:
    """For all but the ``OVERLAP`` frames at each end: whether it or a frame that overlaps it is set."""
    count = len(frames) - 2 * OVERLAP
    spread: Bools = np.any([frames[at : at + count] for at in range(2 * OVERLAP + 1)], axis=0)
    return spread


@lru_cache(maxsize=16)
def _white(front_end: FbankOptions, channels: int) -> _White | None:
    """None if the front end cannot have that many channels, or they are too few to show a shape."""
    try:
        filters = mel_filters(replace(front_end, num_mel_bins=channels)).astype(np.float64)
    except MaskreconError:
        return None
    if channels < 2 * _BANDS:
        return None
    window, alpha = framing.window_function(front_end).astype(np.float64), front_end.preemphasis_coefficient
    cosines = np.cos(np.linspace(0, np.pi, filters.shape[1]))
    power = (1 + alpha**2) * (window @ window) - 2 * alpha * (window[1:] @ window[:-1]) * cosines
    energies = filters @ (power if front_end.use_power else np.sqrt(np.pi / 4 * power))
    # A windowed spectrum has one independent value for each equivalent noise bandwidth.
    freedom = filters.sum(axis=1) * window.sum() ** 2 / (window @ window) / front_end.fft_size
    bands = freedom[:, None] * (np.arange(channels)[:, None] * _BANDS // channels == np.arange(_BANDS))
    total = bands.sum(axis=0)
    return _White(*(each.astype(np.float32) for each in (np.log(energies), bands / total, total)))
