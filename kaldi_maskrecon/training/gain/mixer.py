"""Noisy examples, mixed as waveforms on the fly."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.framing import Complexes
from kaldi_maskrecon.training.gain.acoustics import Acoustics, distorted, log_uniform, paced_spectrum
from kaldi_maskrecon.training.gain.filters import beamformed, dereverberated
from kaldi_maskrecon.training.gain.noises import NoiseMaker, levelled
from kaldi_maskrecon.training.gain.recordings import RATE, Recordings, block_powers
from kaldi_maskrecon.training.gain.rooms import Response, Rooms
from kaldi_maskrecon.training.gain.talkers import talk

KEPT_NOISE = 0.05
"""The share of the noise's amplitude that the target keeps. Recognisers do not expect perfect silence."""

_FLOOR_SNRS = (18, 30)
_SNRS = (-7, -2, 1.5, 5, 8.5, 12, 17, 23, 38)  # Each interval between them is equally likely.
_CLEAN_SHARE = 0.08
_NO_SPEECH_SHARE = 0.01
_ROOM_SHARE = 0.36
_ARRAY_SHARE, _WPE_SHARE = 0.06, 0.35  # of the examples in a room
_NARROW_SHARE = 0.1
_DISTORTED_SHARE = 0.06
_SPEECH_PACES = (54, 56, 60, 60, 60, 63, 63, 64, 64, 64, 64, 64, 64, 70, 70, 72, 75, 84)  # 64ths: fast FFTs
_NOISE_PACES = (36, 45, 50, 56, 60, 64, 64, 64, 72, 80, 96)
_MADE_UP = {"babble": 0.48, "shaped": 0.18, "impacts": 0.11, "music": 0.09, "tones": 0.06, "steady": 0.08}
_MADE_UP_SHARE = 0.5


def kept_share(snr: float) -> float:
    """It rises to one for faint noise: a clean recording's own floor is what recognisers were trained on."""
    return float(KEPT_NOISE ** np.interp(snr, _FLOOR_SNRS, (1, 0)))


class Example(NamedTuple):
    """Samples on the 16-bit scale."""

    noisy: Floats
    target: Floats
    dry: Floats
    """The target without any of its room, which no gain can give."""


class Mixer:
    """Draws on one pool of made-up noises; a new mixer makes a new pool."""

    def __init__(
        self,
        speech: Recordings,
        noise: Recordings,
        length: int,
        pool: int,
        rng: np.random.Generator,
        measured: Sequence[Floats] = (),
    ) -> None:
        """``measured`` is as for ``Rooms``."""
        self._speech, self._noise, self._length, self._rng = speech, noise, length, rng
        self._acoustics, self._rooms = Acoustics(length, rng), Rooms(measured, length, rng)
        self._no_room = Response(*np.ones((2, length // 2 + 1), np.complex64))
        maker = NoiseMaker(speech, measured, 2 * length, rng)
        kinds = rng.choice(list(_MADE_UP), pool, p=list(_MADE_UP.values()))
        self._made_up = Recordings.of(getattr(maker, kind)() for kind in kinds)

    def example(self, wide: bool = True) -> Example:
        """Unless ``wide``, it ends at 4 kHz."""
        rng, narrow_share = self._rng, _NARROW_SHARE * (1 if wide else 3)
        is_clean, narrow, in_a_room = rng.random(3) < (_CLEAN_SHARE, narrow_share, _ROOM_SHARE)
        spoken, activity = self._spoken()
        filtered = rng.random() if in_a_room else 1
        room, *others = self._room(filtered < _ARRAY_SHARE) if in_a_room else [self._no_room]
        snr = 70 if is_clean else float(np.interp(rng.uniform(0, len(_SNRS) - 1), range(len(_SNRS)), _SNRS))
        has_speech = rng.random() >= _NO_SPEECH_SHARE
        spoken *= activity**0.5 / _norm(spoken * room.whole) * (1 if has_speech else 1e-4)
        heard, wanted, noise = spoken * room.whole, spoken * room.early, self.noises() * 10 ** (-snr / 20)
        kept = KEPT_NOISE * (heard - wanted) + (kept_share(snr) if has_speech else KEPT_NOISE) * noise
        spectra = [spoken * (_norm(wanted) / _norm(spoken)) + kept, wanted + kept, heard + noise]
        spectra += [spoken * other.whole + noise * self._from_aside() for other in others]
        dry, target, *microphones = fft.irfft(np.array(spectra) * self.channel(narrow, wide))
        noisy = beamformed(np.array(microphones), target) if others else microphones[0]
        if rng.random() < _DISTORTED_SHARE * (5 if narrow else 1):
            noisy = distorted(noisy, narrow, rng)
            target, dry = (noisy, noisy) if is_clean and not in_a_room else (target, dry)
        if not others and filtered < _ARRAY_SHARE + _WPE_SHARE:
            noisy = dereverberated(noisy)
        rounding = rng.random(self._length, np.float32) - 0.5
        return Example(noisy + rounding, target + rounding, dry + rounding)

    def _spoken(self) -> tuple[Complexes, float]:
        """With the share of the time in which it is active."""
        samples = talk(self._speech, self._paced(_SPEECH_PACES), self._rng)
        powers = block_powers(samples)
        activity = float(powers.mean() / powers[powers >= 0.02 * powers.mean()].mean())
        return paced_spectrum(samples, self._length) * self._acoustics.colour(
            self._rng.uniform(0, 0.9)
        ), activity

    def _room(self, has_array: bool) -> list[Response]:
        """The response at each microphone."""
        direct_db = self._rng.uniform(-9, 13)
        if not has_array:
            return [self._rooms.draw(direct_db)]
        seconds = log_uniform(self._rng, 0.2, 0.9)
        return [self._rooms.made_up(seconds, direct_db) for _ in range(self._rng.integers(2, 5))]

    def _from_aside(self) -> Complexes:
        """How the noise at another microphone differs from that at the first."""
        whole = self._rooms.made_up(0.4, -5).whole
        unit: Complexes = whole * np.float32(len(whole) ** 0.5 / _norm(whole))
        return unit

    def channel(self, narrow: bool, wide: bool) -> Floats:
        """A microphone and its line, which bring a spectrum of norm one to a level that recordings have."""
        rng, acoustics = self._rng, self._acoustics
        channel = acoustics.colour(rng.uniform(0, 0.6)) * np.float32(
            log_uniform(rng, 300, 4000) * self._length
        )
        if narrow:
            channel *= acoustics.band(log_uniform(rng, 60, 330), rng.uniform(3200, 3800))
        elif not wide:
            channel *= acoustics.band(log_uniform(rng, 10, 100), rng.uniform(3750, 4100))
        elif rng.random() < 0.12:
            channel *= acoustics.band(log_uniform(rng, 20, 200), rng.uniform(5000, 8000))
        return channel

    def noises(self) -> Complexes:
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
        layer = paced_spectrum(samples[::-1] if rng.random() < 0.1 else samples, self._length)
        layer *= self._acoustics.colour(rng.uniform(0, 1.4))
        if not made_up and rng.random() < 0.25:
            layer *= self._rooms.draw(rng.uniform(-10, 10)).whole
        layer[: 40 * self._length // RATE] *= 0.1  # Rumble would count towards the SNR and mask nothing.
        return layer / _norm(layer)

    def _paced(self, paces: tuple[int, ...]) -> int:
        return self._length * paces[self._rng.integers(len(paces))] // 64


def _norm(spectrum: Complexes) -> np.float32:
    return np.float32(np.linalg.norm(spectrum) + 1e-10)
