import contextlib
import math

import hard_pairs
import numpy as np
import pytest
import references

import slaterint as si
from slaterint.paper.three_center import METHODS, shell_blocks

both_methods = pytest.mark.parametrize("method", METHODS)


def assert_blocks(found, expected, rtol=1e-11):
    """Each point's block to `rtol` of its largest element, however small that is."""
    errors, largest = (np.abs(blocks).max(axis=(1, 2)) for blocks in (found - expected, expected))
    assert np.all(errors <= rtol * largest), errors / largest


@both_methods
def test_the_reference_blocks(method):
    for case in references.load("one_electron"):
        a, b = references.shell(case["a"]), references.shell(case["b"])
        expected = (np.array(case["real"]) + 1j * np.array(case.get("imag", 0)))[2:]
        if case["harmonics"] == "real":
            expected = hard_pairs.to_complex(a, b, expected)
        found = shell_blocks(a, b, np.array(case["points"]), method=method)
        vanishing = np.abs(expected).max(axis=(1, 2)) < 1e-18 * case["norm"] * (a.center == b.center)
        assert np.all(np.abs(found[vanishing]) < 1e-18 * case["norm"])
        assert_blocks(found[~vanishing], expected[~vanishing])


@pytest.mark.parametrize("geometry", ["bonded", "far apart"])
def test_random_pairs_against_the_slow_route(geometry):
    rng = np.random.default_rng(11)
    for _ in range(4):
        a, b, points = hard_pairs.random_case(rng, geometry, max_l=2)
        expected = hard_pairs.slow_blocks(a, b, points)
        for method in METHODS:
            assert_blocks(shell_blocks(a, b, points, method=method), expected)


@pytest.mark.parametrize("geometry", hard_pairs.GEOMETRIES)
def test_the_gaunt_sum_against_the_matrix_engine(geometry):
    rng, errors = np.random.default_rng(12), []
    for _ in range(4):
        a, b, points = hard_pairs.random_case(rng, geometry, max_l=3)
        expected = si.potential(si.Basis([a, b], "complex"), points)[:, : 2 * a.l + 1, 2 * a.l + 1 :]
        for point, block in zip(points, expected, strict=True):
            with contextlib.suppress(si.AccuracyError):
                errors.append(references.block_errors(shell_blocks(a, b, point[None], method="gaunt"), block))
    assert len(errors) >= (28 if geometry == "bonded" else 18)  # of 28
    assert np.max(errors) < 2e-12


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (si.Shell(7, 5, 2.16), si.Shell(7, 0, 2.24)),
        (si.Shell(8, 0, 0.05), si.Shell(1, 0, 1000)),
        (si.Shell(6, 5, 1000), si.Shell(8, 1, 0.05)),
        (si.Shell(8, 4, 1.0), si.Shell(8, 5, 1.0)),
        (si.Shell(1, 0, 0.05), si.Shell(6, 5, 0.05)),
        (si.Shell(8, 0, 0.3, kind="b"), si.Shell(1, 5, 40, kind="b")),
    ],
    ids=repr,
)
def test_tiny_one_centre_blocks_keep_their_digits(a, b):
    points = np.outer(np.geomspace(1e-9, 1e12, 15), [2 / 7, -3 / 7, 6 / 7])
    assert_blocks(
        shell_blocks(a, b, points), np.array([hard_pairs.one_centre_block(a, b, p) for p in points]), 1e-12
    )


@both_methods
def test_a_block_that_vanishes_by_symmetry_is_zero(method):
    a, b = si.STO(3, 2, 0, 1.0, (1, 2, 3)), si.STO(2, 0, 0, 2.0, (1, 2, 3))
    assert si.three_center(a, b, (1, 2, 3), method=method) == 0


@both_methods
def test_two_1s_functions_with_the_point_on_one(method):
    for distance in (1e-8, 1.4, 600.0):
        a, b = si.STO(1, 0, 0, 1.0), si.STO(1, 0, 0, 1.0, (0, 0, distance))
        found = si.three_center(a, b, (0, 0, 0), method=method)
        assert found == pytest.approx((1 + distance) * math.exp(-distance), rel=1e-12, abs=0)
    assert si.three_center(a, si.STO(1, 0, 0, 1.0, (0, 0, 1e15)), (0, 0, 1), method=method) == 0


