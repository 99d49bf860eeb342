"""What the commands and the ASE calculator take when no basis is given."""

from collections.abc import Iterable

from slaterint.basis.advice import ZINC
from slaterint.basis.atoms import find_element
from slaterint.basis.sets import coverage, symbols_of
from slaterint.errors import InputError

CORRELATED = ("mp2", "ccsd", "ccsd(t)", "fci")  # the methods that have a name
PLAIN, _RELATIVISTIC, _FOR_CORRELATION = "cSTO-TZ", "cSTO-TZ-x2c", "cc-cSTO-TZ"


def default_basis(
    symbols: Iterable[str], method: str = "hf", x2c: bool = False, spin_orbit: bool = False
) -> dict[str, str]:
    """By element, with a "default". The charge plays no part, so that an anion and its parent get the same."""
    usual, symbols = _RELATIVISTIC if x2c or spin_orbit else PLAIN, list(dict.fromkeys(symbols))
    for symbol in symbols:
        if symbol not in symbols_of(usual):
            advice = (
                f"turn X2C on (--x2c) for {_RELATIVISTIC}, or name a basis such as QZ4P"
                if symbol in symbols_of(_RELATIVISTIC)
                else "name a basis, such as QZ4P"
            )
            raise InputError(
                f"the default basis {usual} covers {coverage(usual)} and has no {symbol}; {advice}"
            )
    if spin_orbit:
        stiff = [symbol for symbol in symbols if (own := find_element(symbol)) and own.number > ZINC]
        return {"default": usual} | dict.fromkeys(stiff, f"core-{usual}")
    heavy = [symbol for symbol in symbols if symbol not in symbols_of(_FOR_CORRELATION)]
    if method not in CORRELATED or heavy == symbols:
        return {"default": usual}
    return {"default": _FOR_CORRELATION} | dict.fromkeys(heavy, usual)


def is_fitted(method: str, forces: bool) -> bool:
    """With the default basis. CCSD has no forces with density fitting."""
    return not (forces and method == "ccsd")
