"""The shells of one atom as users list them, and the names of the kinds of shell."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from slaterint.basis.shells import L_LETTERS, AnyShell, Contracted, Shell, primitives
from slaterint.errors import InputError

AtomShells = tuple[AnyShell, ...]  # of one atom, at the origin

_ORIGIN = (0.0, 0.0, 0.0)


def at_origin(shell: AnyShell) -> AnyShell:
    return shell if shell.center == _ORIGIN else replace(shell, center=_ORIGIN)


def _shell(entry: Any) -> AnyShell | None:
    if isinstance(entry, AnyShell):
        if entry.kind == "b":
            raise InputError("an atom takes Slater functions, not a B shell; put B shells in a Basis")
        return at_origin(entry)
    parts = tuple(entry) if isinstance(entry, Iterable) and not isinstance(entry, str | dict) else ()
    if len(parts) == 2 and isinstance(parts[1], Iterable):
        return Contracted(*parts)
    return Shell(*parts) if len(parts) == 3 else None


def checked_shells(owner: str, entries: Any) -> AtomShells:
    """From a list of (n, l, zeta), (l, terms), Shell or Contracted. Their centres are dropped."""
    expected = (
        f"the basis of {owner} must be a name, a path or a list of (n, l, zeta) and "
        "(l, [(n, zeta, coefficient), ...])"
    )
    if not isinstance(entries, Iterable) or not (entries := list(entries)):
        raise InputError(f"{expected}, not {entries!r:.80}")
    shells = []
    for entry in entries:
        try:
            shell = _shell(entry)
        except InputError as error:
            raise InputError(f"in the basis of {owner}: {error}") from None
        if shell is None:
            raise InputError(f"{expected}; it holds {entry!r:.80}")
        shells.append(shell)
    return tuple(shells)


def shell_name(shell: AnyShell) -> str:
    """As "2p" or "1.87p". A contraction has no one n, and is "p"."""
    return f"{shell.n if isinstance(shell, Shell) else ''}{L_LETTERS[shell.l]}"


def least_n(shell: AnyShell) -> float:
    """Below 1, the shell is infinite at its centre."""
    return min(term.n for _, term in primitives(shell))


def fractional_term(shells: Iterable[AnyShell]) -> Shell | None:
    """The first function whose n is not whole."""
    return next((term for shell in shells for _, term in primitives(shell) if term.n % 1), None)


def combined(l: int, terms: Iterable[tuple[float, float, float]]) -> tuple[AnyShell, float]:
    """The shell and the factor that make this sum of normalised functions, each given as (n, zeta, coefficient)."""
    terms = [term for term in terms if term[2]]
    if len(terms) == 1:
        return Shell(terms[0][0], l, terms[0][1]), terms[0][2]
    shell = Contracted(l, tuple(terms))
    return shell, terms[0][2] / primitives(shell)[0][0]
