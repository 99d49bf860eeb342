"""Plane waves, form factors and momentum densities, against closed forms, libcint and direct quadrature."""

import math
from concurrent.futures import ThreadPoolExecutor

import gaussian_route
import numpy as np
import pytest
import wave_route
from pyscf.gto.ft_ao import ft_aopair

import slaterint as si

WAVES = np.random.default_rng(0).normal(size=(8, 3))
WAVES *= np.array([0, 1e-3, 0.3, 1, 3, 9, 20, 30])[:, None] / np.linalg.norm(WAVES, axis=1)[:, None]
HYDROXYL = si.Molecule("O 0.1 0 -0.2; H 0.5 0.6 0.4", "cSTO-DZ")


@pytest.mark.parametrize(("n", "zeta"), [(1, 1.0), (1, 60.0), (2, 0.3), (5, 2.0), (0.75, 1.4), (8, 3.0), (2.6, 0.9)])
def test_a_spherical_density_has_a_closed_form(n, zeta):
    place, k = (0.3, -2, 1), np.linalg.norm(WAVES[1:], axis=1)
    ratio = k / (2 * zeta)
    expected = np.sin(2 * n * np.arctan(ratio)) / (2 * n * ratio * (1 + ratio**2) ** n)
    found = si.plane_wave(si.Basis([si.Shell(n, 0, zeta, place)]), WAVES)[:, 0, 0]
    assert found == pytest.approx(np.append(1, expected) * np.exp(-1j * WAVES @ place), abs=1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_any_pair_against_quadrature(seed):
    bra, ket, k = wave_route.random_case(seed)
    assert si.plane_wave(bra, k, ket=ket) == pytest.approx(wave_route.plane_wave(bra, ket, k), abs=2e-12)


@pytest.mark.parametrize("harmonics", ["real", "complex", "cartesian"])
def test_long_waves_give_the_overlap_and_the_dipole(harmonics):
    basis, k = si.Basis(HYDROXYL.basis.shells, harmonics), np.array([0.0, 2e-6, 0.0])
    still, up, down = si.plane_wave(basis, [0 * k, k, -k])
    assert still == pytest.approx(si.overlap(basis), abs=1e-12)
    assert (down - up) / 4e-6j == pytest.approx(si.multipole(basis, 1)[1], abs=1e-7)


def test_against_libcint():
    molecule = si.Molecule("O 0.1 0 -0.2; H 0.5 0.6 0.4", "TZP")
    expected = ft_aopair(gaussian_route.molecule_mole(molecule, 24), WAVES)
    assert si.plane_wave(molecule.basis, WAVES) == pytest.approx(expected, abs=2e-7)


@pytest.mark.parametrize("harmonics", ["real", "complex"])
def test_form_factors_are_the_sums(harmonics):
    """Enough waves that their lengths are interpolated, and a density with no symmetry."""
    random, basis = np.random.default_rng(1), si.Basis(HYDROXYL.basis.shells, harmonics)
    k = random.normal(size=(400, 3)) * 8
    density = random.normal(size=(2, len(basis), len(basis))) / 4
    density = density[0] + 1j * density[1]
    expected = np.tensordot(si.plane_wave(basis, k[:40]), density)
    assert si.form_factors(basis, density, k)[:40] == pytest.approx(expected, abs=1e-12)
    with ThreadPoolExecutor(2) as executor:
        assert si.form_factors(basis, density, k[:3], executor=executor) == pytest.approx(expected[:3], abs=1e-12)


def test_momentum_density_of_hydrogen():
    squares = (WAVES**2).sum(axis=1)
    found = si.momentum_density(si.Basis([si.Shell(1, 0, 1.0, (1, 2, 3))]), [[1.0]], WAVES)
    assert found == pytest.approx(8 / math.pi**2 / (1 + squares) ** 4, rel=1e-9)
    found = si.momentum_density(si.Basis([si.Shell(2, 1, 0.5)]), np.eye(3), WAVES)
    assert found == pytest.approx(3 * 4096 / (3 * math.pi**2) * squares / (1 + 4 * squares) ** 6, abs=1e-12)


def test_a_complex_orbital_has_its_mean_momentum():
    basis = si.Basis([si.Shell(3, 0, 1.0, (0, 0, -0.4)), si.Shell(3, 1, 1.2, (0, 0, 0.6))])
    orbital, (heights, weights) = np.array([1, 0, 0, 0.5 + 1j]), np.polynomial.legendre.leggauss(40)
    density, radii = np.outer(orbital.conj(), orbital), np.exp(np.arange(-8, 3, 0.1))
    momenta = radii[:, None, None] * np.column_stack([np.sqrt(1 - heights**2), 0 * heights, heights])
    found = si.momentum_density(basis, density, momenta.reshape(-1, 3)).reshape(len(radii), -1)
    found = 0.2 * math.pi * radii[:, None] ** 3 * found * weights
    assert found.sum() == pytest.approx((density * si.overlap(basis)).sum().real, abs=1e-7)
    assert (found * momenta[..., 2]).sum() == pytest.approx((density * si.momentum(basis)[2]).sum().real, abs=1e-7)


def test_no_waves_and_far_centres():
    basis = si.Basis([si.Shell(1, 0, 1.0), si.Shell(2, 1, 1.0, (0, 0, 200))])
    assert si.plane_wave(basis, np.zeros((0, 3))).shape == (0, 4, 4)
    assert si.form_factors(basis, np.eye(4), np.zeros((0, 3))).shape == (0,)
    assert not si.plane_wave(basis, WAVES)[:, 0, 1:].any()


@pytest.mark.parametrize(
    ("density", "k", "message"),
    [
        (np.eye(2), WAVES, "density must have shape"),
        ([[np.nan]], WAVES, "finite"),
        ([[1.0]], [[0, 0, np.inf]], "finite"),
        ([[1.0]], [[0, 0, 1e9]], "the limit is"),
        ([[1.0]], [[1, 2]], "k must"),
    ],
)
def test_bad_input(density, k, message):
    with pytest.raises(si.InputError, match=message):
        si.form_factors(si.Basis([si.Shell(1, 0, 1.0)]), density, k)
