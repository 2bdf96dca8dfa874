import numpy as np
import pytest
import soundfile

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation import mixing
from kaldi_maskrecon.recognisers.pieces import cut_at_pauses

RATE = 8000
TONE = (1000 * np.sin(2 * np.pi * 500 * np.arange(RATE) / RATE)).astype(np.float32)
NOISE = np.random.default_rng(0).normal(50, 7, 3 * RATE).astype(np.float32)


@pytest.mark.parametrize("snr", [-5, 0, 20])
@pytest.mark.parametrize("pause", [0, 5 * RATE])
def test_the_snr_ignores_pauses_and_offsets(snr, pause):
    noise = mixing.scaled_noise(np.pad(TONE, pause) + 300, NOISE, snr, RATE, mixing.seeded(0))
    assert 10 * np.log10(1000**2 / 2 / np.mean(noise**2)) == pytest.approx(snr, abs=0.01)


def test_the_seed_and_the_names_alone_choose_the_excerpt():
    def mixture(*names):
        return mixing.add_noise(TONE, NOISE, 5, RATE, mixing.seeded(*names)).tobytes()

    assert mixture(0, "a") == mixture(0, "a")
    assert len({mixture(0, "a"), mixture(1, "a"), mixture(0, "b"), mixture(0, "a", "")}) == 4


def test_only_a_short_noise_is_repeated():
    ramp = np.arange(10.0)
    assert (np.diff(mixing.excerpt(ramp, 9, mixing.seeded(0))) == 1).all()
    assert (np.diff(mixing.excerpt(ramp, 25, mixing.seeded(0))) % 10 == 1).all()


def test_silent_speech_gets_no_noise_and_silent_noise_is_refused():
    assert not mixing.scaled_noise(np.zeros(100), NOISE, 0, RATE, mixing.seeded(0)).any()
    with pytest.raises(MaskreconError, match="digital silence"):
        mixing.scaled_noise(TONE, np.zeros(RATE), 0, RATE, mixing.seeded(0))


def test_a_noise_file_is_averaged_and_resampled(tmp_path):
    soundfile.write(tmp_path / "n.wav", np.transpose([TONE, 0 * TONE]).astype(np.int16), RATE)
    noise = mixing.read_noise(str(tmp_path / "n.wav"), 2 * RATE)
    assert len(noise) == 2 * RATE
    np.testing.assert_allclose(noise[200:-200:2], TONE[100:-100] / 2, atol=3)


def test_long_audio_is_cut_in_its_pauses():
    samples = np.random.default_rng(0).normal(size=7000)
    samples[2500:2520] = samples[5000:5020] = 0
    pieces = cut_at_pauses(samples, 3000)
    np.testing.assert_array_equal(np.concatenate(pieces), samples)
    assert np.cumsum([len(each) for each in pieces]) == pytest.approx([2510, 5010, 7000], abs=10)
