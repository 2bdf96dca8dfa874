from functools import partial

import numpy as np
import pytest
import soundfile
from gain_support import each_kernel, random_gain

from kaldi_maskrecon import MaskreconError, Prior, enhance, load_prior, native
from kaldi_maskrecon.cli import train_network
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.training.gain import batches
from kaldi_maskrecon.training.gain.batches import Batch, make_batch
from kaldi_maskrecon.training.gain.mixer import Mixer
from kaldi_maskrecon.training.gain.recordings import Recordings
from kaldi_maskrecon.training.options import NetworkOptions

from synthetic import rmse, voice


@pytest.fixture(scope="module")
def speech():
    rng = np.random.default_rng(0)
    return Recordings.of(voice(rng, syllables=count) for count in (1, 5, 20))


@pytest.fixture
def train(tmp_path):
    pytest.importorskip("torch", reason="needs the train extra")
    rng = np.random.default_rng(0)
    (tmp_path / "noises").mkdir()
    soundfile.write(tmp_path / "noises" / "hiss.flac", rng.normal(0, 0.01, (44100, 2)), 44100)
    soundfile.write(tmp_path / "a.wav", voice(rng, 22050, 20).astype(np.int16), 22050)
    (tmp_path / "wav.scp").write_text(f"a {tmp_path}/a.wav\n")
    Prior(random_gain((1, 0, -1, 3))).save(tmp_path / "start")

    def run(name, **options):
        settings = {"init": str(tmp_path / "start"), "batch_frames": 800, "learning_rate": 0.03, **options}
        train_network.run(settings, [str(tmp_path), str(tmp_path / "noises"), str(tmp_path / name)])
        return tmp_path / name

    return run


@each_kernel
@pytest.mark.parametrize(("steps", "reach"), [(9, 1), (9, 4), (3, 4)])
def test_the_compiled_block_has_pytorchs_values_and_gradients(monkeypatch, kernel, steps, reach):
    torch = pytest.importorskip("torch", reason="needs the train extra")
    from kaldi_maskrecon.training.gain.block import block, plain_block

    monkeypatch.setenv(native.VARIABLE, kernel)
    rng, results = np.random.default_rng(0), []
    shapes = ((2, steps, 20, 32), (97, 32), (97, 32), (2, steps, 20, 32))
    *inputs, slopes = (
        torch.tensor(rng.normal(0, 0.3, shape).astype("f"), requires_grad=True) for shape in shapes
    )
    for function in (block, plain_block):
        out = function(*inputs, reach)
        results.append((out, *torch.autograd.grad(out, inputs, slopes)))
    torch.testing.assert_close(*results, atol=1e-4, rtol=1e-4)


def test_a_short_run_learns_to_remove_noise(train):
    rng = np.random.default_rng(5)
    samples = voice(rng, syllables=8)
    noisy, clean = (
        compute_fbank(samples + rng.normal(0, level, len(samples)), FbankOptions()) for level in (150, 8)
    )
    before, after = (
        rmse(enhance(noisy, load_prior(path), method="learned").features, clean)
        for path in (train("one", num_steps=1), train("more", num_steps=150))
    )
    assert after < 0.8 * before


@pytest.mark.parametrize("threads", [1, 2])
def test_an_interrupted_run_resumes_to_the_same_bytes(train, monkeypatch, threads):
    from kaldi_maskrecon.training.gain import trainer

    train = partial(train, num_threads=threads)
    monkeypatch.setattr(trainer, "ROUND_STEPS", 1)
    whole, run_round = train("whole", num_steps=4), trainer.Trainer.run_round
    with monkeypatch.context() as patch:
        patch.setattr(trainer.Trainer, "run_round", lambda self: run_round(self) if self.step < 2 else 1 / 0)
        with pytest.raises(ZeroDivisionError):
            train("resumed", num_steps=4)
    with pytest.raises(MaskreconError, match="other data or options"):
        train("resumed", num_steps=4, seed=1)
    assert train("resumed", num_steps=4).read_bytes() == whole.read_bytes()


@pytest.mark.parametrize("threads", [2, 5])
def test_threads_add_up_to_the_gradient_of_the_whole_batch(monkeypatch, speech, threads):
    torch = pytest.importorskip("torch", reason="needs the train extra")
    from kaldi_maskrecon.training.gain import objectives, trainer

    monkeypatch.setattr(batches, "_CUT_SHARE", 0)
    rng, results = np.random.default_rng(0), []
    (*arrays, _), sounds = make_batch(Mixer(speech, speech, 1 << 15, 2, rng), 3, 160, rng)

    def share_of_the_batch(mixer, count, frames, rng):
        first = rng.bit_generator.seed_seq.entropy[-1]
        share = slice(first, first + count)
        return Batch(*(each[share] for each in arrays), live=False), [each[share] for each in sounds]

    monkeypatch.setattr(objectives, "make_batch", share_of_the_batch)
    monkeypatch.setattr(trainer, "has_bfloat16", lambda: False)
    for count in (1, threads):
        options = NetworkOptions(num_steps=1, batch_frames=1212, num_threads=count)
        run = trainer.Trainer(speech, speech, options, random_gain((1, 0, -1, 3)), objectives.AnyFrontEnd())
        monkeypatch.setattr(run.optimiser, "step", lambda rate: None)
        results.append([run.run_round(), *(weight.grad for weight in run.model.parameters())])
    torch.testing.assert_close(*results, rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize("live", [False, True])
def test_the_network_and_the_loss_keep_to_a_device_that_is_not_the_cpu(live):
    """PyTorch's meta device stands in for a GPU. It may accept a CPU's tensor, so all results are seen."""
    torch = pytest.importorskip("torch", reason="needs the train extra")
    from kaldi_maskrecon.training.gain.loss import loss
    from kaldi_maskrecon.training.gain.torch_network import TorchGain

    devices = set()

    class Watched(torch.overrides.TorchFunctionMode):
        def __torch_function__(self, function, types, arguments=(), keywords=None):
            result = function(*arguments, **keywords or {})
            if torch.is_tensor(result):
                devices.add(result.device.type)
            return result

    model, planes = TorchGain(random_gain((1, 0, -1, 3))).to("meta"), torch.empty(2, 4, 80, 3, device="meta")
    with Watched():
        sum(loss(*model(planes, live), planes[..., 0], planes[..., 1])).backward()
    assert devices == {"meta"}


def test_a_front_end_given_in_training_is_the_one_assumed_later(train, tmp_path):
    (tmp_path / "conf").write_text("--sample-frequency=8000\n")
    network = load_prior(train("model", num_steps=1, fbank_config=str(tmp_path / "conf")))
    noisy = compute_fbank(voice(np.random.default_rng(0), 8000), FbankOptions(sample_frequency=8000))
    assumed, narrow, wide = (
        enhance(noisy, network, method="learned", fbank=fbank).features
        for fbank in (None, {"sample_frequency": 8000}, {"sample_frequency": 16000})
    )
    np.testing.assert_array_equal(assumed, narrow)
    assert rmse(assumed, wide) > 0.01


def test_options_of_both_kinds_of_network_are_refused(train):
    with pytest.raises(MaskreconError, match="--width asks for a U-Net, and --init for a gain"):
        train("model", width=32)
