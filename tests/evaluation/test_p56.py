import numpy as np
import pytest
import soundfile

from kaldi_maskrecon.evaluation.p56 import active_power

from support import GOLDEN

SECONDS = np.arange(20 * 8000) / 8000
TONE = 8000 * np.sin(2 * np.pi * 1020 * SECONDS)


def dbov(samples, rate=8000):
    return 10 * np.log10(active_power(samples, rate) / 32768**2)


@pytest.mark.parametrize(("on", "period"), [(1, 1), (0.4, 0.5), (0.3, 0.5)])
def test_pauses_within_the_hangover_count_as_speech(on, period):
    bursts = TONE * (SECONDS % period < on)
    assert dbov(bursts) == pytest.approx(10 * np.log10(np.mean(bursts**2) / 32768**2), abs=0.02)


@pytest.mark.parametrize(("on", "period"), [(0.5, 1), (1, 4)])
def test_a_longer_pause_counts_for_the_hangover_and_the_envelopes_decay(on, period):
    """Two smoothings of 30 ms, a hangover of 200 ms and a margin of 15.9 dB, in continuous time."""
    level = dbov(TONE * (SECONDS % period < on))
    share = 32768 * 10 ** ((level - 15.9) / 20) / (8000 * 2 / np.pi)
    times = np.linspace(0, 0.5, 5000)
    step = 1 - (1 + times / 0.03) * np.exp(-times / 0.03)
    active = on - np.interp(share, step, times) + np.interp(1 - share, step, times) + 0.2
    assert level == pytest.approx(dbov(TONE) + 10 * np.log10(on / active), abs=0.03)


@pytest.mark.parametrize(("name", "level"), [("utt1", -25.389), ("utt2", -24.601)])
def test_speech_reads_as_on_the_voltmeter_of_g191(name, level):
    samples, rate = soundfile.read(GOLDEN / f"{name}.wav", dtype="int16")
    assert dbov(samples, rate) == pytest.approx(level, abs=0.02)
    assert dbov(samples / 32768 + 0.3, rate) == pytest.approx(level - 20 * np.log10(32768), abs=0.02)


def test_silence_has_no_level_but_a_click_has():
    assert active_power(np.zeros(0), 8000) == active_power(np.full(800, 3.0), 8000) == 0
    click = np.pad([1000.0], 8000)
    assert np.mean(click**2) < active_power(click, 8000) < 1000**2
