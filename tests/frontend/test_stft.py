import numpy as np
import pytest

from kaldi_maskrecon.frontend.stft import Stft

SAMPLES = np.random.default_rng(0).normal(0, 1000, (3, 960)).astype(np.float32)


@pytest.mark.parametrize(
    "stft", [Stft.root_hann(16, 3), Stft(np.blackman(65)[:-1], 16), Stft(np.hamming(30), 15)]
)
def test_the_inverse_gives_the_samples_back_in_any_chunks(stft):
    spectra = stft.analyse(SAMPLES)
    whole, _ = stft.synthesise(spectra)
    start = stft.size - stft.hop
    np.testing.assert_allclose(whole[:, start:], SAMPLES[:, start : whole.shape[1]], atol=0.01)
    parts, tail = [], None
    for chunk in np.split(spectra, [1, 2, 9], axis=1):
        part, tail = stft.synthesise(chunk, tail)
        parts.append(part)
    np.testing.assert_array_equal(np.hstack(parts), whole)


def test_a_frame_is_the_dft_of_its_windowed_samples():
    window = np.hamming(32)
    expected = np.fft.rfft(SAMPLES[1, 40:72] * window) / np.sqrt(32)
    np.testing.assert_allclose(Stft(window, 8).analyse(SAMPLES)[1, 5], expected, atol=0.01)
