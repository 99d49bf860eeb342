"""Molden files with an [STO] section, after https://www.theochem.ru.nl/molden/molden_format.html.

That section has only the functions norm x^kx y^ky z^kz r^kr exp(-alfa r), and works in angstrom throughout.
"""

from collections.abc import Iterator

import numpy as np

from slaterint.basis.atoms import bohr_per
from slaterint.basis.real_form import block_diagonal
from slaterint.formats.orbitals import Orbitals, radial_norm
from slaterint.formats.output import one_line, replacing
from slaterint.formats.text import PathLike
from slaterint.molecule import Molecule
from slaterint.special.harmonics import monomial_norms, monomials, real_coefficients


def _cartesian_coefficients(molecule: Molecule, orbitals: Orbitals) -> np.ndarray:
    if molecule.basis.harmonics == "cartesian":
        return orbitals.coefficients
    blocks = [(real_coefficients(shell.l) * monomial_norms(shell.l)).T for shell in molecule.basis.shells]
    return block_diagonal(blocks) @ orbitals.coefficients


def _lines(molecule: Molecule, orbitals: Orbitals) -> Iterator[str]:
    bohr = bohr_per("angstrom")
    yield "[Molden Format]\n[Title]"
    # Readers look for a section's name anywhere in a line.
    yield one_line(molecule.title).replace("[", "(").replace("]", ")") or molecule.formula
    yield "[Atoms] Angs"
    for k, (x, y, z) in enumerate(molecule.coords / bohr):
        yield f"{molecule.symbols[k]:<2} {k + 1:5} {molecule.charges[k]:3.0f} {x:21.14f} {y:21.14f} {z:21.14f}"
    yield "[STO]"
    for atom, shell in zip(molecule.shell_atoms, molecule.basis.shells, strict=True):
        power = shell.n - 1 - shell.l
        radial = radial_norm(shell) * bohr ** (shell.n + 0.5)
        for (kx, ky, kz), angular in zip(monomials(shell.l), monomial_norms(shell.l), strict=True):
            yield f"{atom + 1:5} {kx} {ky} {kz} {power} {shell.zeta * bohr:.14E} {radial / angular:.14E}"
    yield "[MO]"
    for k, column in enumerate(_cartesian_coefficients(molecule, orbitals).T):
        yield f" Sym= A\n Ene= {orbitals.energies[k]:.10f}\n Spin= {('Alpha', 'Beta')[orbitals.spins[k]]}"
        yield f" Occup= {orbitals.occupations[k]:.10f}"
        yield from (f"{row:5} {value:21.14E}" for row, value in enumerate(column, start=1))


def write_molden(path: PathLike, molecule: Molecule, orbitals: Orbitals) -> None:
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in _lines(molecule, orbitals))
