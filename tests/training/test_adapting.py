"""train-network --acoustic-model, and the way from the network to each kind of model."""

import re

import numpy as np
import pytest
import soundfile
from gain_support import random_gain
from nnet3_support import MFCC, TDNN, TDNN_F, make_extractor, make_model

from kaldi_maskrecon import MaskreconError, Prior, enhance_wav, load_prior
from kaldi_maskrecon.cli import train_network
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.resample import resampled
from kaldi_maskrecon.methods.interface import Utterance
from kaldi_maskrecon.models import shipped
from kaldi_maskrecon.pipeline.enhancer import Enhancer
from kaldi_maskrecon.pipeline.plan import Given, resolve
from kaldi_maskrecon.training.gain.recordings import Recordings

from synthetic import rmse, voice

torch = pytest.importorskip("torch", reason="needs the train extra")

from kaldi_maskrecon.training.acoustic.loading import load_acoustic_model  # noqa: E402
from kaldi_maskrecon.training.device import device, tensor  # noqa: E402
from kaldi_maskrecon.training.gain import held_aside, trainer  # noqa: E402
from kaldi_maskrecon.training.gain.batches import planes_of  # noqa: E402
from kaldi_maskrecon.training.gain.hearing import FeatureHearing, hearing_of  # noqa: E402
from kaldi_maskrecon.training.gain.loss import gains_of  # noqa: E402
from kaldi_maskrecon.training.gain.torch_network import TorchGain  # noqa: E402


@pytest.fixture
def train(tmp_path):
    rng = np.random.default_rng(0)
    soundfile.write(tmp_path / "hiss.wav", rng.normal(0, 0.01, 48000), 16000)
    soundfile.write(tmp_path / "a.wav", voice(rng, syllables=30).astype(np.int16), 16000)
    (tmp_path / "wav.scp").write_text("".join(f"u{at} {tmp_path}/a.wav\n" for at in range(6)))
    Prior(random_gain((1, 0, -1, 3))).save(tmp_path / "start")

    def run(name, model, **options):
        settings = {"init": str(tmp_path / "start"), "batch_frames": 400, "num_steps": 2, **options}
        names = [str(tmp_path / each) for each in (".", "hiss.wav", name)]
        train_network.run({"acoustic_model": str(model), **settings}, names)
        return tmp_path / name

    return run


@pytest.fixture
def tdnn(kaldi, tmp_path):
    return make_model(kaldi, tmp_path / "tdnn", TDNN)


@pytest.fixture
def pretrained(tmp_path):
    """Saves a small model with random weights, and gives its folder, itself and its feature extractor."""
    library = pytest.importorskip("transformers", reason="needs the recognisers extra")

    def make(kind):
        torch.manual_seed(0)
        if kind == "whisper":
            sizes = {"layers": 1, "attention_heads": 2, "ffn_dim": 16}
            sizes = {
                f"{part}_{name}": size for name, size in sizes.items() for part in ("encoder", "decoder")
            }
            config = library.WhisperConfig(d_model=16, max_source_positions=250, **sizes)
            parts = (
                library.WhisperForConditionalGeneration(config),
                library.WhisperFeatureExtractor(chunk_length=5),
            )
        else:
            sizes = {
                "hidden_size": 16,
                "num_hidden_layers": 1,
                "num_attention_heads": 2,
                "intermediate_size": 16,
            }
            config = library.Wav2Vec2Config(conv_dim=[8] * 7, conv_bias=True, **sizes)
            parts = library.Wav2Vec2ForCTC(config), library.Wav2Vec2FeatureExtractor()
        for part in parts:
            part.save_pretrained(tmp_path / kind)
        return tmp_path / kind, parts[0].eval(), parts[1]

    return make


def noisy_voice(length):
    rng = np.random.default_rng(0)
    return (voice(rng, syllables=20)[:length] + rng.normal(0, 200, length)).astype(np.float32)


def as_in_training(hearing, samples):
    network = TorchGain(load_prior(shipped.path_of(shipped.GAIN)).parameters)
    heard = hearing.hear(samples[None], 0)
    with torch.no_grad():
        logit = network.to(device())(tensor(planes_of(heard.grid, hearing.known[None], live=False)))[0]
    return (each[0].cpu().numpy() for each in (heard.inputs, hearing.enhanced(heard, gains_of(logit))))


@pytest.mark.parametrize("has_audio", [False, True])
@pytest.mark.parametrize(
    "fbank",
    [
        FbankOptions(num_mel_bins=40, high_freq=7600),
        FbankOptions(sample_frequency=8000, use_energy=True, snip_edges=False),
        FbankOptions(frame_shift=7.5, use_power=False, use_energy=True, htk_compat=True, raw_energy=False),
        FbankOptions(frame_shift=15),
    ],
)
def test_a_model_of_features_gets_what_enhance_or_the_step_gives(fbank, has_audio):
    samples = noisy_voice(32000)
    noisy, found = as_in_training(hearing_of(fbank) if has_audio else FeatureHearing(fbank), samples)
    enhancer = Enhancer(resolve({}, Given(fbank=fbank, has_audio=has_audio)))
    utterance = Utterance(noisy, resampled(samples, 16000, int(fbank.sample_frequency)))
    expected = enhancer(utterance, from_audio=True).features
    assert rmse(found, expected) < 0.02 * rmse(noisy, expected)


def test_a_model_of_audio_gets_what_enhance_wav_gives():
    noisy, found = as_in_training(hearing_of(None), noisy_voice(32123))
    expected = enhance_wav(noisy.astype(np.int16), 16000, strength=1, dereverberate=False)
    assert rmse(found, expected) < 0.02 * rmse(noisy, expected)


