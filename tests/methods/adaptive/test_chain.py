from itertools import product

import numpy as np

from kaldi_maskrecon.methods.adaptive.chain import Chain
from kaldi_maskrecon.methods.adaptive.reconstruction import implied_transitions
from kaldi_maskrecon.models.gmm import Gmm


def random_chain(rng, size):
    return rng.dirichlet(np.ones(size)), rng.dirichlet(np.full(size, 0.1), size)


def test_the_reference_sums_over_all_paths():
    rng = np.random.default_rng(0)
    chain, scores = Chain(*random_chain(rng, 3), 0.5), rng.normal(0, 3, (5, 3))
    expected, frames = np.zeros((5, 3)), np.arange(5)
    for path in product(range(3), repeat=5):
        prior = chain.weights[path[0]] * chain.transitions[path[:-1], path[1:]].prod()
        expected[frames, path] += prior * np.exp(0.5 * scores[frames, path].sum())
    np.testing.assert_allclose(chain.smooth(scores, chain.weights, 5)[0], expected / expected[0].sum())


def test_a_second_block_goes_on_from_the_first():
    rng = np.random.default_rng(1)
    chain, scores = Chain(*random_chain(rng, 6), 1), rng.normal(0, 3, (20, 6))
    whole, resume = chain.smooth(scores, chain.weights, 12)
    np.testing.assert_allclose(chain.smooth(scores[12:], resume, 8)[0], whole[12:])


def test_implied_transitions_favour_what_lies_near():
    transitions = implied_transitions(Gmm(np.full(3, 1 / 3), [[10], [11], [16]], np.ones((3, 1))))
    np.testing.assert_allclose(transitions.sum(axis=1), 1)
    assert transitions[0, 0] > transitions[0, 1] > 100 * transitions[0, 2]
