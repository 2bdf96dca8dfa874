import os
import subprocess
import sys
from importlib import metadata

import numpy as np
import pytest
from scipy.signal import correlate

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.rivals import Rival, RivalOptions
from kaldi_maskrecon.evaluation.rivals.rival import DENOISERS
from kaldi_maskrecon.formats.audio.wave import read_audio

from support import GOLDEN

RECORDINGS = {16000: "utt1.wav", 8000: "utt1-8k.wav"}


def installed(name, **options):
    if hasattr(DENOISERS[name], "source") and not os.environ.get("MASKRECON_CORPORA"):
        pytest.skip("needs the model: set MASKRECON_CORPORA")
    try:
        return Rival(RivalOptions(rival=name, **options))
    except MaskreconError as error:
        pytest.skip(str(error))


@pytest.fixture(scope="module", params=DENOISERS)
def rival(request):
    return installed(request.param)


def speech(rate):
    return read_audio(GOLDEN / RECORDINGS[rate]).samples[0]


def decibels(samples):
    return 10 * np.log10(np.mean(np.square(samples, dtype=float)))


@pytest.mark.parametrize("rate", RECORDINGS)
def test_speech_keeps_its_place_and_level_up_to_the_last_sample(rival, rate):
    whole = speech(rate)
    cut = whole[: np.abs(whole).argmax() + rate // 50 + 1]
    denoised, seconds = rival(cut, rate)
    assert denoised.shape == cut.shape
    assert denoised.dtype == np.float32
    assert correlate(denoised, cut).argmax() == len(cut) - 1
    tail = slice(-rate // 100, None)
    assert decibels(denoised[tail] - cut[tail]) < decibels(cut[tail]) - 6
    assert decibels(denoised) == pytest.approx(decibels(cut), abs=2)
    assert seconds > 0


@pytest.mark.parametrize("rate", RECORDINGS)
def test_noise_is_removed(rival, rate):
    clean = np.pad(speech(rate), (rate // 2, 0))
    noise = np.random.default_rng(0).normal(0, clean.std(), len(clean)).astype(np.float32)
    assert decibels(rival(clean + noise, rate)[0] - clean) < decibels(noise) - 4


def test_an_utterance_leaves_no_trace_in_the_next(rival):
    first = rival(speech(16000), 16000)[0]
    rival(np.random.default_rng(0).normal(0, 3000, 2000).astype(np.float32), 16000)
    np.testing.assert_array_equal(rival(speech(16000), 16000)[0], first)


@pytest.mark.parametrize("length", [1, 401, 4000])
def test_digital_silence_stays_silent(rival, length):
    denoised = rival(np.zeros(length, np.float32), 16000)[0]
    np.testing.assert_allclose(denoised, np.zeros(length), atol=1e-3)


def test_the_mix_is_a_share_of_the_noisy_signal():
    noisy = speech(16000)
    pure, mixed = (installed("logmmse", mix=mix)(noisy, 16000)[0] for mix in (0, 0.25))
    np.testing.assert_allclose(mixed, 0.75 * pure + 0.25 * noisy, atol=0.01)


def test_a_stated_mix_overrides_the_tuned_one():
    assert RivalOptions.with_tuned_mix({"rival": "rnnoise"}).mix == DENOISERS["rnnoise"].tuned_mix
    assert RivalOptions.with_tuned_mix({"rival": "rnnoise", "mix": 0}).mix == 0


def test_logmmse_leaves_numpys_error_state_alone():
    installed("logmmse")
    script = (
        "import numpy; from kaldi_maskrecon.evaluation.rivals.denoisers import LogMmse; "
        "before = numpy.geterr(); LogMmse(); assert numpy.geterr() == before"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_a_missing_package_names_the_extra(monkeypatch):
    def absent(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "version", absent)
    with pytest.raises(MaskreconError, match=r"pyrnnoise is not installed.*\[rivals\]"):
        Rival(RivalOptions(rival="rnnoise"))
