"""Where an SCF starts when it has another calculation's orbitals: those of another basis, geometry or method."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from slaterint.basis.atoms import SAME_PLACE
from slaterint.basis.real_form import block_diagonal
from slaterint.basis.shells import Basis
from slaterint.errors import InputError
from slaterint.integrals.one_electron.moments import overlap
from slaterint.molecule import Molecule
from slaterint.orbitals.lindep import LEAST_EIGENVALUE
from slaterint.runtime import checks
from slaterint.special.harmonics import monomial_norms, monomials, real_solid_harmonics
from slaterint.special.pauli import for_spins, spin_traces

if TYPE_CHECKING:
    from scipy.sparse import sparray

_LEAST_HELD = 1e-3  # of the norm of any occupied orbital: below it, normalising would only magnify noise
_TIE_BREAK = (
    1e-9  # bohr²: of the rotations that fit a line or a plane of atoms equally well, it picks the least
)
_SAMPLES = 60  # directions, well above the 21 Cartesian functions of the highest l


def _has_moved(old: Molecule, new: Molecule) -> bool:
    """The same atoms in the same order, and not merely like atoms in each other's places."""
    if old.symbols != new.symbols:
        return False
    alike = np.array(new.symbols)
    return any(
        np.abs(new.coords[alike == symbol] - place).max(axis=1).min() > SAME_PLACE
        for symbol, place in zip(old.symbols, old.coords, strict=True)
    )


