"""What every preset promises, whatever its method."""

import warnings
from functools import cache

import numpy as np
import pytest

from kaldi_maskrecon import MaskreconError, enhance, train_prior
from kaldi_maskrecon.formats.audio.samples import Audio
from kaldi_maskrecon.formats.audio.wave import WAVE
from kaldi_maskrecon.formats.tables import TableWriter, read_table
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.methods import table as methods
from kaldi_maskrecon.methods.presets import load_preset, preset_names, with_preset

from support import ROOT, succeeds
from synthetic import rmse, voice

SYSTEMS = {name: {"preset": name} for name in preset_names() if name != "none"}
SYSTEMS["online"] = {"online": True}
SYSTEMS["adaptive-online"] = {"preset": "adaptive", "online": True}
SYSTEMS["mdi-learned"] = {"method": "mdi", "mask": "learned"}
LEVEL_FREE = ("default", "adaptive", "online", "adaptive-online", "learned", "unet")
DEFAULT = FbankOptions(dither=0)

each_system = pytest.mark.parametrize("system", SYSTEMS)


def settings_of(system):
    return methods.with_default(with_preset(SYSTEMS[system]))


@cache
def prior_of(prior_type, fbank):
    if prior_type in (None, "network", "gain"):
        return None
    rng, rate = np.random.default_rng(1), int(fbank.sample_frequency)
    clean = [compute_fbank(voice(rng, rate), fbank) for _ in range(12)]
    return train_prior(clean, fbank=fbank, type=prior_type, num_gauss=24, num_iters=3)


def recording(rate=16000, seed=0):
    rng = np.random.default_rng(seed)
    speech = voice(rng, rate)
    return speech, rng.normal(0, 150, len(speech)).astype(np.float32)


def run(system, speech, noise, fbank=DEFAULT, features=None):
    """The input and the result, once every promise that holds for any input has been checked."""
    inputs = {"wav": speech + noise, "clean_feats": compute_fbank(speech, fbank)}
    features = compute_fbank(speech + noise, fbank) if features is None else features
    for array in (features, *inputs.values()):
        array.flags.writeable = False
    prior = prior_of(methods.prior_type(settings_of(system)), fbank)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = enhance(features, prior, fbank=fbank, **inputs, **SYSTEMS[system])
    for name in ("features", *methods.method_class(settings_of(system)["method"]).outputs):
        output = getattr(result, name)
        assert (output.shape, output.dtype) == (features.shape, np.float32), name
        assert np.isfinite(output).all(), name
    assert result.mask is None or ((result.mask >= 0) & (result.mask <= 1)).all()
    assert result.variance is None or (result.variance >= 0).all()
    return features, result


def test_every_method_has_a_preset():
    assert {load_preset(name).get("method") for name in preset_names()} - {None} == set(methods.METHODS)


@each_system
@pytest.mark.parametrize(("rate", "bins"), [(16000, 23), (16000, 40), (8000, 23)])
def test_it_brings_features_nearer_to_the_clean_ones(system, rate, bins):
    fbank = FbankOptions(sample_frequency=rate, num_mel_bins=bins, dither=0)
    speech, noise = recording(rate)
    noisy, result = run(system, speech, noise, fbank)
    clean = compute_fbank(speech, fbank)
    assert rmse(result.features, clean) < 0.95 * rmse(noisy, clean)
    assert result.warnings == ()


@each_system
@pytest.mark.parametrize("frames", [0, 1, 2, 3, 9, 15, 39, 41])
def test_short_input(system, frames):
    speech, noise = (part[6000:][: 240 + 160 * frames] for part in recording())
    noisy, result = run(system, speech, noise)
    assert len(noisy) == frames
    assert result.warnings or frames


@each_system
@pytest.mark.parametrize("value", [0, 1000])
def test_digital_silence_alone_stays_silent(system, value):
    silence = np.zeros(16000, np.float32)
    noisy, result = run(system, silence, silence + value)
    np.testing.assert_allclose(result.features, noisy, atol=1e-3)


