import warnings

import numpy as np
import pytest
from gain_support import random_gain

from kaldi_maskrecon import Prior, Stream, WavStream, enhance, enhance_wav, native
from kaldi_maskrecon.pipeline.plan import Given
from kaldi_maskrecon.pipeline.shared import audio_enhancer, feature_enhancer

CALLS = {
    "enhance": lambda prior: enhance(np.random.default_rng(0).normal(12, 2, (30, 23)), prior),
    "Stream": lambda prior: Stream(prior),
    "enhance_wav": lambda prior: enhance_wav(np.ones(800), 8000, prior),
    "WavStream": lambda prior: WavStream(8000, prior),
}


def new_network():
    return Prior(random_gain((1,)))


@pytest.mark.parametrize(("find", "sizes"), [(feature_enhancer, (23, 40)), (audio_enhancer, (8000, 16000))])
def test_an_enhancer_is_shared_only_by_calls_that_mean_the_same(find, sizes):
    given = Given(new_network())
    first = find({"strength": 0.5}, given, sizes[0])
    assert find({"strength": "0.5"}, given, sizes[0]) is first
    assert find({"strength": 0.6}, given, sizes[0]) is not first
    assert find({"strength": 0.5}, given, sizes[1]) is not first
    assert find({"strength": 0.5}, Given(new_network()), sizes[0]) is not first


@pytest.mark.parametrize("name", CALLS)
def test_a_missing_kernel_is_reported_once_at_the_callers_line(name, monkeypatch):
    CALLS[name](new_network())  # Fills the front end's caches, whichever tests ran before.
    monkeypatch.setattr(native, "extension", lambda: None)
    monkeypatch.delenv(native.VARIABLE, raising=False)
    prior = new_network()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        CALLS[name](prior)
        CALLS[name](prior)
    assert [(str(each.message), each.filename) for each in caught] == [(native.MISSING, __file__)]
