"""Checks on the mean-field objects that users hand back to us, and what is read from them."""

import warnings

import numpy as np
from numpy.typing import ArrayLike
from pyscf import lib

from slaterint.errors import InputError
from slaterint.pyscf.mole.record import MeanField
from slaterint.runtime import checks
from slaterint.writers.orbitals import Orbitals


def is_as_read(mf: MeanField) -> bool:
    """Whether it still holds the orbitals that `read_orbitals` gave it."""
    own = vars(mf)
    return own.get("mo_coeff") is not None and own["mo_coeff"] is own.get("_read_orbitals")


def check_self_consistent(mf: MeanField, what: str) -> None:
    if is_as_read(mf):
        raise InputError(
            f"{what} needs a self-consistent solution, and these orbitals are as a file gave them; call .run() first"
        )


def check_converged(mf: MeanField, spinors: bool = False) -> None:
    """A file's orbitals pass: they are a result as they stand. So do those of GHF and GKS, with `spinors`."""
    if not isinstance(mf, MeanField):
        raise InputError(f"this needs a mean-field object from slaterint.pyscf, not {mf!r:.80}")
    if mf.mo_coeff is None:
        raise InputError("the SCF has not been run; call .run() first")
    mf.make_current()
    if not mf.converged and not is_as_read(mf):
        raise InputError(
            "the SCF has not converged; call .run(), if need be with a larger max_cycle or after .newton()"
        )
    if spinors and hasattr(mf, "spin_vector"):
        return
    if np.iscomplexobj(mf.mo_coeff) or np.shape(mf.mo_coeff)[-2] != mf.mol.nao:
        raise InputError(
            "this needs real orbitals of one spin each, as from RHF, UHF, ROHF, RKS, UKS or ROKS"
        )


def check_orthonormal(method: lib.StreamObject, orbitals: np.ndarray) -> None:
    """Of the orbitals that a method on top keeps for itself. The bound is above the rounding of a dependent basis."""
    used = np.asarray(orbitals)[
        ..., : np.max(method.ncore) + method.ncas if hasattr(method, "ncas") else None
    ]
    overlap = used.mT.conj() @ method._scf.get_ovlp() @ used
    if not np.allclose(overlap, np.eye(used.shape[-1]), 0, 1e-6):
        raise InputError(
            f"the orbitals of {type(method).__name__} are not orthonormal; if the atoms have moved, make it anew"
        )


def total_density(mf: MeanField, density: ArrayLike | None = None) -> np.ndarray:
    """Of both spins together: the mean field's, or the user's own in the same basis."""
    check_converged(mf)
    given = density is not None
    density, size = checks.finite_array("density", mf.make_rdm1() if density is None else density), mf.mol.nao
    if density.shape not in ((size, size), (2, size, size)):
        raise InputError(
            f"density must have shape ({size}, {size}) or (2, {size}, {size}), not {density.shape}"
        )
    density = density.reshape(-1, size, size).sum(axis=0)
    if given and (most := np.abs(np.linalg.eigvals(density @ mf.get_ovlp())).max()) > 2.05:
        warnings.warn(
            f"this density puts {most:.2f} electrons in one orbital; it must be over the basis functions, "
            "as from make_rdm1(ao_repr=True)",
            stacklevel=3,
        )
    return density


def own_density(mf: MeanField, density: ArrayLike | None = None) -> np.ndarray:
    """The same; or for GHF and GKS, the matrix over spinors."""
    check_converged(mf, spinors=True)
    if not mf.istype("GHF"):
        return total_density(mf, density)
    found = np.asarray(mf.make_rdm1() if density is None else density)
    if found.shape != (2 * mf.mol.nao,) * 2 or found.dtype.kind not in "fc" or not np.isfinite(found).all():
        raise InputError(f"density must be a finite matrix over the {2 * mf.mol.nao} spin functions")
    return found


def surrounding_charges(mf: MeanField) -> tuple[np.ndarray, np.ndarray]:
    """Places and charges: ours, and those that pyscf.qmmm has added."""
    points, charges = mf.mol.point_charges
    if (added := vars(mf).get("mm_mol")) is None:
        return points, charges
    return np.concatenate([points, added.atom_coords()]), np.concatenate([charges, added.atom_charges()])


def all_charges(mf: MeanField) -> tuple[np.ndarray, np.ndarray]:
    """The places and charges of the nuclei, and then of the point charges."""
    (points, charges), real = surrounding_charges(mf), mf.mol.atom_charges() != 0
    return np.concatenate([mf.mol.atom_coords()[real], points]), np.concatenate(
        [mf.mol.atom_charges()[real], charges]
    )


def charge_exponents(mf: MeanField) -> np.ndarray:
    """For each of `all_charges`: the exponent of a Gaussian nucleus, or 0."""
    nuclei = mf.mol.molecule.nuclear_exponents[mf.mol.atom_charges() != 0]
    return np.append(nuclei, np.zeros(len(surrounding_charges(mf)[1])))


def orbitals(mf: MeanField) -> Orbitals:
    """Unrestricted orbitals are all the alpha ones, and then all the beta ones."""
    check_converged(mf)
    sets = np.reshape(mf.mo_coeff, (-1, *np.shape(mf.mo_coeff)[-2:]))
    method = next(name for name in ("UKS", "ROKS", "RKS", "UHF", "ROHF", "RHF") if mf.istype(name))
    spins = np.repeat(range(len(sets)), sets.shape[2])
    return Orbitals(
        np.hstack(list(sets)),
        np.ravel(mf.mo_energy),
        np.ravel(mf.mo_occ).astype(float),
        spins,
        method,
        mf.mol.nelec,
    )
