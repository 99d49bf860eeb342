"""The transform of two centres' share of a density, at many waves.

It is Σ_lm Y_lm(k) ∫ f_lm(|k|, s) exp(-ik·R s) ds along the bond R. Each f is a short Chebyshev series in
t = asinh(|k|/κ), since its singularities lie at imaginary k beyond κ. The phase is interpolated in s. So the Gaussians
are summed at a few dozen |k|, however many waves there are.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slaterint.basis.real_form import Radial
from slaterint.integrals.fourier.mixtures import Grid, Site, highest_n
from slaterint.integrals.fourier.pairs import NEGLIGIBLE, Lattice, terms
from slaterint.runtime import parallel
from slaterint.special.harmonics import monomials, real_solid_harmonics

_WAVES_AT_ONCE = 256
_STRIP = 1.0  # of Im t. The poles lie at π/2, and have an order of up to 2n + 1


class Shape(NamedTuple):
    """κ, and the logarithm of how much a transform of these shells may grow within the strip."""

    kappa: float
    growth: float


def shape_of(shells: Sequence[Radial]) -> Shape:
    zetas, ns = np.transpose([(own.zeta, highest_n([shell])) for shell in shells for own in shell.terms])
    nearest = math.sin(2 * _STRIP) * (1 - (math.sin(_STRIP) * zetas.min() / zetas) ** 2)  # of |1 + k²/4ζ²|
    return Shape(2 * zetas.min(), float(((2 * ns + 3) * -np.log(nearest)).max()))


def _nodes(count: int) -> np.ndarray:
    return np.cos(np.pi * (np.arange(count) + 0.5) / count)


def _lagrange(points: np.ndarray, count: int) -> np.ndarray:
    """[point, node], for Chebyshev's nodes between -1 and 1."""
    offsets, angles = np.subtract.outer(points, _nodes(count)), np.pi * (np.arange(count) + 0.5) / count
    shares = (-1) ** np.arange(count) * np.sin(angles) / np.where(offsets, offsets, 1e-200)
    return shares / shares.sum(axis=1, keepdims=True)


def _harmonics(top: int, vectors: np.ndarray) -> np.ndarray:
    return np.hstack([real_solid_harmonics(l, vectors) for l in range(top + 1)])


