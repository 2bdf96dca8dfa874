import numpy as np
import pytest

from kaldi_maskrecon.formats.audio.rate import at_rate


def converted(samples, rate, new_rate, step):
    blocks = (samples[at : at + step] for at in range(0, len(samples), step))
    return np.concatenate(list(at_rate(blocks, samples.shape[1], rate, new_rate)))


def tones(hertz, length, rate):
    return np.sin(2 * np.pi * np.outer(np.arange(length) / rate, hertz)).astype(np.float32)


@pytest.mark.parametrize(("rate", "new_rate"), [(48000, 16000), (44101, 16000), (8000, 16000)])
def test_tones_keep_their_time_and_channel_in_any_blocks(rate, new_rate):
    hertz = np.linspace(100, 3000, 11)
    whole, cut = (converted(tones(hertz, rate, rate), rate, new_rate, step) for step in (rate, 97))
    np.testing.assert_allclose(whole, cut, atol=1e-5)
    np.testing.assert_allclose(whole[100:-100], tones(hertz, new_rate, new_rate)[100:-100], atol=1e-3)


def test_what_the_new_rate_cannot_hold_is_removed():
    assert np.abs(converted(tones([10000], 48000, 48000), 48000, 16000, 5000)[100:-100]).max() < 1e-3


@pytest.mark.parametrize(("rate", "new_rate"), [(44100, 16000), (384000, 4000), (4000, 384000), (7999, 4000)])
@pytest.mark.parametrize("length", [1, 5, 1001])
def test_the_length_is_rounded_up_however_short(rate, new_rate, length):
    made = converted(np.ones((length, 1), np.float32), rate, new_rate, 400)
    assert len(made) == np.ceil(length * new_rate / rate)
