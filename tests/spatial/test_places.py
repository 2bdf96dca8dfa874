import numpy as np

from kaldi_maskrecon.spatial.places import same_place


def test_a_talker_who_comes_back_is_known_and_another_is_not():
    rng = np.random.default_rng(0)

    def draw(*shape):
        return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)

    turns = np.repeat([0, 1, 0], 320)
    mask = np.repeat((np.arange(960) // 4 % 2)[:, None], 256, axis=1).astype(float)
    spectra = draw(4, 2, 256)[:, turns] * draw(960, 256) * mask + draw(4, 960, 256)
    nearness = same_place(spectra, mask, 1 - mask, 16)
    assert nearness[5:15, 45:55].min() > 0.7
    assert nearness[5:15, 25:35].max() < 0.05
