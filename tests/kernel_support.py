"""Holds the C kernels of a stream to their NumPy references."""

import numpy as np
import pytest

from kaldi_maskrecon import native

each_compiled = pytest.mark.parametrize("kernel", native.available()[:-1])


def on(kernel, work, *arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(native.VARIABLE, kernel)
        return work(*arguments)


def ragged(values, count=40):
    """Chunks of all sizes, some of them empty."""
    cuts = np.random.default_rng(0).integers(0, len(values) + 1, count)
    return np.split(values, np.sort([0, *cuts, *cuts[:5], *cuts[:10] + 1]))


def assert_held(kernel, work, values, atol, count=40):
    """``work`` takes a list of chunks. The kernel gives the reference's result, the same in any chunks."""
    whole = on(kernel, work, [values])
    np.testing.assert_allclose(whole, on(native.NUMPY, work, [values]), atol=atol, rtol=0)
    np.testing.assert_array_equal(on(kernel, work, ragged(values, count)), whole)
