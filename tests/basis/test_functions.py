import math

import numpy as np
import pytest
from scipy import integrate, special

import slaterint as si

CENTER = np.array([0.3, -0.2, 0.5])
POINTS = CENTER + np.random.default_rng(0).normal(size=(12, 3)) * 2


def harmonic(l, m, vectors):
    x, y, z = np.transpose(vectors)
    norm = math.sqrt((2 * l + 1) / (4 * math.pi) * math.factorial(l - m) / math.factorial(l + m))
    return norm * special.lpmv(m, l, z / np.linalg.norm(vectors, axis=-1)) * np.exp(1j * m * np.arctan2(y, x))


def radial(function, r):
    n, l, zeta = function.n, function.l, function.zeta
    if isinstance(function, si.STO):
        return math.sqrt((2 * zeta) ** (2 * n + 1) / math.gamma(2 * n + 1)) * r ** (n - 1) * np.exp(-zeta * r)
    reduced = math.sqrt(2 / math.pi) * (zeta * r) ** (n - 0.5) * special.kv(n - 0.5, zeta * r)
    return (zeta * r) ** l * reduced / (2 ** (n + l) * math.factorial(n + l))


FUNCTIONS = [
    si.STO(1, 0, 0, 1.2, CENTER),
    si.STO(4, 1, -1, 2.0, CENTER),
    si.STO(8, 0, 0, 3.0, CENTER),
    si.STO(8, 5, 3, 2.5, CENTER),
    si.STO(0.75, 0, 0, 1.2, CENTER),
    si.STO(1.87, 1, 1, 2.3, CENTER),
    si.STO(7.6, 0, 0, 3.0, CENTER),
    si.STO(5.01, 5, -2, 0.9, CENTER),
    si.BFunction(1, 2, -1, 2.0, CENTER),
    si.BFunction(8, 5, -4, 0.9, CENTER),
]


@pytest.mark.parametrize("function", FUNCTIONS, ids=repr)
def test_values(function):
    offsets = POINTS - CENTER
    expected = radial(function, np.linalg.norm(offsets, axis=1)) * harmonic(function.l, function.m, offsets)
    np.testing.assert_allclose(function(POINTS), expected, rtol=1e-12)
    assert function(POINTS.reshape(3, 4, 3)).shape == (3, 4)
    assert function(POINTS[0]) == pytest.approx(expected[0], rel=1e-12)


@pytest.mark.parametrize("function", FUNCTIONS, ids=repr)
def test_fourier_transform_against_a_hankel_transform(function):
    k, l = np.array([0.4, -0.7, 0.5]), function.l

    def integrand(r):
        return r * r * radial(function, r) * special.spherical_jn(l, np.linalg.norm(k) * r)

    hankel = integrate.quad(integrand, 0, 90, epsabs=0, epsrel=1e-11, limit=200)[0]
    expected = (
        math.sqrt(2 / math.pi) * (-1j) ** l * hankel * harmonic(l, function.m, k) * np.exp(-1j * k @ CENTER)
    )
    assert function.fourier_transform(k) == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("n", [0.75, 1.87, 3, 7.6])
@pytest.mark.parametrize("zeta", [0.05, 1e5])
def test_the_transform_of_an_s_function_is_elementary_at_any_momentum(n, zeta):
    k = zeta * np.geomspace(1e-6, 1e6, 12)
    sine_transform = math.gamma(n + 1) * ((zeta - 1j * k) ** -(n + 1)).imag
    expected = math.sqrt((2 * zeta) ** (2 * n + 1) / math.gamma(2 * n + 1) / 2) / math.pi * sine_transform / k
    found = si.STO(n, 0, 0, zeta).fourier_transform(np.outer(k, [0, 0, 1]))
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_what_real_n_lacks_is_refused():
    with pytest.raises(si.InputError, match=r"n = 1\.87 is no finite sum of B functions"):
        si.STO(1.87, 0, 0, 1.0).b_functions()
    with pytest.raises(si.InputError, match="infinite at its centre"):
        si.STO(0.9, 0, 0, 1.0)([0, 0, 0])
    with pytest.raises(si.InputError, match=r"n must be an integer.*1\.5"):
        si.BFunction(1.5, 0, 0, 1.0)
    assert si.STO(1.01, 0, 0, 1.0)([0, 0, 0]) == si.STO(1.01, 1, 0, 1.0)([0, 0, 0]) == 0


@pytest.mark.parametrize("n", range(1, 9))
def test_a_slater_function_is_its_sum_of_b_functions(n):
    for l in range(min(n, 6)):
        slater = si.STO(n, l, -l, 2.1, CENTER)
        terms = np.array([c * b(POINTS) for c, b in slater.b_functions()])
        assert np.all(np.abs(terms.sum(axis=0) - slater(POINTS)) < 1e-14 * np.abs(terms).sum(axis=0))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((2, 2, 0, 1.0), "needs l < n"),
        ((2, 1, 2, 1.0), "m must be an integer from -1 to 1, not 2"),
        ((2, 1, 0.5, 1.0), "fraction"),
        ((9, 0, 0, 1.0), "n must be"),
        ((1, 0, 0, 0.0), "zeta must be"),
        ((1, 0, 0, 1.0, (0, 0)), "center must be"),
    ],
)
def test_bad_functions_are_refused(arguments, message):
    with pytest.raises(si.InputError, match=message):
        si.STO(*arguments)


@pytest.mark.parametrize("points", [[0, 0], [[0, 0, np.nan]], "here", 1.0])
def test_bad_points_are_refused(points):
    with pytest.raises(si.InputError, match="points"):
        FUNCTIONS[0](points)


def test_functions_compare_by_kind_and_value():
    assert si.STO(2.0, 1, 0, 1, [0, 0, 1]) == si.STO(2, 1, 0, 1.0, (0.0, 0.0, 1.0))
    assert len({si.STO(2, 1, 0, 1), si.STO(2, 1, 0, 1), si.BFunction(2, 1, 0, 1)}) == 2
