import numpy as np
import pytest
from scipy.signal import correlate

from kaldi_maskrecon.evaluation.mixing import active_power
from kaldi_maskrecon.evaluation.rooms.scene import Room, Scene

RATE, LEAD = 8000, 2000
DELAYS = Room.of([[np.ones(1), np.eye(1, 40, 5 * place)[0]] for place in range(6)])
"""The second microphone's lag tells the place."""


def sound(seconds, seed=0):
    return np.random.default_rng(seed).normal(0, 1000, round(seconds * RATE)).astype(np.float32)


def lags(samples):
    """Those that hold a tenth of the sound or more."""
    match = correlate(samples[1], samples[0])[samples.shape[1] - 1 :][:40] / np.sum(samples[0] ** 2)
    return set(np.flatnonzero(match > 0.1).tolist())


@pytest.mark.parametrize("seed", range(4))
def test_talkers_and_noises_each_have_their_own_place(seed):
    rng, talks = np.random.default_rng(seed), [sound(1 + at, at) for at in range(3)]
    scene = Scene(DELAYS, talks, RATE, rng)
    seats = [lags(scene.speech[:, turn]) for turn in scene.turns]
    noises = lags(scene.noise(sound(60, 9), 5, rng))
    assert [len(each) for each in seats] == [1, 1, 1]
    assert 1 <= len(noises) <= 3
    assert len(noises.union(*seats)) == 3 + len(noises)
    for talk, turn in zip(talks, scene.turns, strict=True):
        np.testing.assert_allclose(scene.speech[0, turn][LEAD : LEAD + len(talk)], talk, atol=0.01)


def test_the_snr_is_the_first_microphones_and_the_sensors_hiss_apart():
    rng = np.random.default_rng(0)
    scene = Scene(Room.of(rng.standard_normal((4, 2, 500))), [sound(3)], RATE, rng)
    power, noise = active_power(scene.speech[0], RATE), scene.noise(sound(1, 1), 7, rng)
    assert 10 * np.log10(power / noise[0].var()) == pytest.approx(7, abs=0.01)
    assert noise[0, :100].std() > 0.7 * noise[0].std()
    assert 10 * np.log10(power / scene.sensor_noise.var()) == pytest.approx(45, abs=0.2)
    assert abs(np.corrcoef(scene.sensor_noise)[0, 1]) < 0.05


def test_a_walker_passes_every_point_in_order_and_loses_no_sound():
    talk = sound(3)
    scene = Scene(Room(DELAYS.places, DELAYS.places), [talk], RATE, np.random.default_rng(0))
    np.testing.assert_allclose(scene.speech[0, LEAD : LEAD + len(talk)], talk, atol=0.01)
    passed = [scene.speech[:, at - 100 : at + 100] for at in range(3200, 24000, 1600)]
    points = [correlate(second, first).argmax() - 199 for first, second in passed]
    assert set(points) == set(range(0, 30, 5))
    assert set(np.abs(np.diff(points))) == {5}
