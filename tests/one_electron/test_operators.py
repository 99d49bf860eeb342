import tracemalloc

import gaussian_route
import numpy as np
import pytest
import references
from random_cases import random_pair

import slaterint as si

A, B, C = (0.0, 0.0, 0.0), (0.3, 0.9, 1.1), (-1.0, 0.2, 0.1)
SHELLS = [
    si.Shell(1, 0, 2.5, A),
    si.Shell(3, 2, 1.5, B),
    si.Shell(2, 1, 1.2, A),
    si.Shell(2, 0, 0.9, B, "b"),
    si.Shell(5, 3, 1.9, C),
]
BASIS = si.Basis(SHELLS)
POINTS = np.array([A, B, (0.0, 1e-3, 0.0), (0.15, 0.45, 0.55), (0.5, -0.5, 0.2), (20.0, 30.0, 10.0)])
ORIGIN = (0.4, -0.2, 0.7)


@pytest.fixture(scope="module")
def from_libcint():
    return gaussian_route.operators(gaussian_route.shells_mole(SHELLS, 20), POINTS, ORIGIN)


@pytest.mark.parametrize("tol", [1e-12, 1e-7, 1e-3])
def test_operators_against_libcint(from_libcint, tol):
    for name, found in references.operators(BASIS, POINTS, ORIGIN, tol=tol).items():
        expected = from_libcint[name]
        # libcint's second derivatives of the tightest Gaussians lose digits at and near a cusp.
        route = (
            np.array([1e-10, 1e-12, 2e-12, 0, 0, 0])[:, None, None, None] if name == "field_gradient" else 0.0
        )
        assert found.shape == expected.shape
        assert (np.abs(found - expected) - route).max() < tol * max(np.abs(expected).max(), 1), name


def test_a_very_diffuse_gradient_at_a_tight_nucleus():
    a, b, points = random_pair(532)  # its best rule is uniform, the limit of an ever wider map
    expected = gaussian_route.operators(gaussian_route.shells_mole([a, b], 23), points[1:2], A)[
        "paramagnetic"
    ]
    with pytest.warns(UserWarning, match="rounding"):
        found = si.paramagnetic(si.Basis([a, b]), points[1:2])
    assert np.abs(found - expected)[0, :, 0, 1:].max() < 1e-12 * np.sqrt(si.overlap(si.Basis([b]))[0, 0])


def test_hydrogen_like_values_on_the_nucleus():
    basis = si.Basis([si.Shell(1, 0, 1.7), si.Shell(2, 1, 1.3)])
    inverse_cube = 1.3**3 / 3
    assert si.field_gradient(basis, [A])[0, 8, 3, 3] == pytest.approx(0.8 * inverse_cube, abs=1e-12)
    assert si.paramagnetic(basis, [A])[0, 2, 1, 2] == pytest.approx(inverse_cube, abs=1e-12)
    assert si.diamagnetic(basis, [A])[0, ::4, 0, 0] == pytest.approx([1.7 / 3] * 3, abs=1e-12)
    assert si.contact(basis, [A])[0, 0, 0] == pytest.approx(1.7**3 / np.pi, rel=1e-15)
    assert not si.gradients(basis, [A])[0, :, 0].any()


@pytest.mark.parametrize("seed", range(4))
def test_the_highest_shells_by_differences(seed):
    rng = np.random.default_rng(seed)
    basis = si.Basis([si.Shell(8 - k, 5 - k * seed, rng.uniform(1, 3), rng.normal(size=3)) for k in range(2)])
    point, step = rng.normal(size=3), 4e-3
    weights = np.array([-1, 9, -45, 45, -9, 1]) / (60 * step)
    around = (point + step * np.multiply.outer([-3, -2, -1, 1, 2, 3], np.eye(3))).reshape(-1, 3)

    def slope(function):
        values = function(basis, around, tol=1e-13)
        return np.tensordot(weights, values.reshape(6, 3, *values.shape[1:]), 1)

    second = slope(si.field) + 4 * np.pi / 3 * np.multiply.outer(np.eye(3), si.contact(basis, [point])[0])
    assert np.abs(si.field(basis, [point])[0] - slope(si.potential)).max() < 1e-11
    assert np.abs(si.field_gradient(basis, [point])[0] - second.reshape(9, *second.shape[2:])).max() < 1e-11
    assert np.abs(si.gradients(basis, [point])[0] - slope(si.values)).max() < 1e-11


def test_complex_harmonics():
    shell = si.Shell(3, 2, 1.1, B)
    basis = si.Basis([shell], "complex")
    assert np.allclose(si.angular_momentum(basis, B)[2], np.diag([-2, -1, 0, 1, 2]), rtol=0, atol=1e-12)
    expected = np.transpose([si.STO(3, 2, m, 1.1, B)(POINTS) for m in range(-2, 3)])
    assert np.allclose(si.values(basis, POINTS), expected, rtol=0, atol=1e-15)
    assert np.allclose(
        si.contact(basis, POINTS)[:, 0, 1], expected[:, 0].conj() * expected[:, 1], rtol=0, atol=1e-15
    )


