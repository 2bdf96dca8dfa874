"""Holds the PyTorch copy of a Kaldi model to Kaldi's programs."""

import os
from pathlib import Path

import numpy as np
import pytest
from nnet3_support import IVECTOR, MFCC, TDNN, TDNN_F, WIDTH, make_extractor, make_model, text_of

from kaldi_maskrecon import MaskreconError
from kaldi_maskrecon.base.options import flag
from kaldi_maskrecon.frontend.cepstra import fbank_to_mfcc
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.recognisers.nnet3 import read_front_end
from kaldi_maskrecon.recognisers.nnet3_folder import ModelFolder

from synthetic import voice

torch = pytest.importorskip("torch", reason="needs the train extra")

from kaldi_maskrecon.training.acoustic.loading import load_acoustic_model  # noqa: E402
from kaldi_maskrecon.training.acoustic.nnet3.ivectors import Ivectors  # noqa: E402
from kaldi_maskrecon.training.acoustic.nnet3.network import Network  # noqa: E402
from kaldi_maskrecon.training.device import tensor  # noqa: E402


@pytest.fixture
def through(kaldi, tmp_path):
    """One matrix through a program whose last arguments are its tables."""

    def run(matrix, *words):
        (tmp_path / "in").write_text("u " + text_of(matrix))
        printed = kaldi(*words, f"ark:{tmp_path}/in", "ark,t:-").stdout
        return np.loadtxt(printed.partition("[")[2].replace("]", "").splitlines(), ndmin=2)

    return run


def assert_same_outputs(kaldi, through, tmp_path, path, features, ivector, stride):
    network, options = Network(path), [f"--frame-subsampling-factor={stride}"]
    inputs = {"input": tensor(features[None]), "ivector": tensor(np.tile(ivector, (1, len(features), 1)))}
    if "ivector" in network.inputs:
        (tmp_path / "ivector").write_text(f"u [ {' '.join(map(str, ivector))} ]\n")
        options.append(f"--ivectors=ark:{tmp_path}/ivector")
    for name, output in zip(network.outputs, network(inputs, stride), strict=True):
        if name != "output":
            edits = f"remove-output-nodes name=output;rename-node old-name={name} new-name=output"
            kaldi("nnet3-copy", f"--edits={edits}", path, path := tmp_path / "renamed")
        expected = through(features, "nnet3-compute", *options, path)
        np.testing.assert_allclose(output[0].cpu(), expected, atol=1e-4, rtol=0)
    return network.outputs


def kaldi_ivectors(through, tmp_path, settings, features):
    (tmp_path / "splice").write_text("\n".join(settings["splice"]) + "\n")
    (tmp_path / "spk2utt").write_text("u u\n")
    flags = [f"{flag(name)}={value}" for name, value in settings.items() if name != "splice"]
    words = ("ivector-extract-online2", *flags, f"--splice-config={tmp_path}/splice")
    return through(features, *words, f"ark:{tmp_path}/spk2utt")


@pytest.mark.parametrize(("binary", "frames", "stride"), [(True, 50, 3), (False, 31, 1), (True, 1, 3)])
@pytest.mark.parametrize("layers", [TDNN, TDNN_F], ids=["tdnn", "tdnn-f"])
def test_the_copy_gives_what_nnet3_compute_does(kaldi, through, tmp_path, layers, binary, frames, stride):
    path, rng = make_model(kaldi, tmp_path, layers, binary) / "final.mdl", np.random.default_rng(0)
    features, ivector = rng.normal(0, 1, (frames, WIDTH)), rng.normal(0, 1, IVECTOR)
    outputs = assert_same_outputs(kaldi, through, tmp_path, path, features, ivector, stride)
    assert len(outputs) == 1 + (layers is TDNN_F)


def test_the_copy_of_a_real_chain_model_does_too(kaldi, through, tmp_path):
    if not os.environ.get("MASKRECON_CHAIN_MODEL"):
        pytest.skip("needs a chain model: set MASKRECON_CHAIN_MODEL")
    folder = ModelFolder(Path(os.environ["MASKRECON_CHAIN_MODEL"]))
    (fbank, mfcc), rng, settings = (
        read_front_end(folder, ""),
        np.random.default_rng(0),
        folder.ivector_settings(""),
    )
    features = fbank_to_mfcc(compute_fbank(voice(rng), fbank, rng), mfcc, fbank)[:150]
    expected = kaldi_ivectors(through, tmp_path, settings, features)
    found = Ivectors(settings, mfcc.num_ceps)(tensor(features[None]), list(range(0, len(features), 10)))
    np.testing.assert_allclose(found[0].cpu(), expected, atol=0.02)
    path = folder.need("am/final.mdl", "final.mdl")
    assert_same_outputs(kaldi, through, tmp_path, path, features, expected[-1], 3)


