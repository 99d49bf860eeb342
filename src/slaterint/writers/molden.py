"""Molden files with an [STO] section, after https://www.theochem.ru.nl/molden/molden_format.html.

That section has only the functions norm x^kx y^ky z^kz r^kr exp(-alfa r). The page gives its unit as angstrom, but
Molden, Jmol and critic2 all read it in bohr, so the whole file is in bohr.
"""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from slaterint.basis.real_form import block_diagonal
from slaterint.basis.shells import L_LETTERS, primitives
from slaterint.molecule import Molecule
from slaterint.readers.text import PathLike
from slaterint.special.harmonics import monomial_norms, monomials, real_coefficients
from slaterint.writers.orbitals import Orbitals, check_whole_n, radial_norm
from slaterint.writers.output import one_line, replacing

_JMOL_POWER = 3  # Jmol takes any higher power of x, y, z or r for 0


class _Term(NamedTuple):
    """A line of [STO]: all or part of one of our Cartesian functions."""

    function: int
    atom: int
    powers: tuple[int, ...]  # of x, y, z and r
    zeta: float
    norm: float
    coefficient: float  # in its contraction


def _with_low_powers(kx: int, ky: int, kz: int, kr: int) -> list[tuple[int, ...]]:
    """The same function as a sum, by r² = x² + y² + z², if that brings every power within Jmol's reach."""
    if kr > _JMOL_POWER >= max(kx + 2, ky + 2, kz + 2, kr - 2):
        return [(kx + 2, ky, kz, kr - 2), (kx, ky + 2, kz, kr - 2), (kx, ky, kz + 2, kr - 2)]
    return [(kx, ky, kz, kr)]


def _terms(molecule: Molecule) -> list[_Term]:
    terms, function, beyond = [], 0, set()
    for atom, shell in zip(molecule.shell_atoms, molecule.basis.shells, strict=True):
        for (kx, ky, kz), angular in zip(monomials(shell.l), monomial_norms(shell.l), strict=True):
            for coefficient, part in primitives(shell):
                norm = radial_norm(part) / angular
                for powers in _with_low_powers(kx, ky, kz, int(part.n) - 1 - part.l):
                    terms.append(_Term(function, atom, powers, part.zeta, norm, coefficient))
                    if max(powers) > _JMOL_POWER:
                        beyond.add(f"{part.n}{L_LETTERS[part.l]}")
            function += 1
    if beyond:
        warnings.warn(
            f"the Molden file is right, but Jmol misreads its {', '.join(sorted(beyond))} shells, which have "
            f"powers above {_JMOL_POWER}; for Jmol, write a cube file",
            stacklevel=4,
        )
    return terms


def _cartesian_coefficients(molecule: Molecule, orbitals: Orbitals) -> np.ndarray:
    if molecule.basis.harmonics == "cartesian":
        return orbitals.coefficients
    blocks = [(real_coefficients(shell.l) * monomial_norms(shell.l)).T for shell in molecule.basis.shells]
    return block_diagonal(blocks) @ orbitals.coefficients


def _lines(molecule: Molecule, terms: list[_Term], orbitals: Orbitals) -> Iterator[str]:
    yield "[Molden Format]\n[Title]"
    # Readers look for a section's name anywhere in a line.
    yield one_line(molecule.title).replace("[", "(").replace("]", ")") or molecule.formula
    yield "[Atoms] AU"
    for k, (x, y, z) in enumerate(molecule.coords):
        yield f"{molecule.symbols[k]:<2} {k + 1:5} {molecule.charges[k]:3.0f} {x:21.14f} {y:21.14f} {z:21.14f}"
    yield "[STO]"
    for term in terms:
        yield f"{term.atom + 1:5} {' '.join(map(str, term.powers))} {term.zeta:.14E} {term.norm:.14E}"
    yield "[MO]"
    coefficients = _cartesian_coefficients(molecule, orbitals)[[term.function for term in terms]]
    coefficients = coefficients * np.array([[term.coefficient] for term in terms])
    for k, column in enumerate(coefficients.T):
        yield f" Sym= A\n Ene= {orbitals.energies[k]:.10f}\n Spin= {('Alpha', 'Beta')[orbitals.spins[k]]}"
        yield f" Occup= {orbitals.occupations[k]:.10f}"
        yield from (f"{row:5} {value:21.14E}" for row, value in enumerate(column, start=1))


def write_molden(path: PathLike, molecule: Molecule, orbitals: Orbitals) -> None:
    check_whole_n("Molden's format", molecule.basis)
    terms = _terms(molecule)
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in _lines(molecule, terms, orbitals))
