"""A method's mask, from samples alone, on the frames and bins of a filter."""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.mel import centre_frequencies, hertz_to_mel
from kaldi_maskrecon.frontend.resample import resample
from kaldi_maskrecon.methods.interface import Utterance
from kaldi_maskrecon.models.gmm import Gmm
from kaldi_maskrecon.pipeline.enhancer import Enhancer
from kaldi_maskrecon.spatial.band import Band


def speech_mask(enhancer: Enhancer, samples: Floats, band: Band, noise_model: Gmm | None) -> Floats:
    """(T, F), for the frames of ``band.padded(samples)``. Beyond the outer channels and frames, it holds."""
    fbank, frames = enhancer.plan.front_end, band.frames(len(samples))
    analysed = resample(samples, band.rate, fbank.sample_frequency)
    mask = enhancer(Utterance(compute_fbank(analysed, fbank), analysed, noise_model=noise_model), True).mask
    if mask is None or not len(mask):
        return np.ones((frames, len(band.hertz)), np.float32)
    seconds = (np.arange(frames) * band.hop - band.lead + band.stft.size / 2) / band.rate
    places = (seconds * fbank.sample_frequency - fbank.window_size / 2) / fbank.window_shift
    centres, bins = hertz_to_mel(centre_frequencies(fbank)), hertz_to_mel(band.hertz)
    spread = np.array([np.interp(bins, centres, row) for row in np.eye(len(centres))], np.float32)
    before, share = np.divmod(places.clip(0, len(mask) - 1).astype(np.float32), 1)
    rows = before.astype(int)
    between: Floats = mask[rows] + share[:, None] * (mask[np.minimum(rows + 1, len(mask) - 1)] - mask[rows])
    return between @ spread
