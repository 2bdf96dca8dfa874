import numpy as np
import pytest

from kaldi_maskrecon.frontend.options import PostprocessOptions
from kaldi_maskrecon.frontend.postprocess import add_deltas, arma_filter, postprocess, subtract_mean

FEATURES = np.random.default_rng(0).normal(5, 3, (40, 3)).astype(np.float32)


@pytest.mark.parametrize("order", [0, 1, 2, 5])
@pytest.mark.parametrize("length", [0, 1, 4, 5, 6, 40])
def test_arma_equals_the_recursion_written_out(length, order):
    features = FEATURES[:length]
    expected = features.astype(float)
    for t in range(order, length - order):
        expected[t] = (expected[t - order : t].sum(0) + features[t : t + order + 1].sum(0)) / (2 * order + 1)
    smoothed = arma_filter(features, order)
    assert smoothed.dtype == np.float32
    np.testing.assert_allclose(smoothed, expected, atol=1e-5)


@pytest.mark.parametrize("window", [1, 2, 3])
def test_deltas_of_a_parabola_are_its_derivatives(window):
    t = np.arange(30.0)[:, None]
    expected = np.hstack([t**2, 2 * t, 2 + 0 * t, 0 * t])
    np.testing.assert_allclose(add_deltas(t**2, 3, window)[9:-9], expected[9:-9], atol=1e-9)


def test_one_frame_has_no_slope():
    np.testing.assert_allclose(add_deltas(FEATURES[:1]), [[*FEATURES[0], *[0] * 6]], atol=1e-6)


def test_the_mean_of_an_hour_is_exact_in_single_precision():
    centred = subtract_mean(np.full((360000, 2), 61.7, np.float32))
    assert centred.dtype == np.float32
    assert not centred.any()


def test_the_steps_run_as_mean_then_arma_then_deltas():
    steps = PostprocessOptions(subtract_mean=True, arma_order=2, delta_order=2, delta_window=3)
    expected = add_deltas(arma_filter(FEATURES - FEATURES.mean(axis=0), 2), 2, 3)
    np.testing.assert_allclose(postprocess(FEATURES, steps), expected, atol=1e-5)
    assert postprocess(FEATURES[:0], steps).shape == (0, 9)