@each_system
@pytest.mark.parametrize("where", ["start", "middle", "end"])
def test_digital_silence_does_not_spoil_the_rest(system, where):
    speech, noise = recording()
    cut = {"start": 0, "middle": len(speech) // 320 * 160, "end": len(speech)}[where]
    padded = [np.insert(part, cut, np.zeros(8000, np.float32)) for part in (speech, noise)]
    noisy, plain = run(system, speech, noise)
    _, result = run(system, *padded)
    frames = np.flatnonzero(np.abs(np.arange(len(noisy)) - cut // 160) > 5)
    clean = compute_fbank(speech, DEFAULT)[frames]
    before, after = rmse(noisy[frames], clean), rmse(plain.features[frames], clean)
    assert rmse(result.features[frames + 50 * (frames > cut // 160)], clean) < after + 0.3 * (before - after)


@each_system
def test_constant_channels(system):
    tone = (3000 * np.sin(2 * np.pi * 1000 * np.arange(16000) / 16000)).astype(np.float32)
    noisy, result = run(system, 0 * tone, tone)
    assert np.abs(result.features - noisy).max() < 40


@each_system
@pytest.mark.parametrize("gain", [1 / 32768, 100])
def test_another_level_is_followed_or_warned_of(system, gain):
    speech, noise = recording()
    _, plain = run(system, speech, noise)
    _, scaled = run(system, speech * np.float32(gain), noise * np.float32(gain))
    if system in LEVEL_FREE:
        assert scaled.warnings == ()
        np.testing.assert_allclose(scaled.features - 2 * np.log(gain), plain.features, atol=0.02)
    elif methods.prior_type(settings_of(system)):
        assert "level" in scaled.warnings[0]


@each_system
@pytest.mark.parametrize("htk", [False, True])
def test_an_energy_column_changes_nothing_else(system, htk):
    fbank = FbankOptions(dither=0, use_energy=True, htk_compat=htk)
    _, plain = run(system, *recording())
    _, result = run(system, *recording(), fbank)
    np.testing.assert_allclose(result.features[:, fbank.mel_columns], plain.features, atol=1e-3)


@each_system
def test_nan_names_its_frame(system):
    speech, noise = recording()
    features = compute_fbank(speech + noise, DEFAULT)
    features[7, 2] = np.nan
    with pytest.raises(MaskreconError, match="frame 7"):
        run(system, speech, noise, features=features)


@each_system
def test_what_is_missing_or_wrong_is_named(system):
    speech, noise = recording()
    features, settings = compute_fbank(speech + noise, DEFAULT), settings_of(system)
    needed, method = methods.prior_type(settings), methods.method_class(settings["method"])
    prior, options = prior_of(needed, DEFAULT), SYSTEMS[system]
    sides = {"wav": speech + noise, "clean_feats": features}
    if needed:
        with pytest.raises(MaskreconError, match="--prior"):
            enhance(
                features, prior_of("gmm" if needed == "trellis" else "trellis", DEFAULT), **sides, **options
            )
    if "samples" in method.side_inputs(method.options_type.from_settings(settings)):
        for wav in (None, speech[:-1000], (speech + noise)[::-1]):
            with pytest.raises(MaskreconError, match="--wav"):
                enhance(features, prior, wav=wav, **options)
    with pytest.raises(MaskreconError, match="--use-log-fbank"):
        enhance(np.exp(features), prior, **sides, **options)


@pytest.mark.parametrize("system", [name for name in SYSTEMS if name in preset_names()])
def test_the_command_on_two_threads_gives_the_bytes_of_the_api(system, tmp_path):
    recordings = {f"utt{seed}": [part.round() for part in recording(seed=seed)] for seed in (2, 0, 1)}
    expected = {key: run(system, *parts) for key, parts in reversed(recordings.items())}
    with (
        TableWriter(f"ark:{tmp_path}/wav", WAVE) as waves,
        TableWriter(f"ark:{tmp_path}/noisy") as noisy,
        TableWriter(f"ark:{tmp_path}/clean") as clean,
    ):
        for key, (speech, noise) in recordings.items():
            waves.write(key, Audio((speech + noise)[None], 16000))
            noisy.write(key, expected[key][0])
            clean.write(key, compute_fbank(speech, DEFAULT))
    words = [f"--config={ROOT}/conf/methods/{system}.yaml", "--num-threads=2"]
    words += [f"--wav=ark:{tmp_path}/wav", f"--clean-feats=ark:{tmp_path}/clean"]
    if prior := prior_of(methods.prior_type(settings_of(system)), DEFAULT):
        prior.save(tmp_path / "prior")
        words.append(f"--prior={tmp_path}/prior")
    succeeds("enhance", *words, f"ark:{tmp_path}/noisy", f"ark:{tmp_path}/out")
    written = dict(read_table(f"ark:{tmp_path}/out"))
    assert list(written) == list(recordings)
    for key, (_, result) in expected.items():
        np.testing.assert_array_equal(written[key], result.features)
