"""The binary masks of section IV. True means reliable."""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon.base.arrays import Bools, Floats, Ints
from kaldi_maskrecon.frontend import framing
from kaldi_maskrecon.frontend.mel import mel_filters
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.methods.trellis.noise import Edges

_CERTAIN = 7.0  # At this many times the noise magnitude, speech absence has odds of 1e-19.


def oracle(observed: Floats, clean: Floats, threshold: float) -> Bools:
    """Eq. 42, 20 log10(s / (x - s)) > threshold, in a form that also holds where x <= s."""
    return clean > 10 ** (threshold / 20) * (observed - clean)


def speech_presence(observed: Floats, noise: Floats, prior: float) -> Floats:
    """P(H1 | x) of eq. 43-47, given magnitudes and ``prior`` = P(H1). It never falls below the prior."""
    snr = np.square(np.clip(observed / noise, 1, _CERTAIN))  # 1 + ξ
    presence: Floats = prior / (prior + (1 - prior) * snr * np.exp(1 - snr))
    return presence


def running_average(magnitudes: Floats, before: Floats) -> Floats:
    """The mean of each frame and the one before it, which for the first frame is ``before``."""
    smoothed: Floats = (magnitudes + np.concatenate([before[None], magnitudes[:-1]])) / 2
    return smoothed


def presence_from_audio(samples: Floats, fbank: FbankOptions, edges: Edges, prior: float) -> Floats:
    """The (T, D) sum of eq. 48: speech presence in each FFT bin, averaged under each Mel filter.

    The paper does not scale its W. Here each filter's weights sum to one, so the result is a probability.
    """

    def magnitudes_of(rows: Ints) -> Floats:
        frames = framing.extract_frames(samples, fbank, rows[0], rows[-1] + 1)[rows - rows[0]]
        return np.abs(framing.frame_spectra(frames, fbank))

    noise = edges.interpolate(magnitudes_of)
    filters = mel_filters(fbank)
    weights = filters.T / filters.sum(axis=1)
    presence = np.empty((framing.num_frames(len(samples), fbank), len(filters)), np.float32)
    before = None
    for rows, frames in framing.frame_blocks(samples, fbank):
        spectra = np.abs(framing.frame_spectra(frames, fbank))
        smoothed = running_average(spectra, spectra[0] if before is None else before)
        presence[rows] = speech_presence(smoothed, noise(rows), prior) @ weights
        before = spectra[-1]
    return presence


def median_filter(mask: Bools, frames: int, channels: int) -> Bools:
    """The majority in a window of odd sizes, with the border repeated. Importing SciPy's would cost more."""
    votes = mask.astype(np.int16)
    for size in (frames, channels):
        length = len(votes)
        padded = votes[np.arange(-(size // 2), length + size // 2).clip(0, length - 1)]
        votes = padded[:length].copy()
        for shift in range(1, size):
            votes += padded[shift : shift + length]
        votes = votes.T
    return np.ascontiguousarray(votes > frames * channels // 2)
