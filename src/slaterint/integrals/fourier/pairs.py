"""The transform of the products of two centres' functions, as sums over their Gaussians.

Exponents a and b make one Gaussian of p = a + b, at the fraction s = b/p of the bond R from A to B. With v = 1/2p, and
a polynomial Π of degree d in the offset from there,

    ∫ Π exp(-p r²) exp(-ik·r) = (π/p)^(3/2) exp(-v k²/2) Σ_n v^(d-n) (∇²/2)^n Π(-ik)/n!.

The two solid harmonics give such a Π for each power α of s, and β of 1 - s. On the grid, s depends only on the
difference of the two nodes. So the sum at one s depends on |k| alone, and what is left is the paper's integral over s.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from slaterint.integrals.fourier.mixtures import Grid, Site
from slaterint.runtime import parallel
from slaterint.special.harmonics import monomials, real_coefficients

_NODES, _RATIO = 18, 2**0.5  # of a panel of |k|, over which the sums are interpolated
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


class _Term(NamedTuple):
    """s^alpha (1 - s)^beta v^gamma times polynomials[m_a, m_b, monomial] of that degree in -ik."""

    alpha: int
    beta: int
    gamma: int
    degree: int
    polynomials: np.ndarray


def _terms(la: int, lb: int, bond: np.ndarray) -> Iterator[_Term]:
    for (alpha, left), (beta, right) in itertools.product(
        enumerate(_shifted(la, bond)), enumerate(_shifted(lb, -bond))
    ):
        degree = la + lb - alpha - beta
        for n, means in enumerate(_means(la - alpha, lb - beta)):
            yield _Term(alpha, beta, degree - n, degree - 2 * n, right @ np.tensordot(left, means, 1))


def _monomials(degree: int, k: np.ndarray) -> np.ndarray:
    """[wave, monomial] of k."""
    return (k[:, :, None] ** np.arange(degree + 1))[:, range(3), monomials(degree)].prod(axis=2)


class _Lattice:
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
        rows, columns = np.nonzero(sizes > accuracy * 1e-3)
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

    def along(self, term: _Term) -> np.ndarray:
        return self.fractions**term.alpha * self.rests**term.beta


def matrices(grid: Grid, first: Site, second: Site, k: np.ndarray, accuracy: float) -> np.ndarray:
    """[wave, a, b], with each centre's functions in the order of `Site.functions`."""
    lattice, rows = _Lattice(grid, first, second, accuracy), list[list[np.ndarray]]()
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
            both, terms = both.reshape(*both.shape[:2], -1), list(_terms(la, lb, lattice.bond))
            block = np.zeros((len(k), both.shape[2], (2 * la + 1) * (2 * lb + 1)), complex)
            for gamma in {term.gamma for term in terms}:
                weighed, own = (
                    both * lattice.variances[..., None] ** gamma,
                    [t for t in terms if t.gamma == gamma],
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


def _interpolation(points: np.ndarray, low: float, high: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Chebyshev's nodes in that range, and [point, node]."""
    angles = np.pi * (np.arange(count) + 0.5) / count
    to_series = np.cos(np.outer(range(count), angles)) * (2 - (np.arange(count) == 0))[:, None] / count
    series = np.polynomial.chebyshev.chebvander((2 * points - low - high) / (high - low), count - 1)
    return (low + high + (high - low) * np.cos(angles)) / 2, series @ to_series


def _with_density(
    lattice: _Lattice, first: Site, second: Site, density: np.ndarray
) -> tuple[np.ndarray, int]:
    """[place, node, monomial of any degree up to the second], for a density in the order of `matrices`."""
    top = max(first.weights) + max(second.weights)
    starts = np.cumsum([0] + [len(monomials(degree)) for degree in range(top + 1)])
    found = np.zeros((starts[-1], *lattice.charges.shape))
    ends = [np.cumsum([0] + [own.size for own in site.functions.values()]) for site in (first, second)]
    for (i, (la, left)), (j, (lb, right)) in itertools.product(
        *(enumerate(s.weights.items()) for s in (first, second))
    ):
        block = density[ends[0][i] : ends[0][i + 1], ends[1][j] : ends[1][j + 1]]
        block = block.reshape(len(left), 2 * la + 1, len(right), -1).swapaxes(1, 2)
        both = (left[:, None, None, lattice.own] * right[:, lattice.other]).reshape(
            -1, *lattice.charges.shape
        )
        merged: dict[tuple[int, int], np.ndarray] = {}  # [place, monomial, pair of shells]
        for term in _terms(la, lb, lattice.bond):
            own = (
                lattice.along(term)[:, None, None]
                * np.tensordot(block, term.polynomials).reshape(len(both), -1).T
            )
            merged[term.gamma, term.degree] = merged.get((term.gamma, term.degree), 0.0) + own
        for (gamma, degree), own in merged.items():
            found[starts[degree] : starts[degree + 1]] += (own @ both.swapaxes(0, 1)).swapaxes(
                0, 1
            ) * lattice.variances**gamma
    return np.ascontiguousarray((found * lattice.charges).transpose(1, 2, 0)), top


def summed(
    grid: Grid, first: Site, second: Site, density: np.ndarray, k: np.ndarray, softest: float, accuracy: float
) -> np.ndarray:
    """[wave]: `matrices` summed with a real density. The waves are in order of length, and `softest` is the least ζ.

    The sum at each place is interpolated in |k|, and the phase along the bond.
    """
    lattice, found = _Lattice(grid, first, second, accuracy), np.zeros(len(k), complex)
    if not lattice.charges.size:
        return found
    (weights, top), lengths, along = (
        _with_density(lattice, first, second, density),
        np.linalg.norm(k, axis=1),
        k @ lattice.bond,
    )
    signs = np.concatenate([[(-1j) ** degree] * len(monomials(degree)) for degree in range(top + 1)])
    panels = np.floor(np.log(np.maximum(lengths / softest, 0.5)) / math.log(_RATIO))
    for own in np.split(np.arange(len(k)), np.flatnonzero(np.diff(panels)) + 1):
        low, high = lengths[own[[0, -1]]]
        nodes, between = _interpolation(lengths[own], low, high * (1 + 1e-9) + 1e-9, _NODES)
        if len(own) <= _NODES:
            nodes, between = lengths[own], np.eye(len(own))
        sums, places, turn = lattice.damped(nodes) @ weights, lattice.fractions, np.abs(along[own]).max() / 2
        if (count := int(turn + (-math.log(accuracy)) ** 0.67 * (turn**0.33 + 0.4)) + 1 if turn else 1) < len(
            places
        ):
            places, shares = _interpolation(places, 0.0, 1.0, count)
            sums = np.tensordot(shares.T, sums, 1)
        by_node = np.ascontiguousarray(sums.swapaxes(0, 1)).reshape(len(nodes), -1)
        for span in parallel.spans(len(own), 8 * _WAVES_AT_ONCE):
            waves, angles = own[span], np.outer(along[own[span]], places)
            at_places = (between[span] @ by_node).reshape(len(waves), len(places), -1)
            real, imaginary = (np.stack([np.cos(angles), np.sin(angles)], axis=1) @ at_places).swapaxes(0, 1)
            powers = np.hstack([_monomials(degree, k[waves]) for degree in range(top + 1)])
            found[waves] = ((real - 1j * imaginary) * powers) @ signs
    return found * np.exp(-1j * k @ first.center)
