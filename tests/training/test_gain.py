from functools import partial

import numpy as np
import pytest
import soundfile
from gain_support import each_kernel, random_gain

from kaldi_maskrecon import MaskreconError, Prior, enhance, load_prior, native
from kaldi_maskrecon.cli import train_network
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.training.gain import mixer as mixing
from kaldi_maskrecon.training.gain.acoustics import Acoustics, distorted
from kaldi_maskrecon.training.gain.batches import Batch, make_batch
from kaldi_maskrecon.training.gain.mixer import Mixer
from kaldi_maskrecon.training.gain.noises import NoiseMaker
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


def test_recordings_are_drawn_by_their_share_and_without_digital_silence():
    tone = np.sin(np.arange(6400, dtype=np.float32))
    padded, short = (
        Recordings.of([np.pad(tone, 3200), np.zeros(9000), tone[:100]]),
        Recordings.of([tone[:4800]]),
    )
    assert np.diff(padded.bounds).tolist() == [6400]
    both, rng = Recordings.joined([(padded, 1), (short, 3)]), np.random.default_rng(0)
    assert np.mean([len(both.draw(rng)) == 4800 for _ in range(1000)]) == pytest.approx(0.75, abs=0.05)
    assert len(both.loop(20000, rng)) == 20000


@pytest.mark.parametrize("kind", ["babble", "shaped", "impacts", "music", "tones"])
def test_every_made_up_noise_has_sound(speech, kind):
    maker = NoiseMaker(speech, 1 << 15, np.random.default_rng(0))
    for _ in range(4):
        samples = getattr(maker, kind)()
        assert samples.shape == (1 << 15,)
        assert 0 < samples.std() < np.inf


def test_the_target_of_a_room_keeps_its_early_part_and_loses_its_tail():
    acoustics = Acoustics(1 << 15, np.random.default_rng(1))
    whole, early = np.fft.irfft(np.array([acoustics.room(0) for _ in range(10)]).swapaxes(0, 1))
    np.testing.assert_allclose(whole[:, :320], early[:, :320], atol=1e-4)
    np.testing.assert_allclose(np.square(whole).sum(axis=1), 2, rtol=0.01)
    assert np.square(early[:, 3200:]).sum() < 1e-3 * np.square(whole[:, 3200:]).sum()


@pytest.mark.parametrize("narrow", [False, True])
def test_codecs_change_the_samples_without_delaying_them(narrow):
    rng = np.random.default_rng(0)
    spectrum = np.fft.rfft(voice(rng)[: 1 << 14])
    samples = np.fft.irfft(spectrum * (np.arange(len(spectrum)) < 3400)).astype(np.float32)
    errors = [rmse(distorted(samples, narrow, rng), samples) / samples.std() for _ in range(12)]
    assert min(errors) > 1e-3
    assert max(errors) < 0.75


def test_batches_are_finite_and_cover_clean_and_very_noisy_speech(speech):
    rng = np.random.default_rng(0)
    mixer = Mixer(speech, Recordings.of([rng.normal(0, 1, 20000)]), 1 << 15, 4, rng)
    batch = make_batch(mixer, 60, 200, rng)
    assert all(np.isfinite(array).all() and array.dtype == np.float32 for array in batch[:4])
    kept = batch.target.sum(axis=(1, 2)) / batch.noisy.sum(axis=(1, 2))
    assert kept.min() < 0.2
    assert np.abs(kept - 1).min() < 1e-3
    assert not batch.planes.swapaxes(1, 2)[batch.known == 0].any()


def removed_power(monkeypatch, speech, snr, no_speech_share=0):
    """Of the same examples at any SNR, in a dry room and without a codec."""
    for name in ("_CLEAN_SHARE", "_ROOM_SHARE", "_DISTORTED_SHARE"):
        monkeypatch.setattr(mixing, name, 0)
    monkeypatch.setattr(mixing, "_NO_SPEECH_SHARE", no_speech_share)
    monkeypatch.setattr(mixing, "_SNRS", (snr, snr))
    rng = np.random.default_rng(0)
    mixer = Mixer(speech, Recordings.of([rng.normal(0, 1, 20000)]), 1 << 15, 4, rng)
    return sum(np.square(np.subtract(*mixer.example())).sum() for _ in range(3)) * 10 ** (snr / 10)


@pytest.mark.parametrize(
    ("snr", "no_speech_share", "kept"),
    [(18, 0, 0.05), (24, 0, 0.05**0.5), (30, 0, 1), (38, 0, 1), (38, 1, 0.05)],
)
def test_the_target_keeps_a_faint_floor_under_speech(monkeypatch, speech, snr, no_speech_share, kept):
    share = removed_power(monkeypatch, speech, snr, no_speech_share) / removed_power(monkeypatch, speech, 0)
    assert 0.95 * share**0.5 == pytest.approx(1 - kept, abs=1e-3)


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

    rng, results = np.random.default_rng(0), []
    *arrays, _ = make_batch(Mixer(speech, speech, 1 << 15, 2, rng), 3, 200, rng)

    def share_of_the_batch(mixer, count, frames, rng):
        first = rng.bit_generator.seed_seq.entropy[-1]
        return Batch(*(array[first : first + count] for array in arrays), live=False)

    monkeypatch.setattr(objectives, "make_batch", share_of_the_batch)
    monkeypatch.setattr(trainer, "has_bfloat16", lambda: False)
    for count in (1, threads):
        options = NetworkOptions(num_steps=1, batch_frames=1212, num_threads=count)
        run = trainer.Trainer(speech, speech, options, random_gain((1, 0, -1, 3)))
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
