"""Checks on the mean-field objects that users hand back to us, and what is read from them."""

from typing import Any

import numpy as np

from slaterint import checks
from slaterint.errors import InputError
from slaterint.formats.orbitals import Orbitals
from slaterint.pyscf.mole import SlaterMole


def check_converged(mf: Any) -> None:
    if (
        not isinstance(getattr(mf, "mol", None), SlaterMole)
        or not hasattr(mf, "get_jk")
        or hasattr(mf, "ncas")
    ):
        raise InputError(f"this needs a mean-field object from slaterint.pyscf, not {mf!r:.80}")
    if mf.mo_coeff is None:
        raise InputError("the SCF has not been run; call .run() first")
    if not mf.converged:
        raise InputError("the SCF has not converged; raise max_cycle or try .newton(), and run it again")
    if np.iscomplexobj(mf.mo_coeff) or np.shape(mf.mo_coeff)[-2] != mf.mol.nao:
        raise InputError("this needs real orbitals of one spin each, as from RHF, UHF, ROHF, RKS or UKS")


def total_density(mf: Any, density: Any = None) -> np.ndarray:
    """Of both spins together: the mean field's, or the user's own in the same basis."""
    check_converged(mf)
    density, size = checks.finite_array("density", mf.make_rdm1() if density is None else density), mf.mol.nao
    if density.shape not in ((size, size), (2, size, size)):
        raise InputError(
            f"density must have shape ({size}, {size}) or (2, {size}, {size}), not {density.shape}"
        )
    return density.reshape(-1, size, size).sum(axis=0)


def orbitals(mf: Any) -> Orbitals:
    """Unrestricted orbitals are all the alpha ones, and then all the beta ones."""
    check_converged(mf)
    sets = np.reshape(mf.mo_coeff, (-1, *np.shape(mf.mo_coeff)[-2:]))
    method = next(name for name in ("UKS", "RKS", "UHF", "ROHF", "RHF") if mf.istype(name))
    spins = np.repeat(range(len(sets)), sets.shape[2])
    return Orbitals(
        np.hstack(list(sets)), np.ravel(mf.mo_energy), np.ravel(mf.mo_occ).astype(float), spins, method
    )
