"""The transform of the products of two centres' functions, as sums over their Gaussians.

Exponents a and b make one Gaussian of p = a + b, at the fraction s = b/p of the bond R from A to B. With v = 1/2p, and
a polynomial Π of degree d in the offset from there,

    ∫ Π exp(-p r²) exp(-ik·r) = (π/p)^(3/2) exp(-v k²/2) Σ_n v^(d-n) (∇²/2)^n Π(-ik)/n!.

The two solid harmonics give such a Π for each power α of s, and β of 1 - s. On the grid, s depends only on the
difference of the two nodes. So the sum at one s depends on |k| alone, and what is left is the paper's integral over s.
"""

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from slaterint.integrals.fourier.mixtures import Grid, Site
from slaterint.runtime import parallel
from slaterint.special.harmonics import monomials, real_coefficients

NEGLIGIBLE = 1e-2  # of the accuracy, for one Gaussian
_WAVES_AT_ONCE = 32


def _index(degree: int, powers: np.ndarray) -> np.ndarray:
    """Among `monomials(degree)`."""
    rest = degree - powers[..., 0]
    return rest * (rest + 1) // 2 + powers[..., 2]


@functools.cache
def _derivatives(degree: int) -> np.ndarray:
    """[axis, monomial, monomial of one degree less]."""
    found = np.zeros((3, len(monomials(degree)), len(monomials(degree - 1))))
    for (row, powers), axis in itertools.product(enumerate(monomials(degree)), range(3)):
        if powers[axis]:
            found[axis, row, _index(degree - 1, powers - np.eye(3, dtype=int)[axis])] = powers[axis]
    return found


@functools.cache
def _means(first: int, second: int) -> list[np.ndarray]:
    """For each n, [monomial, monomial, monomial]: (∇²/2)^n/n! of the product of two."""
    degree = first + second
    found = [np.eye(len(monomials(degree)))[_index(degree, monomials(first)[:, None] + monomials(second))]]
    for n, own in enumerate(range(degree, 1, -2), 1):
        found.append(found[-1] @ (_derivatives(own) @ _derivatives(own - 1)).sum(axis=0) / (2 * n))
    return found


def _shifted(l: int, shift: np.ndarray) -> list[np.ndarray]:
    """For each power of t, [m, monomial] in the solid harmonics of r + t·shift."""
    found = [real_coefficients(l)]
    for power in range(1, l + 1 if shift.any() else 0):
        found.append(found[-1] @ np.tensordot(shift, _derivatives(l - power + 1), 1) / power)
    return found


class Term(NamedTuple):
    """s^alpha (1 - s)^beta v^gamma times polynomials[m_a, m_b, monomial] of that degree in -ik."""

    alpha: int
    beta: int
    gamma: int
    degree: int
    polynomials: np.ndarray


def terms(la: int, lb: int, bond: np.ndarray) -> Iterator[Term]:
    for (alpha, left), (beta, right) in itertools.product(
        enumerate(_shifted(la, bond)), enumerate(_shifted(lb, -bond))
    ):
        degree = la + lb - alpha - beta
        for n, means in enumerate(_means(la - alpha, lb - beta)):
            yield Term(alpha, beta, degree - n, degree - 2 * n, right @ np.tensordot(left, means, 1))


def _monomials(degree: int, k: np.ndarray) -> np.ndarray:
    """[wave, monomial] of k."""
    return (k[:, :, None] ** np.arange(degree + 1))[:, range(3), monomials(degree)].prod(axis=2)


