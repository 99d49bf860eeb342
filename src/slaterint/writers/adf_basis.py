"""Basis files in ADF's format."""

from slaterint.basis.sets import Exponents
from slaterint.basis.shells import L_LETTERS
from slaterint.writers.output import one_line


def adf_text(title: str, shells: Exponents) -> str:
    """An all-electron file with no fit set, whose exponents read back exactly."""
    rows = "".join(f" {n}{L_LETTERS[l].upper()}  {zeta!r}\n" for n, l, zeta in shells)
    return f"{one_line(title)}\n\nBASIS\n{rows}END\n\nCORE    0  0  0  0\nEND\n"
