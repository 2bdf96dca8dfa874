import numpy as np

from kaldi_maskrecon import train_prior


def test_known_transitions_are_recovered_and_none_crosses_utterances():
    rng = np.random.default_rng(0)
    transitions = np.array([[0.8, 0.2, 0], [0, 0.6, 0.4], [0, 0, 1]])
    means = np.array([[5.0, 7], [12, 15], [20, 17]])

    def utterance():
        states = [0]
        for _ in range(19):
            states.append(rng.choice(3, p=transitions[states[-1]]))
        return means[states] + rng.normal(0, 0.5, (20, 2))

    hmm = train_prior([utterance() for _ in range(300)], type="hmm", num_gauss=3, num_iters=3).parameters
    order = hmm.means[:, 0].argsort()
    np.testing.assert_allclose(hmm.transitions[np.ix_(order, order)], transitions, atol=0.03)
    assert hmm.transitions.min() > 0
