"""Slater functions as mixtures of Gaussians, all on one even grid in ln a.

With u = ζ/2√a, (ζr)^k exp(-ζr) = ∫ u^k H_(k+1)(u) exp(-u²) exp(-a r²) d(ln a)/2√π. A plane wave leaves that integrand
analytic for |Im ln a| < π/2 and no larger, so the trapezoidal rule's step does not depend on the wave. Its end does.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slaterint.basis.real_form import Radial

_STEP = 0.1  # of ln t in Hermite's integral


class Grid(NamedTuple):
    """a = exp(step · node) for the nodes from `first` up to `end`."""

    step: float
    first: int
    end: int

    @property
    def exponents(self) -> np.ndarray:
        return np.exp(self.step * np.arange(self.first, self.end))


class Site(NamedTuple):
    """The shells of one centre. Those of each l are Σ weights[l][shell, node] r^l Y_lm exp(-a r²), within `nodes`."""

    center: np.ndarray
    nodes: slice
    weights: dict[int, np.ndarray]
    functions: dict[int, np.ndarray]  # [shell, m]

    def among(self, start: int, end: int) -> "Site":
        """Its functions in that range, counted from the start."""
        kept = {l: (own[:, 0] >= start) & (own[:, 0] < end) for l, own in self.functions.items()}
        kept = {l: own for l, own in kept.items() if own.any()}
        return self._replace(
            weights={l: self.weights[l][own] for l, own in kept.items()},
            functions={l: self.functions[l][own] - start for l, own in kept.items()},
        )


def _hermite(order: float, u: np.ndarray) -> np.ndarray:
    """From two negative orders, which are integrals, by the recurrence."""
    if not order % 1:
        start, previous, current = 0.0, np.zeros(len(u)), np.ones(len(u))
    else:
        start, logs = order % 1 - 2, np.arange(-45, 2.5, _STEP)
        kernel = _STEP * np.exp(-np.exp(2 * logs) - 2 * np.outer(u, np.exp(logs)))
        previous, current = (kernel @ np.exp(-own * logs) / math.gamma(-own) for own in (start - 1, start))
    for degree in start + np.arange(round(order - start)):
        previous, current = current, 2 * u * current - 2 * degree * previous
    return current


def _weights(shell: Radial, grid: Grid) -> np.ndarray:
    total = np.zeros(grid.end - grid.first)
    for zeta, lowest, polynomial, _ in shell.terms:
        u = np.minimum(zeta / (2 * np.sqrt(grid.exponents)), 30.0)
        for power, factor in enumerate(polynomial):
            total += factor * u ** (lowest + power) * _hermite(lowest + power + 1, u) * np.exp(-u * u)
    return total * grid.step / (2 * math.sqrt(math.pi))


def highest_n(shells: Sequence[Radial]) -> float:
    return max(term.lowest + len(term.polynomial) + shell.l for shell in shells for term in shell.terms)


def _range(shells: Sequence[Radial], wave_number: float, decades: float, step: float) -> tuple[int, int]:
    """A cusp's tightest Gaussians add a^(-(n + 2)/2), or with a partner's cusp a^(-n - 1/2)."""
    softest = min(term.zeta for shell in shells for term in shell.terms)
    least = min(min(shell.least_n for shell in shells), 2.0)
    low = 2 * math.log(softest / 2) - math.log(decades + 3 * highest_n(shells) + 5)
    high = 2 * math.log(wave_number) + decades / min(least / 2 + 1, least + 0.5)
    return math.floor(low / step), math.ceil(high / step) + 1


def sites_of(shells: Sequence[Radial], wave_number: float, accuracy: float) -> tuple[Grid, list[Site]]:
    """For wave numbers up to this one."""
    decades, starts = -math.log(accuracy) + 2, np.cumsum([0] + [2 * shell.l + 1 for shell in shells])
    # As measured: a power of r beyond the harmonic's narrows the strip in which the integrand stays small.
    step = math.pi**2 / (decades + 2 + max(3.2 * highest_n([shell]) - 1.5 * shell.l for shell in shells))
    by_center: dict[tuple[float, float, float], list[int]] = {}
    for index, shell in enumerate(shells):
        by_center.setdefault(shell.center, []).append(index)
    sharpest = max(max(shell.zeta for shell in shells), wave_number)
    grid, sites = Grid(step, *_range(shells, sharpest, decades, step)), []
    for center, members in by_center.items():
        first = _range([shells[k] for k in members], sharpest, decades, step)[0] - grid.first
        by_l = {l: [k for k in members if shells[k].l == l] for l in sorted({shells[k].l for k in members})}
        weights = {l: np.array([_weights(shells[k], grid)[first:] for k in own]) for l, own in by_l.items()}
        functions = {l: starts[own, None] + np.arange(2 * l + 1) for l, own in by_l.items()}
        sites.append(Site(np.array(center), slice(first, grid.end - grid.first), weights, functions))
    return grid, sites
