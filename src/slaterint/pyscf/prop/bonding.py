"""Hirshfeld's charges and spins, Theor. Chim. Acta 44, 129 (1977), and Mayer's bond orders."""

import functools

import numpy as np
from scipy.interpolate import CubicSpline

from slaterint.basis import configurations
from slaterint.basis.atoms import Element
from slaterint.errors import AccuracyError, InputError
from slaterint.orbitals.projection import RADII, ROOT_WEIGHTS, element_of, hartree_fock_orbitals
from slaterint.pyscf.dft.grids import SlaterGrids
from slaterint.pyscf.dft.numint import SlaterNumInt
from slaterint.pyscf.mole import features
from slaterint.pyscf.mole.features import Consumer
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.mole.results import check_converged
from slaterint.special.pauli import spin_traces

_GRID_LEVEL, _LOST = 5, 2e-4  # electrons that the grid may miss, for each atom
_BONDING = Consumer(
    "a population", *features.ANY_DENSITY, *features.RELATIVITY, *features.SPINORS, asks="matrix"
)


def _components(mf: MeanField) -> np.ndarray:
    """The density matrices of the charge, and of each component of the magnetisation that there may be."""
    check_converged(mf, spinors=True)
    _BONDING.check(mf)
    dm = np.asarray(mf.make_rdm1())
    if mf.istype("GHF"):
        return spin_traces(dm)
    return np.array([dm[0] + dm[1], dm[0] - dm[1]]) if dm.ndim == 3 else dm[None]


@functools.cache
def _log_density(element: Element) -> np.ndarray:
    """Of the free, neutral, spherical Hartree-Fock atom, at RADII."""
    density = np.zeros(len(RADII))
    for (n, l), count in configurations.ground(element).items():
        if not (own := hartree_fock_orbitals(element.symbol, 0, l)[:, n - l - 1 : n - l]).size:
            raise InputError(
                f"there is no density of a free atom of {element.symbol}, for Hirshfeld's weights"
            )
        density += count * (own[:, 0] / ROOT_WEIGHTS) ** 2
    return np.log(density + 1e-300)


def charges_and_spins(mf: MeanField) -> tuple[np.ndarray, np.ndarray]:
    matrices, mol, molecule = _components(mf).real, mf.mol, mf.mol.molecule
    grids, atoms = SlaterGrids(mol).set(level=_GRID_LEVEL).build(), np.flatnonzero(molecule.charges).tolist()
    densities = np.array([SlaterNumInt().get_rho(mol, own, grids) for own in matrices]) * grids.weights

    def free_atom(atom: int) -> np.ndarray:
        distances = np.clip(np.linalg.norm(grids.coords - molecule.coords[atom], axis=1), RADII[0], 100.0)
        return np.exp(CubicSpline(np.log(RADII), _log_density(element_of(molecule, atom)))(np.log(distances)))

    shared, populations = (
        densities / sum(map(free_atom, atoms), np.full(1, 1e-300)),
        np.zeros((mol.natm, len(matrices))),
    )
    populations[atoms] = [shared @ free_atom(atom) for atom in atoms]
    if (
        abs(lost := populations[:, 0].sum() - np.vdot(matrices[0], mol.intor("int1e_ovlp")))
        > _LOST * mol.natm
    ):
        raise AccuracyError(
            f"the grid misses {lost:.1e} electrons of this density, too many for Hirshfeld's charges"
        )
    spins = populations[:, 1:]
    if spins.shape[1] > 1:  # along the whole spin, or if there is none along the largest
        axis = spins.sum(axis=0) if mol.spin else spins[np.linalg.norm(spins, axis=1).argmax()]
        spins = spins * axis / max(np.linalg.norm(axis), 1e-8)
    return molecule.charges - populations[:, 0], spins.sum(axis=1)


def hirshfeld(mf: MeanField, *, spin: bool = False) -> np.ndarray:
    """Each atom's charge, or with `spin` its α less β electrons. Shape (atoms,). A ghost has none."""
    return charges_and_spins(mf)[bool(spin)]


def bond_orders(mf: MeanField) -> np.ndarray:
    """Mayer's: 2 Σ (DS)_ab (DS)_ba over each spin and the functions of two atoms. Shape (atoms, atoms), diagonal 0."""
    products = _components(mf) @ mf.mol.intor("int1e_ovlp")
    owners = np.repeat(np.eye(mf.mol.natm), np.diff(mf.mol.aoslice_by_atom()[:, 2:]).ravel(), axis=1)
    return owners @ (products * products.mT).sum(axis=0).real @ owners.T * (1 - np.eye(mf.mol.natm))
