"""The stages that take a room's late reverberation out of one microphone."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from kaldi_maskrecon import native
from kaldi_maskrecon.base.arrays import Bools, Floats
from kaldi_maskrecon.frontend.framing import Complexes
from kaldi_maskrecon.pipeline.blocks import sounding
from kaldi_maskrecon.spatial import live_wpe, wpe
from kaldi_maskrecon.spatial.band import Band, digital_silence

_LIVE_SILENCE = 16
"""Zeros in a row. Another value must be held for a hop, which clipping is not."""


class Dereverberation:
    """A ``Filter``. Only the change is synthesised, so that dry audio comes back as it was."""

    context_seconds, warnings = (1.0, 0.1), ()

    def __init__(self, rate: int, share: float) -> None:
        """``share`` of the reverberation is removed."""
        self._band, self._share = Band(rate, wpe.HOP_SECONDS, wpe.HOPS), share

    def __call__(self, samples: Floats, block: slice) -> Floats:
        out: Floats = samples[0].copy()
        band, sound = self._band, sounding(out)
        if not sound:
            return out[block]
        heard = out[sound.start : sound.stop]
        spectra, (scale,) = unit_spectra(band, heard[None])
        silent = digital_silence(heard, band.rate)
        late = late_share(band, spectra, band.free_of(band.padded(silent)), self._share)
        if late is not None:
            change = band.samples(late[0], len(heard))
            change[silent] = 0
            heard -= scale * change
        return out[block]


def unit_spectra(band: Band, samples: Floats) -> tuple[Complexes, list[float]]:
    """(M, T, F), with each microphone at a power near 1; and the scales that give their own back."""
    spectra, scales = (
        np.empty((len(samples), band.frames(samples.shape[1]), len(band.hertz)), np.complex64),
        [],
    )
    for row, out in zip(samples, spectra, strict=True):
        scales.append(float(row.std(dtype=float)) or 1.0)
        band.analyse(band.padded((row - row.mean()) / scales[-1]), out)
    return spectra, scales


def late_share(band: Band, spectra: Complexes, counted: Bools, share: float) -> Complexes | None:
    """What to take from the spectra, or None where the first microphone is dry or short."""
    share *= wpe.reverberance(spectra[:1, :, band.between(*wpe.JUDGED_HERTZ)].copy(), counted)
    late = wpe.late_reverberation(spectra, counted) if share else None
    if late is not None and share != 1:
        late *= share
    return late


class LiveDereverberation:
    """A ``Stage``. Each sample's change is predicted from earlier ones, so it gives what it takes at once."""

    delay, warnings = 0, ()

    def __init__(self, rate: int, share: float) -> None:
        self._band = band = Band(rate, live_wpe.HOP_SECONDS, live_wpe.HOPS)
        self._wpe, self._share = live_wpe.LiveWpe(len(band.hertz), band.between(*wpe.JUDGED_HERTZ)), share
        self._held, self._zeros = np.zeros(band.lead, np.float32), np.ones(band.lead, bool)
        self._changes = np.zeros(band.hop, np.float32)
        self._tail: Floats | None = None
        self._previous, self._run, self._has_begun = 0.0, _LIVE_SILENCE, False
        self._kernel: Callable[..., Floats] | None = None
        if stft := band.stft.parts():
            (self._kernel,) = native.extension().live_wpe(
                *(native.LANES[native.selected()], band.stft.size, stft, (band.bins.start, len(band.hertz))),
                *(self._wpe.parts(), share, _LIVE_SILENCE),
            )

    def push(self, samples: Floats, last: bool) -> Floats:
        return self._kernel(samples, self._wpe.end_batch) if self._kernel else self._reference(samples)

    def _reference(self, samples: Floats) -> Floats:
        band, row = self._band, samples[0]
        if not self._has_begun and len(row):
            self._held[:], self._has_begun = row[0], True  # A constant offset must not start with a step.
        silent = self._silent(row)
        self._held, self._zeros = np.concatenate([self._held, row]), np.concatenate([self._zeros, silent])
        if done := (len(self._held) - band.lead) // band.hop * band.hop:
            late = self._wpe.push(band.analyse(self._held)[None], band.free_of(self._zeros))[0]
            self._held, self._zeros = self._held[done:], self._zeros[done:]
            if self._tail is None and not late.any():
                made = np.zeros(done, np.float32)
            else:
                made, tail = band.synthesise(late, self._tail)
                self._tail = tail if tail is not None and tail.any() else None
            self._changes = np.concatenate([self._changes, made])
        change, self._changes = self._changes[: len(row)], self._changes[len(row) :]
        change[silent] = 0
        out: Floats = samples - self._share * change
        return out

    def _silent(self, samples: Floats) -> Bools:
        """As far as the past can tell."""
        places = np.arange(len(samples))
        starts = samples != np.concatenate([[self._previous], samples[:-1]])
        runs = places + 1 - np.maximum.accumulate(np.where(starts, places, -self._run))
        if len(samples):
            self._previous, self._run = float(samples[-1]), int(runs[-1])
        silent: Bools = runs >= np.where(samples == 0, _LIVE_SILENCE, self._band.hop)
        return silent
