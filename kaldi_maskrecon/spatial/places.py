"""Which moments' speech comes from the same place.

A beam that one moment steers follows a talker, and one that all moments steer is steady in noise. This gives
both: a talker who stands still, or comes back, is found by all that they say.
"""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.framing import Complexes
from kaldi_maskrecon.spatial.weights import TINY

_BINS, _MICROPHONES = slice(16, 256, 3), 8  # enough to tell places apart: every third bin to 4 kHz
_NEAR_FRAMES = 28  # Moments so near count in any case, and the rest a little.
_LEAST = 0.03
_DOUBT, _SHARPNESS = 2, 8


def same_place(spectra: Complexes, mask: Floats, noise: Floats, step: int) -> Floats:
    """(S, S): from 0 to about 1, for every two of the S steps of ``step`` frames.

    ``noise`` (T, F) weighs the frames in the noise's covariance.
    """
    directions, speech = _directions(spectra[:_MICROPHONES, :, _BINS], mask[:, _BINS], noise[:, _BINS], step)
    flat, spread = directions.reshape(len(speech), -1), np.square(np.abs(directions)).sum(axis=2)
    agreement, shared = (flat @ flat.conj().T).real, speech @ speech.T
    variance = spread @ spread.T / (directions.shape[2] - 1)
    for each in (agreement, shared, variance):
        np.fill_diagonal(each, 0)  # A step agrees with its own noise.
    apart = np.abs(np.subtract.outer(*[np.arange(len(speech))] * 2))
    blur, near = np.exp(-apart), np.exp(-apart * step / _NEAR_FRAMES)
    agreement, shared = blur @ agreement @ blur, blur @ shared @ blur
    at_most = (agreement + _DOUBT * np.sqrt(blur**2 @ variance @ blur**2)) / (shared + TINY)
    # How well a step agrees with its neighbours says what the same place looks like, in this room and noise.
    usual = (near * agreement).sum(axis=1) / ((near * shared).sum(axis=1) + TINY)
    alike = (at_most / usual.clip(1e-9)[:, None]).clip(0, 1) ** _SHARPNESS
    nearness: Floats = np.maximum(near, alike) + _LEAST
    return nearness


def _directions(spectra: Complexes, mask: Floats, noise: Floats, step: int) -> tuple[Complexes, Floats]:
    """For each step and bin, the covariance of the speech's direction, (S, F, M M), and its weight (S, F).

    The noise is made white first and the trace is taken out after, so that noise averages to nothing.
    """
    (microphones, frames, bins), heard = spectra.shape, spectra.transpose(2, 0, 1).copy()
    covariance, unit = (
        (heard * noise.T[:, None]) @ heard.conj().swapaxes(1, 2),
        np.eye(microphones, dtype=np.float32),
    )
    covariance += (1e-3 * np.einsum("fmm->f", covariance).real / microphones + TINY)[:, None, None] * unit
    white = np.linalg.inv(np.linalg.cholesky(covariance)) @ heard
    white *= np.sqrt(mask.T.clip(0) / (np.square(np.abs(white)).sum(axis=1) + TINY))[:, None]
    white = np.pad(white, ((0, 0), (0, 0), (0, -frames % step)))
    white = white.reshape(bins, microphones, -1, step).transpose(2, 0, 1, 3)
    sums = white @ white.conj().swapaxes(2, 3)
    speech = np.einsum("sfmm->sf", sums).real.copy()
    sums -= speech[..., None, None] / microphones * unit
    return sums.reshape(*speech.shape, -1), speech
