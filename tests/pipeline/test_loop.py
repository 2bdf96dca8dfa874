import numpy as np
import pytest

from kaldi_maskrecon import enhance
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.pipeline.audio_plan import resolve_audio
from kaldi_maskrecon.pipeline.enhancer import Enhancer
from kaldi_maskrecon.pipeline.loop import SampleLoop
from kaldi_maskrecon.pipeline.plan import Given

from synthetic import voice


@pytest.mark.parametrize("settings", [{"method": "learned"}, {"method": "adaptive", "online": True}])
def test_a_mask_can_be_had_from_samples_alone(settings):
    rng = np.random.default_rng(0)
    noisy = (clean := voice(rng)) + rng.normal(0, 150, len(clean)).astype(np.float32)
    plan = resolve_audio(settings, Given(), 16000, wanted=["mask"])
    loop = SampleLoop(Enhancer(plan))
    parts = [loop.push(part, at == 6)[1].mask for at, part in enumerate(np.array_split(noisy, 7))]
    expected = enhance(compute_fbank(noisy, plan.front_end), fbank=plan.front_end, **settings).mask
    np.testing.assert_allclose(np.vstack(parts), expected, atol=5e-3)
