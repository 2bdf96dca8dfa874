import numpy as np
import pytest
import tones

from kaldi_maskrecon import native
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.gmm.graphs import Graphs
from kaldi_maskrecon.evaluation.gmm.likelihoods import StateLikelihoods
from kaldi_maskrecon.evaluation.gmm.model import AcousticModel, Decoder
from kaldi_maskrecon.evaluation.gmm.options import DecodingOptions, TrainingOptions
from kaldi_maskrecon.evaluation.gmm.search import KernelSearch, ReferenceSearch
from kaldi_maskrecon.evaluation.gmm.silence import with_broad_silence
from kaldi_maskrecon.evaluation.gmm.training import train_acoustic_model
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions

from synthetic import random_gmm

needs_kernel = pytest.mark.skipif(native.extension() is None, reason="needs the C extension")


def spoken(count, seed):
    rng = np.random.default_rng(seed)
    transcripts = tones.sentences(count, rng)
    return [compute_fbank(tones.say(words, rng), FbankOptions()) - 14 for words in transcripts], transcripts


def train(features, transcripts):
    options = TrainingOptions(num_gauss=30, num_iterations=8)
    return train_acoustic_model(features, transcripts, tones.LEXICON, options, np.random.default_rng(0))


@pytest.fixture(scope="module")
def model():
    return train(*spoken(24, 0))


@pytest.mark.parametrize("kernel", native.available())
def test_unheard_sentences_are_recognised(model, kernel, monkeypatch):
    monkeypatch.setenv(native.VARIABLE, kernel)
    recogniser = Decoder(AcousticModel.from_arrays(model.to_arrays()), tones.LEXICON, DecodingOptions())
    features, transcripts = spoken(8, 1)
    assert [recogniser.decode(each) for each in features] == transcripts


def test_training_is_repeatable(model):
    np.testing.assert_equal(train(*spoken(24, 0)).to_arrays(), model.to_arrays())


def test_alignment_finds_the_edges_of_speech(model):
    recogniser = Decoder(model, tones.LEXICON, DecodingOptions())
    (features,), (words,) = spoken(1, 2)
    frames = np.flatnonzero(recogniser.speech_frames(features, words))
    edge = 100 * tones.EDGE_SECONDS
    assert (frames[0], len(features) - frames[-1]) == pytest.approx((edge, edge), abs=4)
    assert recogniser.speech_frames(features[:3], words).all()


def test_broad_silence_is_as_wide_as_the_training_speech_and_leaves_the_words_alone(model):
    graphs, frames = Graphs(tones.LEXICON), np.concatenate(spoken(24, 0)[0])
    silent = set(graphs.pdfs[graphs.is_silence])
    broad = with_broad_silence(model.gmms, np.bincount(graphs.pdfs, model.transition_counts), silent, 0.3)
    assert len(silent) == 5
    for state, (old, new) in enumerate(zip(model.gmms, broad, strict=True)):
        assert (new is old) == (state not in silent)
        if state in silent:
            assert new.weights[old.num_components :].sum() == pytest.approx(0.3)
            wanted = np.maximum(old.variances, frames.var(axis=0))
            np.testing.assert_allclose(new.variances[old.num_components :], wanted, rtol=0.02)
            assert (new.log_likelihood(frames) >= old.log_likelihood(frames) + np.log(0.7) - 1e-6).all()


def test_a_high_insertion_penalty_silences_it(model):
    recogniser = Decoder(model, tones.LEXICON, DecodingOptions(insertion_penalty=1e5))
    assert recogniser.decode(spoken(1, 2)[0][0]) == []


def test_training_refuses_unknown_words_and_short_utterances():
    features, transcripts = spoken(2, 0)
    with pytest.raises(MaskreconError, match="'XY' is not in the lexicon"):
        train(features, [["AB"], ["XY"]])
    with pytest.raises(MaskreconError, match="long enough"):
        train([each[:3] for each in features], transcripts)


@pytest.mark.parametrize("kernel", native.available())
@pytest.mark.parametrize("frames", [0, 1, 17, 300])
def test_state_likelihoods_are_those_of_each_mixture(frames, kernel, monkeypatch):
    monkeypatch.setenv(native.VARIABLE, kernel)
    rng = np.random.default_rng(0)
    gmms = [random_gmm(rng, size, 5, level=0) for size in (3, 1, 7, 3)]
    features = rng.normal(0, 6, (frames, 5)).astype(np.float32)
    expected = np.transpose([np.logaddexp.reduce(gmm.log_joint(features), axis=1) for gmm in gmms])
    np.testing.assert_allclose(StateLikelihoods(gmms)(features), expected, rtol=1e-4, atol=1e-3)


@needs_kernel
@pytest.mark.parametrize("penalty", [-3, 0, 2])
def test_the_c_search_finds_the_words_that_kaldis_decoder_finds(penalty):
    graphs = Graphs({**tones.LEXICON, "A": [["A"]], "ABC": [["A", "B", "C", "C"]]})
    loop, rng = graphs.for_decoding(penalty), np.random.default_rng(0)
    fast, reference = KernelSearch(loop, graphs.pdfs), ReferenceSearch(loop, graphs.pdfs)
    scores = [
        rng.normal(-8, 3, (length, graphs.num_pdfs)).astype(np.float32)
        for length in (1, 2, 3, 4, *range(9, 200, 9))
    ]
    found = [fast(each) for each in scores]
    assert found == [reference(each) for each in scores]
    assert {word for words in found for word in words} == {1, 2, 3, 4, 5}


def test_no_frames_give_no_words(model):
    assert Decoder(model, tones.LEXICON, DecodingOptions()).decode(np.zeros((0, 23), np.float32)) == []
