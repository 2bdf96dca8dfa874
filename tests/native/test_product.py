import numpy as np
import pytest
from gain_support import each_kernel
from kernel_support import on

from kaldi_maskrecon.native.product import Product

RNG = np.random.default_rng(0)
DENSE = RNG.normal(0, 1, (37, 50)).astype(np.float32)


@each_kernel
@pytest.mark.parametrize("rows", [0, 1, 7, 30])
@pytest.mark.parametrize("right", [DENSE, np.triu(np.tril(DENSE, 3), -2), DENSE * (np.arange(50) > 20)])
def test_the_product_is_numpys_and_the_same_for_a_row_alone(kernel, rows, right):
    left, product = RNG.normal(0, 1, (rows, 37)), on(kernel, Product, right)
    np.testing.assert_allclose(product(left), left @ right, atol=1e-4)
    np.testing.assert_array_equal(product(left)[-1:], product(left[-1:]))
