"""How well the shipped network does, on development material.

The limits lie just beyond its figures. It is trained for fewer errors, so a better one may lie further from
the clean features.
"""

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

from kaldi_maskrecon import enhance, enhance_wav
from kaldi_maskrecon.evaluation import mixing
from kaldi_maskrecon.evaluation.corpora import synthetic
from kaldi_maskrecon.evaluation.experiment.bench import Bench
from kaldi_maskrecon.evaluation.experiment.config import parse_experiment
from kaldi_maskrecon.evaluation.experiment.summary import summarise
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.training.gain import talkers

REAL = {
    "corpus": "an4-dev",
    "train_utterances": 200,
    "noise_corpus": "noise-train",
    "noises": ["cars", "birds", "fireworks", "tram"],
    "snrs": ["clean", 10, 5, 0],
    "deal": True,
    "recogniser": {"num_gauss": 300, "num_iterations": 12},
    "systems": {"none": {"preset": "none"}, "default": {}, "live": {"online": True}},
}
FBANK = FbankOptions(sample_frequency=8000, num_mel_bins=40)
WAYS = {
    "features": lambda audio: enhance(compute_fbank(audio, FBANK), fbank=FBANK).features,
    "live": lambda audio: enhance(compute_fbank(audio, FBANK), fbank=FBANK, online=True).features,
    "audio": lambda audio: compute_fbank(enhance_wav(audio, 8000), FBANK),
}


@pytest.fixture(scope="module")
def mixtures():
    """Synthetic speech, and the same in white, pink and beating noise."""
    white = np.random.default_rng(0).standard_normal(160000)
    pink = np.fft.irfft(np.fft.rfft(white) / np.sqrt(np.maximum(np.arange(80001), 1000)))
    noises = (white, pink, pink * (1.1 + np.sin(np.arange(160000) / 700)))
    return [
        (speech, mixing.add_noise(speech, noise, 5 * ((i + j) % 3), 8000, np.random.default_rng([i, j])))
        for i, speech in enumerate(each.read() for each in synthetic.load().test[::8])
        for j, noise in enumerate(noises)
    ]


@pytest.mark.parametrize(("way", "limit"), [("features", 0.55), ("live", 0.67), ("audio", 0.555)])
def test_the_share_of_the_distance_to_clean_features_that_is_left(mixtures, way, limit):
    def distance(features):
        squares = [np.mean((features(noisy) - compute_fbank(clean, FBANK)) ** 2) for clean, noisy in mixtures]
        return np.sqrt(np.mean(squares))

    assert distance(WAYS[way]) / distance(lambda audio: compute_fbank(audio, FBANK)) < limit


def test_the_word_errors_on_real_speech_in_real_noise(corpora, tmp_path):
    summary = summarise(Bench(parse_experiment("quality", REAL), tmp_path, tmp_path))
    rows = {(row["system"], row["snr"]): row for row in summary["results"] if row["noise"] == "all"}
    assert rows["default", "0-20"]["relative_gain"] > 37.5
    assert rows["live", "0-20"]["relative_gain"] > 37.5
    assert rows["default", "0-20"]["rmse"] < 1.97
    assert rows["default", "clean"]["difference"] < 0.3
    assert rows["live", "clean"]["difference"] < 0.3


@pytest.fixture(scope="module")
def read_speech(corpora):
    paths = sorted((corpora / "librispeech").rglob("*-0001.flac"))[::4]
    assert paths
    return [1500 * (each := soundfile.read(path, 80000)[0]) / each.std() for path in paths]


@pytest.mark.parametrize("online", [False, True])
def test_a_steady_whine_is_lowered(read_speech, online):
    falls = []
    for speech in read_speech:
        turn = np.exp(2j * np.pi * 2500 / 16000 * np.arange(len(speech)))
        noisy = speech + 2000 * turn.real
        falls.append(20 * np.log10(abs(noisy @ turn) / abs(enhance_wav(noisy, 16000, online=online) @ turn)))
    assert np.mean(falls) > 8


def test_a_high_song_is_kept(read_speech, monkeypatch):
    rng = np.random.default_rng(0)
    monkeypatch.setattr(talkers, "_tune", lambda length, rng: np.linspace(450, 650, length))
    for speech in read_speech:
        song = talkers.sung(speech[:32000], 80000, rng)
        song *= 2000 / song.std()
        assert enhance_wav(song + rng.normal(0, 20, len(song)), 16000) @ song > 0.8 * (song @ song)


def test_clean_narrow_band_features_are_kept_without_their_config(read_speech):
    for speech in read_speech:
        features = compute_fbank(resample_poly(speech, 1, 2), FbankOptions(sample_frequency=8000))
        assert 4.34 * np.sqrt(np.mean((enhance(features).features - features) ** 2)) < 2
