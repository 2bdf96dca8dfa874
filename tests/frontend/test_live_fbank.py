import numpy as np
import pytest
from gain_support import each_kernel
from kernel_support import assert_held, each_compiled, on, ragged

from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.live_fbank import live_fbank
from kaldi_maskrecon.frontend.options import FbankOptions

SAMPLES = np.random.default_rng(0).normal(200, 1000, 9000).astype(np.float32)
SAMPLES[3000:5000] = 0
KALDI = [
    FbankOptions(),
    FbankOptions(use_power=False, frame_length=5, num_mel_bins=8),
    FbankOptions(round_to_power_of_two=False, remove_dc_offset=False, window_type="hamming"),
    FbankOptions(sample_frequency=12000, round_to_power_of_two=False, preemphasis_coefficient=0),
    FbankOptions(sample_frequency=44100, num_mel_bins=40),
]
ETSI = [FbankOptions(filter_style="etsi"), FbankOptions(filter_style="etsi", remove_dc_offset=False)]


def live(fbank, chunks):
    return np.concatenate(list(map(live_fbank(fbank), chunks)))


@each_kernel
@pytest.mark.parametrize("fbank", KALDI + ETSI)
def test_live_features_are_those_of_the_whole(kernel, fbank):
    np.testing.assert_allclose(
        on(kernel, live, fbank, ragged(SAMPLES)), compute_fbank(SAMPLES, fbank), atol=2e-4
    )


@each_compiled
@pytest.mark.parametrize("fbank", KALDI)
def test_the_kernel_gives_what_the_reference_gives(kernel, fbank):
    assert_held(kernel, lambda chunks: live(fbank, chunks), SAMPLES, atol=2e-4)
