"""The adaptive method, on features drawn from its own model, where the truth is known."""

import tracemalloc

import numpy as np
import pytest

from kaldi_maskrecon import MaskreconError, Prior, Stream, enhance, native
from kaldi_maskrecon.formats.tables import TableWriter, read_table
from kaldi_maskrecon.frontend.silence import KALDI_FLOOR
from kaldi_maskrecon.methods.adaptive.channel import Channel
from kaldi_maskrecon.methods.adaptive.environment import Estimator
from kaldi_maskrecon.methods.masking.engine import make_engine
from kaldi_maskrecon.models.gmm import Gmm

from support import fails, succeeds
from synthetic import draw, random_gmm, rmse

DIM = 23
TILT = np.cos(np.pi / DIM * (np.arange(DIM) + 0.5))
SOUNDS = random_gmm(np.random.default_rng(0), 20, DIM, level=16, spread=1.5, deviations=(0.4, 0.8))
SILENCE = Gmm(np.ones(1), np.full((1, DIM), 8.0), np.full((1, DIM), 0.2))
SPEECH = Gmm(
    np.r_[0.65 * SOUNDS.weights, 0.35],
    np.r_[SOUNDS.means, SILENCE.means],
    np.r_[SOUNDS.variances, SILENCE.variances],
)
PRIOR = Prior(SPEECH)


def utterance(frames=300, noise_level=13.0, seed=0):
    """(noisy, clean, noise). It starts and ends with speech, and pauses for 14 frames in 40."""
    rng = np.random.default_rng(seed)
    clean, pause = draw(rng, SOUNDS, frames), (np.arange(frames) + 30) % 40 < 14
    pause[-5:] = False
    clean[pause] = draw(rng, SILENCE, pause.sum())
    noise = (noise_level + rng.normal(0, 0.4, clean.shape)).astype(np.float32)
    return np.logaddexp(clean, noise), clean, noise


@pytest.mark.parametrize(("gain", "tilt"), [(0, 0), (-20.8, 0), (4.6, 1.2), (0, -1.2)])
def test_the_offset_and_the_noise_are_found(gain, tilt):
    noisy = (utterance(600)[0] + gain + tilt * TILT).astype(np.float32)
    offset, (noise,) = Estimator(make_engine(SPEECH), Channel(SPEECH), 2, 3).fit(noisy, [noisy])
    np.testing.assert_allclose(offset, gain + tilt * TILT, atol=0.4)
    np.testing.assert_allclose(noise.mean + offset, 13 + gain + tilt * TILT, atol=0.3)


@pytest.mark.parametrize("online", [False, True])
@pytest.mark.parametrize("gain", [-20.79, 4.6, 60])
def test_a_constant_added_to_the_input_is_added_to_the_output(gain, online):
    noisy = utterance()[0]
    plain, shifted = (enhance(each, PRIOR, online=online) for each in (noisy, noisy + np.float32(gain)))
    np.testing.assert_allclose(shifted.features - gain, plain.features, atol=2e-3)
    np.testing.assert_allclose(shifted.noise - gain, plain.noise, atol=2e-3)
    np.testing.assert_allclose(shifted.mask, plain.mask, atol=2e-3)


def test_it_needs_no_silent_edges():
    noisy, clean, _ = utterance()
    published, default = (enhance(noisy, PRIOR, preset=name).features for name in ("mmsr-interp", "adaptive"))
    assert rmse(default, clean) < min(0.5 * rmse(noisy, clean), 0.75 * rmse(published, clean))


def test_clean_speech_passes_unchanged():
    clean = utterance()[1]
    np.testing.assert_array_equal(enhance(clean, PRIOR).features, clean)


def test_channels_that_a_filter_has_cut_out_do_not_spoil_the_others():
    noisy, clean, _ = utterance()
    noisy[:, 18:] = np.random.default_rng(1).normal(2, 0.3, (len(noisy), 5))
    features = enhance(noisy, PRIOR).features
    assert rmse(features[:, :18], clean[:, :18]) < 0.5 * rmse(noisy[:, :18], clean[:, :18])


@pytest.mark.parametrize("options", [{}, {"online": True}, {"online": True, "preset": "adaptive"}])
def test_changing_noise_is_followed(options):
    level = 12.5 + 1.5 * np.sin(np.linspace(0, 2 * np.pi, 13000))[:, None]
    noisy, clean, _ = utterance(13000, level)
    result = enhance(noisy, PRIOR, **options)
    for part in np.split(np.arange(13000), 13):
        assert abs(np.mean(result.noise[part] - level[part])) < 0.3
        assert rmse(result.features[part], clean[part]) < 0.6 * rmse(noisy[part], clean[part])