@both_methods
def test_a_point_on_a_long_bond(method):
    """Its sharp peak in s needs a fine rule."""
    a, b, points = (
        si.Shell(2, 1, 30.0),
        si.Shell(3, 0, 30.0, (0, 0, 12)),
        np.array([[0, 0, 5.0], [0, 0.1, 6]]),
    )
    assert_blocks(shell_blocks(a, b, points, method=method), hard_pairs.slow_blocks(a, b, points), 1e-12)


@pytest.mark.parametrize("tol", [1e-2, 1e-5, 1e-8])
def test_a_looser_tol_holds(tol):
    rng = np.random.default_rng(13)
    for geometry in hard_pairs.GEOMETRIES * 8:
        a, b, points = hard_pairs.random_case(rng, geometry, max_l=3)
        assert_blocks(shell_blocks(a, b, points, tol=tol), shell_blocks(a, b, points), tol)


@both_methods
def test_each_m_is_its_element_of_the_matrix(method):
    a, b, point = si.Shell(2, 1, 1.5), si.Shell(1, 2, 2.0, (0.3, -0.4, 1.4), "b"), (1.0, 0.5, -0.2)
    expected = si.potential(si.Basis([a, b], "complex"), [point])[0, :3, 3:]
    for i, j in np.ndindex(3, 5):
        first, second = si.STO(2, 1, i - 1, 1.5), si.BFunction(1, 2, j - 2, 2.0, b.center)
        found = si.three_center(first, second, point, method=method)
        assert type(found) is complex
        assert found == pytest.approx(expected[i, j], abs=1e-13)
        assert si.three_center(second, first, point, method=method) == pytest.approx(
            found.conjugate(), abs=1e-15
        )


def test_the_gaunt_sum_refuses_what_it_cancels():
    with pytest.raises(si.AccuracyError, match="closed-form"):
        si.three_center(si.STO(8, 0, 0, 0.05), si.STO(1, 0, 0, 1000), (0, 0, 1), method="gaunt")


def test_bad_input_is_refused():
    a = si.STO(1, 0, 0, 1.0)
    for arguments, options, message in [
        ((a.shell, a, (0, 0, 0)), {}, "a must be an STO or a BFunction"),
        ((a, a, [(0, 0, 0)]), {}, "three coordinates"),
        ((a, a, (0, 0, np.inf)), {}, "finite"),
        ((a, a, (0, 0, 0)), {"method": "fast"}, "'closed-form', 'gaunt'"),
        ((a, a, (0, 0, 0)), {"tol": 1e-16}, "tol must be"),
    ]:
        with pytest.raises(si.InputError, match=message):
            si.three_center(*arguments, **options)


def test_a_tight_function_beside_the_flat_centre_of_a_diffuse_one():
    """With the point on A, the integrand in spheroidal coordinates is a polynomial times exponentials."""
    length = 0.008
    a, b = si.STO(7, 0, 0, 0.095), si.STO(5, 3, 0, 235.0, (0, 0, length))
    rate = (a.zeta + b.zeta) * length / 2
    (x, x_weights), (eta, eta_weights) = (
        np.polynomial.laguerre.laggauss(12),
        np.polynomial.legendre.leggauss(20),
    )
    xi, eta = np.meshgrid(1 + x / rate, eta, indexing="ij")
    points = length / 2 * np.stack([np.sqrt((xi**2 - 1) * (1 - eta**2)), 0 * xi, 1 + xi * eta], axis=-1)
    integrand = (a(points) * b(points)).real * (xi - eta) * math.pi * length**2 / 2
    expected = (x_weights * np.exp(x) / rate) @ integrand @ eta_weights
    assert abs(expected) < 1e-22
    assert si.three_center(a, b, a.center) == pytest.approx(expected, rel=1e-11, abs=0)


@pytest.mark.parametrize(("zeta_a", "zeta_b", "length"), [(1000, 900, 0.7), (1e5, 1e5, 3.7e-3)])
def test_the_gaunt_sum_refuses_what_underflows_on_the_way(zeta_a, zeta_b, length):
    a, b = si.BFunction(8, 5, 0, zeta_a), si.BFunction(8, 5, 0, zeta_b, (0, 0, length))
    assert abs(si.three_center(a, b, (0.1, 0, 0.2))) > 1e-275
    with pytest.raises(si.AccuracyError, match="underflow"):
        si.three_center(a, b, (0.1, 0, 0.2), method="gaunt")
