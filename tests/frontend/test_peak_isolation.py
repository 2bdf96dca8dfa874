import numpy as np
import pytest
from scipy.fft import dct, idct

from kaldi_maskrecon.frontend.cepstra import fbank_to_mfcc
from kaldi_maskrecon.frontend.options import MfccOptions
from kaldi_maskrecon.frontend.peak_isolation import isolate_peaks


@pytest.mark.parametrize("dim", [5, 23, 80])
def test_its_mfccs_are_those_of_the_rectified_liftered_spectrum(dim):
    log_mel = np.random.default_rng(0).normal(12, 2, (10, dim)).astype(np.float32)
    options = MfccOptions(num_mel_bins=dim, num_ceps=min(13, dim), use_energy=False)
    cepstra = fbank_to_mfcc(log_mel, options)
    spectrum = idct(cepstra * (np.arange(options.num_ceps) > 0), n=dim, norm="ortho")
    expected = dct(np.maximum(spectrum, 0), norm="ortho")[:, : options.num_ceps]
    expected[:, 0] = cepstra[:, 0]
    isolated = isolate_peaks(log_mel)
    assert isolated.dtype == np.float32
    np.testing.assert_allclose(fbank_to_mfcc(isolated, options), expected, atol=1e-3)


def test_a_flat_spectrum_stays_as_it_is():
    np.testing.assert_allclose(isolate_peaks(np.full((2, 23), -15.94, np.float32)), -15.94, rtol=1e-5)