def _degrees(top: int) -> tuple[np.ndarray, np.ndarray]:
    """Of each monomial, and of each harmonic."""
    degrees = np.arange(top + 1)
    return np.repeat(degrees, (degrees + 1) * (degrees + 2) // 2), np.repeat(degrees, 2 * degrees + 1)


@functools.cache
def _on_sphere(top: int) -> np.ndarray:
    """[monomial, harmonic], with the sign of (-i)^(degree - l)."""
    heights, weights = np.polynomial.legendre.leggauss(top + 1)
    ring = np.outer(
        np.sqrt(1 - heights**2), np.exp(2j * np.pi * np.arange(2 * top + 1) / (2 * top + 1))
    ).ravel()
    points = np.column_stack([ring.real, ring.imag, np.repeat(heights, 2 * top + 1)])
    powers = np.hstack([(points[:, None] ** monomials(degree)).prod(axis=2) for degree in range(top + 1)])
    harmonics, steps = _harmonics(top, points), np.subtract.outer(*_degrees(top))
    weighed = harmonics * np.repeat(weights, 2 * top + 1)[:, None]
    found = powers.T @ weighed / (harmonics * weighed).sum(axis=0)
    return found * ((steps >= 0) & (steps % 2 == 0)) * (1 - steps % 4)


class _Waves:
    """In order of length. Each short run of them is interpolated from a few lengths, and those from `lengths`."""

    def __init__(self, k: np.ndarray, shape: Shape, top: int, accuracy: float) -> None:
        kappa, decades = shape.kappa, shape.growth - math.log(accuracy)
        t = np.arcsinh(np.linalg.norm(k, axis=1) / kappa)
        end = max(t[-1], 0.1)
        count = math.ceil(decades / math.asinh(_STRIP / end) / 2) + 3  # the series is even
        nodes = t if len(t) <= count else end * np.sqrt((1 + _nodes(count)) / 2)
        self.k, self.lengths, self.scales = k, kappa * np.sinh(nodes), kappa * np.cosh(nodes)
        self.harmonics = _harmonics(top, k / (kappa * np.cosh(t))[:, None])
        self.runs = [(slice(None), np.eye(len(t)), np.eye(len(t)))] if nodes is t else []
        for run in () if nodes is t else parallel.spans(len(t), _WAVES_AT_ONCE):
            middle, half = (t[run][-1] + t[run][0]) / 2, (t[run][-1] - t[run][0]) / 2 + 1e-9
            few = math.ceil(decades / math.asinh(_STRIP / half))
            outer = _lagrange(2 * ((middle + half * _nodes(few)) / end) ** 2 - 1, count)
            self.runs.append((run, outer, _lagrange((t[run] - middle) / half, few)))


def _with_density(
    lattice: Lattice, first: Site, second: Site, density: np.ndarray, least: float
) -> np.ndarray:
    """[place, monomial of any degree, node], for a density in the order of `Site.functions`."""
    starts = np.cumsum(
        [0] + [len(monomials(own)) for own in range(max(first.weights) + max(second.weights) + 1)]
    )
    found = np.zeros((len(lattice.fractions), starts[-1], len(lattice.own)))
    ends = [np.cumsum([0] + [own.size for own in site.functions.values()]) for site in (first, second)]
    for (i, (la, left)), (j, (lb, right)) in itertools.product(
        *(enumerate(s.weights.items()) for s in (first, second))
    ):
        block = density[ends[0][i] : ends[0][i + 1], ends[1][j] : ends[1][j + 1]]
        if not (box := lattice.box(left * np.abs(block).max(), right, la, lb, least)):
            continue
        block = (
            block.reshape(len(left), 2 * la + 1, len(right), -1)
            .swapaxes(1, 2)
            .reshape(len(left) * len(right), -1)
        )
        both = left[:, None, None, lattice.own[box[1]]] * (
            right[:, lattice.other[box]] * lattice.charges[box]
        )
        both = both.reshape(len(block), *both.shape[2:]).swapaxes(0, 1)
        by_gamma: dict[int, dict[int, np.ndarray]] = {}  # and by degree: [place, monomial, pair of shells]
        for term in terms(la, lb, lattice.bond):
            own = (
                lattice.along(term)[box[0], None, None]
                * (block @ term.polynomials.reshape(block.shape[1], -1)).T
            )
            merged = by_gamma.setdefault(term.gamma, {})
            merged[term.degree] = merged.get(term.degree, 0.0) + own
        for gamma in range(la + lb + 1):
            for degree, own in by_gamma.get(gamma, {}).items():
                found[box[0], starts[degree] : starts[degree + 1], box[1]] += own @ both
            both = both * lattice.variances[box][:, None]
    return found


def _of_pair(
    grid: Grid, first: Site, second: Site, density: np.ndarray, waves: _Waves, accuracy: float
) -> np.ndarray:
    lattice, found = Lattice(grid, first, second, accuracy), np.zeros(len(waves.k), complex)
    if not lattice.charges.size:
        return found
    top, turns = max(first.weights) + max(second.weights), waves.k @ lattice.bond / 2
    sums = (
        lattice.damped(waves.lengths)
        @ _with_density(lattice, first, second, density, accuracy * NEGLIGIBLE).mT
    )
    # About the middle of the bond, the cosine takes the even part and the sine the odd one.
    most = np.abs(turns).max()
    count = int((most + (3 - math.log(accuracy)) ** 0.67 * (most**0.33 + 0.4)) / 2) + 1 if most else 1
    shares = _lagrange(lattice.fractions - lattice.rests, 2 * count).T
    sums = np.tensordot([shares[:count] + side * shares[::-1][:count] for side in (1, -1)], sums, 1)
    (degrees, ls), places = _degrees(top), _nodes(2 * count)[:count]
    steps = np.maximum(np.subtract.outer(degrees, ls), 0)
    to_harmonics = _on_sphere(top) * waves.lengths[:, None, None] ** steps * waves.scales[:, None, None] ** ls
    sums = (sums.reshape(2 * count, len(to_harmonics), -1).swapaxes(0, 1) @ to_harmonics).reshape(
        len(to_harmonics), -1
    )
    signs = np.stack([((-1j) ** ls).real, ((-1j) ** ls).imag], axis=1)
    for run, outer, inner in waves.runs:
        angles = np.outer(turns[run], places)
        local = (outer @ sums).reshape(len(outer), 2, count, -1).transpose(1, 2, 0, 3).reshape(2, count, -1)
        values = (np.array([np.cos(angles), np.sin(angles)]) @ local).reshape(2, len(angles), len(outer), -1)
        values = ((inner[:, None] @ values)[:, :, 0] * waves.harmonics[run, : len(ls)]) @ signs @ [1, 1j]
        found[run] = values[0] - 1j * values[1]
    return found * np.exp(-0.5j * (waves.k @ (first.center + second.center)))


def summed(
    grid: Grid,
    first: Site,
    others: list[tuple[Site, np.ndarray]],
    k: np.ndarray,
    shape: Shape,
    accuracy: float,
) -> np.ndarray:
    """[wave], for one centre's real blocks of the density with others. The waves are in order of length."""
    waves = _Waves(k, shape, max(first.weights) + max(max(site.weights) for site, _ in others), accuracy)
    return sum((_of_pair(grid, first, *own, waves, accuracy) for own in others), np.zeros(len(k), complex))
