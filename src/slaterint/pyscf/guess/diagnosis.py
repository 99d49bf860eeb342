"""Signs that an SCF solution may not be the lowest. None costs a Fock build."""

import warnings

import numpy as np
from pyscf import scf
from pyscf.data import nist, radii
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from slaterint.molecule import Molecule
from slaterint.orbitals.atoms import has_open_shell, metals, nuclei
from slaterint.orbitals.rotations import spin_occupations
from slaterint.pyscf.jk.sizes import is_large
from slaterint.pyscf.mole.record import MeanField

_SLACK = 0.3 / nist.BOHR  # a bond is broken this far beyond the covalent radii
_MEETING = 0.3  # the overlap of the roots of two orbitals' atomic populations
_DEEP_HOLE = 0.01  # hartree. Semilocal functionals leave shallower ones in many sound open shells


def is_delicate(mf: MeanField) -> bool:
    """An open shell or a transition metal."""
    molecule, (alpha, beta) = mf.mol.molecule, mf.mol.nelec
    atoms = np.flatnonzero(molecule.charges)
    lone = len(atoms) == 1 and has_open_shell(molecule, atoms, alpha + beta)
    return alpha != beta or lone or bool(metals(molecule))


def has_broken_bond(molecule: Molecule) -> bool:
    """Whether it falls into fragments of which two or more, if neutral, have open shells."""
    atoms = np.flatnonzero(molecule.charges)
    numbers, places = molecule.charges[atoms].astype(int), molecule.coords[atoms]
    reach = radii.COVALENT[np.minimum(numbers, len(radii.COVALENT) - 1)] + _SLACK / 2
    count, labels = connected_components(cdist(places, places) < reach + reach[:, None])
    fragments = (labels == k for k in range(count))
    return sum(has_open_shell(molecule, atoms[own], numbers[own].sum()) for own in fragments) > 1


def exact_exchange(mf: MeanField) -> float:
    """Its share, as the mean of the short and the long range."""
    if not isinstance(mf, scf.hf.KohnShamDFT):
        return 1.0
    omega, long_range, short_range = mf._numint.rsh_and_hybrid_coeff(mf.xc)
    return (long_range + short_range) / 2 if omega else short_range


def gap(mo_energy: np.ndarray, mo_occ: np.ndarray) -> float:
    """The least LUMO - HOMO of either spin. The aufbau rule says that it is not negative."""
    by_spin = [getattr(mo_energy, tag) for tag in ("mo_ea", "mo_eb") if hasattr(mo_energy, tag)]  # of ROHF
    levels, full = np.broadcast_arrays(by_spin or mo_energy, spin_occupations(mo_occ) > 0)
    lumo, homo = levels.min(1, where=~full, initial=np.inf), levels.max(1, where=full, initial=-np.inf)
    return float((lumo - homo).min())


def _frontiers_meet(
    mf: MeanField, mo_energy: np.ndarray, mo_coeff: np.ndarray, mo_occ: np.ndarray, least: float
) -> bool:
    """Whether two levels that lie within `least` across the gap have some of their charge on the same atoms."""
    full, starts = mo_occ > 0, np.unique(mf.mol.aoslice_by_atom()[:, 2].clip(max=mf.mol.nao - 1))
    low = np.flatnonzero(full & (mo_energy > mo_energy[~full].min(initial=np.inf) - least))
    high = np.flatnonzero(~full & (mo_energy < mo_energy[full].max(initial=-np.inf) + least))
    shares = [
        np.abs(np.add.reduceat(mo_coeff[:, own] * (mf.get_ovlp() @ mo_coeff[:, own]), starts)) ** 0.5
        for own in (low, high)
    ]
    return bool((shares[0].T @ shares[1] > _MEETING)[mo_energy[high] - mo_energy[low, None] < least].any())


def has_small_gap(mf: MeanField, mo_energy: np.ndarray, mo_coeff: np.ndarray, mo_occ: np.ndarray) -> bool:
    """Smaller than an ordinary molecule's with that much exact exchange. Diatomic molecules have wide ones.

    In a large one, a gap that an electric field has closed between distant parts does not count.
    """
    least = (0.04 + 0.21 * exact_exchange(mf)) * (2 if len(nuclei(mf.mol.molecule)) == 2 else 1)
    if gap(mo_energy, mo_occ) >= least:
        return False
    if not is_large(mf.mol):
        return True
    by_spin = (
        zip(mo_energy, mo_coeff, mo_occ, strict=True)
        if np.ndim(mo_occ) > 1
        else [(mo_energy, mo_coeff, mo_occ)]
    )
    return any(_frontiers_meet(mf, levels, orbitals, filled, least) for levels, orbitals, filled in by_spin)


def spin_contamination(mf: MeanField, mo_coeff: np.ndarray, mo_occ: np.ndarray) -> float:
    """⟨S²⟩ - S(S + 1) = N_β - Σ |⟨iα|jβ⟩|², where β is the minority spin."""
    if np.ndim(mo_occ) == 1:
        return 0.0
    alpha, beta = (orbitals[:, filling > 0] for orbitals, filling in zip(mo_coeff, mo_occ, strict=True))
    overlap = alpha.conj().T @ mf.get_ovlp() @ beta
    return min(overlap.shape) - float(np.linalg.norm(overlap)) ** 2


def warn_of_holes(mo_energy: np.ndarray, mo_occ: np.ndarray) -> None:
    if (depth := -gap(mo_energy, mo_occ)) > _DEEP_HOLE:
        warnings.warn(
            f"an occupied level lies {depth:.3f} hartree above an empty one, against the aufbau rule. Unless the "
            "search for the lowest state was off, the ground state of this method has fractional occupations: see "
            "pyscf.scf.addons.smearing",
            stacklevel=3,
        )
