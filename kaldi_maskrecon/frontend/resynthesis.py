"""Changes audio as its log-Mel features were changed, by gains on its spectrum."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from kaldi_maskrecon import native
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.mel import interpolation
from kaldi_maskrecon.frontend.offset import Offset
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.stft import Stft
from kaldi_maskrecon.native.product import Product

HOPS = 3  # in a frame
_MOST_GAIN = 4.0  # A method may make up a cell that was all but empty, and a gain cannot.


class Resynthesis:
    """Applies gains in Mel cells to one channel, in root-Hann frames three hops long.

    Only the change is synthesised and then added, so that a gain of one gives the very samples back.
    """

    def __init__(self, sample_rate: int, fbank: FbankOptions) -> None:
        """``fbank`` is the front end of the gains. It may have another rate than the audio."""
        ratio = sample_rate / fbank.sample_frequency
        self._hop = hop = max(round(fbank.window_shift * ratio), 1)
        self._stft = Stft.root_hann(hop, HOPS)
        self._to_bins = _to_bins(fbank, sample_rate, HOPS * hop)
        self._exponent = 2 if fbank.use_power else 1
        self._pace = hop / ratio / fbank.window_shift
        self._first_place = ((1 - HOPS / 2) * hop / ratio - fbank.window_size / 2) / fbank.window_shift
        self._samples = np.zeros((HOPS - 1) * hop, np.float32)
        self._tail: Floats | None = None
        self._changes, self._changes_from = np.empty((0, fbank.num_mel_bins), np.float32), 0
        self._frames = self._taken = 0
        self._offset, self._offsets = Offset(), np.zeros(HOPS - 1, np.float32)
        lead = max(round(self._first_place + HOPS - 1), 0)
        self.delay = max(lead * hop + fbank.window_size, HOPS * hop)
        """At the front end's rate: the most samples that a sample waits for, if changes come at once."""
        self._kernel: tuple[Callable[..., None], Callable[..., Floats]] | None = None
        if stft := self._stft.parts():
            self._kernel = native.extension().resynthesis(
                *(native.LANES[native.selected()], stft, self._to_bins.parts),
                *(self._exponent, _MOST_GAIN, self._first_place, self._pace),
            )

    def add_changes(self, changes: Floats) -> None:
        """The next frames' enhanced features less their noisy ones, (T, D)."""
        if self._kernel:
            self._kernel[0](changes)
        else:
            self._changes = np.concatenate([self._changes, changes])

    def push(self, samples: Floats, last: bool = False) -> Floats:
        """Takes samples, and gives those whose changes have come. At the end, the last change holds."""
        return self._kernel[1](samples, last) if self._kernel else self._reference(samples, last)

    def _reference(self, samples: Floats, last: bool) -> Floats:
        hop, known = self._hop, len(self._changes)
        self._taken += len(samples)
        held = np.concatenate([self._samples, samples])
        new = held[len(self._offsets) * hop : len(held) // hop * hop].reshape(-1, hop)
        self._offsets = np.concatenate([self._offsets, self._offset.push(new)])
        if last:
            held = np.pad(
                held, (0, (HOPS - 1) * hop + -self._taken % hop), constant_values=self._offset.latest
            )
            rest = len(held) // hop - len(self._offsets)
            self._offsets = np.pad(self._offsets, (0, rest), constant_values=self._offset.latest)
        self._samples = held
        numbers = self._frames + np.arange(len(held) // hop - HOPS + 1)
        rows = np.rint(self._first_place + self._pace * numbers).astype(int).clip(0) - self._changes_from
        rows = rows.clip(max=known - 1) if last else rows[: rows.searchsorted(known)]
        if not len(rows):
            return held[:0]
        out = held[: len(rows) * hop].copy()
        if known:
            out += self._change(held, self._changes[rows])
            self._changes, self._changes_from = self._changes[rows[-1] :], self._changes_from + int(rows[-1])
        start = (self._frames - HOPS + 1) * hop
        self._samples, self._frames = held[len(out) :], self._frames + len(rows)
        self._offsets = self._offsets[len(rows) :]
        return out[max(-start, 0) : self._taken - start]

    def _change(self, held: Floats, changes: Floats) -> Floats:
        offsets = self._offsets[: len(changes) + HOPS - 1]
        held = held[: len(offsets) * self._hop]
        spectra = self._stft.analyse(held - offsets.repeat(self._hop) if offsets.any() else held)
        gains = np.exp(np.minimum(changes / self._exponent, np.float32(np.log(_MOST_GAIN))))
        spectra *= self._to_bins(gains - 1)
        change, self._tail = self._stft.synthesise(spectra, self._tail)
        return change


def to_bins(fbank: FbankOptions, sample_rate: int, size: int) -> Floats:
    """(D, bins), for frames of ``size`` samples."""
    return interpolation(fbank, np.fft.rfftfreq(size, 1 / sample_rate))


@lru_cache(maxsize=8)
def _to_bins(fbank: FbankOptions, sample_rate: int, size: int) -> Product:
    return Product(to_bins(fbank, sample_rate, size))
