"""The Coulomb energy where it is summed on the grid. Its forces share work with those of two other terms."""

import functools

import numpy as np
from pyscf.grad.rhf import GradientsBase

from slaterint.basis.real_form import real_form
from slaterint.integrals import operators
from slaterint.integrals.derived import crossed
from slaterint.integrals.one_electron import short_range
from slaterint.integrals.one_electron.driver import evaluate
from slaterint.integrals.two_electron import gauge
from slaterint.orbitals.densities import Spin, tagged
from slaterint.pyscf.dft import coulomb
from slaterint.pyscf.dft.coulomb_derivatives import coulomb_gradient, electrostatic_potential
from slaterint.pyscf.dft.on_grid import quadrature
from slaterint.pyscf.jk.exact_derivatives import ONE_ELECTRON_TOL, nuclear_attraction_gradient
from slaterint.pyscf.mole.features import is_replaced
from slaterint.pyscf.mole.record import MeanField


def has_plain_attraction(forces: GradientsBase) -> bool:
    """Whether the nuclei are no wider than real ones, and the user has left their part of the gradient alone."""
    is_plain = hasattr(forces, "_attraction") and not is_replaced(forces, "get_hcore", "hcore_generator")
    molecule = forces.mol.molecule
    shells, nuclei = (
        real_form(molecule.basis).shells,
        zip(molecule.coords, molecule.nuclear_exponents, strict=True),
    )
    return is_plain and all(short_range.is_exact(shells, *own) for own in nuclei if own[1])


def cancels_attraction(forces: GradientsBase) -> bool:
    """Whether its term tr(DU) cancels the attraction to the nuclei, so that neither is computed."""
    return has_plain_attraction(forces) and coulomb.is_on_grid(forces.base)


def includes_functional(forces: GradientsBase) -> bool:
    """Whether its gradient has that of the semilocal functional in it."""
    is_same_grid = getattr(forces, "grids", None) is None or forces.grids is forces.base.grids
    return (
        coulomb.is_on_grid(forces.base)
        and is_same_grid
        and forces.grid_response
        and not forces.base.istype("GHF")
    )


def gradient(forces: GradientsBase, spins: list[Spin]) -> np.ndarray:
    mf, mol, matrices = forces.base, forces.mol, tagged(spins)
    density = np.asarray(matrices).sum(axis=0)
    if includes_functional(forces):
        fitted = coulomb.with_functional(mf, matrices)
    else:
        fitted = coulomb.coulomb_of(mf).fitted(
            quadrature(mol, mf.grids, False), density, mol.nelectron, None, 1
        )
    total, left = coulomb_gradient(mf, fitted, density), fitted.share - cancels_attraction(forces)
    return total - left * nuclear_attraction_gradient(mol, density) if abs(left) > ONE_ELECTRON_TOL else total


def magnetic(mf: MeanField, origin: np.ndarray) -> np.ndarray:
    """J = Σ w v ab + U + κS, with the gauge factor in each part."""
    mol, (values, multiple) = mf.mol, electrostatic_potential(mf)

    def potential(points: np.ndarray, _: np.ndarray) -> np.ndarray:
        return ((mf.grids.coords[points] - origin).T * values[points])[:, None]

    nothing = tagged([Spin(np.zeros((mol.nao, 1)), 1)] * 3)
    centers = gauge.basis_centers(real_form(mol.molecule.basis))
    total = crossed(mf._numint.integrate(mol, mf.grids, nothing, 1, potential), centers, centers)
    row = functools.partial(
        evaluate, basis=mol.molecule.basis, origin=origin, tol=ONE_ELECTRON_TOL, executor=mol.executor
    )
    total -= row(operators.GAUGE_POTENTIAL, points=mol.atom_coords(), charges=mol.atom_charges())[0]
    return total - multiple * row(operators.GAUGE_OVERLAP)[0]
