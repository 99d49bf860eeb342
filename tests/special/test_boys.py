import mpmath
import numba
import numpy as np
import pytest

from slaterint.runtime.simd import STRIP, load_strip
from slaterint.special.boys import MAX_ORDER, boys, boys_table


@numba.njit
def evaluate(table, order, arguments):
    out = np.zeros((order + 1, len(arguments)))
    for column in range(0, len(arguments), STRIP):
        boys(table, order, load_strip(arguments, column), out, np.arange(order + 1), column)
    return out


@pytest.mark.parametrize("order", [0, 3, 10, MAX_ORDER])
def test_against_mpmath(order):
    rng, end = np.random.default_rng(order), 36 + 2 * order
    inside, outside = [0, end, *rng.uniform(0, end, 62)], end * np.geomspace(1.001, 1e6, 64)
    arguments = np.array([*inside, *outside, *rng.permutation([*inside, *outside])])
    found = evaluate(boys_table(), order, arguments)
    for n in {0, order // 2, order}:
        expected = np.array([float(mpmath.hyp1f1(n + 0.5, n + 1.5, -t) / (2 * n + 1)) for t in arguments])
        errors = np.abs(found[n] / expected - 1)
        assert errors[arguments <= end].max() < 2e-15
        assert errors.max() < 1e-11
