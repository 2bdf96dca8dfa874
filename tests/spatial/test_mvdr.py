import numpy as np
import pytest

from kaldi_maskrecon import native
from kaldi_maskrecon.spatial import mvdr


@pytest.fixture(params=native.available())
def kernel(request, monkeypatch):
    monkeypatch.setenv(native.VARIABLE, request.param)


def scene(microphones, frames, bins):
    """A talker who sounds in every second run of frames, a noise from elsewhere, and hiss."""
    rng = np.random.default_rng(0)

    def draw(*shape):
        return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)).astype(np.complex64)

    mask = np.repeat((np.arange(frames) // 5 % 2)[:, None], bins, axis=1).astype(np.float32)
    steering = draw(microphones, 1, bins)
    noise = draw(microphones, 1, bins) * draw(frames, bins) + 0.1 * draw(microphones, frames, bins)
    return steering, steering * draw(frames, bins) * mask, noise, mask


@pytest.mark.parametrize("shape", [(2, 7, 1), (4, 150, 37), (9, 64, 16)])
def test_kernels_match_the_reference(kernel, shape):
    _, speech, noise, mask = scene(*shape)
    nearness = np.random.default_rng(1).uniform(size=[-(-shape[1] // mvdr.STEP)] * 2)
    arguments = (speech + noise, mask + 0.01, 1.01 - mask, np.geomspace(1e-4, 0.1, shape[2]), nearness, 1)
    np.testing.assert_allclose(mvdr.mvdr(*arguments), mvdr.plain_mvdr(*arguments), atol=5e-3)


def test_with_true_statistics_it_is_the_closed_form(kernel):
    steering, speech, noise, mask = scene(4, 200, 5)
    spectra = speech + noise * (1 - mask)
    found = mvdr.mvdr(spectra, mask, 1 - mask, np.full(5, 1e-4), np.ones((13, 13)), 2)
    for at in range(5):
        quiet, towards = spectra[:, mask[:, 0] == 0, at], steering[:, 0, at] / steering[2, 0, at]
        covariance = quiet @ quiet.conj().T
        weights = np.linalg.solve(covariance + 1e-4 * np.trace(covariance) / 4 * np.eye(4), towards)
        expected = weights.conj() @ spectra[:, :, at] / (weights.conj() @ towards)
        np.testing.assert_allclose(found[:, at], expected, atol=2e-3)


@pytest.mark.parametrize("value", [0, 1])
def test_a_mask_of_one_value_gives_the_reference(value):
    _, speech, noise, mask = scene(4, 100, 20)
    found = mvdr.beamform(speech + noise, np.full_like(mask, value), np.ones(100, bool), 3)
    np.testing.assert_array_equal(found, (speech + noise)[3])


def test_one_point_source_comes_out_as_at_the_reference(kernel):
    _, speech, _, mask = scene(6, 100, 20)
    np.testing.assert_allclose(mvdr.beamform(speech, mask, np.ones(100, bool), 4), speech[4], atol=0.02)
