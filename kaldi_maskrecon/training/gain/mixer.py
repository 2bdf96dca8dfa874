"""Noisy examples, mixed as waveforms on the fly."""

from __future__ import annotations

import numpy as np
from scipy import fft

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.framing import Complexes
from kaldi_maskrecon.training.gain.acoustics import Acoustics, distorted, log_uniform
from kaldi_maskrecon.training.gain.noises import NoiseMaker, levelled
from kaldi_maskrecon.training.gain.recordings import RATE, Recordings, block_powers

KEPT_NOISE = 0.05
"""The share of the noise's amplitude that the target keeps. Recognisers do not expect perfect silence."""

_FLOOR_SNRS = (18, 30)
_SNRS = (-7, -2, 1.5, 5, 8.5, 12, 17, 23, 38)  # Each interval between them is equally likely.
_CLEAN_SHARE = 0.08
_NO_SPEECH_SHARE = 0.01
_ROOM_SHARE = 0.25
_NARROW_SHARE = 0.14
_DISTORTED_SHARE = 0.05
_SPEECH_PACES = (54, 56, 60, 60, 63, 64, 64, 64, 64, 70, 70, 72, 75)  # In 64ths, for fast FFTs.
_NOISE_PACES = (36, 45, 50, 56, 60, 64, 64, 64, 72, 80, 96)
_MADE_UP = {"babble": 0.48, "shaped": 0.22, "impacts": 0.12, "music": 0.11, "tones": 0.07}
_MADE_UP_SHARE = 0.47


def kept_share(snr: float) -> float:
    """It rises to one for faint noise: a clean recording's own floor is what recognisers were trained on."""
    return float(KEPT_NOISE ** np.interp(snr, _FLOOR_SNRS, (1, 0)))


class Mixer:
    """Draws on one pool of made-up noises; a new mixer makes a new pool."""

    def __init__(
        self, speech: Recordings, noise: Recordings, length: int, pool: int, rng: np.random.Generator
    ) -> None:
        self._speech, self._noise, self._length, self._rng = speech, noise, length, rng
        self._acoustics = acoustics = Acoustics(length, rng)
        self._rooms = [acoustics.room(rng.uniform(-8, 14)) for _ in range(1 + pool // 2)]
        maker = NoiseMaker(speech, 2 * length, rng)
        kinds = rng.choice(list(_MADE_UP), pool, p=list(_MADE_UP.values()))
        self._made_up = Recordings.of(getattr(maker, kind)() for kind in kinds)

    def example(self) -> tuple[Floats, Floats]:
        """The noisy samples and the target, on the 16-bit scale."""
        rng, acoustics = self._rng, self._acoustics
        is_clean, narrow, in_a_room = rng.random(3) < (_CLEAN_SHARE, _NARROW_SHARE, _ROOM_SHARE)
        samples = self._talk(self._paced(_SPEECH_PACES))
        powers = block_powers(samples)
        activity = float(powers.mean() / powers[powers >= 0.02 * powers.mean()].mean())
        heard = wanted = self._spectrum(samples) * acoustics.colour(rng.uniform(0, 0.9))
        if in_a_room:
            whole, early = self._rooms[rng.integers(len(self._rooms))]
            heard, wanted = heard * whole, wanted * early
        snr = 70 if is_clean else float(np.interp(rng.uniform(0, len(_SNRS) - 1), range(len(_SNRS)), _SNRS))
        has_speech = rng.random() >= _NO_SPEECH_SHARE
        scale = np.float32(activity**0.5 / _norm(heard) * (1 if has_speech else 1e-4))
        heard, wanted, noise = heard * scale, wanted * scale, self._noises() * np.float32(10 ** (-snr / 20))
        kept = KEPT_NOISE * (heard - wanted) + (kept_share(snr) if has_speech else KEPT_NOISE) * noise
        channel = acoustics.colour(rng.uniform(0, 0.6)) * np.float32(
            log_uniform(rng, 300, 4000) * self._length
        )
        if narrow:
            channel *= acoustics.band(log_uniform(rng, 60, 330), rng.uniform(3200, 3800))
        elif rng.random() < 0.12:
            channel *= acoustics.band(log_uniform(rng, 20, 200), rng.uniform(5000, 8000))
        noisy_samples, target = fft.irfft(np.array([heard + noise, wanted + kept]) * channel)
        if rng.random() < _DISTORTED_SHARE * (5 if narrow else 1):
            noisy_samples = distorted(noisy_samples, narrow, rng)
            target = noisy_samples if is_clean and not in_a_room else target
        rounding = rng.random(self._length, np.float32) - 0.5
        return noisy_samples + rounding, target + rounding

    def _talk(self, length: int) -> Floats:
        """An excerpt of one utterance, and of the next ones if that is too short; at times after a pause."""
        rng, samples = self._rng, np.zeros(length, np.float32)
        done = int(length * rng.uniform(0, 0.4)) if rng.random() < 0.12 else 0
        from_start = done or rng.random() < 0.25
        while done < length - RATE // 4:
            utterance = self._speech.draw(rng)
            start = 0 if from_start else rng.integers(max(len(utterance) - length, 0) + 1)
            part = utterance[start : start + length - done]
            samples[done : done + len(part)] = part * rng.lognormal(0, 0.3)
            done, from_start = done + len(part) + int(rng.integers(RATE // 2)), True
        return samples

    def _noises(self) -> Complexes:
        """One to three layers, with a norm of one."""
        rng = self._rng
        total = self._layer()
        for share, least_db in ((0.65, -14), (0.3, -20)):
            if rng.random() < share:
                total += self._layer() * np.float32(10 ** (rng.uniform(least_db, 0) / 20))
        return total / _norm(total)

    def _layer(self) -> Complexes:
        rng = self._rng
        made_up = rng.random() < _MADE_UP_SHARE
        source, paces = (self._made_up, _SPEECH_PACES) if made_up else (self._noise, _NOISE_PACES)
        samples = levelled(source.loop(self._paced(paces), rng))
        layer = self._spectrum(samples[::-1] if rng.random() < 0.1 else samples)
        layer *= self._acoustics.colour(rng.uniform(0, 1.4))
        if not made_up and rng.random() < 0.25:
            layer *= self._rooms[rng.integers(len(self._rooms))][0]
        layer[: 40 * self._length // RATE] *= 0.1  # Rumble would count towards the SNR and mask nothing.
        return layer / _norm(layer)

    def _paced(self, paces: tuple[int, ...]) -> int:
        return self._length * paces[self._rng.integers(len(paces))] // 64

    def _spectrum(self, samples: Floats) -> Complexes:
        """Of the samples played faster or slower, so that they last as long as an example."""
        spectrum, own = np.zeros(self._length // 2 + 1, np.complex64), fft.rfft(samples)
        shared = min(len(own), len(spectrum))
        spectrum[:shared] = own[:shared]
        # A slowed sound lacks its top. Its highest frequencies are mirrored there, so that none is empty.
        spectrum[shared:] = np.resize(own[::-1], len(spectrum) - shared)
        return spectrum


def _norm(spectrum: Complexes) -> np.float32:
    return np.float32(np.linalg.norm(spectrum) + 1e-10)
