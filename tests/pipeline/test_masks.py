import numpy as np
import pytest

from kaldi_maskrecon.pipeline.audio_plan import resolve_audio
from kaldi_maskrecon.pipeline.enhancer import Enhancer
from kaldi_maskrecon.pipeline.masks import speech_mask
from kaldi_maskrecon.pipeline.plan import Given
from kaldi_maskrecon.spatial.band import Band

from synthetic import voice


@pytest.mark.parametrize("method", ["learned", "adaptive", "mmsr"])
def test_a_mask_from_samples_alone_lies_on_the_cells_where_the_speech_is(method):
    rng, band = np.random.default_rng(0), Band(16000, 0.016, 4)
    clean = voice(rng)
    noise = rng.normal(0, 150, len(clean)).astype(np.float32)
    enhancer = Enhancer(resolve_audio({"method": method}, Given(), 16000, wanted=["mask"]))
    mask = speech_mask(enhancer, clean + noise, band, None)
    ratio = np.abs(band.analyse(band.padded(clean))) / np.abs(band.analyse(band.padded(noise))).mean()
    assert mask[ratio > 10].mean() > 0.8
    assert mask[ratio < 0.1].mean() < 0.2
    fits = [np.corrcoef(np.roll(mask, lag, 0).ravel(), ratio.ravel() > 1)[0, 1] for lag in (-3, 0, 3)]
    assert np.argmax(fits) == 1
