"""The built-in basis sets. The two CSV files hold the published exponents, one shell a row."""

import csv
import functools
import re
import warnings
from importlib import resources
from typing import Any, NamedTuple

from slaterint.basis import koga, trained
from slaterint.basis.atoms import find_element
from slaterint.basis.entries import AtomShells, checked_shells
from slaterint.errors import InputError

Exponents = tuple[tuple[float, int, float], ...]  # the (n, l, zeta) of one atom's shells

_CLEMENTI = (
    "Clementi and Raimondi, J. Chem. Phys. 38, 2686 (1963); "
    "from Rb on, Clementi, Raimondi and Reinhardt, J. Chem. Phys. 47, 1300 (1967)"
)
_KOGA = (
    "Koga, Kanayama, Watanabe and Thakkar, Int. J. Quantum Chem. 71, 491 (1999); "
    "from Cs on, Koga, Kanayama, Watanabe, Imai and Thakkar, Theor. Chem. Acc. 104, 411 (2000)"
)
_OURS = "slaterint's own contracted Slater-type orbitals"
_VAN_LENTHE = "van Lenthe and Baerends, J. Comput. Chem. 24, 1142 (2003)"
_EMA = "Ema, García de la Vega, Ramírez, López, Fernández Rico, Meissner and Paldus, J. Comput. Chem. 24, 859 (2003)"


class SetInfo(NamedTuple):
    description: str
    citation: str
    charge: int | None = None  # of the Hartree-Fock atoms that the set is taken from, if it is
    contracted: bool = False


class SetName(NamedTuple):
    """A key of SETS, and its prefixes."""

    base: str
    aug: bool = False
    core: bool = False

    def __str__(self) -> str:
        return f"{'aug-' * self.aug}{'core-' * self.core}{self.base}"


_ZETAS = {"DZ": "double zeta", "TZ": "triple zeta", "QZ": "quadruple zeta"}
SETS = {
    **{f"cSTO-{n}": SetInfo(f"{z}, for Hartree-Fock and DFT", _OURS) for n, z in _ZETAS.items()},
    **{f"cSTO-{n}-x2c": SetInfo(f"{z}, for Hartree-Fock and DFT with X2C", _OURS) for n, z in _ZETAS.items()},
    **{f"cc-cSTO-{n}": SetInfo(f"{z}, for valence correlation", _OURS) for n, z in _ZETAS.items()},
    "SZ": SetInfo("single zeta", _CLEMENTI),
    "DZ": SetInfo("double zeta, made for ZORA", _VAN_LENTHE),
    "TZP": SetInfo("triple zeta, polarised, made for ZORA", _VAN_LENTHE),
    "TZ2P": SetInfo("triple zeta, doubly polarised, made for ZORA", _VAN_LENTHE),
    "QZ4P": SetInfo("quadruple zeta, four polarisation shells, made for ZORA", _VAN_LENTHE),
    **{f"VB{size}": SetInfo(f"valence correlation, level {size}", _EMA) for size in (1, 2, 3)},
    **{f"CVB{size}": SetInfo(f"core and valence correlation, level {size}", _EMA) for size in (1, 2, 3)},
    "Koga": SetInfo("the functions of each Hartree-Fock atom, unpolarised", _KOGA, 0),
    "Koga-cation": SetInfo("the functions of each singly charged cation", _KOGA, 1),
    "Koga-anion": SetInfo("the functions of each singly charged anion", _KOGA, -1),
    "Koga-minimal": SetInfo("each atom's Hartree-Fock orbitals, contracted", _KOGA, 0, True),
    "Koga-minimal-cation": SetInfo("each singly charged cation's orbitals, contracted", _KOGA, 1, True),
    "Koga-minimal-anion": SetInfo("each singly charged anion's orbitals, contracted", _KOGA, -1, True),
}
SUMMARY = (
    "cSTO-DZ, -TZ and -QZ, their -x2c and cc- forms, SZ, DZ, TZP, TZ2P, QZ4P, VB1-3, CVB1-3, Koga, Koga-minimal "
    "and their ions', each also after aug- or core-"
)
_PREFIXED = re.compile(r"(aug-core-|core-aug-|aug-|core-|)(.*)", re.DOTALL)
_DOUBTFUL_4F = {("SZ", "La"): 0.34, ("SZ", "Ce"): 0.419}

