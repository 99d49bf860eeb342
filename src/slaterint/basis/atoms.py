"""Atoms: what a label means, units of length, and the checks on a geometry."""

import functools
import numbers
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from slaterint.errors import InputError
from slaterint.runtime import checks

UNITS = ("angstrom", "bohr")
SAME_PLACE = 1e-6  # bohr
BOHR = 0.529177210544  # in angstrom (CODATA 2022); fixed here, so that no library's version moves a result

_IN_BOHR = {"bohr": 1.0, "angstrom": 1 / BOHR, "nm": 10 / BOHR, "pm": 0.01 / BOHR}
_UNIT_NAMES = {
    "bohr": r"b|bohrs?|au|a_?0|a₀|atomic[ _]?units?",
    "angstrom": r"a|aa|å|angs?|(?:a|å|aa)ngstr(?:o|ö|oe)ms?",
    "nm": r"nm|nanomet(?:er|re)s?",
    "pm": r"pm|picomet(?:er|re)s?",
}

_GHOST = re.compile(r"(?:ghost[-_:]?|x[-_:]|gh[.:]|@)(\w.*)|gh\((.+)\)|(.+)(?:-bq|:)", re.IGNORECASE)
_LABEL = re.compile(r"([a-z]+)(?:[\d_@#*'(:.-].*)?|(\d{1,3})(?:\.0*)?", re.IGNORECASE | re.ASCII)


class Element(NamedTuple):
    number: int
    symbol: str


class Atom(NamedTuple):
    """A ghost has its element's functions, and neither nucleus nor electrons."""

    label: str
    element: Element
    ghost: bool
    position: tuple[float, float, float]


class Fact(NamedTuple):
    """A "charge", "spin" (2S) or "unit" that the input states, or only suggests if it is not `firm`.

    A "spin key" is a figure called spin, which may be 2S, 2S + 1 or S.
    """

    name: str
    value: Any
    where: str
    firm: bool = True


class Geometry(NamedTuple):
    atoms: list[Atom]
    title: str = ""
    facts: tuple[Fact, ...] = ()


@functools.cache
def _elements() -> dict[str, Element]:
    """By lower-case symbol, name and atomic number."""
    import periodictable

    table = {}
    for entry in (*periodictable.elements, periodictable.D, periodictable.T):
        if entry.number:
            element = Element(entry.number, periodictable.elements[entry.number].symbol)
            table.update(
                dict.fromkeys((entry.symbol.lower(), entry.name.lower(), str(entry.number)), element)
            )
    return table


def find_element(label: str) -> Element | None:
    """The element of "O", "o", "oxygen", "8" or "O1"; None if there is none."""
    match = _LABEL.fullmatch(label)
    return _elements().get(match[1].lower() if match[1] else str(int(match[2]))) if match else None


def label_text(label: Any) -> str:
    if isinstance(label, bool) or not isinstance(label, str | numbers.Real):
        raise InputError(f"an element must be a symbol such as 'O' or an atomic number, not {label!r:.60}")
    return str(label).strip()


def make_atom(label: Any, position: Any) -> Atom:
    text = label_text(label)
    ghost = _GHOST.fullmatch(text)
    element = find_element(next(filter(None, ghost.groups())) if ghost else text)
    if element is None:
        raise InputError(
            f"unknown element {text!r:.60}; write a symbol (O), a label (O1), an atomic number (8) "
            "or a ghost atom (ghost-O)"
        )
    x, y, z = checks.point(f"the position of {text}", position).tolist()
    return Atom(text, element, bool(ghost), (x, y, z))


def find_unit(word: str) -> str | None:
    """The unit of length that "Bohr", "a.u.", "Ang" or "nm" means; None if there is none."""
    word = re.sub(r"\. ?", "", word.strip().lower())
    return next((unit for unit, names in _UNIT_NAMES.items() if re.fullmatch(names, word)), None)


def unit_named(unit: Any) -> str:
    """A user's choice among UNITS, in any usual spelling."""
    found = find_unit(unit) if isinstance(unit, str) else None
    return checks.choice("unit", found or unit, UNITS)


def bohr_per(unit: str) -> float:
    """The length of one `unit` in bohr."""
    return _IN_BOHR[unit if unit in ("nm", "pm") else unit_named(unit)]


def check_apart(atoms: Sequence[Atom], coords: np.ndarray) -> None:
    """Refuse two nuclei in one place. A ghost may sit on a nucleus."""
    real = np.flatnonzero([not atom.ghost for atom in atoms])
    # Atoms that are close are close along any line. This one is parallel to no lattice plane.
    height = coords[real] @ (np.sqrt([1, 2, 3]) / np.sqrt(6))
    order, height = real[np.argsort(height, kind="stable")], np.sort(height)
    for shift in range(1, len(order)):
        near = np.flatnonzero(height[shift:] - height[:-shift] < SAME_PLACE)
        if not len(near):
            return
        distances = np.linalg.norm(coords[order[near + shift]] - coords[order[near]], axis=1)
        if distances.min() < SAME_PLACE:
            i, j = sorted(order[near[distances.argmin()] + np.array([0, shift])])
            raise InputError(
                f"atoms {i + 1} ({atoms[i].label}) and {j + 1} ({atoms[j].label}) are in the same place, "
                f"{atoms[i].position}; move or remove one"
            )
