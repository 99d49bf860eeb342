"""A molecule: nuclei, a basis on them, and a number of electrons."""

import copy
import functools
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from slaterint.basis.atoms import Atom, Geometry, bohr_per, check_apart, make_atom, unit_named
from slaterint.basis.entries import shell_name
from slaterint.basis.nuclei import gaussian_exponent, mass_numbers
from slaterint.basis.shells import HARMONICS, Basis, Shell, component_labels
from slaterint.errors import InputError
from slaterint.readers.basis.choice import atom_shells
from slaterint.readers.geometry import ase_atoms, xyz
from slaterint.readers.geometry.choice import read_geometry
from slaterint.readers.geometry.distances import check_unit
from slaterint.readers.stated import settle, settle_spin
from slaterint.readers.text import PathLike
from slaterint.runtime import checks, limits

_MAX_EXTRA_ELECTRONS = 1000
# Keywords of other programs, and what to write here.
_INSTEAD = {
    **dict.fromkeys(("atom", "geometry", "geom"), "write atoms="),
    **dict.fromkeys(("symbols", "coords", "positions"), "write atoms=list(zip(symbols, positions))"),
    **dict.fromkeys(("mult", "spin_multiplicity"), "write multiplicity="),
    **dict.fromkeys(("basis_set", "basisset"), "write basis="),
    **dict.fromkeys(("symmetry", "ecp", "pseudo"), "slaterint has no such feature, so leave it out"),
    **dict.fromkeys(("verbose", "max_memory", "output"), "set it on the SCF object of slaterint.pyscf"),
    **dict.fromkeys(("xc", "method", "point_charges"), "it belongs to the methods of slaterint.pyscf"),
    **dict.fromkeys(("nucmod", "nucprop"), "write nucleus='gaussian'"),
    "units": "write unit=",
    "cart": "write harmonics='cartesian'",
}
# What PySCF, or one of its users, first asks of a Mole.
_OF_A_MOLE = re.compile(
    r"_(?:built|atm|bas|env|atom|basis)|symmetry|nelec(?:tron)?|verbose|stdout|max_memory|build|natm|nbas|cart|"
    r"nao(?:_nr)?|intor\w*|atom_\w+|ao_\w+|energy_nuc|eval_gto|mol|istype|(?:R|U|RO|G)?(?:HF|KS)|to_[ru]hf"
)


class _NotAMole(AttributeError, InputError):
    """An AttributeError, so that hasattr works."""


def _refuse_keywords(others: dict[str, Any]) -> None:
    for name in others:
        if name in _INSTEAD:
            raise InputError(f"Molecule has no argument {name}; {_INSTEAD[name]}")
        raise TypeError(
            f"Molecule got an unexpected keyword argument {name!r}; it takes basis, unit, charge, spin, "
            "multiplicity, harmonics and nucleus"
        )


def _listed_atom(index: int, entry: Any) -> Atom:
    parts = list(entry) if isinstance(entry, Iterable) and not isinstance(entry, str) else []
    if len(parts) not in (2, 4):
        raise InputError(f"atoms[{index}] must be (element, (x, y, z)), not {entry!r:.80}")
    return make_atom(parts[0], parts[1] if len(parts) == 2 else parts[1:])


def _geometry(atoms: Any, unit: str | None) -> Geometry:
    if isinstance(atoms, Geometry):
        return atoms
    if isinstance(atoms, str):
        return xyz.parse_atom_string(atoms)
    if isinstance(atoms, os.PathLike):
        raise InputError(f"to read the file {atoms}, use Molecule.from_file")
    if hasattr(atoms, "atom_coords") and hasattr(atoms, "elements"):
        raise InputError(
            "for the atoms of a PySCF Mole, write Molecule(zip(mol.elements, mol.atom_coords()), basis, "
            "unit='bohr', charge=mol.charge, spin=mol.spin)"
        )
    if ase_atoms.is_ase_atoms(atoms):
        if unit == "bohr":
            raise InputError(f"ASE's positions are in angstrom, so unit={unit!r} cannot apply; leave it out")
        return ase_atoms.from_ase(atoms)
    if not isinstance(atoms, Iterable):
        raise InputError(
            f"atoms must be a list of (element, (x, y, z)), a string or ASE Atoms, not {atoms!r:.80}"
        )
    limits.at_most("the molecule", len(atoms := list(atoms)), "atoms", limits.MAX_ATOMS)
    return Geometry([_listed_atom(index, entry) for index, entry in enumerate(atoms)])


