import numpy as np
import pytest
import soundfile

from kaldi_maskrecon import MaskreconError, enhance, load_prior
from kaldi_maskrecon.cli import train_network
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.methods.learned.unet.inference import Estimator
from kaldi_maskrecon.models import shipped
from kaldi_maskrecon.training import data
from kaldi_maskrecon.training.unet.material import prepare
from kaldi_maskrecon.training.unet.mixer import Mixer
from kaldi_maskrecon.training.unet.transfer import transferred

from support import succeeds
from synthetic import rmse, voice

FBANK = FbankOptions()
SMALL = {"width": 24, "batch_frames": 800, "learning_rate": 0.01}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("training"), np.random.default_rng(0)
    table, labels = "", ""
    for index in range(8):
        samples = voice(rng, syllables=2 + index)
        soundfile.write(folder / f"{index}.wav", samples.astype(np.int16), 16000)
        table += f"utt{index} {folder}/{index}.wav\n"
        loud = compute_fbank(samples, FBANK).mean(axis=1) > 12
        labels += f"utt{index} {' '.join(np.where(loud, 'vowel', 'pause'))}\n" * (index > 0)
    soundfile.write(folder / "a noise.flac", rng.normal(0, 0.01, (44100, 2)), 44100)
    for name, text in (("wav.scp", table), ("labels", labels), ("noises", f"{folder}/a noise.flac\n")):
        (folder / name).write_text(text)
    return folder


@pytest.fixture
def train(folder):
    pytest.importorskip("torch", reason="needs the train extra")
    return lambda model, **options: train_network.run(
        {**SMALL, **options}, [str(folder), f"{folder}/noises", str(model)]
    )


def noisy_and_clean(fbank=FBANK):
    rng = np.random.default_rng(5)
    speech = voice(rng)
    return compute_fbank(speech + rng.normal(0, 150, len(speech)), fbank), compute_fbank(speech, fbank)


def test_mixing_mel_powers_scatters_as_mixing_waveforms_does():
    rng = np.random.default_rng(0)
    first, second = rng.normal(0, 300, (2, 160000)).astype(np.float32)
    mixer = Mixer(prepare([(first, None)], [second], FBANK, rng), rng, 2)
    a, b, real = (np.exp(compute_fbank(each, FBANK)) for each in (first, second, first + second))
    made = mixer._add(a[None], b[None])[0]
    np.testing.assert_allclose(
        np.log(made / (a + b)).std(axis=0), np.log(real / (a + b)).std(axis=0), rtol=0.25
    )


def test_batches_are_finite_and_cover_clean_and_very_noisy_speech():
    rng = np.random.default_rng(0)
    padded = np.pad(voice(rng), 4000)
    material = prepare([(padded, None), (voice(rng, syllables=30), None)], [padded[::-1]], FBANK, rng)
    mixer = Mixer(material, rng, 60)
    batches = [mixer.batch(3000) for _ in range(20)]
    assert all(np.isfinite(array).all() for batch in batches for array in batch)
    distances = np.concatenate([np.abs(batch.noisy - batch.clean).mean(axis=(1, 2)) for batch in batches])
    is_clean = np.concatenate([batch.is_clean for batch in batches])
    assert distances[is_clean].max() < 0.02
    assert distances.max() > 3


@pytest.mark.parametrize("labelled", [False, True])
def test_a_short_run_learns_to_remove_noise(train, folder, tmp_path, labelled):
    train(tmp_path / "model", num_steps=90, labels=str(folder / "labels") * labelled)
    noisy, clean = noisy_and_clean()
    features = enhance(noisy, load_prior(tmp_path / "model"), method="learned").features
    assert rmse(features, clean) < 0.85 * rmse(noisy, clean)
    assert [path.name for path in tmp_path.iterdir()] == ["model"]


def test_an_interrupted_run_resumes_to_the_same_bytes(train, tmp_path, monkeypatch):
    from kaldi_maskrecon.training.unet import trainer

    monkeypatch.setattr(trainer, "ROUND_STEPS", 3)
    train(tmp_path / "whole", num_steps=8)
    rounds, run_round = [], trainer.Trainer.run_round

    def interrupted_once(self):
        rounds.append(self.step)
        if len(rounds) == 2:
            raise KeyboardInterrupt
        return run_round(self)

    monkeypatch.setattr(trainer.Trainer, "run_round", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        train(tmp_path / "resumed", num_steps=8)
    assert not (tmp_path / "resumed").exists()
    with pytest.raises(MaskreconError, match="other data or options"):
        train(tmp_path / "resumed", num_steps=8, seed=1)
    train(tmp_path / "resumed", num_steps=8)
    assert rounds == [0, 3, 3, 6]
    assert (tmp_path / "resumed").read_bytes() == (tmp_path / "whole").read_bytes()


def test_a_file_that_is_no_checkpoint_is_left_alone(train, tmp_path):
    (tmp_path / "model.checkpoint").write_text("mine")
    with pytest.raises(MaskreconError, match="no checkpoint"):
        train(tmp_path / "model", num_steps=1)
    assert (tmp_path / "model.checkpoint").read_text() == "mine"


def test_the_command_goes_on_from_a_shipped_model_of_another_front_end(train, folder, tmp_path):
    (tmp_path / "conf").write_text("--num-mel-bins=30\n--use-energy=true\n")
    options = [
        f"--fbank-config={tmp_path}/conf",
        "--init=network-16k-40",
        "--num-steps=1",
        "--batch-frames=200",
    ]
    done = succeeds("train-network", *options, folder, folder / "noises", tmp_path / "model")
    assert "step 1 of 1" in done.stderr
    assert load_prior(tmp_path / "model").dim == 30


def test_a_transferred_network_works_at_once():
    prior, fbank = load_prior(shipped.path_of("network-16k-23")), FbankOptions(num_mel_bins=32)
    noisy, clean = noisy_and_clean(fbank)
    features = Estimator(transferred(prior.parameters, prior.fbank, fbank)).window(noisy)[0]
    assert rmse(features, clean) < 0.7 * rmse(noisy, clean)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ("utt1 a b c\n", "utt1: 3 labels for"),
        ("other a b\n", "none of the utterances"),
        ("utt1 a a\n", "1 different"),
    ],
)
def test_labels_that_do_not_fit(train, tmp_path, labels, message):
    (tmp_path / "labels").write_text(labels)
    with pytest.raises(MaskreconError, match=message):
        train(tmp_path / "model", labels=str(tmp_path / "labels"))


def test_a_noise_list_takes_files_and_scp_entries(folder, tmp_path):
    (tmp_path / "list").write_bytes(f"\ufeff{folder}/a noise.flac\r\n\r\nhum cat hum.wav |\r\nx.wav".encode())
    assert data.noise_sources(str(tmp_path / "list")) == [f"{folder}/a noise.flac", "cat hum.wav |", "x.wav"]
    assert len(data.noise_sources(str(folder))) == 9


def test_the_noises_may_be_one_recording_or_a_tree_of_them(tmp_path):
    (tmp_path / "street").mkdir()
    paths = [str(tmp_path / name) for name in ("cafe.mp3", "street/bus.wav")]
    for path in paths:
        soundfile.write(path, np.zeros(2000), 16000)
    assert (data.noise_sources(str(tmp_path)), data.noise_sources(paths[0])) == (paths, paths[:1])
