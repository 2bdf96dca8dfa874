"""A minimum-variance distortionless beamformer that a mask steers, and that follows the talker.

The steering vector is the principal generalised eigenvector of the speech's covariance and the noise's,
carried back to the microphones. The noise's weighs each cell by the inverse of its speech power, as in the
weighted beamformer of Boeddeker and others, "Jointly optimal dereverberation and beamforming", 2020.
"""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon import native
from kaldi_maskrecon.base.arrays import Bools, Floats
from kaldi_maskrecon.frontend.framing import Complexes
from kaldi_maskrecon.spatial.places import same_place
from kaldi_maskrecon.spatial.weights import TINY, inverse_power, over_three_bins, power

STEP = 16
"""Frames from one filter to the next. Those between get a blend."""
_ITERATIONS = 3
"""So few leave the filter near the reference microphone where no direction stands out."""
_LOADING, _SPEECH_LOADING = 1e-4, 7e-4
"""Shares of the noise's power and of the speech's. Without the second, clean speech would cancel itself."""
_LEAST_SPEECH = 0.01  # the share of a band's power below which its level is left alone
_LOUDNESS = (
    0.3  # Loud cells count less than their power, or a loud talker would hold the beam into the next turn.
)
_LEAST_CONTRAST = 0.1
_FEWEST_FRAMES, _FRAMES_PER_MICROPHONE = 24, 8
"""With fewer frames the filter fits the speech itself, so some of the reference is mixed back."""


def beamform(spectra: Complexes, mask: Floats, counted: Bools, reference: int) -> Complexes:
    """(T, F): the speech as the ``reference`` hears it. ``mask`` (T, F) is 1 for speech and 0 for noise."""
    trust = min((int(counted.sum()) - _FEWEST_FRAMES) / (_FRAMES_PER_MICROPHONE * len(spectra)), 1)
    if trust <= 0 or np.ptp(mask[counted]) < _LEAST_CONTRAST:
        return np.array(spectra[reference])
    heard, share = power(spectra), (counted / counted.sum()).astype(np.float32)
    spoken = over_three_bins(heard * mask)
    mean = share @ spoken
    noise = inverse_power(spoken, mean)
    noise[~counted] = 0
    noise /= noise.sum(axis=0)
    loading = _LOADING + _SPEECH_LOADING * mean / (3 * np.einsum("tf,tf->f", noise, heard) + TINY)
    speech = np.log(heard + TINY, out=heard)
    speech = np.exp(np.multiply(speech, -_LOUDNESS, out=speech), out=speech)
    speech *= mask + 1e-6
    speech[~counted] = 0
    nearness = same_place(spectra, mask * counted[:, None], noise, STEP)
    combined = mvdr(spectra, speech, noise, loading, nearness, reference)
    if trust < 1:
        combined += (1 - trust) * (spectra[reference] - combined)
    return combined


def at_recorded_level(spectra: Complexes, recorded: Complexes, mask: Floats, counted: Bools) -> Complexes:
    """(T, F): the beam, for the first microphone, whose spectra were ``recorded`` before any filter."""
    combined = beamform(spectra, mask, counted, 0)
    combined *= _level_gain(recorded, combined, mask, counted)
    return combined


def _level_gain(recorded: Complexes, combined: Complexes, mask: Floats, counted: Bools) -> Floats:
    """(F,): what gives the speech in ``combined`` the long-term spectrum that it has in ``recorded``.

    The filters take echoes away, and with them a share of the level that grows with the microphones.
    """
    weights, given, made = np.square(mask) * counted[:, None], power(recorded[None]), power(combined[None])
    floor = _LEAST_SPEECH * (counted.astype(np.float32) @ made) + TINY
    sums = np.array([np.einsum("tf,tf->f", weights, each) + floor for each in (given, made)])
    given, made = over_three_bins(over_three_bins(sums), 3)
    gain: Floats = np.sqrt(given / made)
    return gain


def mvdr(
    spectra: Complexes, speech: Floats, noise: Floats, loading: Floats, nearness: Floats, reference: int
) -> Complexes:
    """``speech`` and ``noise`` (T, F) weigh the frames in the two covariances.

    ``loading`` (F,) is the share of its mean eigenvalue that is added to the noise's diagonal. ``nearness``
    (S, S) says how much the speech of each step counts for each.
    """
    if native.selected() == native.NUMPY:
        return plain_mvdr(spectra, speech, noise, loading, nearness, reference)
    output = np.empty(spectra.shape[1:], np.complex64)
    native.extension().mvdr(
        native.LANES[native.selected()],
        spectra.shape,
        *(reference, STEP, _ITERATIONS),
        np.ascontiguousarray(spectra, np.complex64).view(np.float32),
        *(np.ascontiguousarray(each, np.float32) for each in (speech, noise, loading, nearness)),
        output.view(np.float32),
    )
    return output


def plain_mvdr(
    spectra: Complexes, speech: Floats, noise: Floats, loading: Floats, nearness: Floats, reference: int
) -> Complexes:
    microphones, frames, bins = spectra.shape
    output, starts = np.empty((frames, bins), np.complex64), np.arange(0, frames, STEP)
    steps = np.arange(len(starts))
    blend = np.array(
        [np.interp(np.arange(frames), starts + (STEP - 1) / 2, row) for row in np.eye(len(steps))]
    )
    for at in range(bins):
        heard = spectra[:, :, at].T.astype(complex)
        products = heard[:, :, None] * heard[:, None].conj()
        local = np.add.reduceat(products * speech[:, at, None, None], starts)
        of_speech = _of_unit_trace(np.einsum("so,omn->smn", nearness, local))
        of_noise = _of_unit_trace(np.tensordot(noise[:, at], products, 1))
        inverse = np.linalg.inv(of_noise + loading[at] / microphones * np.eye(microphones))
        filters = np.tile(np.eye(microphones, dtype=complex)[reference], (len(steps), 1))
        for _ in range(_ITERATIONS):
            steering = np.einsum("smn,sn->sm", of_speech, filters)
            steering /= np.abs(steering).sum(axis=1, keepdims=True) + TINY
            filters = steering @ inverse.T
        response = np.einsum("sm,sm->s", filters.conj(), steering).real + TINY
        filters *= (steering[:, reference].conj() / response)[:, None]
        output[:, at] = np.einsum("tm,tm->t", blend.T @ filters.conj(), heard)
    return output


def _of_unit_trace(matrices: Complexes) -> Complexes:
    scaled: Complexes = matrices / (np.einsum("...mm->...", matrices).real[..., None, None] + TINY)
    return scaled
