"""The spins and moments of nuclei, and which isotope each atom has."""

import csv
import functools
import numbers
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any, NamedTuple

from slaterint.basis.atoms import Atom, find_element
from slaterint.errors import InputError

_HYDROGENS = {"d": 2, "deuterium": 2, "t": 3, "tritium": 3}


class Isotope(NamedTuple):
    element: str
    mass_number: int
    spin: float
    g: float
    abundance: float
    quadrupole: float  # barn

    @property
    def name(self) -> str:
        return f"{self.mass_number}{self.element}"


@functools.cache
def _table() -> list[Isotope]:
    """The most abundant first."""
    lines = resources.files(__package__).joinpath("isotopes.csv").read_text(encoding="utf-8").splitlines()
    _, *rows = csv.reader(line for line in lines if not line.startswith("#"))
    found = (Isotope(element, int(mass), *map(float, rest)) for element, mass, *rest in rows)
    return sorted(found, key=lambda isotope: -isotope.abundance)


def _wanted(atoms: Sequence[Atom], choices: Any) -> dict[int, int]:
    """{atom: mass number}. An index wins over a label, and that over an element."""
    if not isinstance(choices, Mapping):
        raise InputError(
            f"isotopes must be a dict such as {{'N': 15, 2: 2}}, by element or atom, not {choices!r:.60}"
        )
    wanted = {
        k: mass
        for k, atom in enumerate(atoms)
        if (mass := _HYDROGENS.get(atom.label.lower().rstrip("0123456789")))
    }
    ranked = []
    for key, mass in choices.items():
        if isinstance(key, numbers.Integral):
            rank, own = 2, [int(key)] * (0 <= int(key) < len(atoms))
        elif (element := find_element(str(key))) and str(key).lower() == element.symbol.lower():
            rank, own = 0, [k for k, atom in enumerate(atoms) if atom.element == element]
        else:
            rank, own = 1, [k for k, atom in enumerate(atoms) if atom.label.lower() == str(key).lower()]
        if not own:
            raise InputError(
                f"isotopes names {key!r:.40}, which is no element, label or index of this molecule"
            )
        if not isinstance(mass, numbers.Integral):
            raise InputError(f"the isotope of {key} must be a mass number, not {mass!r:.40}")
        ranked.append((rank, dict.fromkeys(own, int(mass))))
    for _, masses in sorted(ranked, key=lambda entry: entry[0]):
        wanted |= masses
    return wanted


def choose_isotopes(atoms: Sequence[Atom], choices: Any, least_spin: float) -> list[Isotope | None]:
    """Each atom's chosen isotope, or its most abundant with that much spin. None if there is no such one."""
    wanted, chosen = _wanted(atoms, {} if choices is None else choices), list[Isotope | None]()
    for k, atom in enumerate(atoms):
        known = [isotope for isotope in _table() if isotope.element == atom.element.symbol]
        own = [isotope for isotope in known if isotope.mass_number == wanted.get(k, isotope.mass_number)]
        if k in wanted and not own:
            raise InputError(
                f"{wanted[k]}{atom.element.symbol} has no spin, or is not in the table; "
                f"that has {', '.join(isotope.name for isotope in known) or 'no isotope of this element'}"
            )
        chosen.append(
            next((isotope for isotope in own if isotope.spin >= least_spin and not atom.ghost), None)
        )
    return chosen
