"""Shells for one atom from a rule: an even-tempered series, or Slater's screening constants."""

from slaterint.basis import configurations
from slaterint.basis.atoms import make_atom
from slaterint.basis.configurations import Configuration, Subshell
from slaterint.basis.shells import MAX_L, MAX_ZETA, MIN_ZETA, Shell
from slaterint.errors import InputError
from slaterint.runtime import checks

_MOST_SHELLS = 200
# Slater, Phys. Rev. 36, 57 (1930), stops at n = 6. The last value continues his series.
_EFFECTIVE_N = {1: 1, 2: 2, 3: 3, 4: 3.7, 5: 4, 6: 4.2, 7: 4.3}


def _checked(what: str, n: float, l: int, zeta: float) -> tuple[float, int, float]:
    try:
        shell = Shell(n, l, zeta)
    except InputError as error:
        raise InputError(f"in {what}: {error}") from None
    return shell.n, shell.l, shell.zeta


def even_tempered(
    l: int, count: int, alpha: float, beta: float, *, n: float | None = None
) -> list[tuple[float, int, float]]:
    """(n, l, zeta) for zeta = alpha, alpha·beta, ..., alpha·beta^(count-1). By default n = l + 1.

    Add the lists of several l to make an atom's basis.
    """
    l, count = checks.integer("l", l, 0, MAX_L), checks.integer("count", count, 1, _MOST_SHELLS)
    alpha = checks.number("alpha", alpha, MIN_ZETA, MAX_ZETA)
    beta = checks.number("beta", beta, 1.001, MAX_ZETA / MIN_ZETA)
    return [
        _checked(f"shell {k + 1} of {count} of the series", l + 1 if n is None else n, l, alpha * beta**k)
        for k in range(count)
    ]


def _group(subshell: Subshell) -> tuple[int, int]:
    """s and p of one n screen as one group. Groups sort from the inside out."""
    return subshell[0], max(subshell[1], 1)


def _screening(subshell: Subshell, configuration: Configuration) -> float:
    (n, l), total = subshell, 0.0
    for other, electrons in configuration.items():
        if _group(other) == _group(subshell):
            total += (electrons - (other == subshell)) * (0.30 if n == 1 else 0.35)
        elif _group(other) < _group(subshell):
            total += electrons * (0.85 if l < 2 and other[0] == n - 1 else 1.0)
    return total


def slater_rules(
    element: str | int, charge: int = 0, *, configuration: str | None = None, effective_n: bool = False
) -> list[tuple[float, int, float]]:
    """A minimal basis: (n, l, zeta) for each occupied subshell, with zeta = (Z - screening) / n*.

    n* is 1, 2, 3, 3.7, 4, 4.2 and 4.3 for n = 1 to 7. With `effective_n` the functions have n* in place of n, as
    Slater's own do. `configuration`, such as "3d7 4s1", replaces the ground state's.
    """
    found = make_atom(element, (0, 0, 0)).element
    charge = checks.integer(f"the charge of {found.symbol}", charge, -8, found.number - 1)
    if configuration is None:
        occupied = configurations.ground(found, charge)
    else:
        occupied = configurations.parse(str(configuration), found.number - charge)
    shells = []
    for n, l in sorted(occupied):
        what = f"Slater's rules for the {configurations.name((n, l))} of {found.symbol} with charge {charge}"
        if n not in _EFFECTIVE_N:
            raise InputError(f"{what} have no effective n; they reach n = {max(_EFFECTIVE_N)}")
        zeta = round((found.number - _screening((n, l), occupied)) / _EFFECTIVE_N[n], 12)
        shells.append(_checked(what, _EFFECTIVE_N[n] if effective_n else n, l, zeta))
    return shells
