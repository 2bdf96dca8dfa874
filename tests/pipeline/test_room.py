"""Dereverberation, as users reach it."""

import tracemalloc

import numpy as np
import pytest
from kernel_support import assert_held, each_compiled
from room_support import RATE, decibels, in_room, snr, talk

import kaldi_maskrecon as mr
from kaldi_maskrecon.pipeline.blocks import Blockwise, Extent, Filtered, extents_of
from kaldi_maskrecon.pipeline.room import Dereverberation, LiveDereverberation

ALONE = {"method": "none", "dereverberate": True}
(ROOM,), (EARLY,) = in_room(10)
MODES = pytest.mark.parametrize("online", [False, True])


def alone(samples, rate=RATE, **options):
    return mr.enhance_wav(samples, rate, **ALONE, **options)


@pytest.mark.parametrize("rate", [8000, 16000, 44100])
@MODES
def test_late_reverberation_falls(rate, online):
    (room,), (early,) = in_room(12, rate=rate)
    half = slice(len(room) // 2, None)
    assert snr(alone(room, rate, online=online)[half], early[half]) > snr(room[half], early[half]) + 1


def test_it_is_on_with_the_network_alone():
    def differs(**options):
        return not np.array_equal(*(mr.enhance_wav(ROOM, RATE, **options, **more) for more in ({}, off)))

    off = {"dereverberate": False}
    assert differs()
    assert differs(preset="learned")
    assert not any(differs(method=method) for method in ("mmsr", "adaptive", "unet", "none"))


@MODES
def test_strength_0_copies_and_a_low_strength_takes_a_share(online):
    np.testing.assert_array_equal(mr.enhance_wav(ROOM, RATE, strength=0, online=online), ROOM)
    whole, half = (alone(ROOM, strength=each, online=online) - ROOM for each in (0.5, 0.25))
    np.testing.assert_allclose(half, whole / 2, atol=0.01)
    np.testing.assert_array_equal(alone(ROOM, online=online) - ROOM, whole)


@MODES
@pytest.mark.parametrize("noise", [0, 300])
def test_dry_audio_comes_back_as_it_was(online, noise):
    dry = talk(25) + np.random.default_rng(0).normal(0, noise, 25 * RATE).astype(np.float32)
    np.testing.assert_array_equal(alone(dry, online=online), dry)


@MODES
def test_held_notes_keep_their_level(online):
    rng = np.random.default_rng(0)
    pitch = np.repeat(220 * 2 ** (rng.integers(0, 8, 13) / 12), int(0.8 * RATE))[: 10 * RATE]
    song = sum(3000 / at * np.sin(2 * np.pi * at * np.cumsum(pitch) / RATE) for at in range(1, 18))
    song += rng.normal(0, 5, len(song))
    assert abs(decibels(alone(song, online=online)) - decibels(song)) < 1.5


@pytest.mark.parametrize("length", [1, 100, 1023, RATE])
def test_short_audio_comes_back_as_it_was(length):
    np.testing.assert_array_equal(alone(ROOM[-length:]), ROOM[-length:])


@pytest.mark.parametrize("zeros", [(3 * RATE + 7, 0), (0, 20 * RATE), (555, 31 * RATE)])
def test_zero_padding_changes_nothing(zeros):
    np.testing.assert_array_equal(alone(np.pad(ROOM, zeros)), np.pad(alone(ROOM), zeros))


@MODES
def test_digital_silence_stays_silent_and_the_filter_outlives_it(online):
    gap = slice(len(ROOM), len(ROOM) + 8 * RATE)
    out = alone(np.concatenate([ROOM, np.zeros(8 * RATE, np.float32), ROOM]), online=online)
    assert not out[gap][16:].any()
    second = slice(RATE, 2 * RATE)
    assert snr(out[gap.stop :][second], EARLY[second]) > snr(ROOM[second], EARLY[second]) + 1


@pytest.mark.parametrize("held", [8, 3000.003])
@MODES
def test_a_held_value_is_digital_silence_too(online, held):
    """As a muted line of A-law holds 8, and a converter its offset."""
    gap = slice(len(ROOM), len(ROOM) + 2 * RATE)
    muted = np.concatenate([ROOM, np.zeros(2 * RATE, np.float32), ROOM[: 3 * RATE]])
    assert (alone(muted + np.float32(held), online=online)[gap][RATE // 100 :] == np.float32(held)).all()
    shifted, plain = (mr.enhance_wav(muted + np.float32(each), RATE, online=online) for each in (held, 0))
    assert snr(shifted[gap.stop :] - held, plain[gap.stop :]) > 20


@pytest.mark.parametrize("scale", [2.0**-15, 2.0**-24, 2.0**10])
@MODES
def test_the_level_does_not_matter(online, scale):
    assert snr(alone(ROOM * scale, online=online) / scale, alone(ROOM, online=online)) > 60


@MODES
def test_a_constant_offset_passes(online):
    assert snr(alone(ROOM + 2000, online=online) - 2000, alone(ROOM, online=online)) > 25


def test_each_channel_gets_its_mono_result():
    (other,), _ = in_room(26, seed=1)
    channels = np.array([np.pad(ROOM, (RATE, 15 * RATE)), other, other])
    np.testing.assert_array_equal(alone(channels), [alone(each) for each in channels])


def test_blocks_leave_no_seams_and_any_part_can_be_had_alone():
    (room,), (early,) = in_room(45)
    whole = alone(room)
    for at in range(2 * RATE, 44 * RATE, RATE):
        part = slice(at - RATE, at + RATE)
        assert snr(whole[part], early[part]) > snr(room[part], early[part])
    extent = Extent(len(room), range(len(room)))
    filtered = Filtered(lambda start, stop: room[None, start:stop], extent, RATE, Dereverberation(RATE, 1))
    np.testing.assert_array_equal(filtered[31 * RATE : 32 * RATE], whole[31 * RATE : 32 * RATE])
    assert len(filtered.made) == 1
    np.testing.assert_array_equal(filtered[15 * RATE + 99 : 40 * RATE], whole[15 * RATE + 99 : 40 * RATE])


def test_memory_does_not_grow_with_the_recording():
    def peak(repeats):
        (extent,) = extents_of([ROOM[:, None]] * repeats)
        stage = Blockwise(extent, RATE, Dereverberation(RATE, 1))
        tracemalloc.start()
        made = sum(stage.push(ROOM[None].copy(), at == repeats - 1).size for at in range(repeats))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert made == extent.length
        return most

    assert peak(30) < 1.1 * peak(6)


def test_live_it_adds_no_delay_and_ignores_the_chunks():
    assert mr.WavStream(RATE).delay == mr.WavStream(RATE, dereverberate=False).delay
    room = np.concatenate([ROOM[: 4 * RATE], np.zeros(700, np.float32), ROOM[4 * RATE :]])
    cuts = np.sort(np.random.default_rng(0).integers(0, len(room), 300))
    stage, chunks = (
        LiveDereverberation(RATE, 1),
        np.split(room, [*cuts[cuts < 4 * RATE], *range(64001, 64030)]),
    )
    parts = [stage.push(chunk[None], False)[0] for chunk in chunks]
    assert list(map(len, parts)) == list(map(len, chunks))
    np.testing.assert_array_equal(np.concatenate(parts), alone(room, online=True))


def test_live_it_stays_finite_for_an_hour_on_what_it_can_predict_exactly():
    rate, stage = 4000, LiveDereverberation(4000, 1)
    loop = np.tile(ROOM[20000:20400], 600)[None]
    for minute in range(60):
        out = stage.push(loop if minute % 20 else np.full_like(loop, 5), False)
        assert decibels(out) < decibels(loop) + 3
    (room,), (early,) = in_room(120, rate=rate)
    end = slice(-15 * rate, None)
    assert snr(stage.push(room[None], True)[0, end], early[end]) > snr(room[end], early[end]) + 0.5


@each_compiled
@pytest.mark.parametrize("rate", [4000, 16000, 44100])
def test_live_the_kernel_gives_what_the_reference_gives(kernel, rate):
    (room,), _ = in_room(6, rate=rate)
    room = room + 100
    for start, zeros in ((0, 5), (4 * rate, 15), (4 * rate + 99, 16), (5 * rate, rate // 4)):
        room[start : start + zeros] = 0

    def change(chunks):
        stage = LiveDereverberation(rate, 0.8)
        return np.concatenate([stage.push(chunk[None], False)[0] for chunk in chunks]) - room

    assert change([room]).std() > 10
    assert_held(kernel, change, room, atol=0.2)
