"""The products in registers, against NumPy's, for every ragged edge of a tile."""

import numba
import numpy as np
import pytest

from slaterint.runtime import products


@numba.njit
def multiply(left, columns, right, out):
    products.multiply(left.T, columns, right, out)


@numba.njit
def add_row_products(*arguments):
    products.add_row_products(*arguments)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_products(dtype):
    """Small whole numbers, so that nothing is rounded."""
    rng = np.random.default_rng(0)
    for rows, inner in [(1, 0), (5, 1), (6, 7), (13, 40), (200, 171)]:
        left, right = (rng.integers(-4, 5, shape).astype(dtype) for shape in [(300, rows), (inner, 576)])
        columns, out = rng.permutation(300)[:inner], np.full((rows + 1, 576), 7, dtype)
        multiply(left, columns, right, out[:-1])
        assert np.array_equal(out[:-1], left[columns].T @ right) and (out[-1] == 7).all()
        for first, lower in [(out, False), (right, True)]:
            places, total, expected = rng.permutation(300), np.ones((300, 300)), np.ones((300, 300))
            add_row_products(first, right, places, places, lower, total)
            product = first.astype(float) @ right.T
            expected[np.ix_(places[: len(first)], places[:inner])] += np.tril(product) if lower else product
            assert np.array_equal(total, expected)
