import numpy as np
import pytest
from kernel_support import assert_held, each_compiled

from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.resample import resample
from kaldi_maskrecon.frontend.resynthesis import Resynthesis
from kaldi_maskrecon.native.fourier import fourier_parts

FBANK = FbankOptions()


def noise(length):
    return np.random.default_rng(0).normal(0, 1000, length).astype(np.float32)


def applied(samples, rate, changes):
    resynthesis = Resynthesis(rate, FBANK)
    resynthesis.add_changes(changes.astype(np.float32))
    return resynthesis.push(samples, last=True)


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 44100])
@pytest.mark.parametrize("length", [0, 1, 159, 160, 5001])
def test_one_gain_throughout_scales_every_sample(rate, length):
    samples = noise(length)
    np.testing.assert_allclose(applied(samples, rate, np.full((3, 23), np.log(0.25))), samples / 2, atol=0.01)
    np.testing.assert_array_equal(applied(samples, rate, np.zeros((3, 23))), samples)
    np.testing.assert_array_equal(applied(samples, rate, np.zeros((0, 23))), samples)


@pytest.mark.parametrize("rate", [16000, 22050, 48000])
def test_the_features_change_as_asked_and_in_the_right_place(rate):
    samples = noise(10 * rate)
    before = compute_fbank(resample(samples, rate, 16000), FBANK)
    changes = -2 + 2 * np.outer(np.sin(np.arange(len(before)) / 4), np.cos(np.arange(23) / 5))
    made = compute_fbank(resample(applied(samples, rate, changes), rate, 16000), FBANK) - before
    early, timely, late = (np.abs(np.roll(made, by, axis=0) - changes)[1:-1].mean() for by in (-1, 0, 1))
    assert timely < 0.15
    assert timely < min(early, late)


@each_compiled
@pytest.mark.parametrize("rate", [4000, 8000, 11025, 16000, 22050, 44100, 48000])
@pytest.mark.parametrize("offset", [0, 3000])
def test_the_kernel_gives_what_the_reference_gives(kernel, rate, offset):
    samples = noise(3 * rate + 7) + offset
    samples[rate : rate + rate // 10] = 0
    changes = np.random.default_rng(1).normal(-1, 2, (290, 23)).astype(np.float32)
    changes[40:50] = 0

    def work(chunks):
        shaper, parts = Resynthesis(rate, FBANK), []
        for chunk, rows in zip(chunks, np.array_split(changes, len(chunks)), strict=True):
            shaper.add_changes(rows)
            parts.append(shaper.push(chunk))
        return np.concatenate([*parts, shaper.push(samples[:0], True)])

    assert_held(kernel, work, samples, atol=0.01)


def test_a_hop_that_is_a_large_prime_is_left_to_numpy():
    assert fourier_parts(3 * 1009) is None
    samples = noise(9000)
    np.testing.assert_allclose(
        applied(samples, 100900, np.full((3, 23), np.log(0.25))), samples / 2, atol=0.01
    )
