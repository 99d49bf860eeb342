"""`three_center` with n that is not whole, and with the largest exponents."""

import math

import hard_pairs
import numpy as np
import pytest
import references
from scipy import integrate

import slaterint as si
from slaterint.paper import real_pair
from slaterint.paper.three_center import METHODS, shell_blocks


def assert_blocks(found, expected, rtol=1e-12):
    """Each point's block to `rtol` of its largest element, however small that is."""
    errors, largest = (np.abs(blocks).max(axis=(1, 2)) for blocks in (found - expected, expected))
    assert np.all(errors <= rtol * largest), (errors, largest)


def test_the_reference_blocks():
    for case in references.load("wide_range"):
        a, b = references.shell(case["a"]), references.shell(case["b"])
        expected = hard_pairs.to_complex(a, b, np.array(case["real"])[2:])
        for method in METHODS[:1] if a.n % 1 or b.n % 1 else METHODS:
            assert_blocks(shell_blocks(a, b, np.array(case["points"]), method=method), expected)


@pytest.mark.parametrize("geometry", ["bonded", "nearly one centre", "far apart"])
def test_a_random_pair_against_the_slow_route(geometry):
    a, b, points = hard_pairs.random_case(np.random.default_rng(21), geometry, max_l=1, real_n=True)
    assert_blocks(shell_blocks(a, b, points[2:5]), hard_pairs.slow_blocks(a, b, points[2:5]))


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (si.Shell(0.75, 0, 1e5), si.Shell(0.75, 0, 0.05)),
        (si.Shell(0.75, 0, 1.0), si.Shell(2.000001, 2, 1.3)),  # the slowest tail
        (si.Shell(7.9, 0, 0.05), si.Shell(5.1, 5, 1e5)),
        (si.Shell(7.5, 4, 1.0), si.Shell(8, 5, 1.0)),
        (si.Shell(8, 0, 0.3, kind="b"), si.Shell(1.2, 1, 40)),
        (si.Shell(8, 1, 0.05), si.Shell(6, 5, 1e5)),
        (si.Shell(8, 5, 1e5, kind="b"), si.Shell(1, 0, 1e5)),
    ],
    ids=repr,
)
def test_one_centre_blocks_against_incomplete_gamma_functions(a, b):
    points = np.outer([0, *np.geomspace(1e-30, 1e12, 8)], [2 / 7, -3 / 7, 6 / 7])
    expected = np.array([hard_pairs.one_centre_block(a, b, point) for point in points])
    assert_blocks(shell_blocks(a, b, points), expected)


@pytest.mark.parametrize("n", [0.75, 1.87, 7.5])
@pytest.mark.parametrize("length", [0.01, 1.4, 500.0])
def test_a_point_on_a_centre_against_a_radial_integral(n, length):
    """The mean of exp(-|r - B|) over a sphere about A is elementary, so no Gaussian enters."""

    def integrand(r):
        near, far = abs(r - length), r + length
        mean = ((1 + near) * math.exp(-near) - (1 + far) * math.exp(-far)) / (2 * r * length)
        return r**n * math.exp(-1.1 * r) * mean

    edges = [0, length / 2, length, length + 5, length + 60]
    pieces = [integrate.quad(integrand, *edges[i : i + 2], epsabs=0, epsrel=1e-12)[0] for i in range(4)]
    expected = 2 * math.sqrt(2.2 ** (2 * n + 1) / math.gamma(2 * n + 1)) * sum(pieces)
    a, b = si.STO(n, 0, 0, 1.1), si.STO(1, 0, 0, 1.0, (0, 0, length))
    assert si.three_center(a, b, a.center) == pytest.approx(expected, rel=2e-12, abs=0)


@pytest.mark.parametrize("geometry", hard_pairs.GEOMETRIES)
def test_the_lattice_gives_the_closed_form_for_whole_n(geometry):
    """This reaches the blocks that nearly vanish, which the slow route cannot resolve."""
    rng = np.random.default_rng(22)
    for _ in range(3):
        a, b, points = hard_pairs.random_case(rng, geometry, max_l=3, max_zeta=1e5)
        assert_blocks(real_pair.lattice_sum(a, b, points, 1e-12, 1)[0], shell_blocks(a, b, points))


@pytest.mark.parametrize("tol", [1e-2, 1e-7])
def test_a_looser_tol_holds(tol):
    rng = np.random.default_rng(23)
    for geometry in hard_pairs.GEOMETRIES:
        a, b, points = hard_pairs.random_case(rng, geometry, max_l=2, max_zeta=1e5, real_n=True)
        assert_blocks(shell_blocks(a, b, points, tol=tol), shell_blocks(a, b, points), tol)


def test_a_lattice_that_does_not_converge_is_refused(monkeypatch):
    monkeypatch.setattr(real_pair, "_REFINEMENT", 0.3)
    monkeypatch.setattr("slaterint.paper.three_center._REFINEMENTS", 1)
    with pytest.raises(si.AccuracyError, match="did not converge"):
        shell_blocks(si.Shell(1.5, 0, 1.0), si.Shell(1, 0, 1.0, (0, 0, 1)), np.zeros((1, 3)))


def test_a_block_that_cancels_is_refused():
    """Near its centre a is r² to nine digits, and r² has no part of l = 3 about any point."""
    a, b = si.STO(3 + 1e-9, 0, 0, 0.05), si.STO(4, 3, 0, 1e5, (0, 0, 4e-4))
    with pytest.raises(si.AccuracyError, match="cancel"):
        si.three_center(a, b, b.center)


def test_the_extremes_of_distance():
    a = si.STO(1.5, 0, 0, 2.0)
    assert si.three_center(a, si.STO(1.5, 0, 0, 2.0, (0, 0, 1e-300)), (1e-300, 0, 0)) == pytest.approx(
        2.0 / 1.5, rel=1e-12
    )
    assert si.three_center(a, a, (0, 0, 1e15)) == pytest.approx(1e-15, rel=1e-12, abs=0)
    assert si.three_center(a, si.STO(1, 0, 0, 1.0, (0, 0, 1e15)), (0, 0, 1)) == 0


def test_the_gaunt_sum_is_refused_by_name():
    with pytest.raises(si.InputError, match=r'method="gaunt" needs whole n.*n = 1\.87.*closed-form'):
        si.three_center(si.STO(1, 0, 0, 1.0), si.STO(1.87, 1, 0, 1.0), (0, 0, 1), method="gaunt")