@pytest.mark.parametrize("kind", ["wav2vec2", "whisper"])
def test_a_pretrained_model_gives_what_its_library_does_and_trains_the_network(pretrained, train, kind):
    (folder, original, extractor), samples = pretrained(kind), noisy_voice(80000)
    given = extractor(samples / 32768, sampling_rate=16000, return_tensors="pt")
    expected = (original.model.encoder if kind == "whisper" else original)(**given)[0]
    model, inputs = load_acoustic_model(str(folder)), tensor(samples[None]).requires_grad_()
    torch.testing.assert_close(model(inputs)[0].cpu(), expected, atol=1e-4, rtol=0)
    model.distance(model(inputs), model(inputs.detach().flip(1))).backward()
    assert 0 < inputs.grad.norm() < np.inf
    assert load_prior(train("adapted", folder)).fbank is None
    with pytest.raises(MaskreconError, match="is no Kaldi model"):
        train("other", folder, mfcc_config="mfcc.conf")
    (folder / "model.safetensors").write_bytes(b"cut")
    with pytest.raises(MaskreconError, match="cannot be loaded"):
        train("other", folder)


def test_the_model_alone_teaches_the_network(kaldi, train, tmp_path, monkeypatch, capfd):
    def without_band_powers(logit, *_):
        return 0 * logit.sum(), 0 * logit.sum()

    monkeypatch.setattr("kaldi_maskrecon.training.gain.objectives.loss", without_band_powers)
    monkeypatch.setattr(trainer, "_WARM_UP_STEPS", 1)
    tdnn = make_model(kaldi, tmp_path / "linear", [("final", "AffineComponent input-dim=8 output-dim=20")])
    (tdnn / "conf" / "mfcc.conf").write_text(MFCC + "--sample-frequency=8000")
    distances = []
    for steps in (1, 40):
        adapted = train(f"after-{steps}", tdnn, num_steps=steps, learning_rate=0.01 * steps / 40)
        distances.append(float(re.search(r"(\S+) with the adapted one", capfd.readouterr().err)[1]))
    assert distances[1] < 0.9 * distances[0]
    assert load_prior(adapted).fbank == FbankOptions(sample_frequency=8000, num_mel_bins=20)


def test_a_stopped_run_resumes_only_through_the_same_model(kaldi, train, tdnn, tmp_path, monkeypatch):
    chain = make_model(kaldi, tmp_path / "chain", TDNN_F)
    make_extractor(kaldi, chain / "ivector")
    monkeypatch.setattr(trainer, "ROUND_STEPS", 1)
    whole, run_round = train("whole", chain), trainer.Trainer.run_round
    with monkeypatch.context() as patch:
        patch.setattr(trainer.Trainer, "run_round", lambda self: 1 / 0 if self.step else run_round(self))
        with pytest.raises(ZeroDivisionError):
            train("resumed", chain)
    with pytest.raises(MaskreconError, match="other data or options"):
        train("resumed", tdnn)
    assert train("resumed", chain).read_bytes() == whole.read_bytes()


def test_bad_requests_are_refused_and_harm_nothing(train, tdnn, tmp_path):
    before = (tdnn / "final.mdl").read_bytes()
    with pytest.raises(MaskreconError, match=r"final\.mdl"):
        train("tdnn/final.mdl", tdnn)
    assert (tdnn / "final.mdl").read_bytes() == before
    with pytest.raises(MaskreconError, match="--acoustic-model for a gain network"):
        train("out", tdnn, type="unet", init="")
    with pytest.raises(MaskreconError, match="go with --acoustic-model"):
        train("out", "", ivector_extractor="extractor")
    soundfile.write(tmp_path / "hiss.wav", np.random.default_rng(0).normal(0, 0.01, 8000), 16000)
    with pytest.raises(MaskreconError, match="2 seconds or more"):
        train("out", tdnn)
    (tmp_path / "wav.scp").write_text(f"a {tmp_path}/a.wav\n")
    with pytest.raises(MaskreconError, match="too few to hold some aside"):
        train("out", tdnn)
    assert not list(tmp_path.glob("out*"))


def test_what_is_held_aside_is_not_trained_on():
    rng = np.random.default_rng(0)
    speech = Recordings.of(rng.normal(0, 1, 16000 * seconds) for seconds in (20, 25, 10))
    noise = Recordings.of(rng.normal(0, 1, 16000 * seconds) for seconds in (5, 10))
    heard, heard_noise, held = held_aside.hold_aside(speech, noise)
    assert (np.diff(heard.bounds) / 16000).tolist() == [20, 19]
    np.testing.assert_array_equal(held.pieces.ravel(), speech.samples[39 * 16000 :])
    assert [np.diff(each.bounds).tolist() for each in (heard_noise, held.noise)] == [
        [64000, 128000],
        [16000, 32000],
    ]
    assert np.corrcoef(held.noise.samples[:16000], noise.samples[64000:80000])[0, 1] > 0.999


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        (-0.2, "LOG.*adapted network is better.*-20.0%"),
        (-0.01, "WARNING.*not shown to be better"),
        (0.2, r"WARNING.*shipped network is better.*\+20.0%"),
    ],
)
def test_the_verdict_is_plain(capfd, change, verdict):
    ones = np.ones(40)
    held_aside.report(2 * ones, ones, 1 + change + np.tile([-0.1, 0.1], 20))
    assert re.search(verdict, capfd.readouterr().err.splitlines()[-1])
    held_aside.report(ones / 2, ones, ones)
    assert "best with no network" in capfd.readouterr().err
