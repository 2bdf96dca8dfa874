"""The beamformer, as users reach it, and the ways in which such filters are known to fail."""

import numpy as np
import pytest
from room_support import RATE, best_snr, decibels, fan, heard, in_noise, in_room, purity, responses, snr, talk
from scipy.signal import butter, resample_poly, sosfilt, welch

import kaldi_maskrecon as mr

from support import ROOT

RELEASED = mr.load_prior(ROOT / "tests" / "data" / "released" / "gain.npz")
MIXTURE, SPEECH = in_noise(8)
ROOM = in_room(10, 4)[0]
ALONE = {"method": "none", "dereverberate": True}


def linear(samples, rate=RATE, **options):
    return mr.beamform(samples, rate, strength=0, **options)


@pytest.mark.parametrize("method", ["learned", "mmsr", "adaptive"])
def test_any_mask_steers_it(method):
    assert snr(linear(MIXTURE, method=method, reference=0), SPEECH[0]) > snr(MIXTURE[0], SPEECH[0]) + 4


def test_the_gain_follows_unless_the_strength_is_0():
    expected = mr.enhance_wav(linear(MIXTURE), RATE, dereverberate=False)
    np.testing.assert_array_equal(mr.beamform(MIXTURE.T, RATE), expected)


@pytest.mark.parametrize("rate", [8000, 48000])
def test_other_rates(rate):
    speech = heard(talk(8, rate=rate), responses(3, rt60=0, rate=rate))
    mixture = speech + resample_poly(fan(8 * RATE, 3), rate, RATE, axis=1)
    assert snr(linear(mixture, rate, reference=0), speech[0]) > snr(mixture[0], speech[0]) + 4


def test_in_a_room_both_filters_together_beat_either():
    noisy = ROOM + fan(ROOM.shape[1], 4, level=300)
    either = linear(noisy, reference=0, dereverberate=False), mr.enhance_wav(noisy[0], RATE, **ALONE)
    both = purity(linear(noisy, reference=0), talk(10))
    assert both > max(purity(each, talk(10)) for each in either) + 1


