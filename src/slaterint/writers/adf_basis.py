"""Basis files in ADF's format."""

from collections.abc import Sequence

from slaterint.basis.entries import fractional_term
from slaterint.basis.sets import Exponents
from slaterint.basis.shells import L_LETTERS, AnyShell, Shell
from slaterint.errors import InputError
from slaterint.writers.output import one_line


def adf_exponents(owner: str, shells: Sequence[AnyShell], harmonics: str | None) -> Exponents:
    """The shells as the format holds them, if it can."""
    plain = [shell for shell in shells if isinstance(shell, Shell)]
    if len(plain) < len(shells):
        beyond = f"the contracted shells of {owner}"
    elif term := fractional_term(shells):
        beyond = f"the non-integer n = {term.n} of {owner}"
    elif harmonics == "cartesian":
        beyond = "Cartesian harmonics"
    else:
        return tuple((shell.n, shell.l, shell.zeta) for shell in plain)
    raise InputError(f"ADF's format cannot hold {beyond}; write a JSON file, as with -o basis.json")


def adf_text(title: str, shells: Exponents) -> str:
    """An all-electron file with no fit set, whose exponents read back exactly."""
    rows = "".join(f" {n}{L_LETTERS[l].upper()}  {zeta!r}\n" for n, l, zeta in shells)
    return f"{one_line(title)}\n\nBASIS\n{rows}END\n\nCORE    0  0  0  0\nEND\n"
