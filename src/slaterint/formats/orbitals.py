"""Molecular orbitals, as the writers of orbital files take them."""

from typing import NamedTuple

import numpy as np


class Orbitals(NamedTuple):
    """One column of `coefficients` for each orbital. Restricted orbitals all have spin 0."""

    coefficients: np.ndarray
    energies: np.ndarray
    occupations: np.ndarray
    spins: np.ndarray  # 0 for alpha, 1 for beta
    method: str
    electrons: tuple[int, int]  # alpha and beta
