"""The Whisper through which the shipped network is trained."""

import os

import numpy as np
import pytest
import soundfile

from support import GOLDEN, ROOT

torch = pytest.importorskip("torch", reason="needs the train extra")
transformers = pytest.importorskip("transformers", reason="needs the recognisers extra")
pytestmark = pytest.mark.skipif(
    not os.environ.get("MASKRECON_HUB"), reason="downloads Whisper; set MASKRECON_HUB=1"
)

from kaldi_maskrecon.training.device import device, tensor  # noqa: E402

TINY, LENGTH = "openai/whisper-tiny", 64000


def spoken(name):
    samples = soundfile.read(GOLDEN / name, dtype="int16")[0][:LENGTH]
    return tensor([np.pad(samples, (0, LENGTH - len(samples)))])


@pytest.fixture
def reader(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "recipes" / "shipped")
    from short_whisper import ShortWhisper
    from whisper_reader import WhisperReader

    whisper = ShortWhisper(TINY, spoken("utt2.wav"))
    return whisper, WhisperReader(whisper)


def test_it_reads_as_the_library_does_with_thirty_seconds_of_padding(reader):
    (whisper, listen), samples = reader, spoken("utt1.wav")
    tokens, scores = listen.read(whisper(samples)[0], 6)
    given = transformers.AutoFeatureExtractor.from_pretrained(TINY)(
        samples[0].numpy(force=True) / 32768, sampling_rate=16000, return_tensors="pt"
    )
    original = transformers.WhisperForConditionalGeneration.from_pretrained(TINY).to(device())
    with torch.no_grad():
        expected = original(given.input_features.to(device()), decoder_input_ids=tokens[:, :-1]).logits[0, 3:]
    found, wanted = (each.log_softmax(-1) for each in (2 * scores[0], expected[:, [*range(16000), 50257]]))
    assert (wanted.exp() * (wanted - found)).sum(-1).mean() < 0.1


def test_it_minds_noise_and_passes_over_what_has_no_words(reader):
    listen, dry, ones = reader[1], spoken("utt1.wav"), tensor(np.ones((1, 400, 80))).requires_grad_()
    noise = tensor(np.random.default_rng(0).normal(0, 1000, (1, LENGTH)))
    same, noisy = listen(dry, dry, ones), listen(dry + noise, dry, ones)
    assert same.item() == pytest.approx(6 * 0.1**0.5, abs=1e-2)
    assert noisy > same + 1
    assert torch.autograd.grad(noisy, ones)[0].norm() > 0
    both = listen(torch.cat([dry + noise, noise]), torch.cat([dry, noise]), ones.expand(2, -1, -1))
    assert both.item() == pytest.approx(noisy.item() / 2, rel=1e-3)
