import numpy as np
import pytest
from gain_support import random_gain

from kaldi_maskrecon import MaskreconError, Prior, WavStream, enhance_wav, native
from kaldi_maskrecon.pipeline import gain

from synthetic import voice

NETWORK = {"prior": Prior(random_gain((1, 0, 4, 7))), "method": "learned"}


def noisy_and_clean(rate=16000):
    rng = np.random.default_rng(0)
    clean = voice(rng, rate)
    return (clean + rng.normal(0, 300, len(clean))).astype(np.float32), clean


@pytest.mark.parametrize("preset", ["adaptive", "mmsr-em", "mdi-binary", "ss-power", "imm-sap", "sg", "afe"])
@pytest.mark.parametrize("rate", [8000, 22050])
def test_every_family_of_methods_takes_noise_out_of_audio(preset, rate):
    noisy, clean = noisy_and_clean(rate)
    out = enhance_wav(noisy, rate, preset=preset)
    assert out[-rate // 5 :].std() < 0.7 * noisy[-rate // 5 :].std()
    assert 0.4 < out @ clean / (clean @ clean) < 1.5


def test_strength_mixes_the_input_back():
    noisy, _ = noisy_and_clean()
    full, part, none = (enhance_wav(noisy, 16000, strength=share, **NETWORK) for share in (1, 0.7, 0))
    np.testing.assert_array_equal(none, noisy)
    np.testing.assert_allclose(part, 0.7 * full + 0.3 * noisy, atol=0.05)


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 44100])
@pytest.mark.parametrize("size", [37, 160, 5000])
def test_a_stream_gives_the_same_samples_within_its_delay(rate, size):
    noisy, stream, parts, given = noisy_and_clean(rate)[0][:rate], WavStream(rate, **NETWORK), [], 0
    for start in range(0, rate, size):
        parts.append(stream.process(noisy[start : start + size]))
        given += len(parts[-1])
        assert given >= min(start + size, rate) - stream.delay
    assert stream.delay <= 0.3 * rate
    tolerance = 0.05 if native.selected() == native.NUMPY else 0
    np.testing.assert_allclose(
        np.concatenate([*parts, stream.finish()]), enhance_wav(noisy, rate, **NETWORK), atol=tolerance, rtol=0
    )
    with pytest.raises(MaskreconError, match="finished"):
        stream.process(noisy)


def test_the_adaptive_method_streams_audio_of_its_models_rate():
    noisy, stream = noisy_and_clean()[0], WavStream(16000, preset="adaptive")
    streamed = np.concatenate([*map(stream.process, np.array_split(noisy, 9)), stream.finish()])
    np.testing.assert_allclose(streamed, enhance_wav(noisy, 16000, preset="adaptive", online=True), atol=0.5)
    with pytest.raises(MaskreconError, match="resample it"):
        WavStream(44100, preset="adaptive")
    with pytest.raises(MaskreconError, match="cannot stream"):
        WavStream(16000, preset="sg")


def test_channels_are_enhanced_apart_along_either_axis():
    noisy, clean = noisy_and_clean()
    expected = np.array([enhance_wav(each, 16000, **NETWORK) for each in (noisy, clean)])
    np.testing.assert_array_equal(enhance_wav([noisy, clean], 16000, **NETWORK), expected)
    np.testing.assert_array_equal(enhance_wav(np.array([noisy, clean]).T, 16000, **NETWORK), expected.T)


@pytest.mark.parametrize(
    "options", [{}, {"online": True}, {"preset": "adaptive", "online": True}, {"preset": "sg"}]
)
def test_channels_may_fall_silent_at_different_times(options):
    channels = np.random.default_rng(0).normal(0, 1000, (3, 160_000))
    channels[0] = channels[1, :50_000] = channels[2, 60_000:140_000] = 0
    expected = np.array([enhance_wav(each, 16000, **options) for each in channels])
    np.testing.assert_allclose(enhance_wav(channels, 16000, **options), expected, atol=0.1)


def test_a_long_recording_goes_in_equal_pieces(monkeypatch):
    noisy, _ = noisy_and_clean()
    one = enhance_wav(noisy, 16000, preset="sg")
    monkeypatch.setattr(gain, "_PIECE_SAMPLES", len(noisy) + 5000)
    np.testing.assert_array_equal(enhance_wav(np.tile(noisy, 3), 16000, preset="sg"), np.tile(one, 3))


@pytest.mark.parametrize("options", [NETWORK, {"preset": "adaptive"}, {"preset": "sg"}])
@pytest.mark.parametrize(
    "samples",
    [
        np.zeros(0),
        np.ones(1),
        np.ones(300),
        np.zeros(9000),
        np.sin(np.arange(9000)),
        3e4 * (np.arange(9000) % 2),
    ],
)
def test_odd_recordings_come_out_finite_and_no_louder(options, samples):
    out = enhance_wav(samples, 16000, **options)
    assert out.shape == samples.shape
    assert np.square(out).sum() <= 1.01 * np.square(samples).sum()


@pytest.mark.parametrize(
    ("samples", "rate", "message"),
    [
        ([0.0, np.nan], 16000, "sample 1"),
        ([1e30, 0], 16000, "sample 0"),
        (np.zeros((2, 2, 2)), 16000, "real numbers"),
        (["a"], 16000, "real numbers"),
        ([0.0], 16, "sample rate"),
        ([0.0], 16000.5, "sample rate"),
    ],
)
def test_bad_audio_is_refused(samples, rate, message):
    with pytest.raises(MaskreconError, match=message):
        enhance_wav(samples, rate)
