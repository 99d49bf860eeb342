import itertools

import numpy as np
import pytest
from scipy.special import lpmv

from slaterint.special.gaunt import coupled_orders, gaunt, product_coefficients
from slaterint.special.harmonics import complex_solid_harmonics
from slaterint.special.legendre import gauss_legendre


def polar_harmonic(l, m, x):
    values = lpmv(abs(m), l, x) * (-1) ** max(-m, 0)
    nodes, weights = np.polynomial.legendre.leggauss(l + 1)
    return values / np.sqrt(2 * np.pi * weights @ lpmv(abs(m), l, nodes) ** 2)


@pytest.mark.parametrize(("l2", "l3"), [(0, 0), (1, 1), (2, 1), (3, 5), (8, 8)])
def test_against_quadrature(l2, l3):
    x, weights = np.polynomial.legendre.leggauss(20)
    for l1, m2, m3 in itertools.product(range(l2 + l3 + 2), range(-l2, l2 + 1, 3), range(-l3, l3 + 1, 2)):
        if abs(m2 + m3) <= l1:
            product = polar_harmonic(l1, m2 + m3, x) * polar_harmonic(l2, m2, x) * polar_harmonic(l3, m3, x)
            assert gaunt(l1, m2 + m3, l2, m2, l3, m3) == pytest.approx(
                2 * np.pi * weights @ product, abs=2e-14
            )


def test_what_symmetry_forbids_is_exactly_zero():
    assert gaunt(2, 1, 1, 0, 1, 0) == gaunt(1, 0, 1, 0, 1, 0) == gaunt(4, 0, 1, 0, 1, 0) == 0
    assert gaunt(1, 2, 2, 1, 1, 1) == 0


def test_a_product_of_harmonics_is_linearised():
    direction = np.array([2, -3, 6]) / 7
    expected = np.outer(complex_solid_harmonics(3, direction).conj(), complex_solid_harmonics(2, direction))
    found = sum(
        product_coefficients(3, 2, l) @ complex_solid_harmonics(l, direction) for l in coupled_orders(3, 2)
    )
    np.testing.assert_allclose(found, expected, atol=1e-15)


@pytest.mark.parametrize("count", [4, 16, 48])
def test_gauss_legendre_integrates_powers(count):
    nodes, weights = gauss_legendre(count)
    powers = np.arange(2 * count)
    np.testing.assert_allclose(nodes ** powers[:, None] @ weights, 1 / (powers + 1), rtol=5e-15)
