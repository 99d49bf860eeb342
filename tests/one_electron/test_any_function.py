"""Real n, contractions, very large exponents and a second basis."""

import math
import warnings

import gaussian_route
import numpy as np
import pytest
import references
import slow_route
from random_cases import random_fit, random_pair
from references import block_errors, one_electron_blocks

import slaterint as si
from slaterint.basis.shells import norm

A, B, POINTS = (
    (0.1, -0.2, 0.3),
    (0.9, 0.7, -0.8),
    np.array([[0.1, -0.2, 0.3], [0.5, 0.1, 0.0], [2.0, 1.0, 3.0]]),
)
MIXED = [
    si.Contracted(2, [(3, 5.35, 0.5505), (3.4, 2.0, 0.626)], A),
    si.Shell(1.87, 1, 2.3, B),
    si.Contracted(0, [(1, 6.0, -0.3), (2, 1.4, 1.0), (1.3, 0.9, 0.2)], B),
    si.Shell(2, 0, 1.1, A),
]
MATRICES = {
    "overlap": (),
    "kinetic": (),
    "potential": (POINTS,),
    "nuclear_attraction": (POINTS, [1.0, 2.0, -0.5]),
    "multipole": (3, (0.3, 0.2, 0.1)),
    "momentum": (),
    "angular_momentum": ((0.3, 0.2, 0.1),),
    "field": (POINTS,),
    "field_gradient": (POINTS,),
    "contact": (POINTS,),
    "paramagnetic": (POINTS,),
    "diamagnetic": (POINTS, (0.3, 0.2, 0.1)),
}


@pytest.mark.parametrize("seed", range(30_000, 30_012))
def test_random_pairs_against_the_slow_route(seed):
    a, b, points = random_pair(seed, wide=True, contract=True)
    expected = slow_route.blocks(a, b, points)
    for tol in (1e-12, 1e-8, 1e-4):
        with warnings.catch_warnings(action="ignore"):
            found = one_electron_blocks(a, b, points, tol=tol)
        assert block_errors(found, expected, norm(a) * norm(b)).max() < tol


@pytest.mark.parametrize("zeta", [0.05, 1.3, 1e5])
@pytest.mark.parametrize(("n", "l"), [(0.75, 0), (0.955, 0), (1.001, 1), (1.5, 1), (2.2, 2), (7.9, 4)])
def test_one_function_has_its_closed_forms(n, l, zeta):
    basis = si.Basis([si.Shell(n, l, zeta, A)])
    kinetic = zeta**2 * (n + 2 * l * (l + 1)) / (2 * n * (2 * n - 1))
    assert si.overlap(basis) == pytest.approx(np.eye(2 * l + 1), abs=1e-12)
    assert si.kinetic(basis)[0, 0] == pytest.approx(kinetic, rel=1e-12, abs=1e-12)
    assert si.potential(basis, [A])[0, 0, 0] == pytest.approx(zeta / n, rel=1e-12, abs=1e-12)
    if l == 1:  # <1/r³> is barely finite as n goes to 1
        inverse_cube = (2 * zeta) ** 3 / (2 * n * (2 * n - 1) * (2 * n - 2))
        assert si.field_gradient(basis, [A])[0, 8, 2, 2] == pytest.approx(
            0.8 * inverse_cube, rel=1e-12, abs=1e-12
        )
        with warnings.catch_warnings(action="ignore"):
            assert si.paramagnetic(basis, [A])[0, 2, 0, 1] == pytest.approx(
                inverse_cube, rel=2e-12, abs=1e-12
            )


def test_further_operators_against_libcint():
    shells, origin = MIXED[1:], (0.3, 0.2, 0.1)
    found = references.operators(si.Basis(shells), POINTS[1:], origin)
    for name, expected in gaussian_route.operators(
        gaussian_route.shells_mole(shells, 20), POINTS[1:], origin
    ).items():
        assert block_errors(found[name], expected).max() < 1e-11, name


def test_values_and_gradients():
    def plain(points):
        r = np.linalg.norm(points - B, axis=1)
        radial = math.sqrt(4.6**4.74 / math.gamma(4.74) * 3 / (4 * math.pi)) * r**-0.13 * np.exp(-2.3 * r)
        return radial[:, None] * (points - B)

    basis, steps = si.Basis(MIXED[1:2]), 1e-5 * np.eye(3)
    assert si.values(basis, POINTS) == pytest.approx(plain(POINTS), abs=1e-14)
    slopes = np.stack([plain(POINTS + step) - plain(POINTS - step) for step in steps], axis=1) / 2e-5
    assert si.gradients(basis, POINTS) == pytest.approx(slopes, abs=1e-9)
    assert not si.values(basis, [B]).any()


