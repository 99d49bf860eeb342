"""A molecule changed: its atoms moved as PySCF's `set_geom_` may be told to, its charge, or only a part of it."""

import copy
import functools
import numbers
import warnings
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist

from slaterint.basis.atoms import bohr_per
from slaterint.errors import InputError
from slaterint.molecule import Molecule, _check_spin, _geometry, _read_only
from slaterint.readers.geometry import ase_atoms
from slaterint.runtime import checks

_ALIKE = 0.15  # of each distance: more than a step of an optimiser, far less than the 0.89 between the units


def warn_of_bohr(molecule: Molecule, what: str, taker: str, stacklevel: int) -> None:
    """PySCF would take the unit that the atoms were given in."""
    if molecule._unit != "bohr":
        warnings.warn(
            f"{what} are read in bohr, though the molecule was given in {molecule._unit}; give {taker} a unit, "
            "or set mol.unit",
            stacklevel=stacklevel,
        )


def bohr_in(unit: Any) -> float:
    """As in PySCF, a number is the length of a bohr in that unit."""
    if isinstance(unit, numbers.Real):
        return 1 / checks.number("unit", unit, 1e-3, 1e3)
    return bohr_per(unit)


def _is_numeric(given: object) -> bool:
    """Rows of three numbers. An atom's row has two entries or four."""
    if isinstance(given, np.ndarray):
        return given.dtype.kind in "iufc"
    return isinstance(given, list | tuple) and all(
        isinstance(row, list | tuple | np.ndarray) and len(row) == 3 for row in given
    )


def _warn_of_angstrom(molecule: Molecule, given: np.ndarray) -> None:
    """Named atoms may be those of `mol.atom`, which are in bohr."""
    if len(given) > 1 and np.allclose(pdist(given), pdist(molecule.coords), rtol=_ALIKE):
        warnings.warn(
            f"the new positions are read in {molecule._unit}, but in bohr they would be near the old ones; "
            "give set_geom_ a unit, or set mol.unit",
            stacklevel=4,
        )


def moved(molecule: Molecule, given: Any, unit: Any) -> Molecule:
    """The molecule at these coordinates, or at the places of these atoms, which must be its own."""
    if unit is not None:
        bohr_in(unit)
    if isinstance(given, Molecule):
        return given
    if _is_numeric(given):
        coords, default = checks.points("the coordinates", given), "bohr"
        if unit is None and not np.array_equal(coords, molecule.coords):
            warn_of_bohr(molecule, "the new positions", "set_geom_", 4)
    else:
        atoms, _, facts = _geometry(given, None)
        if [(a.element, a.ghost) for a in atoms] != [(a.element, a.ghost) for a in molecule._atoms]:
            theirs, own = (" ".join(atom.label for atom in group) for group in (atoms, molecule._atoms))
            raise InputError(
                f"the atoms can move but not change: these are {theirs:.60}, and the molecule's are {own:.60}. "
                "Keep their order, or give a new Molecule"
            )
        coords, default = np.array([atom.position for atom in atoms]), molecule._unit
        stated = (fact.value for fact in facts if fact.name == "unit" and fact.firm)
        unit = "angstrom" if ase_atoms.is_ase_atoms(given) else next(stated, unit)
        if unit is None and default != "bohr" and not isinstance(given, str):
            _warn_of_angstrom(molecule, coords)
    coords = coords * bohr_in(default if unit is None else unit)
    return molecule if np.array_equal(coords, molecule.coords) else molecule._moved(coords)


@functools.lru_cache(maxsize=8, typed=True)
def recharged(molecule: Molecule, charge: int, spin: int) -> Molecule:
    protons, other = molecule.electrons + molecule.charge, copy.copy(molecule)
    other.charge = checks.integer("charge", charge, -len(molecule.basis) * 2, protons)
    other.electrons = protons - other.charge
    other.spin = checks.integer("spin", spin, 0, other.electrons)
    _check_spin(other.spin, other.charge, other.electrons, False)
    other.sources = {name: place for name, place in molecule.sources.items() if name == "unit"}
    return other


def fragment(molecule: Molecule, atoms: list[int], charge: int, spin: int) -> Molecule:
    """Those atoms, with ghosts for the others."""
    other, kept = copy.copy(molecule), np.isin(range(len(molecule.coords)), atoms)
    for name in ("labels", "nuclear_repulsion", "_moments"):
        vars(other).pop(name, None)
    other._atoms = [
        atom if own or atom.ghost else atom._replace(ghost=True, label=f"ghost-{atom.label}")
        for atom, own in zip(molecule._atoms, kept, strict=True)
    ]
    other.charges = _read_only(molecule.charges * kept)
    other._mass_numbers = tuple(
        int(mass * own) for mass, own in zip(molecule._mass_numbers, kept, strict=False)
    )
    other.charge, other.electrons = 0, int(other.charges.sum())
    try:
        return recharged(other, charge, spin)
    except InputError as error:
        raise InputError(f"in the fragment {other.formula}, {error}") from None