_GAUSSIAN = re.compile(
    r"sto\d+g|\d{3,5}\+*g|ccp|def2?|(?:aug)?pc(?:seg|sseg|j|s|x|h)?\d|^ano(?:$|rcc|r|p)|lanl|sdd|stuttgart|crenb|sbkjc|"
    r"min(?:i|ao)|midi|d95|dyall|sapporo|jorge|sadlej|roos|ahlrichs|iglo|epr|ugbs|x2c|dhf|gth|dgdzvp|"
    r"^(?:ma)?(?:sv|[dtq]zv)|^a?v[dtq56]z$"
)
# The first pattern that a Gaussian set's name holds gives the nearest of ours.
_NEAREST = {
    r"sto\d+g|min(?:i|ao)|anorccmb": "SZ",
    r"cv\(?[q56]": "CVB3 (H-Ne) or QZ4P",
    r"cv\(?t": "CVB2 (H-Ne) or TZ2P",
    r"cv\(?d": "CVB1 (H-Ne) or TZP",
    r"ccp.*v\(?[q5-9]|^a?v[q56]z": "VB3 (H-Ne) or QZ4P",
    r"ccp.*v\(?t|^a?vtz": "VB2 (H-Ne) or TZ2P",
    r"ccp.*v\(?d|^a?vdz": "VB1 (H-Ne) or TZP",
    r"[q456]z|pc[a-z]*[34]|ugbs|^ano(?:rcc)?$": "QZ4P",
    r"tzvpp|3z|pc[a-z]*2|g\(?[23]d": "TZ2P",
    r"tz|6311|\*|g\(?d|v\(?p|zp|pc[a-z]*1|iglo|epr|sadlej": "TZP",
    r"": "DZ",
}


@functools.cache
def _table() -> dict[str, dict[str, Exponents]]:
    table: dict[str, dict[str, Exponents]] = {name: {} for name in SETS}
    for file in ("exponents.csv", "exponents_heavy.csv"):
        text = resources.files("slaterint.basis").joinpath(file).read_text(encoding="utf-8")
        for name, symbol, n, l, zeta in csv.reader(text.splitlines()[1:]):
            table[name][symbol] = (*table[name].get(symbol, ()), (int(n), int(l), float(zeta)))
    return table


def parse_name(name: Any) -> SetName | None:
    """In any letter case, and with the prefixes in either order. None unless it names a built-in set."""
    if not isinstance(name, str) or not (match := _PREFIXED.fullmatch(name.lower())):
        return None
    base = next((own for own in SETS if own.lower() == match[2]), None)
    return None if base is None else SetName(base, "aug" in match[1], "core" in match[1])


def find_set(name: Any) -> str | None:
    """The built-in set of this name in any letter case, as SETS spells it; None if there is none."""
    return next((own for own in SETS if isinstance(name, str) and own.lower() == name.lower()), None)


def refuse_gaussian(name: str) -> None:
    """If this is the name of a Gaussian set, say which of ours to use."""
    plain = re.sub(r"[-_ ]", "", name.lower())
    if re.search(r"[/\\]|\.(?:basis|bas|adf|txt|dat|json)$|koga", plain) or not _GAUSSIAN.search(plain):
        return
    nearest = next(ours for pattern, ours in _NEAREST.items() if re.search(pattern, plain))
    diffuse = re.search(r"aug|\+g|^(?:ma|jun|jul|apr|av)|pd$", plain)
    raise InputError(
        f"{name!r:.80} is a Gaussian basis set, and slaterint uses Slater functions; the nearest in quality is "
        f"{nearest}{', though without the diffuse functions' if diffuse else ''}. "
        f"The built-in sets are {SUMMARY}"
    )


def built_in(name: str) -> dict[str, tuple[Any, ...]]:
    """The shells of each element that a set has, as a user would list them."""
    if (own := find_set(name)) is None:
        refuse_gaussian(name)
        raise InputError(f"unknown basis set {name!r:.80}; the built-in sets are {SUMMARY}")
    if own in trained.NAMES:
        return dict(trained.basis_set(own))
    info = SETS[own]
    return dict(_table()[own] if info.charge is None else koga.basis_set(info.charge, info.contracted))


def coverage(name: str) -> str:
    """As "H-Kr", or "43 of H-I" where some are missing."""
    if not (elements := sorted(filter(None, map(find_element, built_in(name))))):
        return "no element"
    first, last = elements[0], elements[-1]
    whole = len(elements) == last.number - first.number + 1
    return f"{'' if whole else f'{len(elements)} of '}{first.symbol}-{last.symbol}"


def element_shells(name: str, symbol: str) -> AtomShells:
    entries, name = built_in(name).get(symbol), find_set(name) or name
    if entries is None:
        others = [other for other in SETS if symbol in built_in(other) and "ion" not in other]
        advice = f"use {', '.join(others)}" if others else "no built-in set has it, so give a basis file"
        raise InputError(f"basis set {name} covers {coverage(name)} and has no {symbol}; {advice}")
    if zeta := _DOUBTFUL_4F.get((name, symbol)):
        warnings.warn(
            f"{name} gives {symbol} a 4f exponent of {zeta}, as it is distributed, though that of Pr is 5.28; it is "
            "far too diffuse for a 4f orbital, so prefer DZ or Koga-minimal",
            stacklevel=2,
        )
    return checked_shells(symbol, entries)
