"""Seeded models and features with the range and smoothness of log-Mel speech."""

import numpy as np

from kaldi_maskrecon.models.gmm import Gmm


def random_gmm(rng, components, dim, level=14.0, spread=3.0, deviations=(0.4, 1.5)):
    shape = np.cumsum(rng.normal(0, 0.4, (components, dim)), axis=1)
    means = level + rng.normal(0, spread, (components, 1)) + shape - shape.mean(axis=1, keepdims=True)
    return Gmm(rng.dirichlet(np.full(components, 5.0)), means, rng.uniform(*deviations, means.shape) ** 2)


def random_noise(rng, components, dim, level=12.5):
    return random_gmm(rng, components, dim, level, spread=0.7, deviations=(0.3, 0.7))


def draw(rng, gmm, count):
    chosen = rng.choice(gmm.num_components, count, p=gmm.weights)
    deviations = np.sqrt(gmm.variances[chosen])
    return (gmm.means[chosen] + deviations * rng.standard_normal(deviations.shape)).astype(np.float32)


def noisy_utterance(rng, speech, noise, count=120, edge=20):
    """(noisy, clean, noise) under the masking model, with no speech in the first and last frames."""
    clean, background = draw(rng, speech, count), draw(rng, noise, count)
    quietest = speech.means[speech.means.mean(axis=1).argmin()]
    clean[:edge] = clean[count - edge :] = np.minimum(quietest, background.min() - 1)
    return np.maximum(clean, background), clean, background


def rmse(first, second):
    return float(np.sqrt(np.mean((first - second) ** 2)))


def voice(rng, rate=16000, syllables=4):
    """Samples of vowel-like bursts between pauses, over a faint floor, on the 16-bit scale."""
    parts = [np.zeros(int(0.35 * rate))]
    for _ in range(syllables):
        time = np.arange(int(rng.uniform(0.18, 0.3) * rate)) / rate
        pitch = rng.uniform(100, 160)
        harmonics = pitch * np.arange(1, int(0.45 * rate / pitch))
        formants = rng.uniform([350, 1100, 2400, 3400], [750, 2000, 2900, 3800])
        gains = (1 / (1 + ((harmonics[:, None] - formants) / 90) ** 2)) @ [1, 0.5, 0.25, 0.1]
        vowel = gains @ np.sin(2 * np.pi * np.outer(harmonics, time - 0.2 * time**2))
        parts += [1500 * vowel * np.hanning(len(time)) ** 0.25, np.zeros(int(0.12 * rate))]
    samples = np.concatenate([*parts, np.zeros(int(0.25 * rate))])
    return (samples + rng.normal(0, 6, len(samples))).astype(np.float32)
