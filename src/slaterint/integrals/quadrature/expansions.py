"""The potentials of auxiliary Gaussians and of nuclei, and spherical atoms' densities, at the points of a grid."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammainccinv, hyp1f1

from slaterint.basis.auxiliary import GaussianShell
from slaterint.engine.quadrature.harmonics import make_recurrence
from slaterint.engine.quadrature.potentials import Sources, add_expansion, add_projections
from slaterint.engine.quadrature.tables import BLOCK, RADII, tabulated

_PENETRATION = 1e-12  # a Gaussian acts as a multipole from where the two differ by this share
_Y00 = 0.5 / math.sqrt(math.pi)

Gaussians = tuple[tuple[float, float], ...]  # exponents, with the coefficients of normalised s functions


def gaussian_norm(l: int, exponent: float) -> float:
    return math.sqrt(2 * (2 * exponent) ** (l + 1.5) / math.gamma(l + 1.5))


def gaussian_potential(l: int, exponent: float, radii: np.ndarray) -> np.ndarray:
    """Over r^l Y_lm: N (2π/α) F_l(αr²), by Hobson's theorem."""
    boys = hyp1f1(l + 0.5, l + 1.5, -exponent * radii**2) / (2 * l + 1)
    return gaussian_norm(l, exponent) * 2 * math.pi / exponent * boys


def potentials_of(shells: Sequence[GaussianShell], nuclei: np.ndarray) -> Sources:
    """The functions of those shells, and then 1/r about each of the nuclei."""
    listed = [(shell.center, shell.l, (shell.l, shell.exponent)) for shell in shells]
    listed += [(tuple(place), 0, (0, math.inf)) for place in nuclei.tolist()]
    far = {(0, math.inf): (0.0, 1 / _Y00)}

    def radial(key: tuple[int, float]) -> np.ndarray:
        l, exponent = key
        if key in far:
            return np.zeros(RADII.shape)
        tail = gaussian_norm(l, exponent) * math.pi * math.gamma(l + 0.5) / exponent ** (l + 1.5)
        far[key] = math.sqrt(gammainccinv(l + 0.5, _PENETRATION) / exponent), tail
        return gaussian_potential(l, exponent, RADII)

    tables = tabulated(listed, radial)
    reach, tail = np.array([far[listed[k][2]] for k in tables.given]).T.copy()
    return Sources(tables, reach, tail)


def densities_of_atoms(centers: np.ndarray, atoms: Sequence[Gaussians]) -> Sources:
    """One function for each."""

    def radial(atom: Gaussians) -> np.ndarray:
        terms = (
            factor * gaussian_norm(0, exponent) * np.exp(-exponent * RADII**2) for exponent, factor in atom
        )
        return sum(terms, np.zeros(RADII.shape))

    tables = tabulated(
        [(tuple(place), 0, atom) for place, atom in zip(centers.tolist(), atoms, strict=True)], radial
    )
    softest = np.array([min(atoms[k], default=(math.inf,))[0] for k in tables.given])
    return Sources(tables, np.sqrt(-math.log(_PENETRATION) / softest), np.zeros(len(atoms)))


def projections(sources: Sources, points: np.ndarray, charges: np.ndarray) -> np.ndarray:
    """[function]: its sum with the charges at points[block, axis, point]."""
    l = sources.shells.l
    out = np.zeros((2 * l + 1).sum())
    add_projections(sources, make_recurrence(int(l.max()), 1), points, charges, out)
    return out


class Expansion(NamedTuple):
    sources: Sources
    coefficients: np.ndarray

    def _evaluate(
        self, points: np.ndarray, charges: np.ndarray, components: int
    ) -> tuple[np.ndarray, np.ndarray]:
        shells = self.sources.shells
        out, by_center = np.zeros((components, len(points) * BLOCK)), np.zeros(shells.center.shape)
        recurrence = make_recurrence(int(shells.l.max()), components)
        add_expansion(self.sources, recurrence, self.coefficients, points, charges, out, by_center)
        return out, by_center

    def values(self, points: np.ndarray) -> np.ndarray:
        return self._evaluate(points, np.zeros(0), 1)[0][0]

    def with_gradient(
        self, points: np.ndarray, charges: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The values, and the derivatives of their sum with the charges as [axis, point] and as [centre, axis]."""
        out, by_center = self._evaluate(points, charges, 4)
        return out[0], out[1:], -by_center
