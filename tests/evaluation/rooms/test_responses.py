import numpy as np
import pytest

from kaldi_maskrecon.evaluation.rooms import measured, shoebox

RATE = 16000


def rt60(response):
    """From the time that Schroeder's curve takes from -5 to -25 dB."""
    left = np.cumsum(response[::-1].astype(float) ** 2)[::-1]
    return 3 * np.count_nonzero((left < left[0] * 10**-0.5) & (left > left[0] * 10**-2.5)) / RATE


@pytest.mark.parametrize(
    ("name", "shape", "seconds"),
    [
        ("office", (3, 2), 0.55),
        ("stairway", (15, 2), 0.85),
        ("lecture", (6, 2), 0.85),
        ("meeting", (5, 2), 0.3),
        ("office-array", (9, 4), 0.35),
    ],
)
def test_a_measured_room_decays_as_a_room_does(corpora, name, shape, seconds):
    if not (corpora / (name if name == "office-array" else "air")).is_dir():
        pytest.skip(f"needs the responses of {name}")
    places = measured.load(name, RATE).places
    assert places.shape[:2] == shape
    assert np.median([rt60(each[0]) for each in places]) == pytest.approx(seconds, abs=0.1)


@pytest.mark.parametrize("seed", range(20))
def test_sources_lie_in_the_room_at_a_talkers_distance(seed):
    layout = shoebox.draw_layout(0.5, np.random.default_rng(seed))
    sources, microphones = np.concatenate([layout.places, layout.path]), layout.microphones
    distances = np.linalg.norm(sources - microphones.mean(axis=0), axis=1)
    assert np.all((distances >= 1) & (distances <= 2.5))
    assert np.all((sources > 0) & (sources < layout.size))
    assert np.linalg.norm(microphones[::2] - microphones[1::2], axis=1) == pytest.approx(0.1)
    assert np.linalg.norm(np.diff(layout.path, axis=0), axis=1) == pytest.approx(0.1, abs=1e-3)


def test_a_shoebox_has_its_rt60_and_is_simulated_once_for_each_seed(tmp_path, monkeypatch):
    pytest.importorskip("pyroomacoustics")
    monkeypatch.setattr(shoebox, "RT60S", (0.4,))
    (first,), (other,) = (shoebox.pool(seed, RATE, seed == 0, tmp_path) for seed in (0, 1))
    assert (first.path.shape[:2], other.path) == ((24, 4), None)
    assert [rt60(each[0]) for each in first.places] == pytest.approx([0.4] * 7, rel=0.15)
    assert not np.array_equal(first.places, other.places)
    monkeypatch.delattr(shoebox.Room, "of")
    np.testing.assert_array_equal(shoebox.pool(0, RATE, False, tmp_path)[0].places, first.places)
