"""Molecular orbitals, as the writers of orbital files take them."""

from typing import NamedTuple

import numpy as np

from slaterint.basis.entries import fractional_term
from slaterint.basis.shells import Basis, Shell, radial_polynomial
from slaterint.errors import InputError


class Orbitals(NamedTuple):
    """One column of `coefficients` for each orbital. Restricted orbitals all have spin 0."""

    coefficients: np.ndarray
    energies: np.ndarray
    occupations: np.ndarray
    spins: np.ndarray  # 0 for alpha, 1 for beta
    method: str
    electrons: tuple[int, int]  # alpha and beta


def check_whole_n(format_name: str, basis: Basis) -> None:
    if term := fractional_term(basis.shells):
        raise InputError(
            f"{format_name} has whole powers of r only, so it cannot hold the non-integer n = {term.n}; use a basis "
            "with whole n, or write a cube file, an FCIDUMP or a JSON basis file"
        )


def radial_norm(shell: Shell) -> float:
    """The N of a Slater shell's functions, N r^(n-1) exp(-ζr) Y_lm."""
    return radial_polynomial(shell)[1][0] * shell.zeta ** (shell.n - 1 - shell.l)