def _given_spin(spin: int | None, multiplicity: int | None) -> int | None:
    spin = None if spin is None else checks.integer("spin", spin, 0, 10**9)
    if multiplicity is None:
        return spin
    unpaired = checks.integer("multiplicity", multiplicity, 1, 10**9) - 1
    if spin not in (None, unpaired):
        raise InputError(
            f"spin {spin} and multiplicity {multiplicity} conflict: spin is 2S, and the multiplicity 2S + 1; "
            "give one"
        )
    return unpaired


def _check_spin(spin: int, charge: int, electrons: int, as_multiplicity: bool) -> None:
    if spin > electrons or (electrons - spin) % 2:
        spins = range(electrons % 2, min(electrons + 1, 6), 2)
        possible = ", ".join(str(value + as_multiplicity) for value in spins) + ", ..." * (electrons > 5)
        name, meaning = (
            ("multiplicity", "2S + 1")
            if as_multiplicity
            else ("spin", "2S, the number of unpaired electrons")
        )
        raise InputError(
            f"{name} {spin + as_multiplicity} is impossible with {electrons} electrons (charge {charge}); "
            f"{name} is {meaning}, and here can be {possible}"
        )


def _read_only(values: Any) -> np.ndarray:
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


class Molecule:
    """Atoms with a Slater basis.

    atoms: [(element, (x, y, z)), ...], a string such as "O 0 0 0; H 0 0 1", or ASE Atoms.
    basis: a built-in name, a JSON or ADF file, a folder, or {element: name | path | [shell, ...]}. A shell is
    (n, l, zeta), or (l, [(n, zeta, coefficient), ...]) if it is contracted; or a Shell or Contracted, which is moved
    to the atom. A whole Basis serves too, if its shells are on these atoms.
    harmonics: by default those that the basis states, or "real".
    spin: 2S. `multiplicity`, 2S + 1, may be given in its place.
    nucleus: "point", or "gaussian" for finite nuclei; or {element or label: mass number}, for those of other isotopes.

    A unit, charge or spin that is left out is the one that the input states, and `sources` then says where.
    Failing that it is angstrom, 0, and the lowest spin.

    `basis` is ordered by atom, then stably by l. `coords` are in bohr. A ghost atom has `charges` 0.
    """

    # Defaults for pickles that lack them.
    sources: Mapping[str, str] = MappingProxyType({})
    _unit = "angstrom"
    _mass_numbers: tuple[int, ...] = ()
    _set_names: tuple[str | None, ...] = ()  # of each atom's built-in set, with its prefixes
    _moments: tuple[float, ...] = ()  # the atoms' magnetic moments, if some are opposed

    def __init__(
        self,
        atoms: Any = None,
        basis: Any = None,
        unit: str | None = None,
        charge: int | None = None,
        spin: int | None = None,
        *,
        multiplicity: int | None = None,
        harmonics: str | None = None,
        title: str | None = None,
        nucleus: str | Mapping[Any, int] = "point",
        **others: Any,
    ) -> None:
        _refuse_keywords(others)
        unit, harmonics = (
            None if unit is None else unit_named(unit),
            None if harmonics is None else checks.choice("harmonics", harmonics, HARMONICS),
        )
        self._atoms, found_title, facts = _geometry(atoms, unit)
        if not self._atoms:
            raise InputError("a molecule needs at least one atom")
        self.title = found_title if title is None else str(title)
        self.symbols = tuple(atom.element.symbol for atom in self._atoms)
        self._unit, unit_from = settle("unit", facts, unit, "angstrom")
        self.coords = _read_only(np.array([atom.position for atom in self._atoms]) * bohr_per(self._unit))
        self.charges = _read_only([0 if atom.ghost else atom.element.number for atom in self._atoms])
        check_apart(self._atoms, self.coords)
        check_unit(self._atoms, self.coords, self._unit, chosen=unit is not None)
        self._mass_numbers = mass_numbers(nucleus, self._atoms)

        protons = int(self.charges.sum())
        if charge is not None:
            charge = checks.integer("charge", charge, -_MAX_EXTRA_ELECTRONS, protons)
        charge, charge_from = settle("charge", facts, charge, 0)
        self.charge = checks.integer(f"the charge ({charge_from})", charge, -_MAX_EXTRA_ELECTRONS, protons)
        self.electrons = protons - self.charge
        self.spin, spin_from = settle_spin(facts, _given_spin(spin, multiplicity), protons, self.charge)
        _check_spin(self.spin, self.charge, self.electrons, multiplicity is not None)
        self._moments = next((fact.value for fact in facts if fact.name == "moments"), ())
        places = {"unit": unit_from, "charge": charge_from, "spin": spin_from}
        self.sources = {name: place for name, place in places.items() if place}

        shells, self._set_names, harmonics = atom_shells(basis, self._atoms, self.coords, harmonics)
        limits.at_most("the basis", sum(map(len, shells)), "shells of functions", limits.MAX_FUNCTIONS)
        size = sum(len(component_labels(shell.l, harmonics)) for own in shells for shell in own)
        limits.at_most("the basis", size, "functions", limits.MAX_FUNCTIONS)
        placed = [
            (index, shell) for index, own in enumerate(shells) for shell in sorted(own, key=lambda s: s.l)
        ]
        self.shell_atoms = tuple(index for index, _ in placed)
        self.basis = Basis([replace(shell, center=self.coords[index]) for index, shell in placed], harmonics)

    @classmethod
    def from_file(
        cls,
        path: PathLike,
        basis: Any = None,
        unit: str | None = None,
        charge: int | None = None,
        spin: int | None = None,
        *,
        multiplicity: int | None = None,
        harmonics: str | None = None,
        nucleus: str | Mapping[Any, int] = "point",
        **others: Any,
    ) -> "Molecule":
        """Read an XYZ file or a table, a structure file, or the input of a quantum chemistry program."""
        geometry = read_geometry(path, None if unit is None else unit_named(unit))
        return cls(
            geometry,
            basis,
            unit,
            charge,
            spin,
            multiplicity=multiplicity,
            harmonics=harmonics,
            nucleus=nucleus,
            **others,
        )

    def _moved(self, coords: Any) -> "Molecule":
        """The same molecule with its atoms, and their shells, at `coords` in bohr."""
        coords = checks.points("the coordinates", coords)
        if len(coords) != len(self.coords):
            raise InputError(
                f"{len(coords)} positions cannot place the {len(self.coords)} atoms of this molecule"
            )
        other, places = copy.copy(self), (coords / bohr_per(self._unit)).tolist()
        vars(other).pop("nuclear_repulsion", None)
        other._atoms = [a._replace(position=tuple(p)) for a, p in zip(self._atoms, places, strict=True)]
        check_apart(other._atoms, coords)
        other.coords = _read_only(coords)
        placed = zip(self.shell_atoms, self.basis.shells, strict=True)
        other.basis = Basis([replace(s, center=coords[atom]) for atom, s in placed], self.basis.harmonics)
        return other

    if not TYPE_CHECKING:  # a type checker would take any attribute for granted

        def __getattr__(self, name: str) -> Any:
            if _OF_A_MOLE.fullmatch(name):
                raise _NotAMole(
                    f"a slaterint Molecule is not a PySCF Mole, and has no {name!r}; take the method from "
                    "slaterint.pyscf, as in slaterint.pyscf.RHF(molecule) or slaterint.pyscf.RKS(molecule, 'pbe')",
                    name=name,
                )
            return object.__getattribute__(self, name)

    @property
    def multiplicity(self) -> int:
        return self.spin + 1

    @property
    def nucleus(self) -> str:
        return "gaussian" if any(self._mass_numbers) else "point"

    @property
    def nuclear_exponents(self) -> np.ndarray:
        """Each nucleus's charge is spread as exp(-exponent r²). A point or a ghost has 0."""
        numbers = self._mass_numbers or (0,) * len(self.coords)
        return _read_only([number and gaussian_exponent(number) for number in numbers])

    @functools.cached_property
    def labels(self) -> tuple[str, ...]:
        """For each function: the atom's index and label, the function, and its exponent, as "0 O 2px 1.38".

        A contraction has its place among the atom's shells of that l instead, as "0 O px #1".
        """
        labels, counts = [], Counter[tuple[int, int]]()
        for index, shell in zip(self.shell_atoms, self.basis.shells, strict=True):
            counts[index, shell.l] += 1
            which = repr(shell.zeta) if isinstance(shell, Shell) else f"#{counts[index, shell.l]}"
            labels += [
                f"{index} {self._atoms[index].label} {shell_name(shell)}{component} {which}"
                for component in component_labels(shell.l, self.basis.harmonics)
            ]
        return tuple(labels)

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
