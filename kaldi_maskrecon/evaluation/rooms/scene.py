"""Talkers and noises played in a room, of which the impulse responses are known."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.evaluation import mixing

STEP_METRES = 0.1
_METRES_A_SECOND = 0.5
_PAUSE_SECONDS = (0.25, 0.35)
"""Before and after each talk."""
_MOST_NOISES = 3
_SENSOR_NOISE_DB = -45


@dataclass(frozen=True)
class Room:
    """Responses (sources, microphones, n), each of unit energy at the first microphone."""

    places: Floats
    path: Floats | None = None
    """If the talker walks: from points that are ``STEP_METRES`` apart."""

    @classmethod
    def of(cls, places: Sequence[Sequence[Floats]]) -> Room:
        """From responses of any length and level."""
        length = max(len(row) for place in places for row in place)
        whole = np.array([[np.pad(row, (0, length - len(row))) for row in place] for place in places])
        return cls((whole / np.linalg.norm(whole[:, :1], axis=2, keepdims=True)).astype(np.float32))


class Scene:
    """Talks that follow one another, each from its own place. Sound is (microphones, n)."""

    def __init__(
        self, room: Room, talks: Sequence[Floats], sample_rate: int, rng: np.random.Generator
    ) -> None:
        pauses = [round(seconds * sample_rate) for seconds in _PAUSE_SECONDS]
        talks = [np.pad(each, pauses) for each in talks]
        places = rng.permutation(room.places)
        seats = min(len(talks), len(places) - 1)
        self._rate, self._vacant = sample_rate, places[seats:]
        self.turns = [slice(*ends) for ends in pairwise(accumulate(map(len, talks), initial=0))]
        self.speech = np.zeros((places.shape[1], self.turns[-1].stop), np.float32)
        for at, (talk, turn) in enumerate(zip(talks, self.turns, strict=True)):
            if room.path is None:
                self._play(talk, turn.start, places[at % seats])
            else:
                self._walk(talk, turn.start, room.path, rng)
        self._power = mixing.active_power(self.speech[0], sample_rate)
        hiss = rng.standard_normal(self.speech.shape, np.float32)
        self.sensor_noise: Floats = hiss * (self._power * 10 ** (_SENSOR_NOISE_DB / 10)) ** 0.5

    def noise(self, source: Floats, snr_db: float, rng: np.random.Generator) -> Floats:
        """Excerpts from one to three places where nobody talks. The SNR is the first microphone's."""
        from scipy.signal import fftconvolve

        # The noise starts early, so that the room is full of it from the first sample.
        early = np.pad(self.speech[0], (self._vacant.shape[2] - 1, 0))
        total = np.zeros_like(self.speech)
        for place in self._vacant[: rng.integers(_MOST_NOISES) + 1]:
            excerpt = mixing.scaled_noise(early, source, snr_db, self._rate, rng)
            total += fftconvolve(excerpt[None], place, "valid", axes=1)
        scaled: Floats = total * (self._power * 10 ** (-snr_db / 10) / (float(total[0].var()) or 1)) ** 0.5
        return scaled

    def _play(self, samples: Floats, start: int, response: Floats) -> None:
        from scipy.signal import fftconvolve

        heard = fftconvolve(samples[None], response, axes=1)[:, : self.speech.shape[1] - start]
        self.speech[:, start : start + heard.shape[1]] += heard

    def _walk(self, talk: Floats, start: int, path: Floats, rng: np.random.Generator) -> None:
        """To and fro, fading from each point into the next."""
        hop = round(STEP_METRES / _METRES_A_SECOND * self._rate)
        lap = [*path, *path[-2:0:-1]]
        for step, centre in enumerate(range(0, len(talk) + hop, hop), int(rng.integers(len(lap)))):
            times = np.arange(max(centre - hop, 0), min(centre + hop, len(talk)))
            faded = talk[times] * (1 - np.abs(times - centre) / hop)
            self._play(faded, start + times[0], lap[step % len(lap)])
