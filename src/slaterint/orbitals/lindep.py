"""Nearly dependent bases: what the SCF may use of them, and what correlated methods may."""

import warnings
from typing import Protocol

import numpy as np

from slaterint.basis.shells import Basis
from slaterint.integrals.one_electron import moments

# A combination with overlap eigenvalue λ magnifies the relative error of a one-electron integral, 1e-12, by 1/λ. At
# this λ its energy still has three digits, so that it cannot sink among the occupied orbitals.
LEAST_EIGENVALUE = 1e-9
# Four virtual orbitals magnify rounding by 1/λ²: to 1e-4 hartree in CCSD at the first, 1e-7 at the second.
_LEAST_FOR_VIRTUALS = 1e-7
_NOISY = 3e-6
# Of the energy, over the fourth power of the largest occupied coefficient, as measured on He.
_ROUNDING = 3e-15
_HARMLESS = 1e-7  # hartree: what leaving out one of the overlap's least eigenvectors may cost an orbital


class Solution(Protocol):
    """What this module needs of an SCF object."""

    mo_coeff: np.ndarray
    mo_occ: np.ndarray
    mo_energy: np.ndarray

    def get_ovlp(self) -> np.ndarray: ...

    def canonicalize(self, mo_coeff: np.ndarray, mo_occ: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...


def independent_functions(overlap: np.ndarray, least_kept: float) -> np.ndarray:
    """Canonical orthogonalisation: the columns of X = U λ^(-1/2), where S = U λ Uᵀ."""
    eigenvalues, vectors = np.linalg.eigh(overlap)
    kept = eigenvalues > least_kept
    if not kept.all():
        warnings.warn(
            f"the basis is nearly linearly dependent: {(~kept).sum()} of its {len(overlap)} combinations have an "
            f"overlap eigenvalue below {least_kept:g} (the least is {eigenvalues[0]:.1e}) and are left out",
            stacklevel=1,
        )
    return vectors[:, kept] / np.sqrt(eigenvalues[kept])


def correlation_notice(overlap: np.ndarray, least_kept: float) -> str:
    """Empty unless integrals over the virtual orbitals are noisy."""
    eigenvalues = np.linalg.eigvalsh(overlap)
    eigenvalues = eigenvalues[eigenvalues > least_kept]
    if (least := eigenvalues.min(initial=1.0)) >= _NOISY:
        return ""
    virtual = eigenvalues[eigenvalues > _LEAST_FOR_VIRTUALS].min(initial=1.0)
    trimmed = f"virtual orbitals below {_LEAST_FOR_VIRTUALS:g} are left out, and " * bool(least < virtual)
    return (
        f"the basis is nearly linearly dependent (an overlap eigenvalue is {least:.1e}): the SCF is sound, but "
        f"{trimmed}rounding may change correlated energies by {1e-18 / virtual**2:.0e} hartree"
    )


def warn_of_large_coefficients(mf: Solution) -> None:
    """An occupied orbital may itself be a small difference of nearly equal functions."""
    largest = np.abs(np.asarray(mf.mo_coeff) * (np.asarray(mf.mo_occ) > 0)[..., None, :]).max(initial=0.0)
    if (error := _ROUNDING * largest**4) > 1e-7 and not hasattr(mf, "with_df"):
        warnings.warn(
            f"an occupied orbital has a coefficient of {largest:.0f}, so rounding may change the SCF's energy by "
            f"{error:.0e} hartree; move the nearly equal exponents apart",
            stacklevel=2,
        )


def drop_noisy_virtuals(mf: Solution) -> None:
    """Take the worst-conditioned combinations out of the virtual orbitals, which must come last.

    The occupied orbitals keep what they need of them, so the energy and Brillouin's condition stand.
    """
    orbitals, occupations = np.asarray(mf.mo_coeff), np.asarray(mf.mo_occ)
    if np.einsum("...ai,...ai->...", orbitals, orbitals.conj()).real.max() < 1 / _LEAST_FOR_VIRTUALS:
        return
    count = max(
        int((np.linalg.eigvalsh(mf.get_ovlp()) > _LEAST_FOR_VIRTUALS).sum()), (occupations > 0).sum(-1).max()
    )
    if count >= orbitals.shape[-1]:
        return
    sets = []
    for own, filled in zip(
        orbitals.reshape(-1, *orbitals.shape[-2:]), np.atleast_2d(occupations > 0), strict=True
    ):
        virtual = own[:, ~filled]
        mildest = np.linalg.svd(virtual, full_matrices=False)[2][::-1][: count - filled.sum()]
        sets.append(np.hstack([own[:, filled], virtual @ mildest.conj().T]))
    mf.mo_occ = occupations[..., :count]
    mf.mo_energy, mf.mo_coeff = mf.canonicalize(np.reshape(sets, (*orbitals.shape[:-1], count)), mf.mo_occ)


def independent_for_x2c(basis: Basis, overlap: np.ndarray, least: float) -> np.ndarray:
    """Orthonormal combinations, for a basis that may be nearly dependent over many decades of exponents.

    The overlap's least eigenvectors then reach from the softest function to the tightest, and an orbital that must do
    without them takes up some of the tight functions' energy. Single functions are left out in their place.
    """
    values, vectors = np.linalg.eigh(overlap)
    if values[0] > least or len(overlap) % len(basis):
        return independent_functions(overlap, least)
    kinetic = np.kron(np.eye(len(overlap) // len(basis)), moments.kinetic(basis))
    lost = vectors[:, values <= least]
    if np.abs((lost.conj() * (kinetic @ lost)).sum(axis=0)).max() < _HARMLESS:
        return independent_functions(overlap, least)
    kept = np.arange(len(overlap))
    while values[0] <= least:
        # The inverse's diagonal says how well the others stand for a function. Of equals, the tighter goes.
        spare = (
            np.abs(vectors) ** 2 @ (1 / np.maximum(values, least / 100)) * kinetic.diagonal()[kept] ** 0.01
        )
        kept = np.delete(kept, spare.argmax())
        values, vectors = np.linalg.eigh(overlap[np.ix_(kept, kept)])
    warnings.warn(
        f"the basis is nearly linearly dependent: {len(overlap) - len(kept)} of its {len(overlap)} functions are "
        f"left out, so that no overlap eigenvalue is below {least:g}",
        stacklevel=1,
    )
    return np.eye(len(overlap))[:, kept] @ independent_functions(overlap[np.ix_(kept, kept)], least)