@pytest.mark.parametrize(
    ("binary", "changes"),
    [(True, {"max_count": 5}), (False, {"online_cmvn_iextractor": "true", "max_count": 0})],
)
def test_ivectors_are_those_of_kaldi(kaldi, through, tmp_path, binary, changes):
    make_extractor(kaldi, tmp_path / "ivector", binary)
    settings = ModelFolder(tmp_path).ivector_settings("") | changes
    features = np.random.default_rng(1).normal(3, 10, (200, WIDTH))
    found = Ivectors(settings, WIDTH)(tensor(features[None]), list(range(0, 200, 10)))[0].cpu()
    np.testing.assert_allclose(found, kaldi_ivectors(through, tmp_path, settings, features), atol=1e-4)
    assert found.abs().max() > 0.03


@pytest.mark.parametrize(
    "files",
    [
        {"conf/mfcc.conf": f"--num-ceps={WIDTH}\n--htk-compat=true\n--energy-floor=1e6"},
        {"conf/mfcc.conf": MFCC + "--htk-compat=true", "cmvn_opts": "--norm-vars=true"},
        {
            "online_cmvn": "",
            "cmvn_opts": "--cmn-window=60 --speaker-frames=9 --global-frames=9 --skip-dims=1",
        },
        {"online_cmvn": "", "cmvn_opts": "--norm-vars=true"},
        {"conf/fbank.conf": f"--num-mel-bins={WIDTH}"},
    ],
)
def test_a_folder_goes_from_log_mel_to_outputs_as_its_recogniser_does(kaldi, through, tmp_path, files):
    make_model(kaldi, tmp_path, TDNN)
    if "conf/fbank.conf" in files:
        (tmp_path / "conf" / "mfcc.conf").unlink()
    if "online_cmvn" in files:
        (tmp_path / "global_cmvn.stats").write_text(text_of([[*range(WIDTH), 2], [500] * WIDTH + [0]]))
    for name, text in files.items():
        (tmp_path / name).write_text(text + "\n")
    folder, rng = ModelFolder(tmp_path), np.random.default_rng(0)
    fbank, mfcc = read_front_end(folder, "")
    log_mel = compute_fbank(voice(rng), fbank, rng)
    features = fbank_to_mfcc(log_mel, mfcc, fbank) if mfcc else log_mel
    features = through(features, *folder.cmvn()) if folder.cmvn() else features
    expected = through(features, "nnet3-compute", "--frame-subsampling-factor=3", tmp_path / "final.mdl")
    (found,) = load_acoustic_model(str(tmp_path))(tensor(log_mel[None]))
    np.testing.assert_allclose(found[0].cpu(), expected, atol=1e-3)


def test_the_distance_is_zero_for_equal_inputs_and_has_a_gradient(kaldi, tmp_path):
    make_extractor(kaldi, make_model(kaldi, tmp_path, TDNN_F) / "ivector_extractor")
    model, clean = (
        load_acoustic_model(str(tmp_path)),
        tensor(np.random.default_rng(0).normal(9, 2, (2, 301, 20))),
    )
    noisy = torch.stack([clean[0], clean[1].clamp(9)]).requires_grad_()
    distances = model.distance(model(noisy), model(clean))
    assert distances[0] == 0 < distances[1]
    distances.sum().backward()
    assert model.distance(model(noisy - 1e-3 * noisy.grad.sign()), model(clean))[1] < distances[1]


@pytest.mark.parametrize(
    ("layer", "message"),
    [
        (("final", "PnormComponent input-dim=8 output-dim=2"), r"not supported: PnormComponent \(final\)"),
        (("final", "NoOpComponent dim=8", "IfDefined(Offset(input, -1))"), "descriptor IfDefined"),
        (("final", "NoOpComponent dim=8", "ReplaceIndex(input, t, 0)"), "descriptor ReplaceIndex"),
    ],
)
def test_what_is_not_supported_is_refused_by_its_name(kaldi, tmp_path, layer, message):
    with pytest.raises(MaskreconError, match=message):
        load_acoustic_model(str(make_model(kaldi, tmp_path, [layer])))


def test_missing_and_damaged_parts_are_named(kaldi, tmp_path):
    def refused(message, name=tmp_path, **options):
        with pytest.raises(MaskreconError, match=message):
            load_acoustic_model(str(name), **options)

    def halved(path):
        path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])

    refused("has no am/final.mdl or final.mdl")
    refused("no such folder", tmp_path / "absent")
    refused("give the model's folder", make_model(kaldi, tmp_path, TDNN_F) / "final.mdl")
    refused("--ivector-extractor")
    extractor = make_extractor(kaldi, tmp_path / "elsewhere")
    assert str(extractor / "final.ie") in load_acoustic_model(str(tmp_path), str(extractor)).files
    (tmp_path / "other.conf").write_text("--num-ceps=13\n")
    refused("takes 8 columns, but its features have 13", mfcc_config=str(tmp_path / "other.conf"))
    halved(extractor / "final.ie")
    refused(r"final\.ie: .*(cut short|truncated)", ivector_extractor=str(extractor))
    halved(tmp_path / "final.mdl")
    refused(r"final\.mdl: is no nnet3 model, or is cut short")
