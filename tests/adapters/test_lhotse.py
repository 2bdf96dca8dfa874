import pickle

import numpy as np
import pytest
import soundfile
from room_support import in_room

from kaldi_maskrecon import MaskreconError, enhance_wav

from synthetic import rmse, voice

lhotse = pytest.importorskip("lhotse")
torch = pytest.importorskip("torch")

from kaldi_maskrecon.adapters.lhotse import MaskreconFbank, MaskreconFbankConfig  # noqa: E402

RNG = np.random.default_rng(0)
CLEAN = voice(RNG) / 32768
NOISY = CLEAN + RNG.normal(0, 150 / 32768, len(CLEAN)).astype(np.float32)


@pytest.mark.parametrize(
    "config",
    [
        {"num_mel_bins": 80},
        {"num_mel_bins": 128},
        {"sampling_rate": 8000, "num_filters": 40, "window_type": "hamming", "high_freq": -200},
        {"use_fft_mag": True, "frame_length": 0.032, "frame_shift": 0.008, "preemph_coeff": 0.0},
    ],
)
def test_without_a_method_it_is_lhotses_fbank(config):
    audio, rate = (
        np.concatenate([NOISY, np.zeros(1234, np.float32)])[None],
        config.get("sampling_rate", 16000),
    )
    ours = MaskreconFbank(MaskreconFbankConfig(**config, options={"method": "none"})).extract(audio, rate)
    theirs = lhotse.Fbank(lhotse.FbankConfig(**config)).extract(audio, rate)
    assert ours.dtype == theirs.dtype
    np.testing.assert_allclose(ours, theirs, atol=5e-3)


@pytest.mark.parametrize("preset", ["default", "mmsr-em", "sg"])
def test_it_enhances_on_lhotses_scale(preset, caplog):
    clean, noisy = (lhotse.Fbank().extract(each, 16000) for each in (CLEAN, NOISY))
    enhanced = MaskreconFbank(MaskreconFbankConfig(options={"preset": preset})).extract(NOISY, 16000)
    assert rmse(enhanced, clean) < 0.9 * rmse(noisy, clean)
    assert not caplog.records


def test_its_config_round_trips_through_yaml_and_pickle(tmp_path):
    extractor = MaskreconFbank(MaskreconFbankConfig(num_mel_bins=40, options={"strength": 0.5}))
    extractor.to_yaml(tmp_path / "fbank.yaml")
    for copy in (
        lhotse.FeatureExtractor.from_yaml(tmp_path / "fbank.yaml"),
        pickle.loads(pickle.dumps(extractor)),
    ):
        assert (type(copy), copy.config) == (MaskreconFbank, extractor.config)
        np.testing.assert_array_equal(copy.extract(NOISY, 16000), extractor.extract(NOISY, 16000))


def test_a_batch_has_the_form_of_lhotses():
    ours, theirs, tensor = MaskreconFbank(), lhotse.Fbank(), torch.from_numpy(NOISY)
    for batch in (NOISY, [NOISY], [NOISY, NOISY[:9000]], torch.stack([tensor] * 2), [tensor, tensor]):
        found, expected = (each.extract_batch(batch, 16000) for each in (ours, theirs))
        assert (type(found), type(found[0])) == (type(expected), type(expected[0]))
        assert [each.shape for each in found] == [each.shape for each in expected]
    cut = ours.extract_batch(torch.stack([tensor] * 2), 16000, lengths=torch.tensor([len(NOISY), 9000]))[1]
    np.testing.assert_array_equal(cut, ours.extract(NOISY[:9000], 16000))


@pytest.mark.parametrize("how", ["compute_and_store_features", "compute_and_store_features_batch"])
def test_cuts_store_features_that_mix_with_lhotses(tmp_path, how):
    soundfile.write(tmp_path / "a.wav", NOISY, 16000, "FLOAT")
    cuts = lhotse.CutSet.from_cuts([lhotse.Recording.from_file(tmp_path / "a.wav").to_cut()])
    extractor = MaskreconFbank(lhotse.FbankConfig(num_mel_bins=80))
    options = {"storage_type": lhotse.NumpyFilesWriter, **({"num_workers": 0} if "batch" in how else {})}
    (cut,) = getattr(cuts, how)(extractor, tmp_path / "feats", **options)
    np.testing.assert_array_equal(cut.load_features(), extractor.extract(NOISY, 16000))
    assert cut.features_type == lhotse.Fbank.name
    assert cut.mix(cut.with_id("b"), snr=10).load_features().shape == (cut.num_frames, 80)


def test_what_cannot_work_is_named():
    for config, message in (
        ({"options": {"strenght": 1}}, "--strength"),
        ({"norm_filters": True}, "norm_filters"),
    ):
        with pytest.raises(MaskreconError, match=message):
            MaskreconFbank(MaskreconFbankConfig(**config))
    with pytest.raises(MaskreconError, match="8000 Hz"):
        MaskreconFbank().extract(NOISY, 8000)


def test_empty_filters_stay_on_the_floor_and_do_not_mislead_the_network():
    config = lhotse.FbankConfig(num_mel_bins=128)
    clean, noisy = (lhotse.Fbank(config).extract(each, 16000) for each in (CLEAN, NOISY))
    enhanced, empty = MaskreconFbank(config).extract(NOISY, 16000), np.ptp(noisy, axis=0) == 0
    assert empty.any()
    np.testing.assert_allclose(enhanced[:, empty], noisy[:, empty], atol=1e-4)
    assert rmse(enhanced, clean) < 0.6 * rmse(noisy, clean)


def test_padding_draws_no_warning(caplog):
    for zeros in range(8000, 56000, 8000):
        MaskreconFbank().extract(np.pad(NOISY, (0, zeros)), 16000)
    assert not caplog.records


def test_audio_is_dereverberated_before_its_features_are_computed():
    room = in_room(8)[0] / 32768
    dried = enhance_wav(room, 16000, method="none", dereverberate=True)
    plain = MaskreconFbank(MaskreconFbankConfig(options={"dereverberate": False}))
    features = MaskreconFbank().extract(room, 16000)
    np.testing.assert_allclose(features, plain.extract(dried, 16000), atol=0.02)
    assert np.abs(features - plain.extract(room, 16000)).mean() > 0.1
