"""The network on features that come with their audio."""

import numpy as np
import pytest

from kaldi_maskrecon import enhance, enhance_wav
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.framing import still_frames
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.methods.interface import Utterance
from kaldi_maskrecon.pipeline.enhancer import Enhancer
from kaldi_maskrecon.pipeline.plan import Given, resolve
from kaldi_maskrecon.pipeline.pooled import bands_of, finer_grid

from synthetic import rmse, voice

FRONT_ENDS = [
    FbankOptions(),
    FbankOptions(num_mel_bins=40, high_freq=7600, snip_edges=False),
    FbankOptions(sample_frequency=8000, use_power=False, filter_style="etsi", low_freq=64),
    FbankOptions(sample_frequency=44100, num_mel_bins=40, frame_shift=15, frame_length=40),
    FbankOptions(frame_shift=7.5, frame_length=20, vtln_warp=1.1, preemphasis_coefficient=0),
]


def noisy_voice(rate=16000, syllables=8):
    rng = np.random.default_rng(0)
    speech = voice(rng, int(rate), syllables)
    return (speech + rng.normal(0, 150, len(speech))).round().astype(np.float32)


def enhancer(fbank, **settings):
    return Enhancer(resolve(settings, Given(fbank=fbank, has_audio=True)))


def with_audio(samples, fbank, rng=None, **settings):
    features = compute_fbank(samples, fbank, rng)
    return features, enhancer(fbank, **settings)(Utterance(features, samples), from_audio=True)


@pytest.mark.parametrize("online", [False, True])
@pytest.mark.parametrize("fbank", FRONT_ENDS)
def test_the_features_are_nearly_those_of_the_enhanced_audio(fbank, online):
    rate = int(fbank.sample_frequency)
    samples = noisy_voice(rate)
    audio = enhance_wav(samples.astype(np.int16), rate, dereverberate=False, online=online)
    expected = compute_fbank(audio.astype(np.float32), fbank)
    noisy, result = with_audio(samples, fbank, online=online)
    alone = enhance(noisy, fbank=fbank, online=online).features
    assert rmse(result.features, expected) < 0.15 * rmse(noisy, expected)
    assert rmse(result.features, expected) < rmse(alone, expected)


@pytest.mark.parametrize("fbank", FRONT_ENDS)
def test_the_grid_is_centred_on_the_frames(fbank):
    samples = np.random.default_rng(0).normal(0, 1, int(fbank.sample_frequency)).astype(np.float32)
    samples[len(samples) // 2] = 1e4
    features = compute_fbank(samples, fbank)
    bands = bands_of(samples, fbank, finer_grid(fbank), range(len(features)))
    powers = np.exp(features[:, -1] * (1 if fbank.use_power else 2)), np.exp(bands[:, -1])
    own, found = (np.average(np.arange(len(features)), weights=each) for each in powers)
    assert abs(own - found) < 0.15


@pytest.mark.parametrize("fbank", FRONT_ENDS[:2])
def test_a_live_result_does_not_depend_on_the_chunks(fbank):
    samples = noisy_voice()
    noisy, whole = with_audio(samples, fbank, online=True)
    stream = enhancer(fbank, online=True).stream(samples)
    parts = [stream.push(each) for each in np.split(noisy, [0, 1, 8, 100, len(noisy) - 1])]
    layers = np.concatenate([*parts, stream.finish()], axis=1)
    expected = [whole.features, whole.mask, whole.noise, whole.variance]
    np.testing.assert_allclose(layers, expected, atol=2e-3)


def test_speech_and_noise_add_up_and_the_variance_is_like_that_from_features():
    noisy, result = with_audio(noisy_voice(), FbankOptions())
    np.testing.assert_allclose(np.logaddexp(result.features, result.noise), noisy, atol=1e-3)
    np.testing.assert_array_equal(result.mask > 0.5, result.features > result.noise)
    assert 0.5 < result.variance.mean() / enhance(noisy).variance.mean() < 2


@pytest.mark.parametrize("rng", [None, np.random.default_rng(0)], ids=["plain", "dithered"])
def test_digital_silence_is_left_as_it_is(rng):
    sound, pause = noisy_voice(), np.zeros(8000, np.float32)
    samples = np.concatenate([pause, sound, pause, sound, pause])
    noisy, result = with_audio(samples, FbankOptions(), rng)
    still = still_frames(samples, FbankOptions())
    np.testing.assert_array_equal(result.features[still], noisy[still])
    assert (noisy - result.features)[~still].mean() > 1


@pytest.mark.parametrize("fbank", [FbankOptions(num_mel_bins=80), FbankOptions(sample_frequency=3000)])
def test_where_the_grid_is_no_finer_the_features_serve(fbank):
    noisy, result = with_audio(noisy_voice(fbank.sample_frequency), fbank)
    np.testing.assert_array_equal(result.features, enhance(noisy, fbank=fbank).features)


@pytest.mark.parametrize("length", [0, 100, 400, 1500, 1700])
def test_a_very_short_recording_keeps_its_shape(length):
    noisy, result = with_audio(noisy_voice()[:length], FbankOptions(snip_edges=False))
    assert result.features.shape == noisy.shape
    assert np.all(result.features <= noisy)
