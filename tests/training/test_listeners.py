"""The terms of the gain network's loss."""

import numpy as np
import pytest

from kaldi_maskrecon.frontend.fbank import compute_fbank

from synthetic import voice

torch = pytest.importorskip("torch", reason="needs the train extra")

from kaldi_maskrecon.training.device import tensor  # noqa: E402
from kaldi_maskrecon.training.gain.critics import FRONT_END, Critics  # noqa: E402
from kaldi_maskrecon.training.gain.listeners import ThroughAudio, ThroughCritics, tamed  # noqa: E402
from kaldi_maskrecon.training.gain.loss import loss  # noqa: E402
from kaldi_maskrecon.training.gain.objectives import objective_for  # noqa: E402

SPEECH = voice(np.random.default_rng(0), syllables=12)[:32500].astype(np.float32)
NOISE = np.random.default_rng(1).standard_normal(len(SPEECH), np.float32)


def test_the_critics_hear_kaldis_features():
    critics, samples = Critics(), SPEECH + 300 * NOISE
    found = critics.log_mel(critics.power(torch.tensor(samples[None])))[0].numpy()
    assert np.abs(found - compute_fbank(samples[1:], FRONT_END))[:, 2:].mean() < 0.02


def test_the_critics_are_saved_and_loaded_whole(tmp_path):
    Critics.load().save(tmp_path / "copy")
    torch.testing.assert_close(Critics.load(tmp_path / "copy").state_dict(), Critics.load().state_dict())


def test_the_shipped_critics_mind_noise_by_its_level_and_lost_speech_too():
    listen, ones, dry = ThroughCritics(Critics.load()), tensor(np.ones((1, 200, 80))), tensor([SPEECH])
    costs = [listen(dry + level * tensor([NOISE]), dry, ones.requires_grad_()) for level in (0, 30, 1000)]
    assert costs[0] + 0.05 < costs[1] < costs[2] - 0.05
    assert (
        listen(dry, dry, ones * tensor(np.where(np.arange(200) % 40 < 20, 1, 0.02)[:, None])) > costs[0] + 0.3
    )


class Loudness:
    key, front_end = "loudness", None

    def __call__(self, inputs):
        return [inputs.square().mean(1).log()]

    def distance(self, outputs, reference):
        return (outputs[0] - reference[0]).abs()


def test_each_critic_counts_by_its_weight():
    critics, dry, ones = Critics.load(), tensor([SPEECH]), tensor(np.ones((1, 200, 80))).requires_grad_()
    tdnn, gmm, both = (
        ThroughCritics(critics, *weights)(dry + 300 * tensor([NOISE]), dry, ones).item()
        for weights in ((1, 0), (0, 1), (2, 3))
    )
    assert tdnn != pytest.approx(gmm, rel=0.01)
    assert both == pytest.approx(2 * tdnn + 3 * gmm)


def test_a_model_of_audio_hears_the_gains():
    dry, halves = tensor([SPEECH]), tensor(np.full((1, 200, 80), 0.5)).requires_grad_()
    assert ThroughAudio(Loudness())(dry, dry, halves).item() == pytest.approx(np.log(4), abs=1e-3)
    assert objective_for(Loudness()).key == objective_for(None).key + " loudness"


def test_no_example_pulls_much_harder_than_the_median_one():
    gains = torch.ones(5, 4, 80, requires_grad=True)
    (tamed(gains).sum((1, 2)) @ torch.tensor([0.5, 1, 1, 1.2, 300])).backward()
    assert gains.grad[:, 0, 0].tolist() == pytest.approx([0.5, 1, 1, 1.2, 2])


def test_lowering_a_faint_floor_costs_much_only_where_the_example_needs_no_change():
    noisy = torch.cat([torch.full((1, 20, 80), 1e-6), torch.ones(1, 80, 80)], 1)
    logit = torch.where(noisy < 1, -2.0, 20.0)
    slightly_noisy = noisy * torch.where(torch.arange(80) < 4, 0.9, 1)
    good, other = (loss(logit, 0 * logit, noisy, target)[0] for target in (noisy, slightly_noisy))
    assert good > 1 > 10 * other
