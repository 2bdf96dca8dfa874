"""A small random gain network, and the kernels to run it on."""

import numpy as np
import pytest

from kaldi_maskrecon import native
from kaldi_maskrecon.models.gain import Gain, layer_shapes

each_kernel = pytest.mark.parametrize("kernel", native.available())


def random_gain(stages=(1, 0, 3), channels=32, width=32, preview=0):
    rng, shapes = np.random.default_rng(0), layer_shapes(stages, channels, width)
    layers = {name: rng.normal(0, 0.8 / np.sqrt(shape[-2]), shape) for name, shape in shapes.items()}
    return Gain(np.array(stages), preview=preview, **layers)


def random_frames(count, channels, seed=1):
    rng = np.random.default_rng(seed)
    return (rng.normal(12, 1, (count, channels)) + rng.normal(0, 2, (count, 1))).astype(np.float32)
