"""One determinant over plain Slater shells, which is what the files for quantum Monte Carlo hold."""

from typing import NamedTuple

import numpy as np

from slaterint.basis.shells import component_labels, primitives
from slaterint.errors import InputError
from slaterint.molecule import Molecule
from slaterint.special.harmonics import cartesian_from_real, monomial_norms, real_coefficients
from slaterint.writers.orbitals import Orbitals, check_whole_n

_WHOLE = 1e-8  # an occupation this near to a whole number, as after slight smearing, is that number


class PlainShell(NamedTuple):
    atom: int
    l: int
    n: int
    zeta: float


class Determinant(NamedTuple):
    """The electrons of each spin fill the first columns of its set of orbitals."""

    sets: list[np.ndarray]  # one for both spins, or alpha and beta
    up: int
    down: int


def check_molecule(format_name: str, molecule: Molecule) -> None:
    check_whole_n(format_name, molecule.basis)
    if not molecule.charges.all():
        atom = int(np.argmin(molecule.charges))
        raise InputError(
            f"{format_name} is not written with ghost atoms, and atom {atom + 1} ({molecule.symbols[atom]}) is "
            "one; leave it out, or write a TREXIO file"
        )
    if getattr(molecule, "nucleus", "point") != "point":
        raise InputError(f"{format_name} has point nuclei only, and these are finite; use point nuclei")
    if not molecule.electrons:
        raise InputError(f"{format_name} needs at least one electron, and this molecule has none")


def determinant(format_name: str, orbitals: Orbitals) -> Determinant:
    """The fullest orbitals first, and otherwise in their order, since the files have no occupations."""
    if not np.isfinite(orbitals.coefficients).all():
        raise InputError("the orbitals have a coefficient that is not finite")
    restricted = not orbitals.spins.any()
    filled = np.clip(np.rint(orbitals.occupations), 0, 2 if restricted else 1)
    if (odd := orbitals.occupations[~(np.abs(orbitals.occupations - filled) <= _WHOLE)]).size:
        raise InputError(
            f"{format_name} holds one determinant, so it cannot hold fractional occupations such as "
            f"{odd[0]:.10g}; run the SCF without smearing or averaging"
        )
    order = np.argsort(-filled, kind="stable")
    spins = [order[orbitals.spins[order] == spin] for spin in range(1 if restricted else 2)]
    up = np.count_nonzero(filled[spins[0]])
    down = int(filled.sum()) - up
    if sorted((up, down)) != sorted(orbitals.electrons):
        raise InputError(
            f"the occupations hold {up} alpha and {down} beta electrons, but the calculation has "
            f"{orbitals.electrons[0]} and {orbitals.electrons[1]}"
        )
    return Determinant([orbitals.coefficients[:, columns] for columns in spins], int(up), int(down))


def _angular_parts(l: int, given: str, wanted: str) -> dict[int, np.ndarray]:
    """For each l that a shell has in the wanted harmonics, the matrix [wanted function, given function]."""
    if given == wanted:
        return {l: np.eye(len(component_labels(l, given)))}
    if wanted == "cartesian":
        return {l: (real_coefficients(l) * monomial_norms(l)).T}
    lower = range(l, -1, -2)  # as x² + y² + z² in a 3d shell is a 3s function
    ends = np.cumsum([2 * low + 1 for low in lower])
    return dict(zip(lower, np.split(cartesian_from_real(l), ends[:-1]), strict=True))


def expanded(molecule: Molecule, columns: np.ndarray, harmonics: str) -> dict[PlainShell, np.ndarray]:
    """The same orbitals over normalised, uncontracted shells: [function, orbital] for each, by atom and l.

    `harmonics` is "real" or "cartesian". A term that several contractions share is one shell.
    """
    blocks: dict[PlainShell, np.ndarray] = {}
    given, first = molecule.basis.harmonics, 0
    for atom, shell in zip(molecule.shell_atoms, molecule.basis.shells, strict=True):
        rows = columns[first : first + len(component_labels(shell.l, given))]
        first += len(rows)
        for l, matrix in _angular_parts(shell.l, given, harmonics).items():
            for coefficient, term in primitives(shell):
                plain = PlainShell(atom, l, int(term.n), term.zeta)
                blocks[plain] = blocks.get(plain, 0.0) + coefficient * (matrix @ rows)
    return {plain: blocks[plain] for plain in sorted(blocks, key=lambda plain: (plain.atom, plain.l))}
