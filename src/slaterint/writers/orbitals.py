"""Molecular orbitals, as the writers of orbital files take them."""

from typing import NamedTuple

import numpy as np

from slaterint.basis.shells import Shell, radial_polynomial


class Orbitals(NamedTuple):
    """One column of `coefficients` for each orbital. Restricted orbitals all have spin 0."""

    coefficients: np.ndarray
    energies: np.ndarray
    occupations: np.ndarray
    spins: np.ndarray  # 0 for alpha, 1 for beta
    method: str
    electrons: tuple[int, int]  # alpha and beta


def radial_norm(shell: Shell) -> float:
    """The N of a Slater shell's functions, N r^(n-1) exp(-ζr) Y_lm."""
    return radial_polynomial(shell)[-1] * shell.zeta ** (shell.n - 1 - shell.l)