def test_hop_iterations_replace_em_iterations_in_streams_alone():
    noisy = utterance(200)[0]

    def features(**options):
        return enhance(noisy, PRIOR, **options).features

    np.testing.assert_array_equal(features(hop_iterations=1), features())
    once = features(online=True, hop_iterations=1)
    np.testing.assert_array_equal(once, features(online=True, em_iterations=1))
    assert not np.array_equal(once, features(online=True))


@pytest.mark.skipif(native.extension() is None, reason="too slow without the C kernel")
def test_a_long_utterance_is_never_copied_whole():
    def beyond_the_outputs(frames):
        noisy = utterance(frames)[0]
        tracemalloc.start()
        enhance(noisy, PRIOR)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - 4 * noisy.nbytes

    assert beyond_the_outputs(60_000) < beyond_the_outputs(6000) + 54_000 * 4 * DIM / 3


@pytest.mark.parametrize("kernel", native.available()[:-1])
def test_each_kernel_is_held_to_numpy(kernel, monkeypatch):
    results = []
    for name in (kernel, native.NUMPY):
        monkeypatch.setenv(native.VARIABLE, name)
        results.append(enhance(utterance(700)[0], PRIOR).features)
    np.testing.assert_allclose(*results, atol=5e-3)


def test_segments_without_a_pause_borrow_the_noise_of_their_speaker(tmp_path):
    noisy, clean, _ = utterance(400)
    segments = {f"a{start:03}": noisy[start : start + 10] for start in range(0, 400, 10)}
    with TableWriter(f"ark:{tmp_path}/in") as writer:
        for key, matrix in {**segments, "empty": noisy[:0], "b": noisy + 5}.items():
            writer.write(key, matrix)
    PRIOR.save(tmp_path / "prior")
    (tmp_path / "utt2spk").write_text("".join(f"{key} a\n" for key in segments) + "empty a\nb b\n")
    words = [
        f"--prior={tmp_path}/prior",
        f"--utt2spk=ark:{tmp_path}/utt2spk",
        f"ark:{tmp_path}/in",
        f"ark:{tmp_path}/out",
    ]
    succeeds("enhance", *words)
    written = dict(read_table(f"ark:{tmp_path}/out"))
    assert list(written) == [*segments, "empty", "b"]
    alone = np.concatenate([enhance(each, PRIOR).features for each in segments.values()])
    assert rmse(np.concatenate([written[key] for key in segments]), clean) < 0.6 * rmse(alone, clean)
    np.testing.assert_array_equal(written["b"], enhance(noisy + 5, PRIOR).features)
    (tmp_path / "utt2spk").write_text("a000 a\n")
    assert "key a010 is missing" in fails("enhance", *words)


def streamed(stream, features, size):
    results = [stream.process(features[at : at + size]) for at in range(0, len(features), size)]
    return [*results, stream.finish()]


@pytest.mark.parametrize("size", [1, 7, 20, 31, 1000])
@pytest.mark.parametrize("energy", [False, True])
def test_a_stream_gives_the_online_result_in_any_chunks(size, energy):
    noisy, fbank = utterance()[0], {"use_energy": energy}
    noisy[100:140] = KALDI_FLOOR
    noisy = np.hstack([noisy[:, :1] + 3, noisy]) if energy else noisy
    results, expected = (
        streamed(Stream(PRIOR, fbank=fbank), noisy, size),
        enhance(noisy, PRIOR, fbank=fbank, online=True),
    )
    for name in ("features", "mask", "noise", "variance"):
        np.testing.assert_array_equal(
            np.concatenate([getattr(each, name) for each in results]), getattr(expected, name)
        )


@pytest.mark.parametrize("shift", [5, 10, 25])
def test_no_frame_waits_longer_than_300_ms(shift):
    stream = Stream(PRIOR, fbank={"frame_shift": shift})
    out = np.cumsum([len(each.features) for each in streamed(stream, utterance()[0], 1)])
    assert (np.arange(1, 301) - out[:-1]).max() == stream.look_ahead == 300 // shift
    assert out[-1] == 300


def test_a_refused_chunk_loses_nothing():
    noisy, stream = utterance()[0], Stream(PRIOR)
    first = stream.process(noisy[:100]).features
    for bad, message in (
        (noisy[:5] * np.nan, "chunk from frame 100"),
        (noisy[:5, :20], "dimension 20"),
        (np.exp(noisy), "linear"),
    ):
        with pytest.raises(MaskreconError, match=message):
            stream.process(bad)
    rest = [each.features for each in streamed(stream, noisy[100:], 50)]
    np.testing.assert_array_equal(np.concatenate([first, *rest]), enhance(noisy, PRIOR, online=True).features)
    with pytest.raises(MaskreconError, match="finished"):
        stream.process(noisy)


@pytest.mark.parametrize("options", [{"method": "unet"}, {"preset": "mmsr-em"}])
def test_other_methods_cannot_stream(options):
    with pytest.raises(MaskreconError, match=r"stream|--online"):
        Stream(**options)
