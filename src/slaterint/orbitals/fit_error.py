"""The error that an auxiliary set leaves in the energy of one atom.

A fit in the Coulomb metric lowers the Coulomb energy by ½ (δρ|δρ) and raises the exchange energy by ½ Σ (δij|δij),
where δ is what it misses of a charge. With any share of exact exchange the error is within the larger of the two.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slaterint.basis import configurations
from slaterint.basis.atoms import Element
from slaterint.basis.fitting_sets import Exponents
from slaterint.basis.radial_factors import radial_factor
from slaterint.basis.real_form import Radial
from slaterint.orbitals import radial_fit
from slaterint.orbitals.projection import RADII, ROOT_WEIGHTS, hartree_fock_orbitals
from slaterint.orbitals.radial_fit import Orbital

_DEPENDENT = 1e-4  # a function with less than this norm outside the earlier ones adds nothing


def orthonormal(shells: Sequence[Radial]) -> list[Orbital | None]:
    """Each function less its part along the earlier ones of its l, normalised; None if they span it."""
    found: list[Orbital | None] = []
    for shell in shells:
        earlier = np.reshape([own.values for own in found if own and own.l == shell.l], (-1, len(RADII)))
        values = radial_factor(shell, RADII) * RADII**shell.l
        for _ in range(2):
            values = values - earlier @ (values * ROOT_WEIGHTS**2) @ earlier
        size = np.linalg.norm(values * ROOT_WEIGHTS)
        found.append(Orbital(shell.l, values / size) if size > _DEPENDENT else None)
    return found


def occupied(element: Element, shells: Sequence[Radial]) -> list[tuple[Orbital, int]]:
    """The neutral atom's Hartree-Fock orbitals as near as these shells come to them, with their electrons."""
    functions, ground = list(filter(None, orthonormal(shells))), configurations.ground(element)
    found = []
    for l in sorted({own.l for own in functions}):
        span = np.array([own.values for own in functions if own.l == l])
        overlaps = span * ROOT_WEIGHTS @ hartree_fock_orbitals(element.symbol, 0, l)
        orbitals = np.linalg.qr(np.hstack([overlaps, np.eye(len(span))]))[0].T @ span
        found += [
            (Orbital(l, own), ground[n, l]) for n, own in enumerate(orbitals, l + 1) if (n, l) in ground
        ]
    return found


class AtomCharges(NamedTuple):
    """By L, the charges whose repulsions add up to an atom's Coulomb energy, and to the size of its exchange energy."""

    coulomb: list[np.ndarray]
    exchange: list[np.ndarray]

    def errors(self, exponents: Exponents) -> tuple[float, float]:
        return radial_fit.shortfall(self.coulomb, exponents), radial_fit.shortfall(self.exchange, exponents)

    def together(self) -> list[np.ndarray]:
        return [np.vstack([self.coulomb[0], self.exchange[0]]), *self.exchange[1:]]


def atom_charges(subshells: Sequence[tuple[Orbital, int]]) -> AtomCharges:
    """An open subshell has Hund's spin, and the most exchange with itself that a determinant can have."""
    orbitals = [orbital for orbital, _ in subshells]
    electrons = np.array([count for _, count in subshells], float)
    room = np.array([2 * orbital.l + 1 for orbital in orbitals])
    alpha = np.minimum(electrons, room)
    weights = (np.outer(alpha, alpha) + np.outer(electrons - alpha, electrons - alpha)) / 2
    np.fill_diagonal(weights, electrons * room / 2)
    density = sum((count * orbital.values**2 for orbital, count in subshells), np.zeros(len(RADII)))
    return AtomCharges(
        [radial_fit.spectra(density[None] / np.sqrt(2), 0)], radial_fit.products(orbitals, weights)
    )
