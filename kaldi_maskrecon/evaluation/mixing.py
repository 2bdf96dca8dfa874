"""Noise added to speech at a signal-to-noise ratio.

The SNR is the power of the speech while it is active over the mean power of the noise that is added, both
without any DC offset. The length of an utterance's pauses therefore does not matter.
"""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.base.options import Options, option
from kaldi_maskrecon.evaluation import bands, p56

_BLOCK_SECONDS = 0.02


@dataclass(frozen=True)
class SnrOptions(Options):
    speech_level: str = option(
        "blocks",
        "How the active speech is measured: in 20 ms blocks, or by ITU-T P.56, method B",
        choices=("blocks", "p56"),
    )
    band: str = option(
        bands.FULL, "The telephone band that speech and noise pass before they are mixed", choices=bands.BANDS
    )

    def speech_power(self, speech: Floats, sample_rate: float) -> float:
        return (p56.active_power if self.speech_level == "p56" else active_power)(speech, sample_rate)


def seeded(seed: int, *names: object) -> np.random.Generator:
    """A generator that depends on ``names`` alone, so that neither order nor job count changes a mixture."""
    digest = hashlib.sha256("\0".join(map(str, (seed, *names))).encode(errors="surrogateescape")).digest()
    return np.random.default_rng(int.from_bytes(digest[:16], "little"))


def active_power(speech: Floats, sample_rate: float) -> float:
    """The mean power of those 20 ms blocks that lie within 15.9 dB of that mean.

    The margin is that of P.56. Without its hangover, short pauses do not count, so the level is higher.
    """
    if len(speech) == 0:
        return 0.0
    size = min(len(speech), max(1, round(_BLOCK_SECONDS * sample_rate)))
    centred = np.asarray(speech, np.float64) - np.mean(speech, dtype=np.float64)
    powers = np.sort((centred[: len(speech) // size * size] ** 2).reshape(-1, size).mean(axis=1))[::-1]
    means = np.cumsum(powers) / np.arange(1, len(powers) + 1)
    return float(means[np.flatnonzero(powers >= means * 10 ** (-p56.MARGIN_DB / 10))[-1]])


def excerpt(noise: Floats, length: int, rng: np.random.Generator) -> Floats:
    """``length`` samples from a random offset. Only a noise that is too short is repeated."""
    if len(noise) >= length:
        start = int(rng.integers(len(noise) - length + 1))
        return noise[start : start + length]
    return np.resize(np.roll(noise, -int(rng.integers(len(noise)))), length)


def scaled_noise(
    speech: Floats, noise: Floats, snr_db: float, sample_rate: float, rng: np.random.Generator
) -> Floats:
    """The excerpt of ``noise`` which, added to ``speech``, gives ``snr_db``. Silence gets no noise."""
    return noise_below(active_power(speech, sample_rate), len(speech), noise, snr_db, rng)


def noise_below(power: float, length: int, noise: Floats, snr_db: float, rng: np.random.Generator) -> Floats:
    """The same for speech of that power and length."""
    if power == 0:
        return np.zeros(length, np.float32)
    part = excerpt(noise, length, rng).astype(np.float64)
    part -= part.mean()
    if not part.any():
        raise MaskreconError("the noise is digital silence where it was drawn; cut its silent stretches out")
    scaled: Floats = (part * np.sqrt(power / np.mean(part**2) * 10 ** (-snr_db / 10))).astype(np.float32)
    return scaled


def add_noise(
    speech: Floats, noise: Floats, snr_db: float, sample_rate: float, rng: np.random.Generator
) -> Floats:
    """``speech`` with an excerpt of ``noise`` at ``snr_db``, neither rounded nor clipped."""
    return speech + scaled_noise(speech, noise, snr_db, sample_rate, rng)


def read_noise(rxfilename: str, sample_rate: float) -> Floats:
    """A noise recording with its channels averaged, at ``sample_rate``."""
    from kaldi_maskrecon.formats.audio.wave import read_audio
    from kaldi_maskrecon.frontend.resample import resample

    audio = read_audio(rxfilename)
    mono = audio.samples.mean(axis=0)
    with concerning(rxfilename):
        if len(mono) == 0 or np.ptp(mono) == 0:
            raise MaskreconError("the noise is silent; give a recording with sound in it")
        return resample(mono, audio.sample_rate, sample_rate)


def babble(
    talks: Sequence[Floats], sample_rate: float, rng: np.random.Generator, talkers: int = 8, seconds: int = 30
) -> Floats:
    """``talkers`` equally loud voices at once, each a chain of utterances drawn from ``talks``."""
    length = round(seconds * sample_rate)
    levelled = [talk / np.sqrt(active_power(talk, sample_rate)) for talk in talks]
    total = np.zeros(length, np.float32)
    for _ in range(talkers):
        total += excerpt(np.concatenate([levelled[i] for i in rng.permutation(len(talks))]), length, rng)
    return total
