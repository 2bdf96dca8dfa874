"""What runs when no method is named."""

import numpy as np
import pytest
from gain_support import random_gain

from kaldi_maskrecon import MaskreconError, Prior, Stream, WavStream, enhance, enhance_wav, load_prior
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.models import shipped
from kaldi_maskrecon.pipeline.audio_plan import resolve_audio
from kaldi_maskrecon.pipeline.plan import Given, resolve

from support import ROOT
from synthetic import rmse, voice

HMM, UNET = (load_prior(shipped.path_of(name)) for name in ("hmm-16k-23", "network-16k-23"))


def noisy_and_clean(fbank):
    rng = np.random.default_rng(0)
    speech = voice(rng, int(fbank.sample_frequency), 6)
    return compute_fbank(speech + rng.normal(0, 150, len(speech)), fbank), compute_fbank(speech, fbank)


@pytest.mark.parametrize(
    ("settings", "given", "method", "strength"),
    [
        ({}, Given(), "learned", 1),
        ({"preset": "default", "online": True}, Given(), "learned", 1),
        ({"strength": 0.5}, Given(), "learned", 0.5),
        ({}, Given(Prior(random_gain())), "learned", 1),
        ({"method": "learned"}, Given(), "learned", 1),
        ({}, Given(UNET), "unet", 1),
        ({"method": "learned"}, Given(UNET), "unet", 1),
        ({}, Given(HMM), "adaptive", 1),
        ({"preset": "default"}, Given(HMM), "adaptive", 1),
        ({"method": "mmsr"}, Given(), "mmsr", 1),
        ({"method": "mmsr"}, Given(HMM), "mmsr", 1),
        ({"em_iterations": 2}, Given(), "adaptive", 1),
        ({"hop_iterations": 2}, Given(), "adaptive", 1),
        ({"num_noise_gauss": 2}, Given(), "adaptive", 1),
        ({"edge_frames": 9}, Given(), "mmsr", 1),
        ({"method": "adaptive"}, Given(has_noise_model=True), "adaptive", 1),
        ({"noise": "interp"}, Given(), "mmsr", 1),
        ({}, Given(has_noise_model=True), "mmsr", 1),
    ],
)
def test_what_only_mmsr_can_use_still_means_mmsr(settings, given, method, strength):
    options = resolve(settings, given).options
    assert (options.method, options.strength) == (method, strength)


@pytest.mark.parametrize(
    ("settings", "given", "method", "strength"),
    [
        ({}, Given(), "learned", 1),
        ({"preset": "default", "online": True}, Given(), "learned", 1),
        ({}, Given(Prior(random_gain())), "learned", 0.7),
        ({"strength": 1}, Given(Prior(random_gain())), "learned", 1),
        ({"strength": 0}, Given(), "learned", 0),
        ({"method": "learned"}, Given(Prior(random_gain())), "learned", 1),
        ({"preset": "learned"}, Given(Prior(random_gain())), "learned", 1),
        ({}, Given(UNET), "unet", 1),
        ({}, Given(HMM), "adaptive", 1),
        ({"em_iterations": 2}, Given(), "adaptive", 1),
    ],
)
def test_on_audio_the_default_has_its_networks_strength_and_says_so(settings, given, method, strength):
    plan = resolve_audio(settings, given, 16000)
    assert (plan.options.method, plan.options.strength) == (method, strength)
    assert any("--strength=0.7" in note for note in plan.notes) == (strength == 0.7)


def test_a_network_of_the_first_release_mixes_some_audio_back_live_and_offline():
    rng, network = np.random.default_rng(0), load_prior(ROOT / "tests/data/released/gain.npz")
    speech = voice(rng, 16000)
    noisy, stream = (speech + rng.normal(0, 300, len(speech))).astype(np.float32), WavStream(16000, network)
    live = np.concatenate([stream.process(noisy), stream.finish()])
    for out, online in ((enhance_wav(noisy, 16000, network), False), (live, True)):
        full = enhance_wav(noisy, 16000, network, strength=1, online=online)
        np.testing.assert_allclose(out, 0.7 * full + 0.3 * noisy, atol=0.1)


@pytest.mark.parametrize(
    "options",
    [
        {"sample_frequency": 8000, "num_mel_bins": 40, "low_freq": 40, "high_freq": -200},
        {"sample_frequency": 8000, "num_mel_bins": 15},
        {"sample_frequency": 8000, "num_mel_bins": 71},
        {"sample_frequency": 20000, "num_mel_bins": 40},
        {"sample_frequency": 44100, "num_mel_bins": 36},
        {"num_mel_bins": 28, "frame_shift": 5},
        {"num_mel_bins": 30, "frame_shift": 7.5, "frame_length": 17.5},
        {"num_mel_bins": 80, "snip_edges": False},
        {"use_power": False},
    ],
)
def test_the_default_serves_any_front_end(options):
    noisy, clean = noisy_and_clean(FbankOptions(**options))
    assert rmse(enhance(noisy, fbank=options).features, clean) < 0.7 * rmse(noisy, clean)


def test_the_side_outputs_mean_what_they_say():
    noisy, clean = noisy_and_clean(FbankOptions())
    result, background = enhance(noisy), noisy[:30].mean(axis=0)
    assert np.mean((result.mask > 0.5) == (clean > background)) > 0.85
    assert (
        rmse(result.noise[result.mask < 0.5], np.broadcast_to(background, noisy.shape)[result.mask < 0.5])
        < 0.8
    )
    assert result.variance[result.mask < 0.1].mean() > 2 * result.variance[result.mask > 0.9].mean()


def test_it_streams_within_300_ms():
    assert Stream().look_ahead <= 30
    assert WavStream(16000).delay <= 4800


def test_a_likely_energy_column_needs_a_config():
    noisy, _ = noisy_and_clean(FbankOptions(num_mel_bins=40, use_energy=True))
    with pytest.raises(MaskreconError, match="--use-energy=true"):
        enhance(noisy)


@pytest.mark.parametrize("rate", [8000, 16000])
def test_the_faint_floor_before_clean_speech_is_left_alone(rate):
    rng, fbank = np.random.default_rng(0), {"sample_frequency": rate}
    clean = compute_fbank(np.append(rng.normal(0, 6, rate), voice(rng, rate)), FbankOptions(**fbank))
    assert np.abs(enhance(clean, fbank=fbank).features - clean)[:100].mean() < 0.2
