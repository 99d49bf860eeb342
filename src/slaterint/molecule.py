"""A molecule: nuclei, a basis on them, and a number of electrons."""

import functools
import re
import warnings
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from slaterint import checks, limits
from slaterint.basis.atoms import UNITS, Atom, Geometry, bohr_per, check_apart, make_atom
from slaterint.basis.shells import HARMONICS, L_LETTERS, Basis, Shell, component_labels
from slaterint.errors import InputError
from slaterint.formats import structures, xyz
from slaterint.formats.basis_choice import atom_shells
from slaterint.formats.text import PathLike

_MAX_EXTRA_ELECTRONS = 1000


def _listed_atom(index: int, entry: Any) -> Atom:
    parts = list(entry) if isinstance(entry, Iterable) and not isinstance(entry, str) else []
    if len(parts) not in (2, 4):
        raise InputError(f"atoms[{index}] must be (element, (x, y, z)), not {entry!r:.80}")
    return make_atom(parts[0], parts[1] if len(parts) == 2 else parts[1:])


def _geometry(atoms: Any, unit: str) -> Geometry:
    if isinstance(atoms, Geometry):
        return atoms
    if isinstance(atoms, str):
        return Geometry(xyz.parse_atom_string(atoms))
    if structures.is_ase_atoms(atoms):
        if unit != "angstrom":
            raise InputError(f"ASE's positions are in angstrom, so unit={unit!r} cannot apply; leave it out")
        return structures.from_ase(atoms)
    if not isinstance(atoms, Iterable):
        raise InputError(
            f"atoms must be a list of (element, (x, y, z)), a string or ASE Atoms, not {atoms!r:.80}"
        )
    limits.at_most("the molecule", len(atoms := list(atoms)), "atoms", limits.MAX_ATOMS)
    return Geometry([_listed_atom(index, entry) for index, entry in enumerate(atoms)])


def _checked_spin(spin: int | None, charge: int, electrons: int) -> int:
    if spin is None:
        return electrons % 2
    spin = checks.integer("spin", spin, 0, 10**9)
    if spin > electrons or (electrons - spin) % 2:
        possible = ", ".join(map(str, range(electrons % 2, min(electrons + 1, 6), 2))) + ", ..." * (
            electrons > 5
        )
        raise InputError(
            f"spin {spin} is impossible with {electrons} electrons (charge {charge}); "
            f"spin is 2S, the number of unpaired electrons, and here can be {possible}"
        )
    return spin


def _read_only(values: Any) -> np.ndarray:
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


class Molecule:
    """Atoms with a Slater basis.

    atoms: [(element, (x, y, z)), ...], a string such as "O 0 0 0; H 0 0 1", or ASE Atoms.
    basis: a built-in name, an ADF file or folder, or {element: name | path | [(n, l, zeta), ...]}.
    spin: 2S. If left out it is 0, or 1 for an odd number of electrons.

    `basis` is ordered by atom, then stably by l. `coords` are in bohr. A ghost atom has `charges` 0.
    """

    def __init__(
        self,
        atoms: Any,
        basis: Any = None,
        unit: str = "angstrom",
        charge: int = 0,
        spin: int | None = None,
        *,
        harmonics: str = "real",
        title: str | None = None,
    ) -> None:
        unit, harmonics = checks.choice("unit", unit, UNITS), checks.choice("harmonics", harmonics, HARMONICS)
        self._atoms, found_title = _geometry(atoms, unit)
        if not self._atoms:
            raise InputError("a molecule needs at least one atom")
        self.title = found_title if title is None else str(title)
        self.symbols = tuple(atom.element.symbol for atom in self._atoms)
        self.coords = _read_only(np.array([atom.position for atom in self._atoms]) * bohr_per(unit))
        self.charges = _read_only([0 if atom.ghost else atom.element.number for atom in self._atoms])
        check_apart(self._atoms, self.coords)

        protons = int(self.charges.sum())
        self.charge = checks.integer("charge", charge, -_MAX_EXTRA_ELECTRONS, protons)
        self.electrons = protons - self.charge
        self.spin = _checked_spin(spin, self.charge, self.electrons)

        exponents = atom_shells(basis, self._atoms)
        limits.at_most("the basis", sum(map(len, exponents)), "shells of functions", limits.MAX_FUNCTIONS)
        size = sum(len(component_labels(l, harmonics)) for own in exponents for _, l, _ in own)
        limits.at_most("the basis", size, "functions", limits.MAX_FUNCTIONS)
        placed = [
            (index, shell) for index, own in enumerate(exponents) for shell in sorted(own, key=lambda s: s[1])
        ]
        self.shell_atoms = tuple(index for index, _ in placed)
        self.basis = Basis([Shell(*shell, self.coords[index]) for index, shell in placed], harmonics)

    @classmethod
    def from_file(
        cls,
        path: PathLike,
        basis: Any = None,
        unit: str | None = None,
        charge: int = 0,
        spin: int | None = None,
        *,
        harmonics: str = "real",
    ) -> "Molecule":
        """Read an XYZ file, in angstrom unless `unit` says otherwise, or any structure file that ASE reads."""
        if structures.is_xyz(path):
            geometry = xyz.read_xyz(path)
        elif unit is not None and checks.choice("unit", unit, UNITS) != "angstrom":
            raise InputError(f"the format of {path} fixes its unit; the unit option is for XYZ files")
        else:
            geometry = structures.read_structure(path)
        if unit is None and re.search(r"\bbohrs?\b", geometry.title, re.IGNORECASE):
            warnings.warn(
                f"{path} is read in angstrom, but its title mentions bohr; state the unit", stacklevel=2
            )
        return cls(geometry, basis, "angstrom" if unit is None else unit, charge, spin, harmonics=harmonics)

    @functools.cached_property
    def labels(self) -> tuple[str, ...]:
        """For each function: the atom's index and label, the function, and its exponent, as "0 O 2px 1.38"."""
        return tuple(
            f"{index} {self._atoms[index].label} {shell.n}{L_LETTERS[shell.l]}{component} {shell.zeta!r}"
            for index, shell in zip(self.shell_atoms, self.basis.shells, strict=True)
            for component in component_labels(shell.l, self.basis.harmonics)
        )

    @functools.cached_property
    def nuclear_repulsion(self) -> float:
        """The energy of the nuclei alone, in hartree."""
        coords, charges = self.coords[self.charges > 0], self.charges[self.charges > 0]
        return float(
            sum(
                z * (charges[:i] / np.linalg.norm(coords[:i] - coords[i], axis=1)).sum()
                for i, z in enumerate(charges)
            )
        )

    @property
    def formula(self) -> str:
        """In Hill's order, without ghost atoms."""
        counts = Counter(symbol for symbol, z in zip(self.symbols, self.charges, strict=True) if z)
        order = sorted(counts, key=lambda symbol: ("C" in counts and symbol not in ("C", "H"), symbol))
        return "".join(symbol + (str(counts[symbol]) if counts[symbol] > 1 else "") for symbol in order)

    def __repr__(self) -> str:
        return (
            f"<Molecule {self.formula}, charge {self.charge}, spin {self.spin}, {len(self.basis)} functions>"
        )
