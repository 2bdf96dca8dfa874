import numpy as np
import pytest
from scipy.signal import correlate, fftconvolve

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.rivals import Rival, RivalOptions
from kaldi_maskrecon.evaluation.rivals.spatial import CHIME4

RATE = 16000


def installed(name):
    try:
        return Rival(RivalOptions(name))
    except MaskreconError as error:
        pytest.skip(str(error))


def decibels(samples):
    return 10 * np.log10(np.mean(np.square(samples, dtype=float)))


@pytest.mark.parametrize(("length", "level"), [(2 * RATE + 77, 30000), (RATE // 4, 3)])
def test_beamformit_sums_in_step_from_end_to_end_at_any_level(length, level):
    rng = np.random.default_rng(0)
    source = rng.normal(0, level, length)
    heard = np.array([np.roll(source, lag) + rng.normal(0, level / 4, length) for lag in range(4)])
    summed, seconds = installed("beamformit")(heard.astype(np.float32), RATE)
    lag = correlate(summed, source).argmax() - (length - 1)
    assert (summed.shape, summed.dtype) == ((length,), np.float32)
    assert lag in range(4)
    for part in (slice(None), slice(0, 800), slice(-800, None)):
        assert decibels((summed - np.roll(source, lag))[part]) < decibels(heard[0] - source) - 3
    assert seconds > 0


def test_beamformits_settings_are_chime4s(kaldi_root):
    path = kaldi_root / "egs/chime4/s5_6ch/conf/chime4.cfg"
    if not path.is_file():
        pytest.skip(f"needs {path}")
    pairs = [line.split("=") for line in path.read_text().splitlines() if line[:1].isalpha()]
    assert {name.strip(): int(value) for name, value in pairs} == CHIME4


def test_beamformit_must_be_on_the_path_and_not_our_stand_in(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(MaskreconError, match="BeamformIt is not on the PATH"):
        Rival(RivalOptions("beamformit"))
    (tmp_path / "BeamformIt").write_text("#!/bin/sh\nexec maskrecon beamform\n")
    (tmp_path / "BeamformIt").chmod(0o755)
    with pytest.raises(MaskreconError, match="is our stand-in"):
        Rival(RivalOptions("beamformit"))


@pytest.mark.parametrize("microphones", [1, 4])
def test_nara_wpe_removes_an_echo_from_the_first_microphone(microphones):
    rng = np.random.default_rng(0)
    source = rng.normal(0, 1000, 4 * RATE + 5) * np.repeat(rng.random(65) ** 4, 1000)[: 4 * RATE + 5]
    responses = np.eye(microphones, 1000) + 0.5 * np.eye(microphones, 1000, 768)[::-1]
    heard = fftconvolve(source[None], responses, axes=1)[:, : len(source)]
    heard += rng.standard_normal(heard.shape)
    dry, _ = installed("nara-wpe")(heard.astype(np.float32), RATE)
    assert decibels(dry - source) < decibels(heard[0] - source) - 3


@pytest.mark.parametrize("name", ["beamformit", "nara-wpe"])
def test_digital_silence_stays_silent(name):
    np.testing.assert_array_equal(installed(name)(np.zeros((2, 999), np.float32), RATE)[0], np.zeros(999))
