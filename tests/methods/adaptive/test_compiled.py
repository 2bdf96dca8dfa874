"""The C forms of the estimator and the reconstructor, held to the Python ones on the NumPy engine."""

import numpy as np
import pytest

from kaldi_maskrecon import native
from kaldi_maskrecon.methods.adaptive.channel import Channel
from kaldi_maskrecon.methods.adaptive.compiled import KernelEstimator, KernelReconstructor
from kaldi_maskrecon.methods.adaptive.environment import Estimator
from kaldi_maskrecon.methods.adaptive.reconstruction import Reconstructor
from kaldi_maskrecon.methods.masking.engine import ReferenceEngine, make_engine
from kaldi_maskrecon.models.hmm import Hmm

from synthetic import draw, random_gmm, random_noise

pytestmark = pytest.mark.parametrize("kernel", native.available()[:-1])


def problem(components, dim, count, noise_level=12.5):
    rng = np.random.default_rng([components, dim, count])
    speech, noise = random_gmm(rng, components, dim), random_noise(rng, 3, dim, noise_level)
    return speech, noise, np.maximum(draw(rng, speech, count), draw(rng, noise, count)) + np.float32(2)


def estimators(kernel, speech, gaussians=3, iterations=3):
    rest = (Channel(speech), gaussians, iterations)
    return KernelEstimator(make_engine(speech, kernel), *rest), Estimator(ReferenceEngine(speech), *rest)


def assert_same_fit(actual, expected, tolerance=1e-3):
    np.testing.assert_allclose(actual[0], expected[0], atol=tolerance)
    for ours, theirs in zip(actual[1], expected[1], strict=True):
        for name, value in vars(theirs).items():
            np.testing.assert_allclose(getattr(ours, name), value, rtol=1e-4, atol=tolerance, err_msg=name)


@pytest.mark.parametrize(
    ("dim", "count", "gaussians", "iterations"),
    [(23, 300, 3, 3), (40, 101, 2, 5), (1, 50, 1, 1), (5, 8, 9, 3), (23, 90, 3, 0)],
)
def test_the_fit_of_several_parts(kernel, dim, count, gaussians, iterations, monkeypatch):
    speech, _, y = problem(20, dim, count)
    y[:, dim - dim // 5 :] -= 9  # channels that a filter has cut out
    parts = [y[: count * 2 // 3], y[count // 4 :]]
    fast, plain = estimators(kernel, speech, gaussians, iterations)
    expected = plain.fit(y, parts)
    monkeypatch.delattr(Estimator, "estimate")
    assert_same_fit(fast.fit(y, parts), expected)


@pytest.mark.parametrize("noise_level", [12.5, 21])
@pytest.mark.parametrize("doubt", [0, 0.7])
@pytest.mark.parametrize("iterations", [1, 3])
def test_following(kernel, noise_level, doubt, iterations, monkeypatch):
    speech, _, y = problem(20, 23, 210, noise_level)
    fast, plain = estimators(kernel, speech, iterations=iterations)
    expected_offset, expected_noise = plain.follow(y, y[-130:], doubt)
    if (noise_level, doubt, iterations) != (21, 0.7, 3):  # There Python takes over from float32.
        monkeypatch.delattr(Estimator, "estimate")
    offset, noise = fast.follow(y, y[-130:], doubt)
    assert_same_fit((offset, [noise]), (expected_offset, [expected_noise]))


def reconstructions(kernel, speech, noise, y, keep, before_the_fast_one=lambda: None):
    start = np.random.default_rng(0).dirichlet(np.ones(speech.num_components))
    arguments = (y, keep, np.full(speech.dim, 2, np.float32), noise, start)
    expected = Reconstructor(ReferenceEngine(speech))(*arguments)
    before_the_fast_one()
    return zip(KernelReconstructor(make_engine(speech, kernel))(*arguments), expected, strict=True)


@pytest.mark.parametrize(("components", "dim", "keep"), [(150, 23, 21), (64, 40, 30), (3, 1, 1)])
@pytest.mark.parametrize("noise_level", [8, 12, 17])
def test_the_reconstruction(kernel, components, dim, keep, noise_level, monkeypatch):
    case = problem(components, dim, 30, noise_level)
    pairs = reconstructions(kernel, *case, keep, lambda: monkeypatch.delattr(Reconstructor, "__call__"))
    for actual, expected in pairs:
        np.testing.assert_allclose(actual, expected, atol=1e-3)


@pytest.mark.parametrize(("size", "deviation"), [(1, 1), (7, 0.3), (64, 0.1), (131, 1), (131, 0.03)])
def test_a_sparse_chain_under_likelihoods_that_lie_far_apart(kernel, size, deviation, monkeypatch):
    rng = np.random.default_rng(size)
    gmm, noise = random_gmm(rng, size, 23, deviations=(deviation, deviation)), random_noise(rng, 3, 23, 8)
    speech = Hmm(**vars(gmm), transitions=rng.dirichlet(np.full(size, 0.1), size))
    y = np.maximum(draw(rng, speech, 40), draw(rng, noise, 40)) + np.float32(2)
    pairs = reconstructions(
        kernel, speech, noise, y, 25, lambda: monkeypatch.delattr(Reconstructor, "__call__")
    )
    for actual, expected in pairs:
        np.testing.assert_allclose(actual, expected, atol=1e-3)


def test_python_takes_over_where_float32_cannot_do_a_frame(kernel, monkeypatch):
    speech, noise, y = problem(20, 23, 60)
    y[9, 3] = 900
    fast, plain = estimators(kernel, speech)
    assert_same_fit(fast.fit(y[10:], [y]), plain.fit(y[10:], [y]))
    y[9, 3] = -900
    for actual, expected in reconstructions(kernel, speech, noise, y, 20):
        np.testing.assert_allclose(actual, expected, rtol=1e-3, atol=1e-2)
    monkeypatch.delattr(ReferenceEngine, "_posteriors")
    with pytest.raises(AttributeError):
        fast.fit(y[10:], [np.abs(y)])