def test_values_and_gradients_against_pyscf():
    points = np.random.default_rng(0).normal(size=(37, 3))
    expected = gaussian_route.shells_mole(SHELLS, 18).eval_gto("GTOval_sph_deriv1", points)
    assert np.abs(si.values(BASIS, points) - expected[0]).max() < 1e-14
    assert np.abs(si.gradients(BASIS, points) - expected[1:].swapaxes(0, 1)).max() < 1e-13
    assert not si.values(BASIS, [[1e15, 0, 0]]).any()


def test_cartesian_shells_are_normalised_monomials():
    shells = [si.Shell(4, 3, 1.4, A), si.Shell(4, 2, 0.9, B)]
    basis, points = si.Basis(shells, "cartesian"), np.random.default_rng(1).normal(size=(9, 3))
    x, y, z = (points - B).T
    r = np.sqrt(x * x + y * y + z * z)
    monomials = np.array([x * x, x * y, x * z, y * y, y * z, z * z]) * r * np.exp(-0.9 * r)
    squares = 4 * np.pi * 40320 / 1.8**9 / np.array([5, 15, 15, 5, 15, 5])
    assert np.allclose(si.values(basis, points)[:, 10:], monomials.T / np.sqrt(squares), rtol=0, atol=1e-15)

    mole = gaussian_route.shells_mole(shells, 16)
    mole.cart = True
    scale = mole.intor("int1e_ovlp").diagonal() ** -0.5
    for name, found in (
        ("ovlp", si.overlap(basis)),
        ("kin", si.kinetic(basis)),
        ("rinv", si.potential(basis, [A])[0]),
    ):
        assert np.abs(found - mole.intor(f"int1e_{name}") * np.outer(scale, scale)).max() < 1e-12


@pytest.mark.parametrize("tol", [1e-12, 1e-6])
def test_electrostatic_potential_against_libcint(tol):
    density = np.random.default_rng(2).uniform(-1, 1, (len(BASIS),) * 2)
    expected = -np.tensordot(
        gaussian_route.shells_mole(SHELLS, 16).intor("int1e_grids", grids=POINTS), density
    )
    assert np.abs(si.electrostatic_potential(BASIS, density, POINTS, tol=tol) - expected).max() < tol


@pytest.mark.parametrize("harmonics", ["real", "complex", "cartesian"])
def test_electrostatic_potential_of_any_matrix(harmonics):
    basis, rng = (
        si.Basis([si.Shell(6, 5, 1.3, A), si.Shell(7, 5, 2.0, B), SHELLS[0]], harmonics),
        np.random.default_rng(3),
    )
    density = rng.uniform(-1, 1, (len(basis),) * 2) + 1j * rng.uniform(-1, 1, (len(basis),) * 2)
    expected = -np.tensordot(si.potential(basis, POINTS, tol=1e-13), density)
    assert np.abs(si.electrostatic_potential(basis, density, POINTS) - expected).max() < 5e-12
    assert not si.electrostatic_potential(basis, 0 * density, POINTS).any()


def test_electrostatic_potential_stores_no_matrices():
    basis, points = (
        si.Basis([si.Shell(4, 3, 1.0), si.Shell(4, 3, 2.0)]),
        np.random.default_rng(4).normal(size=(50_000, 3)),
    )
    si.electrostatic_potential(basis, np.eye(14), points[:1])
    tracemalloc.start()
    si.electrostatic_potential(basis, np.eye(14), points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(points) * 14


def test_no_points():
    assert {
        found.shape[0] for name, found in references.operators(BASIS, [], A).items() if found.ndim == 4
    } == {0}
    assert si.values(BASIS, []).shape == (0, len(BASIS))
    assert si.electrostatic_potential(BASIS, np.eye(len(BASIS)), []).shape == (0,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: si.multipole(BASIS, 5), "order must be an integer from 0 to 4"),
        (lambda: si.multipole(BASIS, 1, (0, 0)), "origin must be three"),
        (lambda: si.angular_momentum(BASIS, (0, 0, 1e9)), "the limit is"),
        (lambda: si.field(BASIS, [0, 0, 0]), "one point is"),
        (lambda: si.values(BASIS, [[0, np.nan, 0]]), "finite"),
        (lambda: si.contact(BASIS, [A], tol=0), "tol must be"),
        (lambda: si.field_gradient(si.Basis(SHELLS * 100), np.zeros((10**5, 3))), "GB of memory"),
        (lambda: si.electrostatic_potential(BASIS, np.zeros((2, 17, 17)), [A]), "two spins"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(si.InputError, match=message):
        call()
