"""Seeded talkers, rooms and arrays, on the 16-bit scale."""

from functools import cache

import numpy as np
from scipy.signal import coherence, fftconvolve, lfilter, welch

RATE = 16000


@cache
def talk(seconds, seed=0, rate=RATE):
    """Syllables of a gliding buzz with breath, through formants, in phrases with pauses."""
    rng, parts = np.random.default_rng(seed), [np.zeros(int(0.2 * rate))]
    while sum(map(len, parts)) < seconds * rate:
        count = int(rng.uniform(0.1, 0.28) * rate)
        pitch = rng.uniform(95, 190) * np.linspace(1, rng.uniform(0.8, 1.15), count)
        harmonics = np.arange(1, int(min(0.45 * rate, 7600) / pitch.max()))
        formants = rng.uniform([350, 1100, 2400, 3400], [750, 2000, 2900, 3800])
        sizes = (1 / (1 + ((harmonics[:, None] * pitch.mean() - formants) / 90) ** 2)) @ [1, 0.5, 0.25, 0.1]
        sound = sizes @ np.sin(2 * np.pi * np.outer(harmonics, np.cumsum(pitch) / rate))
        sound += rng.normal(0, 0.01, count)
        parts.append(rng.uniform(800, 2500) * sound / sound.std() * np.hanning(count) ** 0.5)
        parts.append(np.zeros(int(rng.choice([0.02, 0.05, 0.1, 0.35]) * rate)))
    samples = np.concatenate(parts)[: int(seconds * rate)]
    return (samples + rng.normal(0, 1, len(samples))).astype(np.float32)


def responses(microphones=1, seed=0, rt60=0.6, rate=RATE):
    """A direct sound that reaches the first microphone at once, and a tail of equal energy after 5 ms."""
    rng, seconds = np.random.default_rng([seed, 1]), np.arange(int(max(rt60, 0.01) * rate)) / rate
    tails = np.zeros((microphones, len(seconds)))
    if rt60:
        tails += rng.standard_normal(tails.shape) * 10 ** (-3 * seconds / rt60) * (seconds > 0.005)
        tails /= np.linalg.norm(tails, axis=1, keepdims=True)
    tails[np.arange(microphones), [0, *rng.integers(1, 9, microphones - 1)]] = 1
    return tails


def heard(source, impulses):
    return fftconvolve(source[None], impulses, axes=1)[:, : len(source)].astype(np.float32)


def in_room(seconds, microphones=1, seed=0, rate=RATE):
    """What the microphones hear, and the first 50 ms of it."""
    source, impulses = talk(seconds, seed, rate), responses(microphones, seed, rate=rate)
    hiss = np.random.default_rng(seed).normal(0, 3, (microphones, len(source))).astype(np.float32)
    return heard(source, impulses) + hiss, heard(source, impulses[:, : rate // 20])


def fan(length, microphones, seed=0, level=500):
    """A point source of noise, and each microphone's own hiss."""
    rng = np.random.default_rng([seed, 2])
    rumble = lfilter([0.45], [1, -0.9], rng.normal(0, level, length))
    own = rng.normal(0, level / 20, (microphones, length))
    return (heard(rumble, responses(microphones, seed + 100, rt60=0)) + own).astype(np.float32)


def in_noise(seconds, microphones=4, seed=0):
    """A dry talker beside a fan: the mixture, and the speech in it."""
    speech = heard(talk(seconds, seed), responses(microphones, seed, rt60=0))
    return speech + fan(speech.shape[1], microphones, seed), speech


def decibels(samples):
    return 10 * np.log10(np.mean(np.square(samples, dtype=float)) + 1e-30)


def snr(estimate, truth):
    return decibels(truth) - decibels(estimate - truth)


def best_snr(estimate, truths):
    """Against the microphone that it is nearest to, at any gain."""
    return max(snr(estimate * (each @ each) / (estimate @ each), each) for each in truths.astype(float))


def purity(estimate, source):
    """In dB: the power that a short filter of the source explains, over the rest. Colouring costs nothing."""
    shares, power = coherence(estimate, source, nperseg=1024)[1], welch(estimate, nperseg=1024)[1]
    return 10 * np.log10(shares @ power / ((1 - shares) @ power))
