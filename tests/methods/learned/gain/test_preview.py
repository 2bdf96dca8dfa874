import numpy as np
import pytest
from gain_support import random_frames, random_gain

from kaldi_maskrecon import Prior, Stream, WavStream, enhance, enhance_wav, load_prior
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.silence import KALDI_FLOOR
from kaldi_maskrecon.methods.learned.gain.grid import Layout
from kaldi_maskrecon.methods.learned.gain.method import Learned
from kaldi_maskrecon.methods.learned.gain.reference import Reference

NETWORK, WITHOUT = Prior(random_gain(preview=100)), Prior(random_gain())


@pytest.mark.parametrize("frames", [40, 100, 300])
def test_offline_the_network_starts_from_the_means_of_its_preview(frames):
    noisy, layout = random_frames(frames, 23), Layout(FbankOptions())
    grid, reference = layout.to_grid(noisy), Reference(NETWORK.parameters, layout.known)
    reference.preview(grid[:100])
    expected = noisy + 2 * np.log(layout.to_channels(reference.push(grid, last=True)[0]))
    np.testing.assert_allclose(enhance(noisy, NETWORK).features, expected, atol=1e-3)
    assert np.abs(enhance(noisy, WITHOUT).features - expected).max() > 0.05


@pytest.mark.parametrize("size", [1, 7, 64, 130])
def test_the_preview_does_not_depend_on_the_chunks_and_holds_no_more_than_itself(size):
    noisy = random_frames(400, 23)
    noisy[:130] = noisy[140:170] = KALDI_FLOOR
    stream, parts = Learned(None, NETWORK, FbankOptions()).offline_stream(), []
    for start in range(0, len(noisy), size):
        parts.append(stream.push(noisy[start : start + size]))
        assert sum(part.shape[1] for part in parts) >= min(start + size, len(noisy)) - 100
    streamed = np.concatenate([*parts, stream.finish()], axis=1)[0]
    np.testing.assert_allclose(streamed, enhance(noisy, NETWORK).features, atol=1e-4)


def test_digital_silence_is_no_part_of_the_preview():
    noisy, silence = random_frames(60, 23), np.full((150, 23), KALDI_FLOOR, np.float32)
    padded = enhance(np.vstack([silence, noisy, silence]), NETWORK).features
    np.testing.assert_array_equal(padded, np.vstack([silence, enhance(noisy, NETWORK).features, silence]))


def test_live_features_get_no_preview():
    noisy, stream = random_frames(200, 23), Stream(NETWORK)
    expected = enhance(noisy, WITHOUT).features
    assert stream.look_ahead == Stream(WITHOUT).look_ahead
    np.testing.assert_array_equal(enhance(noisy, NETWORK, online=True).features, expected)
    streamed = np.vstack([stream.process(noisy).features, stream.finish().features])
    np.testing.assert_allclose(streamed, expected, atol=1e-4)


def test_audio_gets_the_preview_unless_it_is_live():
    samples = np.random.default_rng(0).normal(0, 1000, 32000) * np.linspace(0.1, 1, 32000)
    expected, stream = enhance_wav(samples, 16000, WITHOUT), WavStream(16000, NETWORK)
    assert np.abs(enhance_wav(samples, 16000, NETWORK) - expected).max() > 1
    np.testing.assert_array_equal(enhance_wav(samples, 16000, NETWORK, online=True), expected)
    np.testing.assert_allclose(np.append(stream.process(samples), stream.finish()), expected, atol=0.1)


def test_the_model_file_keeps_the_preview(tmp_path):
    NETWORK.save(tmp_path / "network.npz")
    assert load_prior(tmp_path / "network.npz").parameters.preview == 100