class Lattice:
    """The Gaussians as [place on the bond, node of A]. Past B's nodes their charge is zero."""

    def __init__(self, grid: Grid, first: Site, second: Site, accuracy: float) -> None:
        self.bond, exponents = second.center - first.center, grid.exponents
        a, b, length = exponents[first.nodes], exponents[second.nodes], float(np.linalg.norm(self.bond))
        p = a[:, None] + b
        sizes = (np.pi / p) ** 1.5 * np.exp(-np.outer(a, b) / p * length**2)
        for site, share, axis in ((first, b / p, 1), (second, a[:, None] / p, 0)):
            reach = share * length + 2 / np.sqrt(p)
            sizes = sizes * sum(
                np.expand_dims(np.abs(own).max(axis=0), axis) * reach**l for l, own in site.weights.items()
            )
        rows, columns = np.nonzero(sizes > accuracy * NEGLIGIBLE)
        self.own, shifts = np.unique(rows), np.unique(columns - rows)
        other = self.own + shifts[:, None]
        self.other = np.clip(other, 0, len(b) - 1)
        ratios = np.exp(grid.step * (shifts + second.nodes.start - first.nodes.start))
        self.fractions, self.rests = ratios / (1 + ratios), 1 / (1 + ratios)
        p = a[self.own] * (1 + ratios[:, None])
        self.variances = 0.5 / p
        self.charges = (
            (other == self.other)
            * (np.pi / p) ** 1.5
            * np.exp(-np.outer(self.fractions, a[self.own]) * length**2)
        )

    def damped(self, wave_numbers: np.ndarray) -> np.ndarray:
        """[place, wave, node]."""
        return np.exp(self.variances[:, None] * (wave_numbers**2 / -2)[:, None])

    def box(
        self, left: np.ndarray, right: np.ndarray, la: int, lb: int, least: float
    ) -> tuple[slice, slice] | None:
        """The places and nodes beyond which no product of these shells exceeds `least`."""
        sizes = self.charges * np.abs(left).max(axis=0)[self.own] * np.abs(right).max(axis=0)[self.other]
        for share, l in ((self.fractions, la), (self.rests, lb)):
            sizes = (
                sizes * (share[:, None] * np.linalg.norm(self.bond) + np.sqrt(8 * self.variances)) ** l
                if l
                else sizes
            )
        places, nodes = (np.flatnonzero((sizes > least).any(axis=axis)) for axis in (1, 0))
        return (slice(places[0], places[-1] + 1), slice(nodes[0], nodes[-1] + 1)) if len(places) else None

    def along(self, term: Term) -> np.ndarray:
        return self.fractions**term.alpha * self.rests**term.beta


def matrices(grid: Grid, first: Site, second: Site, k: np.ndarray, accuracy: float) -> np.ndarray:
    """[wave, a, b], with each centre's functions in the order of `Site.functions`."""
    lattice, rows = Lattice(grid, first, second, accuracy), list[list[np.ndarray]]()
    if not lattice.charges.size:
        return np.zeros(
            (len(k), *(sum(own.size for own in site.functions.values()) for site in (first, second)))
        )
    lengths, waves = np.linalg.norm(k, axis=1), parallel.spans(len(k), _WAVES_AT_ONCE)
    phases = np.exp(-1j * (np.outer(k @ lattice.bond, lattice.fractions) + (k @ first.center)[:, None]))
    damped = [lattice.damped(lengths[span]) for span in waves]
    for la, left in first.weights.items():
        rows.append([])
        for lb, right in second.weights.items():
            both = np.einsum(
                "pi,ai,bpi->piab", lattice.charges, left[:, lattice.own], right[:, lattice.other]
            )
            both, found = both.reshape(*both.shape[:2], -1), list(terms(la, lb, lattice.bond))
            block = np.zeros((len(k), both.shape[2], (2 * la + 1) * (2 * lb + 1)), complex)
            for gamma in {term.gamma for term in found}:
                weighed, own = (
                    both * lattice.variances[..., None] ** gamma,
                    [t for t in found if t.gamma == gamma],
                )
                along = np.array([lattice.along(term) for term in own])
                for span, factors in zip(waves, damped, strict=True):
                    sums = (phases[span, None] * along) @ (factors @ weighed).swapaxes(0, 1)
                    angular = [
                        (-1j) ** t.degree
                        * _monomials(t.degree, k[span])
                        @ t.polynomials.reshape(block.shape[2], -1).T
                        for t in own
                    ]
                    block[span] += sums.mT @ np.stack(angular, axis=1)
            block = block.reshape(len(k), len(left), len(right), 2 * la + 1, -1)
            rows[-1].append(block.swapaxes(2, 3).reshape(len(k), len(left) * (2 * la + 1), -1))
    return np.block(rows)