def primitive_form(harmonics):
    """The basis of the terms, and [its function, contracted function]."""
    terms = [slow_route.terms(shell) for shell in MIXED]
    blocks = [np.kron([[c] for c, _ in own], np.eye(len(si.Basis([own[0][1]], harmonics)))) for own in terms]
    mixing, row, column = np.zeros(np.sum([block.shape for block in blocks], axis=0)), 0, 0
    for block in blocks:
        mixing[row : row + block.shape[0], column : column + block.shape[1]] = block
        row, column = row + block.shape[0], column + block.shape[1]
    return si.Basis([shell for own in terms for _, shell in own], harmonics), mixing


@pytest.mark.parametrize("harmonics", ["real", "cartesian"])
@pytest.mark.parametrize("name", MATRICES)
def test_contracted_matrices_are_contractions(name, harmonics):
    (terms, mixing), function = primitive_form(harmonics), getattr(si, name)
    expected = mixing.T @ function(terms, *MATRICES[name]) @ mixing
    assert block_errors(function(si.Basis(MIXED, harmonics), *MATRICES[name]), expected).max() < 3e-12


def test_contracted_repulsion_is_a_contraction():
    (terms, mixing), basis = primitive_form("real"), si.Basis(MIXED)
    expected = si.electron_repulsion(terms, tol=1e-11)
    for _ in range(4):
        expected = np.tensordot(expected, mixing, (0, 0))
    assert np.abs(si.electron_repulsion(basis) - expected).max() < 1e-10
    auxiliary, density = [si.GaussianShell(l, 0.9, POINTS[1]) for l in range(3)], np.eye(len(basis))
    assert (
        np.abs(si.three_index(basis, auxiliary) - mixing.T @ si.three_index(terms, auxiliary) @ mixing).max()
        < 2e-10
    )
    assert si.electrostatic_potential(basis, density, POINTS) == pytest.approx(
        -np.einsum("pii->p", si.potential(basis, POINTS)), abs=2e-11
    )


@pytest.mark.parametrize("seed", range(3))
def test_three_index_against_libcint(seed):
    shells, auxiliary = random_fit(seed, wide=True)
    assert (
        references.three_index_error(shells, auxiliary, gaussian_route.three_index(shells, auxiliary)) < 1e-10
    )


@pytest.mark.parametrize("name", MATRICES)
def test_two_bases_give_a_corner_of_their_union(name):
    ket, function = (
        [si.Shell(3, 2, 0.8, B), si.Shell(1, 0, 9.0, A), si.Shell(1, 1, 1.5, A, "b")],
        getattr(si, name),
    )
    for harmonics in ("real", "complex"):
        bra = si.Basis(MIXED, harmonics)
        expected = function(si.Basis(MIXED + ket, harmonics), *MATRICES[name])[..., : len(bra), len(bra) :]
        found = function(bra, *MATRICES[name], ket=si.Basis(ket, harmonics))
        assert found.shape == expected.shape
        assert block_errors(found, expected).max() < 2e-12
    with pytest.raises(si.InputError, match="ket must be a Basis"):
        function(bra, *MATRICES[name], ket=ket)


@pytest.mark.parametrize(
    ("name", "shell"),
    [
        ("values", si.Shell(0.9, 0, 1.0, A)),
        ("contact", si.Contracted(0, [(1, 1.0, 1.0), (0.9, 2.0, 0.1)], A)),
        ("field_gradient", si.Shell(0.9, 0, 1.0, A)),
        ("gradients", si.Shell(1.5, 0, 1.0, A)),
        ("gradients", si.Shell(1.5, 1, 1.0, A)),
    ],
)
def test_what_diverges_on_a_centre_raises(name, shell):
    with pytest.raises(si.InputError, match=r"diverges at points\[0\].*n = (0.9|1.5)"):
        getattr(si, name)(si.Basis([shell]), POINTS)
    assert np.isfinite(getattr(si, name)(si.Basis([shell]), POINTS[1:])).all()


def test_a_contraction_that_nearly_cancels_warns():
    with pytest.warns(UserWarning, match="nearly cancel"):
        si.overlap(si.Basis([si.Contracted(0, [(1, 1.0, 1.0), (1, 1.001, -1.0)])]))
