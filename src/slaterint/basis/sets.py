"""The built-in basis sets. The two CSV files hold the published exponents, one shell a row."""

import csv
import functools
import re
import warnings
from importlib import resources
from typing import Any, NamedTuple

from slaterint.basis import gaussian_names, koga, prefixes, trained
from slaterint.basis.atoms import find_element, make_atom
from slaterint.basis.entries import AtomShells, checked_shells
from slaterint.basis.shells import Shell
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
    relativity: str = ""  # the Hamiltonian that its cores were made for, if that is relativistic
    for_correlation: bool = False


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
    **{
        f"cSTO-{n}-x2c": SetInfo(f"{z}, for Hartree-Fock and DFT with X2C", _OURS, relativity="X2C")
        for n, z in _ZETAS.items()
    },
    **{
        f"cc-cSTO-{n}": SetInfo(f"{z}, for valence correlation", _OURS, for_correlation=True)
        for n, z in _ZETAS.items()
    },
    "SZ": SetInfo("single zeta", _CLEMENTI),
    "DZ": SetInfo("double zeta, made for ZORA", _VAN_LENTHE, relativity="ZORA"),
    "TZP": SetInfo("triple zeta, polarised, made for ZORA", _VAN_LENTHE, relativity="ZORA"),
    "TZ2P": SetInfo("triple zeta, doubly polarised, made for ZORA", _VAN_LENTHE, relativity="ZORA"),
    "QZ4P": SetInfo(
        "quadruple zeta, four polarisation shells, made for ZORA", _VAN_LENTHE, relativity="ZORA"
    ),
    **{
        f"VB{size}": SetInfo(f"valence correlation, level {size}", _EMA, for_correlation=True)
        for size in (1, 2, 3)
    },
    **{
        f"CVB{size}": SetInfo(f"core and valence correlation, level {size}", _EMA, for_correlation=True)
        for size in (1, 2, 3)
    },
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
_WIDEST = ("cSTO-TZ", "cSTO-TZ-x2c", "TZ2P")  # to name when a set lacks an element
_PREFIXED = re.compile(r"(aug-core-|core-aug-|aug-|core-|)(.*)", re.DOTALL)
_DOUBTFUL_4F = {("SZ", "La"): 0.34, ("SZ", "Ce"): 0.419}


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
    """The built-in set of this name, as we spell it; None if there is none."""
    return None if (own := parse_name(name)) is None else str(own)


def refuse_gaussian(name: str) -> None:
    """If this is the name of a Gaussian set, say which of ours to use."""
    if ours := gaussian_names.equal_of(name):
        heavy = f"; with X2C, {ours}-x2c reaches Rn" * bool(find_set(f"{ours}-x2c"))
        raise InputError(
            f"{name!r:.80} is a Gaussian basis set, and slaterint uses Slater functions; its equal here is {ours} "
            f"({coverage(ours)}){heavy}. `slaterint basis list` has the others"
        )


def _known(name: str) -> SetName:
    if (own := parse_name(name)) is None:
        refuse_gaussian(name)
        raise InputError(f"unknown basis set {name!r:.80}; the built-in sets are {SUMMARY}")
    return own


def _plain(base: str) -> dict[str, tuple[Any, ...]]:
    info = SETS[base]
    if base in trained.NAMES:
        return trained.basis_set(base)
    return _table()[base] if info.charge is None else koga.basis_set(info.charge, info.contracted)


@functools.cache
def _entries(name: SetName, symbol: str) -> tuple[Any, ...]:
    entries, info = _plain(name.base)[symbol], SETS[name.base]
    if not (name.aug or name.core):
        return entries
    element, shells, added = make_atom(symbol, (0, 0, 0)).element, checked_shells(symbol, entries), []
    if name.core:
        added += prefixes.core_shells(element, shells, bool(info.relativity), info.for_correlation)
    if name.aug:
        added += prefixes.diffuse_shells(element, shells, info.for_correlation)
    return (*entries, *((s.n, s.l, s.zeta) if isinstance(s, Shell) else (s.l, s.terms) for s in added))


def symbols_of(name: str) -> list[str]:
    """The elements that a set has."""
    return list(_plain(_known(name).base))


def built_in(name: str) -> dict[str, tuple[Any, ...]]:
    """The shells of each element that a set has, as a user would list them."""
    return {symbol: _entries(_known(name), symbol) for symbol in symbols_of(name)}


def coverage(name: str) -> str:
    """As "H-Kr", or "43 of H-I" where some are missing."""
    if not (elements := sorted(filter(None, map(find_element, symbols_of(name))))):
        return "no element"
    first, last = elements[0], elements[-1]
    whole = len(elements) == last.number - first.number + 1
    return f"{'' if whole else f'{len(elements)} of '}{first.symbol}-{last.symbol}"


def described(name: str) -> str:
    own = _known(name)
    return SETS[own.base].description + "; diffuse functions" * own.aug + "; a flexible core" * own.core


def citation(name: str) -> str:
    own = _known(name)
    is_extended = (own.aug or own.core) and own.base not in trained.NAMES
    return SETS[own.base].citation + ", with functions added by slaterint" * is_extended


def element_shells(name: str, symbol: str) -> AtomShells:
    own = _known(name)
    if symbol not in _plain(own.base):
        others = [str(own._replace(base=base)) for base in _WIDEST if symbol in _plain(base)]
        advice = (
            f"use {' or '.join(others[:2])}" if others else "no built-in set has it, so give a basis file"
        )
        raise InputError(f"basis set {own} covers {coverage(name)} and has no {symbol}; {advice}")
    if zeta := _DOUBTFUL_4F.get((own.base, symbol)):
        warnings.warn(
            f"{own.base} gives {symbol} a 4f exponent of {zeta}, as it is distributed, though that of Pr is 5.28; "
            "it is far too diffuse for a 4f orbital, so prefer DZ or Koga-minimal",
            stacklevel=2,
        )
    return checked_shells(symbol, _entries(own, symbol))
