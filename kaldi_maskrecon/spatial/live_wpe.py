"""Weighted prediction error on one microphone's frames as they arrive, 10 ms apart.

The statistics are recursive, with forgetting, but the filter is solved from them afresh every 0.8 s.
Recursive least squares, which updates the inverse, costs more and diverges on silence and on rounding.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kaldi_maskrecon.base.arrays import Bools, Floats
from kaldi_maskrecon.frontend.framing import Complexes
from kaldi_maskrecon.spatial.prediction import Predictor
from kaldi_maskrecon.spatial.weights import inverse_power
from kaldi_maskrecon.spatial.wpe import EXPONENT, agreement, judged, smoothed_power

HOP_SECONDS, HOPS = 0.01, 3
_FILTER = Predictor(delay=HOPS, taps=24, loading=100)
"""It predicts a frame from frames that end before it starts, so no sample has to wait."""
_AHEAD = replace(_FILTER, delay=0)
_PROBE = Predictor(delay=2 * HOPS, taps=12, loading=20)
_BATCH, _PAST = 80, _FILTER.delay + _FILTER.taps
_MEMORY_FRAMES = 1500
_DOUBT = 0.3  # over the root of the number of frames


class LiveWpe:
    """Its results do not depend on how the frames are cut into chunks."""

    def __init__(self, bins: int, judged_bins: slice) -> None:
        self._judged = judged_bins
        self._frames = np.zeros((1, _PAST + _BATCH, bins), np.complex64)
        self._counted, self._filled = np.zeros(_BATCH, bool), 0
        width = len(range(bins)[judged_bins])
        self._moments, self._probe_moments = _FILTER.no_moments(1, bins), _PROBE.no_moments(1, width)
        self._filters = np.zeros((1, _FILTER.taps, bins), np.complex64)
        self._probe = np.zeros((1, _PROBE.taps, width), np.complex64)
        self._agreement, self._mean = np.zeros((3, 2, width), np.float32), np.zeros(bins, np.float32)
        self._remembered = self._share = 0.0

    def push(self, spectra: Complexes, counted: Bools) -> Complexes:
        """For each of these frames (1, T, F), the late reverberation of the frame ``HOPS`` after it."""
        late, done = np.zeros(spectra.shape, np.complex64), 0
        while count := min(_BATCH - self._filled, len(counted) - done):
            new, start = slice(done, done + count), self._filled
            self._frames[:, _PAST + start :][:, :count] = spectra[:, new]
            self._counted[start : start + count] = counted[new]
            self._filled, done = start + count, done + count
            if self._share:
                known = self._frames[:, start : _PAST + self._filled]
                late[:, new] = self._share * _AHEAD.predict(known, self._filters, count)
            if self._filled == _BATCH:
                self.end_batch()
        return late

    def parts(self) -> tuple[object, ...]:
        """For live_wpe.c, which stands in for ``push``: it fills the batch, and calls ``end_batch``."""
        frames, filters = self._frames.view(np.float32), self._filters.view(np.float32)
        return _PAST, _BATCH, _FILTER.taps, frames, self._counted, filters

    def end_batch(self) -> float:
        """Learns from the batch and begins the next. Returns the share of its prediction to remove."""
        if self._counted.any():
            self._learn()
        self._frames[:, :_PAST], self._filled = self._frames[:, _BATCH:], 0
        return self._share

    def _learn(self) -> None:
        """Only counted frames age the statistics, so that silence leaves them as they were."""
        frames, count = self._frames, int(self._counted.sum())
        kept = 1 - count / _MEMORY_FRAMES
        for sums in (self._moments, self._probe_moments, self._agreement):
            np.multiply(sums.view(np.float32), kept, out=sums.view(np.float32))
        self._remembered = kept * self._remembered + count
        heard = smoothed_power(frames[:, _PAST:])
        self._mean += (heard[self._counted].sum(axis=0) - count * self._mean) / self._remembered

        band = frames[..., self._judged]
        weights = self._weights(heard)[:, self._judged]
        self._agreement += agreement(band[:, _PAST:], _PROBE.predict(band, self._probe, _BATCH), weights)
        self._probe = _PROBE.fit(band, weights, self._probe_moments)
        self._share = judged(self._agreement, _DOUBT / self._remembered**0.5)

        speech = smoothed_power(frames[:, _PAST:] - _FILTER.predict(frames, self._filters, _BATCH))
        self._filters[:] = _FILTER.fit(frames, self._weights(speech), self._moments)

    def _weights(self, speech: Floats) -> Floats:
        return inverse_power(speech, self._mean, EXPONENT) * self._counted[:, None]
