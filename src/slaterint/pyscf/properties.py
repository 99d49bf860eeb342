"""Properties at the nuclei: the density, the electric field gradient and NMR shielding."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyscf import scf
from pyscf.scf import cphf
from scipy.constants import fine_structure

from slaterint.basis.entries import least_n
from slaterint.errors import AccuracyError, InputError
from slaterint.integrals import fields, grid, moments
from slaterint.molecule import Molecule
from slaterint.pyscf.results import all_charges, total_density

_TOL = 1e-10  # well below what a converged SCF leaves in the density
_RESIDUAL = 1e-9  # of the response equations, relative to the perturbation
_RESTARTS = 8


def check_finite_at_nuclei(what: str, molecule: Molecule) -> None:
    for atom, shell in zip(molecule.shell_atoms, molecule.basis.shells, strict=True):
        if (n := least_n(shell)) < 1:
            raise InputError(
                f"{what} diverges at atom {atom + 1} ({molecule.symbols[atom]}), where a function with n = {n} is "
                "infinite, as r^(n-1); use a basis with n >= 1"
            )


def density_at_nuclei(mf: Any, density: ArrayLike | None = None) -> np.ndarray:
    """Electrons per bohr³ at each atom. Shape (atoms,). `density` replaces the mean field's density matrix."""
    density = total_density(mf, density)
    check_finite_at_nuclei("the density", mf.mol.molecule)
    values = grid.values(mf.mol.molecule.basis, mf.mol.molecule.coords)
    return ((values @ density) * values).sum(axis=1)


def field_gradient_at_nuclei(mf: Any, density: ArrayLike | None = None) -> np.ndarray:
    """The traceless ∂²V/∂i∂j at each atom, in atomic units. Shape (atoms, 3, 3).

    V is the potential of the electrons, the other nuclei and the point charges.
    """
    density = total_density(mf, density)
    check_finite_at_nuclei("the field gradient", mf.mol.molecule)
    molecule, (places, charges), tensors = mf.mol.molecule, all_charges(mf), []
    for point in molecule.coords:
        others = (places != point).any(axis=1)
        offsets = places[others] - point
        outer = 3 * np.einsum(
            "k,ki,kj->ij", charges[others] / np.linalg.norm(offsets, axis=1) ** 5, offsets, offsets
        )
        electrons = np.tensordot(
            fields.field_gradient(molecule.basis, [point], tol=_TOL)[0], density
        ).reshape(3, 3)
        tensors.append(outer - np.eye(3) * np.trace(outer) / 3 - electrons)
    return np.array(tensors)


def charge_center(molecule: Molecule) -> np.ndarray:
    return np.average(molecule.coords, axis=0, weights=molecule.charges if molecule.charges.any() else None)


def _magnetic_response(mf: Any, origin: ArrayLike) -> np.ndarray:
    """[field, a, b]: the derivative of the density matrix by the magnetic field, over i."""
    occupied, virtual = mf.mo_coeff[:, mf.mo_occ > 0], mf.mo_coeff[:, mf.mo_occ == 0]
    gaps, response = (
        mf.mo_energy[mf.mo_occ == 0, None] - mf.mo_energy[mf.mo_occ > 0],
        mf.gen_response(hermi=2),
    )
    perturbation = virtual.T @ (0.5 * moments.angular_momentum(mf.mol.molecule.basis, origin).imag) @ occupied

    def density(rotations: np.ndarray) -> np.ndarray:
        half = 2 * virtual @ rotations @ occupied.T
        return half - half.swapaxes(1, 2)

    def induced(rotations: np.ndarray) -> np.ndarray:
        return virtual.T @ response(density(rotations)) @ occupied

    rotations, residual = np.zeros_like(perturbation), perturbation
    # The Krylov solver stops near 1e-8 of its right side, and does not say if it failed.
    for _ in range(_RESTARTS):
        if (size := np.abs(residual).max(initial=0.0)) < _RESIDUAL * np.abs(perturbation).max(initial=1.0):
            return density(rotations)
        rotations += size * cphf.solve(induced, mf.mo_energy, mf.mo_occ, residual / size, verbose=0)[0]
        residual = perturbation + gaps * rotations + induced(rotations)
    raise AccuracyError(
        f"the response equations stopped at a residual of {size:.0e}; the SCF may be unstable"
    )


def nmr_shielding(mf: Any, origin: ArrayLike | None = None) -> np.ndarray:
    """Coupled Hartree-Fock shielding tensors in ppm: [atom, nuclear moment, field]. Shape (atoms, 3, 3).

    They have one common gauge `origin` (bohr; by default the centre of nuclear charge), and in a finite basis they
    depend on it.
    """
    density = total_density(mf)
    if not isinstance(mf, scf.hf.RHF) or isinstance(mf, scf.rohf.ROHF | scf.hf.KohnShamDFT):
        raise InputError(f"NMR shielding needs closed-shell Hartree-Fock (RHF), not {type(mf).__name__}")
    if not np.isin(mf.mo_occ, (0, 2)).all():
        raise InputError("NMR shielding needs whole occupations; run the SCF without smearing")
    molecule = mf.mol.molecule
    origin = charge_center(molecule) if origin is None else origin
    response, tensors = _magnetic_response(mf, origin), []
    for point in molecule.coords:
        diamagnetic = np.tensordot(
            fields.diamagnetic(molecule.basis, [point], origin, tol=_TOL)[0], density
        ).reshape(3, 3)
        tensors.append(
            diamagnetic
            + np.einsum("iab,jba->ij", fields.paramagnetic(molecule.basis, [point], tol=_TOL)[0], response)
        )
    return np.array(tensors) * fine_structure**2 * 1e6
