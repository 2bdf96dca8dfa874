"""A small pool of shoebox rooms, simulated by pyroomacoustics's image method, with a circular array."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.extras import installed_version
from kaldi_maskrecon.evaluation.mixing import seeded
from kaldi_maskrecon.evaluation.rooms.scene import STEP_METRES, Room
from kaldi_maskrecon.formats.cache import Arrays, cached_arrays, fingerprint

NAME = "shoebox"
RT60S = (0.3, 0.4, 0.5, 0.6, 0.7)
_SMALLEST, _LARGEST = (5, 4, 2.6), (8, 6, 3.2)
_ARRAY = 0.05 * np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]])
"""A circle of 10 cm across. The first two microphones face each other."""
_ARRAY_HEIGHT, _OFF_CENTRE, _FROM_WALLS = 0.9, 0.4, 0.3
_RADII, _RISES = (1.0, 2.4), (0.2, 0.6)
"""Of a source from the array, which together keep it within 2.5 m."""
_PLACES, _STEPS = 7, 24
_KEPT_DB = 40
"""Reflections are followed in every direction until the sound has fallen by so much."""


@dataclass(frozen=True)
class Layout:
    """In metres, with a row for each point."""

    rt60: float
    size: Floats
    microphones: Floats
    places: Floats
    """All round the array."""
    path: Floats
    """An arc about it."""


def pool(seed: int, sample_rate: int, with_paths: bool, cache: Path) -> list[Room]:
    version = installed_version("pyroomacoustics", "rooms")

    def responses(layout: Layout, sources: Floats) -> Floats:
        path = cache / f"{fingerprint(version, layout, sources, sample_rate, _KEPT_DB)}.npz"
        found: Floats = cached_arrays(path, partial(_simulate, layout, sources, sample_rate))["responses"]
        return found

    layouts = [draw_layout(rt60, seeded(seed, NAME, rt60)) for rt60 in RT60S]
    return [
        Room(responses(each, each.places), responses(each, each.path) if with_paths else None)
        for each in layouts
    ]


def draw_layout(rt60: float, rng: np.random.Generator) -> Layout:
    size = rng.uniform(_SMALLEST, _LARGEST)
    centre = np.append(size[:2] / 2 + rng.uniform(-_OFF_CENTRE, _OFF_CENTRE, 2), _ARRAY_HEIGHT)

    def arc(angle: float, steps: int) -> Floats:
        while True:
            radius, rise = rng.uniform(*_RADII), rng.uniform(*_RISES)
            angles = angle + np.arange(steps) * STEP_METRES / radius
            points: Floats = centre + np.c_[radius * np.cos(angles), radius * np.sin(angles), [rise] * steps]
            if np.all((points > _FROM_WALLS) & (points < size - _FROM_WALLS)):
                return points

    turns = rng.random() + (np.arange(_PLACES) + rng.uniform(0, 0.5, _PLACES)) / _PLACES
    places = np.concatenate([arc(2 * np.pi * turn, 1) for turn in turns])
    return Layout(rt60, size, centre + _ARRAY, places, arc(2 * np.pi * rng.random(), _STEPS))


def _simulate(layout: Layout, sources: Floats, sample_rate: int) -> Arrays:
    import pyroomacoustics as pra
    from pyroomacoustics.experimental import measure_rt60

    absorption, order = pra.inverse_sabine(layout.rt60, layout.size)

    def heard(source: Floats, microphones: Floats, absorption: float) -> list[Floats]:
        walls = pra.Material(absorption)
        room = pra.ShoeBox(layout.size, sample_rate, materials=walls, max_order=order * _KEPT_DB // 60)
        room.add_source(source).add_microphone_array(microphones.T).compute_rir()
        return [row[0][: round(layout.rt60 * sample_rate)] for row in room.rir]

    # Sabine's formula takes the sound to be diffuse. In a shoebox it is not, and it lasts longer.
    (trial,) = heard(layout.places[0], layout.microphones[:1], absorption)
    absorption = 1 - (1 - absorption) ** (measure_rt60(trial, sample_rate, decay_db=20) / layout.rt60)
    return {"responses": Room.of([heard(each, layout.microphones, absorption) for each in sources]).places}
