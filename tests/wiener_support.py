"""Seeded audio for the methods that hold a Wiener filter."""

import numpy as np

from kaldi_maskrecon.frontend.fbank import compute_fbank


def vowels_in_noise(rate=16000, seconds=3.0, noise_level=150.0, seed=0):
    """(speech, noise): 0.3 s of a vowel-like buzz after every 0.4 s of near silence, and white noise."""
    rng = np.random.default_rng(seed)
    time = np.arange(int(rate * seconds)) / rate
    harmonics = np.arange(1, 28)[:, None]
    buzz = (np.sin(2 * np.pi * 130 * harmonics * time + harmonics**2) / harmonics).sum(axis=0)
    speech = 4000 * buzz * (time % 0.7 > 0.4) + rng.normal(0, 5, len(time))
    return speech.astype(np.float32), rng.normal(0, noise_level, len(time)).astype(np.float32)


def loud_and_quiet(speech, fbank):
    """The frames inside the vowels, and those well inside the pauses."""
    level = compute_fbank(speech, fbank).mean(axis=1)
    near_speech = np.convolve(level > level.min() + 2, np.ones(11), "same") > 0
    return level > level.max() - 1, ~near_speech
