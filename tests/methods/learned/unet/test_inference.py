import numpy as np
import pytest

from kaldi_maskrecon import MaskreconError, Prior, enhance, load_prior
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.methods.learned.unet.inference import LOG_VARIANCE_RANGE, WINDOW, Estimator
from kaldi_maskrecon.models import shipped
from kaldi_maskrecon.models.network import Network, layer_shapes

from support import GOLDEN, ROOT, succeeds
from synthetic import rmse, voice

SAMPLE = ROOT / "tests" / "data" / "models" / "network-v1.npz"


def random_network(dim, width):
    rng, shapes = np.random.default_rng(0), layer_shapes(dim, width)
    return Network(**{name: rng.normal(0, 0.7 / np.sqrt(shape[-2]), shape) for name, shape in shapes.items()})


def noisy_and_clean(count=1, seed=0):
    rng = np.random.default_rng(seed)
    speech = np.concatenate([voice(rng) for _ in range(count)])
    noisy = speech + rng.normal(0, 150, len(speech)).astype(np.float32)
    return compute_fbank(noisy, FbankOptions()), compute_fbank(speech, FbankOptions())


@pytest.mark.parametrize("name", ["random", "network-16k-23", "network-16k-40", "network-8k-23"])
@pytest.mark.parametrize("frames", [8, 52, WINDOW])
def test_numpy_gives_what_pytorch_gives(name, frames):
    torch = pytest.importorskip("torch", reason="needs the train extra")
    from kaldi_maskrecon.training.unet.torch_network import TorchNetwork

    network = random_network(5, 12) if name == "random" else load_prior(shipped.path_of(name)).parameters
    noisy = np.random.default_rng(1).normal(12, 2, (frames, network.dim)).astype(np.float32)
    with torch.no_grad():
        features, mask, depth, log_variance = (each[0] for each in TorchNetwork(network)(noisy[None]))
    expected = [
        features,
        mask.sigmoid(),
        torch.tensor(noisy) - depth.relu(),
        log_variance.clamp(*LOG_VARIANCE_RANGE).exp(),
    ]
    np.testing.assert_allclose(Estimator(network).window(noisy), torch.stack(expected), atol=1e-3, rtol=1e-3)


@pytest.mark.parametrize("frames", [9, WINDOW, WINDOW + 1, 2 * WINDOW - 60, 2 * WINDOW - 59, 5000])
def test_windows_cover_every_frame_once(frames):
    estimator, seen = Estimator(random_network(3, 8)), []
    estimator.window = lambda part: seen.append(len(part)) or np.stack([part] * 4)
    observed = np.arange(3 * frames, dtype=np.float32).reshape(frames, 3)
    np.testing.assert_array_equal(np.concatenate(list(estimator(observed)), axis=1)[0], observed)
    assert max(seen) <= WINDOW


def test_a_long_recording_is_enhanced_throughout():
    noisy, clean = noisy_and_clean(12)
    features = enhance(noisy, method="unet").features
    for part in np.array_split(np.arange(len(noisy)), 8):
        assert rmse(features[part], clean[part]) < 0.7 * rmse(noisy[part], clean[part])


def test_the_side_outputs_mean_what_they_say():
    noisy, clean = noisy_and_clean(2)
    result, background = enhance(noisy, method="unet"), noisy[:30].mean(axis=0)
    assert np.mean((result.mask > 0.5) == (clean > background)) > 0.9
    assert rmse(result.noise, background) < 0.8
    assert result.variance[result.mask < 0.1].mean() > 2 * result.variance[result.mask > 0.9].mean()


def test_its_mask_drives_imputation():
    noisy, _ = noisy_and_clean()
    for network in (None, Prior(random_network(23, 8))):
        mask = enhance(noisy, network, method="learned").mask
        imputed = enhance(noisy, method="mdi", mask="learned", mask_network=network)
        np.testing.assert_array_equal(imputed.features, enhance(noisy, method="mdi", mask=mask).features)


def test_its_mask_serves_the_other_methods_that_take_one():
    noisy, _ = noisy_and_clean()
    mask = enhance(noisy, method="learned").mask
    own, given = (enhance(noisy, method="ss", mask=each).features for each in ("learned", mask))
    np.testing.assert_array_equal(own, given)


def test_compute_mask_writes_its_mask(tmp_path):
    feats = f"ark:{GOLDEN}/fbank.ark"
    succeeds("enhance", "--method=learned", f"--write-mask=ark:{tmp_path}/mask", feats, "ark:/dev/null")
    assert (
        succeeds("compute-mask", "--mask=learned", feats, "ark:-").stdout == (tmp_path / "mask").read_bytes()
    )


def test_the_first_format_version_opens_and_gives_its_stored_output():
    noisy, expected = np.load(SAMPLE.with_name("network-v1-output.npy"))
    np.testing.assert_allclose(
        enhance(noisy, load_prior(SAMPLE), method="learned").features, expected, atol=1e-4
    )


@pytest.mark.parametrize(
    "change", [{"last": np.zeros((3, 3))}, {"stem": np.zeros(4)}, {"last": np.full((9, 8), 1e9)}]
)
def test_layers_that_do_not_fit_are_refused(change):
    with pytest.raises(MaskreconError, match="network"):
        Network(**{**vars(random_network(3, 8)), **change})
