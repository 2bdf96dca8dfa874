import numpy as np
import pytest

from kaldi_maskrecon import native
from kaldi_maskrecon.spatial.prediction import Predictor


@pytest.fixture(params=native.available())
def kernel(request, monkeypatch):
    monkeypatch.setenv(native.VARIABLE, request.param)


def noise(shape, seed=0):
    rng = np.random.default_rng(seed)
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)).astype(np.complex64)


def ringing(microphones, frames, bins):
    spectra = noise((microphones, frames, bins))
    for at in range(3, frames):
        spectra[:, at] += 0.6j * spectra[::-1, at - 3]
    return spectra


@pytest.mark.parametrize(("microphones", "taps", "bins"), [(1, 32, 19), (2, 8, 16), (3, 1, 1), (4, 7, 37)])
def test_kernels_match_the_reference(kernel, monkeypatch, microphones, taps, bins):
    spectra, predictor = ringing(microphones, 301, bins), Predictor(2, taps)
    weights = np.random.default_rng(1).uniform(0.1, 3, (270, bins)).astype(np.float32)
    found = predictor.late_part(spectra, weights)
    filters = predictor.fit(spectra, weights)
    apart = predictor.predict(spectra, filters, 270)
    monkeypatch.setenv(native.VARIABLE, native.NUMPY)
    np.testing.assert_allclose(filters, predictor.fit(spectra, weights), atol=1e-4)
    np.testing.assert_allclose(found, predictor.late_part(spectra, weights), atol=2e-4)
    np.testing.assert_allclose(apart, found, atol=1e-5)


@pytest.mark.parametrize("microphones", [1, 3])
def test_without_loading_it_is_nara_wpe(kernel, microphones):
    nara = pytest.importorskip("nara_wpe.wpe")
    spectra = ringing(microphones, 400, 9)
    expected = nara.wpe(spectra.transpose(2, 0, 1).astype(complex), taps=5, delay=3, iterations=2)
    estimate = spectra
    for _ in range(2):
        weights = 1 / np.mean(np.abs(estimate) ** 2, axis=0)
        estimate = spectra - Predictor(3, 5, 1e-9, 0).late_part(spectra, weights)
    np.testing.assert_allclose(estimate, expected.transpose(1, 2, 0), atol=5e-3)


def test_it_finds_the_filter_that_made_the_ringing(kernel):
    filters = Predictor(2, 3).fit(ringing(2, 20000, 2), np.ones((20000, 2), np.float32))
    expected = np.zeros((2, 6, 2), complex)
    expected[0, 3] = expected[1, 2] = -0.6j
    np.testing.assert_allclose(filters, expected, atol=0.03)


def test_moments_carry_earlier_frames(kernel):
    spectra, predictor = ringing(2, 300, 11), Predictor(3, 6)
    weights, moments = np.abs(noise((300, 11), 2)), predictor.no_moments(2, 11)
    predictor.fit(spectra[:, :170], weights[:170], moments)
    later = predictor.fit(spectra[:, 170 - 9 :], weights[170:], moments)
    np.testing.assert_allclose(later, predictor.fit(spectra, weights), atol=1e-4)


def test_copies_of_a_channel_give_its_own_prediction(kernel):
    spectra, weights = 1e4 * ringing(1, 300, 8), np.ones((300, 8), np.float32)
    alone = Predictor(2, 4).late_part(spectra, weights)
    copied = Predictor(2, 4).late_part(np.repeat(spectra, 4, axis=0), weights)
    assert np.abs(copied - alone).max() < 0.01 * np.abs(alone).max()
