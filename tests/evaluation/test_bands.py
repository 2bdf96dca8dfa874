import numpy as np
import pytest

from kaldi_maskrecon.evaluation.bands import in_band

# Measured on the 8 kHz filter of ITU-T G.191.
G712 = {50: -16.92, 100: -32.83, 150: -13.8, 200: -5.63, 300: -0.5, 1020: -0.45, 3400: -0.5, 3600: -5.81}
# Measured on its modified IRS filter for 16 kHz.
MIRS = {100: -31.78, 150: -18.94, 300: -8.51, 600: -6.01, 1020: -3.58, 2000: -0.1, 3000: 2.0, 3400: 0.57}


def gain_db(band, hertz, rate):
    tone = np.sin(2 * np.pi * hertz * np.arange(rate + 1) / rate).astype(np.float32)
    passed = in_band(tone, band, rate)
    assert (passed.shape, passed.dtype) == (tone.shape, tone.dtype)
    return 10 * np.log10(2 * np.mean(passed[rate // 4 : -rate // 4] ** 2))


@pytest.mark.parametrize("rate", [8000, 16000, 44100])
@pytest.mark.parametrize(("band", "gains", "tolerance"), [("g712", G712, 0.1), ("mirs", MIRS, 0.5)])
def test_the_response_is_that_of_the_reference(rate, band, gains, tolerance):
    assert {hertz: gain_db(band, hertz, rate) for hertz in gains} == pytest.approx(gains, abs=tolerance)


def test_g712_keeps_the_recommendations_limits():
    reference = gain_db("g712", 1020, 16000)
    assert all(abs(gain_db("g712", hertz, 16000) - reference) <= 0.5 for hertz in range(300, 3401, 100))
    assert all(gain_db("g712", hertz, 16000) - reference < -25 for hertz in (4600, 6000, 7900))


@pytest.mark.parametrize("band", ["g712", "mirs"])
@pytest.mark.parametrize("length", [0, 1, 7])
def test_the_shortest_audio_keeps_its_length(band, length):
    assert len(in_band(np.ones(length, np.float32), band, 16000)) == length
