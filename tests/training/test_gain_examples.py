"""The examples that the gain network is trained on."""

import numpy as np
import pytest
from scipy import signal

from kaldi_maskrecon.frontend.mel import centre_frequencies
from kaldi_maskrecon.methods.learned.gain.grid import GRID
from kaldi_maskrecon.training.gain import batches, talkers
from kaldi_maskrecon.training.gain import mixer as mixing
from kaldi_maskrecon.training.gain.acoustics import distorted
from kaldi_maskrecon.training.gain.batches import make_batch
from kaldi_maskrecon.training.gain.filters import beamformed
from kaldi_maskrecon.training.gain.mixer import Mixer
from kaldi_maskrecon.training.gain.noises import NoiseMaker
from kaldi_maskrecon.training.gain.recordings import Recordings, block_powers
from kaldi_maskrecon.training.gain.rooms import Rooms, reflections

from synthetic import rmse, voice


@pytest.fixture(scope="module")
def speech():
    rng = np.random.default_rng(0)
    return Recordings.of(voice(rng, syllables=count) for count in (1, 5, 20))


def test_recordings_are_drawn_by_their_share_and_without_digital_silence():
    tone = np.sin(np.arange(6400, dtype=np.float32))
    padded, short = (
        Recordings.of([np.pad(tone, 3200), np.zeros(9000), tone[:100]]),
        Recordings.of([tone[:4800]]),
    )
    assert np.diff(padded.bounds).tolist() == [6400]
    both, rng = Recordings.joined([(padded, 1), (short, 3)]), np.random.default_rng(0)
    assert np.mean([len(both.draw(rng)) == 4800 for _ in range(1000)]) == pytest.approx(0.75, abs=0.05)
    assert len(both.loop(20000, rng)) == 20000


@pytest.mark.parametrize("kind", ["babble", "shaped", "impacts", "music", "tones", "steady"])
def test_every_made_up_noise_has_sound(speech, kind):
    maker = NoiseMaker(speech, (), 1 << 15, np.random.default_rng(0))
    for _ in range(4):
        samples = getattr(maker, kind)()
        assert samples.shape == (1 << 15,)
        assert 0 < samples.std() < np.inf


def measured_room():
    """A clap that is 20 dB stronger below 1 kHz, 40 ms into its file, in a room of 0.6 s."""
    tail = np.random.default_rng(0).normal(0, 0.05, 16000) * 1000 ** -(np.arange(16000) / 9600)
    tail[0] = 1
    return np.pad(0.1 * tail + signal.sosfilt(signal.butter(2, 1000, fs=16000, output="sos"), tail), (640, 0))


def test_a_measured_room_loses_its_delay_its_direct_sound_and_most_of_its_colour():
    tail = reflections(measured_room())
    assert not tail[:40].any()
    assert np.square(tail[:640]).sum() > 0.5 * np.square(tail).sum()
    power = np.abs(np.fft.rfft(tail, 16000)) ** 2
    assert 1 < power[100:700].mean() / power[2000:].mean() < 6


@pytest.mark.parametrize("measured", [[], [reflections(measured_room())]])
def test_the_target_of_a_room_keeps_its_early_part_and_loses_its_tail(measured):
    rooms = Rooms(measured, 1 << 15, np.random.default_rng(1))
    whole, early = np.fft.irfft(np.array([rooms.draw(0) for _ in range(10)]).swapaxes(0, 1))
    np.testing.assert_allclose(whole[:, :320], early[:, :320], atol=1e-4)
    np.testing.assert_allclose(np.square(whole).sum(axis=1), 2, rtol=0.01)
    assert np.square(early[:, 3200:]).sum() < 1e-3 * np.square(whole[:, 3200:]).sum()


@pytest.mark.parametrize("narrow", [False, True])
def test_codecs_change_the_samples_without_delaying_them(narrow):
    rng = np.random.default_rng(0)
    spectrum = np.fft.rfft(voice(rng)[: 1 << 14])
    samples = np.fft.irfft(spectrum * (np.arange(len(spectrum)) < 3400)).astype(np.float32)
    errors = [rmse(distorted(samples, narrow, rng), samples) / samples.std() for _ in range(12)]
    assert min(errors) > 1e-3
    assert max(errors) < 0.75


