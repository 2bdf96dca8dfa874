import numpy as np
import pytest

from kaldi_maskrecon.native.extremes import extremes


@pytest.mark.parametrize("size", [1, 3, 4, 11, 3000])
@pytest.mark.parametrize("odd", [9, -9, np.inf, -np.inf, np.nan])
def test_a_value_is_found_wherever_it_is(size, odd):
    for at in range(size)[-12:]:
        values = np.random.default_rng(0).normal(0, 1, (size, 2)).astype(np.float32)[:, 0]
        values[at] = odd
        np.testing.assert_equal(extremes(values), (values.min(), values.max()))


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_nothing_has_no_range(kind):
    assert extremes(np.empty((0, 3), kind)) == (np.inf, -np.inf)