def test_it_follows_talkers_who_take_turns():
    turns = [heard(talk(3, seed), responses(4, seed, rt60=0)) for seed in range(1, 5)]
    speech = np.hstack(turns)
    out = linear(speech + fan(speech.shape[1], 4), reference=0)
    for turn, part in zip(turns, np.split(out, 4), strict=True):
        assert snr(part[RATE // 2 : -RATE // 2], turn[0, RATE // 2 : -RATE // 2]) > 12


def test_it_follows_a_talker_who_moves():
    source = talk(10)
    places = np.arange(len(source)) + np.linspace(-1.5, 1.5, len(source)) * np.arange(4)[:, None]
    fine = np.fft.irfft(np.fft.rfft(source), 8 * len(source)) * 8
    speech = np.array([np.interp(8 * each, np.arange(len(fine)), fine) for each in places], np.float32)
    mixture = speech + fan(len(source), 4)
    assert snr(linear(mixture, reference=0), speech[0]) > snr(mixture[0], speech[0]) + 6


def test_it_picks_the_clearest_microphone():
    noisy = MIXTURE + np.random.default_rng(0).normal(0, [[1500], [1500], [0], [1500]], MIXTURE.shape)
    np.testing.assert_array_equal(linear(noisy), linear(noisy, reference=2))


def test_a_short_recording_on_eight_microphones_keeps_its_level():
    room = in_room(2, 8)[0][:, -int(0.6 * RATE) :]
    assert abs(decibels(linear(room, reference=0)) - decibels(room[0])) < 3


@pytest.mark.parametrize("gains", [[1], [1, 1], [1, 1, -0.5, 1], [0, 0, 1, 0]])
def test_copies_and_zeros_give_the_mono_result(gains):
    samples = np.outer(gains, ROOM[0]).astype(np.float32)
    np.testing.assert_array_equal(mr.beamform(samples, RATE), mr.enhance_wav(ROOM[0], RATE))


@pytest.mark.parametrize("reference", [-1, 0])
def test_channels_of_zeros_give_the_live_channels_result(reference):
    samples = np.zeros((8, MIXTURE.shape[1]), np.float32)
    samples[[2, 5]] = MIXTURE[:2]
    assert snr(linear(samples, reference=reference), linear(MIXTURE[:2])) > 60


@pytest.mark.parametrize("rt60", [0, 0.3])
@pytest.mark.parametrize(("prior", "limit"), [(RELEASED, 1), (None, 2)], ids=["released", "shipped"])
def test_without_noise_every_band_keeps_its_level(rt60, prior, limit):
    """The level is that of what the mask calls speech, so it depends on the network."""
    speech = heard(talk(8), responses(4, rt60=rt60))
    out = linear(speech, prior=prior, reference=0, dereverberate=not rt60)
    made, given = (welch(each, RATE, nperseg=128)[1][1:-1] for each in (out, speech[0]))
    assert np.abs(10 * np.log10(made / given)).max() < limit


@pytest.mark.parametrize("microphones", [2, 8, 16])
@pytest.mark.parametrize("rt60", [0, 0.4])
def test_loud_speech_has_the_references_level(microphones, rt60):
    speech = 2 * heard(talk(6), responses(microphones, rt60=rt60))
    out = linear(speech + fan(speech.shape[1], microphones, level=100), reference=0)
    assert abs(decibels(out) - decibels(speech[0])) < 1


def test_one_point_source_comes_out_as_at_the_reference():
    speech = SPEECH * np.float32([[1], [0.3], [2], [1]])
    assert snr(linear(speech, reference=1), speech[1]) > 25


def test_one_reference_serves_all_bands():
    rng, edges = np.random.default_rng(0), [100, 700, 1500, 3000, 7000]
    bands = [butter(4, edges[at : at + 2], "bandpass", fs=RATE, output="sos") for at in range(4)]
    noisy = SPEECH + [sosfilt(band, rng.normal(0, 500, SPEECH.shape[1])) for band in bands]
    speech, out = SPEECH[[0, 1, 2]], linear(noisy[:3])
    nearest = [np.argmax([snr(*sosfilt(band, [out, each])) for each in speech]) for band in bands[:3]]
    assert len(set(nearest)) == 1


@pytest.mark.parametrize("length", [1, 2, 255, 1025, 5000, 3 * RATE + 1])
def test_any_length_comes_out_whole(length):
    out = linear(MIXTURE[:2, :length].tolist() if length > 2 else list(MIXTURE[:2, :length]), reference=0)
    assert out.shape == (length,)
    assert np.isfinite(out).all()
    assert decibels(out - SPEECH[0, :length]) <= decibels(MIXTURE[0, :length] - SPEECH[0, :length]) + 1


def test_shorter_channels_are_padded():
    out = linear([MIXTURE[0, :-1600], *MIXTURE[1:]], reference=1)
    assert snr(out, SPEECH[1]) > snr(linear(MIXTURE, reference=1), SPEECH[1]) - 3


def test_zero_padding_changes_nothing():
    zeros = (777, 30 * RATE)
    np.testing.assert_array_equal(linear(np.pad(ROOM, [(0, 0), zeros])), np.pad(linear(ROOM), zeros))


def test_a_long_recording_has_no_seams_though_its_reference_dies():
    mixture, speech = in_noise(65)
    mixture[0, 45 * RATE :] = 0
    out = linear(mixture)
    for at in range(RATE, 64 * RATE, RATE // 2):
        part = slice(at - RATE, at + RATE)
        assert abs(decibels(out[part]) - decibels(speech[0, part])) < 1
        if abs(at - 32.6 * RATE) > 1.2 * RATE:  # where the reference changes
            assert best_snr(out[part], speech[:, part]) > 9


def faults(samples):
    rng = np.random.default_rng(7)
    return {
        "dead": 0 * samples,
        "stuck": 0 * samples + 40,
        "hiss": rng.normal(0, 2, len(samples)),
        "loud hiss": rng.normal(0, 9000, len(samples)),
        "crackle": rng.normal(0, 2 + 9000 * (rng.random(len(samples)) < 1e-4)),
        "clipped": np.clip(30 * samples, -32768, 32767),
        "louder": 100 * samples,
        "late": np.concatenate([np.zeros(RATE), samples[:-RATE]]),
        "late after noise": np.concatenate([rng.normal(0, 100, RATE), samples[:-RATE]]),
        "cut out": samples * (np.arange(len(samples)) // RATE != 3),
    }


@pytest.mark.parametrize("fault", faults(ROOM[0]))
@pytest.mark.parametrize(("microphones", "bad"), [(2, 0), (2, 1), (4, 0)])
@pytest.mark.parametrize("in_a_room", [False, True])
def test_a_bad_microphone_leaves_it_no_worse_than_the_best_alone(fault, microphones, bad, in_a_room, caplog):
    samples, source = (ROOM if in_a_room else MIXTURE)[:microphones].copy(), talk(10 if in_a_room else 8)
    alone = [mr.enhance_wav(each, RATE, **ALONE) for at, each in enumerate(samples) if at != bad]
    samples[bad] = faults(samples[bad])[fault]
    assert purity(linear(samples), source) >= max(purity(each, source) for each in alone) - 0.01
    assert not caplog.records


def test_a_channel_of_another_talker_is_named(caplog):
    np.testing.assert_array_equal(linear([talk(8, 1), *MIXTURE[:2]]), linear(MIXTURE[:2]))
    assert "microphone 0 has no sound in common" in caplog.text


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        (np.ones((33, 100)), {}, "over the limit of 32"),
        (MIXTURE, {"reference": 4}, "may be 0 to 3"),
        (MIXTURE, {"online": True}, "remove --online"),
        (MIXTURE, {"method": "none"}, "has no mask"),
        ([np.ones(9), np.full(9, np.nan)], {}, "repair the recording"),
    ],
)
def test_what_cannot_work_is_refused(samples, options, message):
    with pytest.raises(mr.MaskreconError, match=message):
        mr.beamform(samples, RATE, **options)


def test_silence_and_nothing_come_back():
    np.testing.assert_array_equal(mr.beamform(np.zeros((3, 5000)), RATE), np.zeros(5000))
    assert mr.beamform(np.zeros((3, 0)), RATE).shape == (0,)