def test_batches_are_finite_and_cover_clean_and_very_noisy_speech(monkeypatch, speech):
    monkeypatch.setattr(batches, "_CUT_SHARE", 0)
    rng = np.random.default_rng(0)
    mixer = Mixer(speech, Recordings.of([rng.normal(0, 1, 20000)]), 1 << 15, 4, rng)
    batch, sounds = make_batch(mixer, 60, 160, rng)
    assert all(np.isfinite(array).all() and array.dtype == np.float32 for array in (*batch[:4], *sounds))
    kept = batch.target.sum(axis=(1, 2)) / batch.noisy.sum(axis=(1, 2))
    assert kept.min() < 0.2
    assert np.abs(kept - 1).min() < 1e-3
    assert not batch.planes.swapaxes(1, 2)[batch.known == 0].any()


def test_each_piece_of_a_cut_example_is_a_recording_of_its_own():
    grid, known = np.random.default_rng(0).normal(9, 2, (2, 160, 80)).astype("f"), np.ones((2, 80), "f")
    cut = batches.batch_of(grid, grid, grid, known, live=False, cuts=4).planes
    np.testing.assert_array_equal(cut[6], batches.planes_of(grid[1:, 80:120], known[:1], live=False)[0])


@pytest.mark.parametrize("analysis", batches._ANALYSES)
def test_a_gain_on_the_band_that_holds_a_tone_reaches_the_frequency_of_that_tone(analysis):
    tone = np.sin(2 * np.pi * 1500 / 16000 * np.arange(4000, dtype="f")) + 1e-3 * np.random.default_rng(
        0
    ).random(4000)
    grid, noisy, _ = batches._analysed(np.array([1000 * tone] * 2, "f"), analysis, 10)
    band = noisy.sum(axis=0).argmax()
    assert abs(np.where(batches._layout(analysis).known, grid.mean(axis=0), -99).argmax() - band) <= 2
    assert centre_frequencies(GRID)[batches._spread(analysis)[band].argmax()] == pytest.approx(1500, rel=0.1)


@pytest.mark.parametrize("hertz", [200, 640])
def test_a_song_has_the_pitch_of_its_tune_and_the_pauses_of_its_words(monkeypatch, hertz):
    monkeypatch.setattr(talkers, "_tune", lambda length, rng: np.full(length, float(hertz)))
    vowel = sum(np.sin(2 * np.pi * 110 / 16000 * k * np.arange(8000)) / k for k in range(1, 30))
    song = talkers.sung(np.pad(vowel, (0, 8000)).astype("f"), 32000, np.random.default_rng(0))
    power = np.abs(np.fft.rfft(song[2000:14000], 16000)) ** 2
    assert sum(power[at - 3 : at + 4].sum() for at in range(hertz, 8000, hertz)) > 0.9 * power.sum()
    assert song[18000:].std() < 0.01 * song[:14000].std()


def test_turns_differ_much_in_level():
    steady, rng = Recordings.of([np.sin(np.arange(64000, dtype="f"))]), np.random.default_rng(0)
    powers = block_powers(talkers.turns(steady, 1 << 20, rng))
    quiet, loud = np.percentile(powers[powers > 0], [10, 80])
    assert 15 < 10 * np.log10(loud / quiet) < 25


def test_the_beamformer_of_the_examples_lowers_the_noise():
    rng = np.random.default_rng(0)
    samples = voice(rng, syllables=10).astype("f")
    rows = samples + rng.normal(0, 0.5 * samples.std(), (4, len(samples))).astype("f")
    assert rmse(beamformed(rows, samples), samples) < 0.8 * rmse(rows[0], samples)


def removed_power(monkeypatch, speech, snr, no_speech_share=0):
    """Of the same examples at any SNR, in a dry room and without a codec."""
    for name in ("_CLEAN_SHARE", "_ROOM_SHARE", "_DISTORTED_SHARE"):
        monkeypatch.setattr(mixing, name, 0)
    monkeypatch.setattr(mixing, "_NO_SPEECH_SHARE", no_speech_share)
    monkeypatch.setattr(mixing, "_SNRS", (snr, snr))
    rng = np.random.default_rng(0)
    mixer = Mixer(speech, Recordings.of([rng.normal(0, 1, 20000)]), 1 << 15, 4, rng)
    return sum(np.square(np.subtract(*mixer.example()[:2])).sum() for _ in range(3)) * 10 ** (snr / 10)


@pytest.mark.parametrize(
    ("snr", "no_speech_share", "kept"),
    [(18, 0, 0.05), (24, 0, 0.05**0.5), (30, 0, 1), (38, 0, 1), (38, 1, 0.05)],
)
def test_the_target_keeps_a_faint_floor_under_speech(monkeypatch, speech, snr, no_speech_share, kept):
    share = removed_power(monkeypatch, speech, snr, no_speech_share) / removed_power(monkeypatch, speech, 0)
    assert 0.95 * share**0.5 == pytest.approx(1 - kept, abs=1e-3)
