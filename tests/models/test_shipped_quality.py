"""How well the shipped network does, on development material.

The offline limits lie between its figures and those of the network of 637f295. Tighten them for a better one.
"""

import numpy as np
import pytest

from kaldi_maskrecon import enhance, enhance_wav
from kaldi_maskrecon.evaluation import mixing
from kaldi_maskrecon.evaluation.corpora import synthetic
from kaldi_maskrecon.evaluation.experiment.bench import Bench
from kaldi_maskrecon.evaluation.experiment.config import parse_experiment
from kaldi_maskrecon.evaluation.experiment.summary import summarise
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions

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
    "audio": lambda audio: compute_fbank(enhance_wav(audio, 8000, strength=1), FBANK),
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


@pytest.mark.parametrize(("way", "limit"), [("features", 0.528), ("live", 0.56), ("audio", 0.53)])
def test_the_share_of_the_distance_to_clean_features_that_is_left(mixtures, way, limit):
    def distance(features):
        squares = [np.mean((features(noisy) - compute_fbank(clean, FBANK)) ** 2) for clean, noisy in mixtures]
        return np.sqrt(np.mean(squares))

    assert distance(WAYS[way]) / distance(lambda audio: compute_fbank(audio, FBANK)) < limit


def test_the_word_errors_on_real_speech_in_real_noise(corpora, tmp_path):
    summary = summarise(Bench(parse_experiment("quality", REAL), tmp_path, tmp_path))
    rows = {(row["system"], row["snr"]): row for row in summary["results"] if row["noise"] == "all"}
    assert rows["default", "0-20"]["relative_gain"] > 39
    assert rows["live", "0-20"]["relative_gain"] > 37
    assert rows["default", "0-20"]["rmse"] < 1.85
    assert rows["default", "clean"]["difference"] < 0.3