def _best_rotation(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """The orthogonal R for which old @ R is nearest to new, each about its centre."""
    left, _, right = np.linalg.svd(
        (old - old.mean(axis=0)).T @ (new - new.mean(axis=0)) + _TIE_BREAK * np.eye(3)
    )
    return left @ right


def _rotated_shell(l: int, harmonics: str, rotation: np.ndarray) -> np.ndarray:
    """[function, rotated function]."""

    def angular(directions: np.ndarray) -> np.ndarray:
        if harmonics == "cartesian":
            return np.prod(directions[:, None] ** monomials(l), axis=2) / monomial_norms(l)
        return real_solid_harmonics(l, directions)

    directions = np.random.default_rng(0).normal(size=(_SAMPLES, 3))
    return np.linalg.lstsq(angular(directions @ rotation), angular(directions))[0]


def _following(old: Molecule, new: Molecule) -> tuple[Basis, "sparray"]:
    """The old shells on the new atoms, and the matrix that rotates their coefficients with the molecule."""
    shells, harmonics, rotation = (
        old.basis.shells,
        old.basis.harmonics,
        _best_rotation(old.coords, new.coords),
    )
    rotated = {l: _rotated_shell(l, harmonics, rotation) for l in {shell.l for shell in shells}}
    moved = [
        replace(shell, center=new.coords[atom]) for atom, shell in zip(old.shell_atoms, shells, strict=True)
    ]
    return Basis(moved, harmonics), block_diagonal([rotated[shell.l] for shell in shells])


def _collinear(old: Molecule, spinors: np.ndarray, occupations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The natural orbitals with spin along and against the whole, the fullest of them filled."""
    metric, parts = overlap(old.basis), spin_traces(spinors * occupations @ spinors.conj().T).real
    spin = np.tensordot(parts[1:], metric)
    along = np.tensordot(spin / (np.linalg.norm(spin) + 1e-6), parts[1:], 1)
    values, vectors = np.linalg.eigh(metric)
    vectors, roots = vectors[:, values > LEAST_EIGENVALUE], np.sqrt(values[values > LEAST_EIGENVALUE])
    found = np.linalg.eigh((vectors * roots).T @ [parts[0] + along, parts[0] - along] @ (vectors * roots))
    counts = (old.electrons + old.spin) // 2, (old.electrons - old.spin) // 2
    return vectors / roots @ found[1][..., ::-1], np.array(
        [1.0 * (np.arange(len(roots)) < n) for n in counts]
    )


def _by_spin(old: Molecule, mo_coeff: ArrayLike, mo_occ: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """[spin, function, orbital] and [spin, orbital]."""
    if np.shape(mo_coeff) == (2 * len(old.basis), *np.shape(mo_occ)):
        return _collinear(old, np.asarray(mo_coeff), np.asarray(mo_occ))
    orbitals, occupations = checks.finite_array("mo_coeff", mo_coeff), checks.finite_array("mo_occ", mo_occ)
    spins, count = occupations.shape[:-1], occupations.shape[-1:]
    if spins not in ((), (2,)) or orbitals.shape != (*spins, len(old.basis), *count) or not count:
        raise InputError(
            f"orbitals of shape {orbitals.shape} with occupations of shape {occupations.shape} are not restricted "
            f"or unrestricted orbitals over {len(old.basis)} functions"
        )
    if spins:
        return orbitals, occupations
    alpha = np.minimum(occupations, 1) if np.isin(occupations, (0, 1, 2)).all() else occupations / 2
    return np.array([orbitals, orbitals]), np.array([alpha, occupations - alpha])


def _refilled(occupations: np.ndarray, electrons: int) -> np.ndarray:
    """As they are if they hold that many electrons; else the fullest and lowest orbitals get one each."""
    if abs(occupations.sum() - electrons) < 1e-3:
        return occupations
    filled = np.zeros_like(occupations)
    filled[np.argsort(-occupations, kind="stable")[:electrons]] = 1
    return filled


def carried_densities(
    new: Molecule, nelec: tuple[int, int], old: Molecule, mo_coeff: ArrayLike, mo_occ: ArrayLike
) -> np.ndarray:
    """The alpha and beta density matrices in `new` of the restricted or unrestricted orbitals of `old`.

    If the atoms have moved, the orbitals go with them, since a projection in place would lose the cores. They are
    then projected on the new basis if that differs, and made orthonormal again with the least change.
    """
    if (before := np.count_nonzero(old.charges)) != (now := np.count_nonzero(new.charges)):
        raise InputError(
            f"the orbitals of {old.formula} ({before} nuclei) cannot start {new.formula} ({now}); use a calculation "
            "on the same atoms, or the default guess"
        )
    (orbitals, occupations), basis = _by_spin(old, mo_coeff, mo_occ), old.basis
    if _has_moved(old, new):
        basis, rotation = _following(old, new)
        orbitals = np.array([rotation @ own for own in orbitals])
    metric = overlap(new.basis)
    if basis != new.basis:
        eigenvalues, vectors = np.linalg.eigh(metric)
        kept = eigenvalues > LEAST_EIGENVALUE
        independent = vectors[:, kept] / np.sqrt(eigenvalues[kept])
        orbitals = independent @ (independent.T @ overlap(new.basis, ket=basis) @ orbitals)
    densities = []
    for own, given, electrons in zip(orbitals, occupations, nelec, strict=True):
        filled = _refilled(given, electrons)
        used = filled > 1e-3  # smearing leaves a trace in orbitals that a smaller basis has no room for
        held, mixing = np.linalg.eigh(own[:, used].T @ metric @ own[:, used])
        if held.min(initial=1.0) < _LEAST_HELD:
            raise InputError(
                f"this basis holds only {max(held.min(), 0):.1e} of an occupied orbital of the other calculation; "
                "give the same atoms in the same order, or use the default guess"
            )
        occupied = own[:, used] @ (mixing / np.sqrt(held)) @ mixing.T
        densities.append((occupied * filled[used]) @ occupied.T)
    return np.array(densities)


def _layout(molecule: Molecule) -> tuple:
    momenta = [shell.l for shell in molecule.basis.shells]
    electrons = molecule.charge, molecule.spin
    atoms = molecule.symbols, molecule.charges.tolist()
    return atoms, electrons, molecule.shell_atoms, momenta, molecule.basis.harmonics


def carried_orbitals(
    new: Molecule, old: Molecule, mo_coeff: ArrayLike, mo_occ: ArrayLike
) -> np.ndarray | None:
    """All the orbitals of `old`, moved with its atoms to `new` and orthonormal there.

    The fullest orbitals change least. None if more differs than the geometry and the radial functions.
    """
    orbitals, occupations = np.asarray(mo_coeff), np.asarray(mo_occ)
    spins = 2 if orbitals.shape == (2 * len(old.basis), *occupations.shape) else 1  # the rows of a spinor
    expected = (*occupations.shape[:-1], spins * len(old.basis), *occupations.shape[-1:])
    if _layout(old) != _layout(new) or orbitals.shape != expected:
        return None
    rotation, metric = _following(old, new)[1], for_spins(overlap(new.basis), spins)
    sets = np.array([rotation @ own for own in orbitals.reshape(-1, len(old.basis), orbitals.shape[-1])])
    sets = sets.reshape(-1, *orbitals.shape[-2:])
    for own, filled in zip(sets, np.atleast_2d(np.rint(occupations)), strict=True):
        for level in np.unique(filled)[::-1]:
            fuller, block = own[:, filled > level], own[:, filled == level]
            block = block - fuller @ (fuller.conj().T @ metric @ block)
            held, mixing = np.linalg.eigh(block.conj().T @ metric @ block)
            if held[0] < (_LEAST_HELD if level else LEAST_EIGENVALUE):
                return None
            own[:, filled == level] = block @ (mixing / np.sqrt(held)) @ mixing.conj().T
    return sets.reshape(orbitals.shape)


def projected_occupied(
    new: Molecule, old: Molecule, mo_coeff: ArrayLike, mo_occ: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """The occupied orbitals, as near as the new basis has them, and their occupations. The fullest change least."""
    metric, cross = overlap(new.basis), overlap(new.basis, ket=old.basis)
    used = np.atleast_2d(mo_occ).any(axis=0)
    orbitals = np.linalg.solve(metric, cross) @ np.asarray(mo_coeff)[..., used]
    occupations = np.asarray(mo_occ)[..., used]
    sets = orbitals.reshape(-1, *orbitals.shape[-2:])
    for own, filled in zip(sets, np.atleast_2d(occupations), strict=True):
        order = np.argsort(-filled, kind="stable")[: np.count_nonzero(filled)]
        triangle = np.linalg.cholesky(own[:, order].T @ metric @ own[:, order])
        own[:, order] = np.linalg.solve(triangle, own[:, order].T).T
    return orbitals, occupations
