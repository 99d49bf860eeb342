import mpmath as mp
import numba
import numpy as np
import pytest

from slaterint.runtime.simd import LANES, load, store
from slaterint.special.bessel import reduced_bessel, spherical_bessel
from slaterint.special.bessel_k import k_ladder
from slaterint.special.elementary import log


@numba.njit
def ladders(x, top):
    out = np.empty((len(x) // LANES, top + 1, LANES))
    for k in range(len(out)):
        k_ladder(load(x, k * LANES), top, out[k])
    return out


@numba.njit
def logarithms(x):
    out = np.empty_like(x)
    for first in range(0, len(x), LANES):
        store(out, first, log(load(x, first)))
    return out


def test_the_k_ladder_against_mpmath():
    rng = np.random.default_rng(0)
    x = np.concatenate(
        [[1e-140, 1e-20, 1 - 1e-16, 1, 1 + 3e-16, 700, 1e6, 1e9], np.exp(rng.uniform(-6, 4, 72))]
    )
    found = ladders(x, 30).transpose(1, 0, 2).reshape(31, -1)
    with mp.workdps(25):
        for n, rtol in ((0, 1e-15), (1, 1e-15), (2, 1e-15), (30, 3e-15)):
            expected = [float(mp.exp(t) * mp.mpf(t) ** n * mp.besselk(n, t)) for t in x]
            np.testing.assert_allclose(found[n], expected, rtol=rtol)


def test_the_vector_logarithm():
    rng = np.random.default_rng(1)
    x = np.concatenate(
        [np.exp(rng.uniform(-690, 690, 800)), 1 + rng.normal(size=800) * np.geomspace(1e-15, 0.2, 800)]
    )
    np.testing.assert_allclose(logarithms(x), np.log(x), rtol=5e-16)


@pytest.mark.parametrize("n", [0, 1, 2, 7, 26])
def test_reduced_bessel_against_mpmath(n):
    x = np.array([1e-9, 0.3, 1.0, 12.0, 150.0, 690.0])
    with mp.workdps(25):
        expected = [float(mp.sqrt(2 / mp.pi) * mp.mpf(t) ** (n + 0.5) * mp.besselk(n + 0.5, t)) for t in x]
    np.testing.assert_allclose(reduced_bessel(n, x), expected, rtol=5e-15)
    assert reduced_bessel(n, 0.0) == pytest.approx(float(mp.fac2(2 * n - 1)), rel=2e-15)


@pytest.mark.parametrize("n", [0, 1, 2, 5, 10, 20])
def test_spherical_bessel_against_mpmath(n):
    assert spherical_bessel(n, 0.0) == (n == 0)
    for x in [1e-9, 0.2, np.pi, 4.493409457909064, n + 1e-9, max(n - 1e-9, 0.5), 0.6 * n + 0.1, 33.3, 1e4]:
        with mp.workdps(30):
            expected = float(mp.sqrt(mp.pi / 2 / x) * mp.besselj(n + 0.5, x))
        envelope = abs(expected) if x < n else 1 / max(x, 1)
        assert abs(spherical_bessel(n, float(x)) - expected) < 5e-15 * envelope
