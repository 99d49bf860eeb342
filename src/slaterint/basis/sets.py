"""The built-in basis sets. exponents.csv holds the published exponents, one shell a row."""

import csv
import functools
import re
from collections.abc import Iterable
from importlib import resources
from typing import Any, NamedTuple

from slaterint.basis.shells import Shell
from slaterint.errors import InputError

Exponents = tuple[tuple[int, int, float], ...]  # the (n, l, zeta) of one atom's shells

_CLEMENTI = "Clementi and Raimondi, J. Chem. Phys. 38, 2686 (1963)"
_VAN_LENTHE = "van Lenthe and Baerends, J. Comput. Chem. 24, 1142 (2003)"
_EMA = "Ema, García de la Vega, Ramírez, López, Fernández Rico, Meissner and Paldus, J. Comput. Chem. 24, 859 (2003)"


class SetInfo(NamedTuple):
    description: str
    citation: str


SETS = {
    "SZ": SetInfo("single zeta", _CLEMENTI),
    "DZ": SetInfo("double zeta, made for ZORA", _VAN_LENTHE),
    "TZP": SetInfo("triple zeta, polarised, made for ZORA", _VAN_LENTHE),
    "TZ2P": SetInfo("triple zeta, doubly polarised, made for ZORA", _VAN_LENTHE),
    "QZ4P": SetInfo("quadruple zeta, four polarisation shells, made for ZORA", _VAN_LENTHE),
    **{f"VB{size}": SetInfo(f"valence correlation, level {size}", _EMA) for size in (1, 2, 3)},
    **{f"CVB{size}": SetInfo(f"core and valence correlation, level {size}", _EMA) for size in (1, 2, 3)},
}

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
    text = resources.files("slaterint.basis").joinpath("exponents.csv").read_text(encoding="utf-8")
    for name, symbol, n, l, zeta in csv.reader(text.splitlines()[1:]):
        table[name][symbol] = (*table[name].get(symbol, ()), (int(n), int(l), float(zeta)))
    return table


def refuse_gaussian(name: str) -> None:
    """If this is the name of a Gaussian set, say which of ours to use."""
    plain = re.sub(r"[-_ ]", "", name.lower())
    if re.search(r"[/\\]|\.(?:basis|bas|adf|txt|dat)$", plain) or not _GAUSSIAN.search(plain):
        return
    nearest = next(ours for pattern, ours in _NEAREST.items() if re.search(pattern, plain))
    diffuse = re.search(r"aug|\+g|^(?:ma|jun|jul|apr|av)|pd$", plain)
    raise InputError(
        f"{name!r:.80} is a Gaussian basis set, and slaterint uses Slater functions; the nearest in quality is "
        f"{nearest}{', though without the diffuse functions' if diffuse else ''}. "
        f"The built-in sets are {', '.join(SETS)}"
    )


def built_in(name: str) -> dict[str, Exponents]:
    """The shells of each element that a set has."""
    if name.upper() not in SETS:
        refuse_gaussian(name)
        raise InputError(f"unknown basis set {name!r:.80}; the built-in sets are {', '.join(SETS)}")
    return dict(_table()[name.upper()])


def coverage(name: str) -> str:
    first, *_, last = built_in(name)
    return f"{first}-{last}"


def element_shells(name: str, symbol: str) -> Exponents:
    shells = built_in(name).get(symbol)
    if shells is None:
        others = [other for other in SETS if symbol in _table()[other]]
        advice = f"use {', '.join(others)}" if others else "no built-in set has it, so give a basis file"
        raise InputError(f"basis set {name.upper()} covers {coverage(name)} and has no {symbol}; {advice}")
    return shells


def checked_exponents(owner: str, shells: Any) -> Exponents:
    """A user's list of (n, l, zeta)."""
    expected = f"the basis of {owner} must be a name, a path or a list of (n, l, zeta)"
    if not isinstance(shells, Iterable) or not (shells := list(shells)):
        raise InputError(f"{expected}, not {shells!r:.80}")
    checked = []
    for entry in shells:
        if isinstance(entry, str) or not isinstance(entry, Iterable) or len(entry := tuple(entry)) != 3:
            raise InputError(f"{expected}; it holds {entry!r:.80}")
        try:
            shell = Shell(*entry)
        except InputError as error:
            raise InputError(f"in the basis of {owner}: {error}") from None
        checked.append((shell.n, shell.l, shell.zeta))
    return tuple(checked)
