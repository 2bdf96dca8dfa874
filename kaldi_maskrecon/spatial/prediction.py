"""One step of weighted prediction error (WPE): the part of each frame that earlier frames predict.

Nakatani and others, "Speech dereverberation based on variance-normalized delayed linear prediction", 2010;
for several microphones, Yoshioka and Nakatani, 2012. Unlike theirs, the covariance is loaded.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_maskrecon import native
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.framing import Complexes

_ALL = slice(None)


@dataclass(frozen=True)
class Predictor:
    """From ``taps`` frames of every microphone, of which the latest is ``delay`` frames back.

    Spectra are (M, T, F), and with N = M taps, filters are (M, N, F). They minimise the squared error under
    the weights, plus their own squares times ``loading``. Weights may cover only the last frames.
    """

    delay: int
    taps: int
    loading: float = 1.0
    relative_loading: float = 1e-5
    """Of each diagonal entry. It keeps single precision safe from channels that are nearly copies."""

    def late_part(
        self, spectra: Complexes, weights: Floats, bins: slice = _ALL, out: Complexes | None = None
    ) -> Complexes:
        """``predict`` with the filters of ``fit``, in one pass. Only ``bins`` of the result are written."""
        out = np.empty((len(spectra), *weights.shape), np.complex64) if out is None else out
        if native.selected() == native.NUMPY:
            part = spectra[..., bins]
            out[..., bins] = self.predict(part, self.fit(part, weights[:, bins]), len(weights))
        else:
            self._compiled(spectra, len(weights), weights, None, None, out, bins=bins)
        return out

    def no_moments(self, microphones: int, bins: int) -> Complexes:
        size = microphones * self.taps
        return np.zeros((size + microphones, size, bins), np.complex64)

    def fit(self, spectra: Complexes, weights: Floats, moments: Complexes | None = None) -> Complexes:
        """``moments`` are the sums over earlier frames. They count too, and gain these frames."""
        microphones, _, bins = spectra.shape
        filters = np.empty((microphones, size := microphones * self.taps, bins), np.complex64)
        if native.selected() != native.NUMPY:
            self._compiled(spectra, len(weights), weights, moments, filters, None)
            return filters
        for at in range(bins):
            past = self._past(spectra[:, :, at], len(weights))
            weighted, present = past * weights[:, at], spectra[:, -len(weights) :, at]
            sums = np.concatenate([weighted @ past.conj().T, present.conj() @ weighted.T])
            if moments is not None:
                moments[:, :, at] = sums = sums + moments[:, :, at]
            loading = np.diag(self.relative_loading * sums.diagonal() + self.loading)
            filters[:, :, at] = np.linalg.solve(sums[:size] + loading, sums[size:].T).T
        return filters

    def predict(self, spectra: Complexes, filters: Complexes, frames: int) -> Complexes:
        """Of the last ``frames``."""
        late = np.zeros((len(spectra), frames, spectra.shape[2]), np.complex64)
        if native.selected() != native.NUMPY:
            self._compiled(spectra, frames, None, None, filters, late)
            return late
        for index, past in enumerate(self._past(spectra, frames, np.complex64)):
            late += filters[:, index, None].conj() * past
        return late

    def _past(self, spectra: Complexes, frames: int, kind: type = complex) -> Complexes:
        """(N, frames, ...): what each of the last frames is predicted from, tap by tap."""
        silence = np.zeros((len(spectra), self.delay + self.taps, *spectra.shape[2:]), kind)
        padded = np.concatenate([silence, spectra], axis=1)
        ends = padded.shape[1] - self.delay - np.arange(self.taps)
        return np.concatenate([padded[:, end - frames : end] for end in ends])

    def _compiled(
        self,
        spectra: Complexes,
        frames: int,
        weights: Floats | None,
        *rest: Complexes | None,
        bins: slice = _ALL,
    ) -> None:
        native.extension().predict(
            native.LANES[native.selected()],
            spectra.shape,
            bins.indices(spectra.shape[2])[:2],
            *(self.delay, self.taps, spectra.shape[1] - frames, self.loading, self.relative_loading),
            np.ascontiguousarray(spectra, np.complex64).view(np.float32),
            None if weights is None else np.ascontiguousarray(weights, np.float32),
            *(None if each is None else each.view(np.float32) for each in rest),
        )
