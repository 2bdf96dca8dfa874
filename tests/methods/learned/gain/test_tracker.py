import numpy as np
import pytest
from gain_support import random_frames, random_gain
from kernel_support import assert_held, each_compiled

from kaldi_maskrecon import Prior, Stream, enhance, native
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.silence import KALDI_FLOOR
from kaldi_maskrecon.methods.learned.gain.grid import GRID, Layout, grid_at

NETWORK = Prior(random_gain())
LEARNED = {"method": "learned"}


@pytest.mark.parametrize(
    "options",
    [
        {"num_mel_bins": 15, "sample_frequency": 8000},
        {"num_mel_bins": 71, "sample_frequency": 8000, "preemphasis_coefficient": 0},
        {"num_mel_bins": 40, "low_freq": 40, "high_freq": -400, "window_type": "hamming"},
        {"num_mel_bins": 30, "use_power": False},
        {"num_mel_bins": 80, "sample_frequency": 44100},
    ],
)
def test_white_noise_is_flat_on_the_grid_from_any_front_end(options):
    fbank = FbankOptions(**options)
    layout, samples = (
        Layout(fbank),
        np.random.default_rng(0).normal(0, 1000, 10 * int(fbank.sample_frequency)),
    )
    density = np.log(np.exp(layout.to_grid(compute_fbank(samples, fbank))).mean(axis=0))[layout.known > 0]
    assert len(density) > 50
    assert np.ptp(density[3:]) < 0.5
    np.testing.assert_allclose(layout.to_channels(layout.known[None]), 1, atol=1e-5)


@pytest.mark.parametrize(("rate", "bands"), [(8000, 59), (11025, 69), (16000, 80), (48000, 80)])
def test_audio_gives_the_bands_of_the_grid_itself(rate, bands):
    layout = Layout(grid_at(rate))
    assert layout.known.tolist() == [1] * bands + [0] * (GRID.num_mel_bins - bands)
    np.testing.assert_allclose(layout.to_channels(np.eye(80)), np.eye(80, bands), atol=1e-4)


@pytest.mark.parametrize("shift", [1, 5, 7.5, 10, 12.5, 20, 100])
@pytest.mark.parametrize("size", [1, 7, 64])
def test_a_stream_gives_the_offline_result_in_time(shift, size):
    noisy, fbank = random_frames(301, 23), {"frame_shift": shift}
    noisy[:3] = noisy[100] = noisy[150:180] = KALDI_FLOOR
    stream, parts = Stream(NETWORK, fbank=fbank, **LEARNED), []
    for start in range(0, len(noisy), size):
        parts.append(stream.process(noisy[start : start + size]))
        assert sum(len(part.features) for part in parts) >= min(start + size, len(noisy)) - stream.look_ahead
    parts.append(stream.finish())
    whole, exact = enhance(noisy, NETWORK, fbank=fbank, **LEARNED), native.selected() != native.NUMPY
    for name in ("features", "mask", "noise", "variance"):
        streamed = np.concatenate([getattr(part, name) for part in parts])
        np.testing.assert_allclose(streamed, getattr(whole, name), atol=0 if exact else 1e-3, rtol=0)


def test_other_frame_shifts_get_the_gains_of_the_same_moments():
    noisy = random_frames(100, 23)

    def change(frames, shift):
        return enhance(frames, NETWORK, fbank={"frame_shift": shift}, **LEARNED).features - frames

    doubled = np.repeat(noisy, 2, axis=0)
    np.testing.assert_array_equal(change(doubled, 5), np.repeat(change(noisy, 10), 2, axis=0))
    np.testing.assert_array_equal(change(noisy, 20), change(doubled[1:], 10)[::2])


@pytest.mark.parametrize("offset", [-20.79, 9])
def test_the_level_changes_nothing(offset):
    noisy = random_frames(200, 40)
    expected = enhance(noisy, NETWORK, **LEARNED).features + offset
    np.testing.assert_allclose(enhance(noisy + offset, NETWORK, **LEARNED).features, expected, atol=1e-3)


def test_digital_silence_passes_and_changes_nothing_around_it():
    noisy, silence = random_frames(200, 23), np.full((50, 23), KALDI_FLOOR, np.float32)
    padded = enhance(np.vstack([silence, noisy, silence]), NETWORK, **LEARNED).features
    np.testing.assert_array_equal(
        padded, np.vstack([silence, enhance(noisy, NETWORK, **LEARNED).features, silence])
    )


@pytest.mark.parametrize("channels", [15, 28, 64, 128])
def test_any_number_of_channels_needs_no_config_and_is_only_lowered(channels):
    noisy = random_frames(60, channels)
    result = enhance(noisy, NETWORK, **LEARNED)
    assert (result.features <= noisy).all()
    np.testing.assert_allclose(np.logaddexp(result.features, result.noise), noisy, atol=1e-3)


@each_compiled
@pytest.mark.parametrize(
    "fbank",
    [
        *({"frame_shift": shift} for shift in (3, 7.5, 10, 25)),
        {"num_mel_bins": 128},
        {"num_mel_bins": 15, "sample_frequency": 8000, "use_power": False},
    ],
)
def test_the_kernel_gives_what_the_reference_gives(kernel, fbank):
    noisy = random_frames(99, fbank.get("num_mel_bins", 23))
    noisy[:3] = noisy[20] = noisy[22] = noisy[50:55] = KALDI_FLOOR

    def work(chunks):
        stream = Stream(NETWORK, fbank=fbank, **LEARNED)
        parts = [*map(stream.process, chunks), stream.finish()]
        return np.concatenate(
            [[each.features, each.mask, each.noise, each.variance] for each in parts], axis=1
        )

    assert_held(kernel, work, noisy, atol=0.02, count=20)
