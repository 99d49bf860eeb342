"""The 1s orbitals of chosen atoms, and the energy that ionises one, by ΔSCF."""

from collections.abc import Sequence

import numpy as np

from slaterint.errors import AccuracyError, InputError
from slaterint.orbitals.projection import blocks, hartree_fock_orbitals, nearest_orbitals
from slaterint.pyscf.jobs.report import Record
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.terms import solvent

_OF_CORE = 0.02  # the least share of the chosen 1s orbitals that an orbital of the core has


def innermost(mf: MeanField, atoms: Sequence[int]) -> np.ndarray:
    """[function, atom]: S times each atom's 1s orbital."""
    found = np.zeros((mf.mol.nao, len(atoms)))
    for block in blocks(mf.mol.molecule):
        if not block.l and block.atom in atoms:
            orbitals = nearest_orbitals(block.shells, hartree_fock_orbitals(block.element.symbol, 0, 0))
            found[block.rows, atoms.index(block.atom)] = orbitals[:, 0]
    return mf.get_ovlp() @ found


def localised(chosen: np.ndarray, occupied: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """[occupied, core]: the combinations that lie on those `innermost` orbitals alone, with a diagonal Fock matrix."""
    overlaps = chosen.T @ occupied
    overlaps *= (overlaps**2).sum(axis=0) > _OF_CORE
    _, sizes, rows = np.linalg.svd(overlaps, full_matrices=False)
    span = rows[sizes**2 > _OF_CORE].T
    return span @ np.linalg.eigh(span.T * levels @ span)[1]


def owners(chosen: np.ndarray, atoms: Sequence[int], orbital: np.ndarray) -> list[int]:
    """Those of the atoms on whose 1s orbitals this one lies."""
    shares = (orbital @ chosen) ** 2
    return [atom for atom, share in zip(atoms, shares, strict=True) if share > shares.max() / 4]


def _with_hole(mf: MeanField, core: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The hole is that 1s orbital's part among the occupied β ones, and so lies on one of several like atoms."""
    orbitals = np.array(np.broadcast_to(mf.mo_coeff, (2, *np.shape(mf.mo_coeff)[-2:])))
    filled = np.broadcast_to(mf.mo_occ, (2, orbitals.shape[2])) > 0
    occupied = orbitals[1][:, filled[1]]
    orbitals[1][:, filled[1]] = occupied @ np.linalg.svd((core @ occupied)[None])[2].T
    filled[1, filled[1].argmax()] = False
    return orbitals, filled.astype(float)


def core_ionisation(mf: MeanField, atoms: Sequence[int]) -> Record:
    """An open shell loses a β electron, which leaves the higher spin."""
    if not mf.mol.nelec[1]:
        raise InputError("there is no closed core to ionise")
    found = []
    solvent.warn_of_unknown_index(mf)
    for atom, core in zip(atoms, innermost(mf, atoms).T, strict=True):
        ion = (mf.to_uks() if mf.istype("KohnShamDFT") else mf.to_uhf()).set(
            chkfile=None, init_guess="minao", scf_summary={}
        )
        constant = solvent.hold_slow_part(ion)
        ion.set(nelec=(mf.mol.nelec[0], mf.mol.nelec[1] - 1), configuration=_with_hole(mf, core))
        if not ion.set(conv_tol_grad=max(mf.conv_tol_grad or 0.0, 1e-5)).run().converged:
            raise AccuracyError(f"the SCF with a hole in the core of atom {atom + 1} did not converge")
        found.append(float(ion.e_tot + constant - mf.e_tot))
    return {"core_atoms": list(atoms), "ionization_energies": found}
