"""Gaussian auxiliary functions as probes. r^l Y_lm exp(-q r²) is S_lm(∇) (2q)^-l of a plain Gaussian."""

import functools
import math
from typing import NamedTuple

import numpy as np

from slaterint.basis.auxiliary import GaussianShell
from slaterint.engine.pairs.groups import Demand, Groups
from slaterint.engine.pairs.job import writable
from slaterint.engine.two_electron.charges import ROUNDING, Charge, Request, with_kernel
from slaterint.engine.two_electron.lines import Line
from slaterint.engine.two_electron.probing import PROBE_EXPONENT, Kernel
from slaterint.engine.two_electron.sphere_line import batches_with_line
from slaterint.engine.two_electron.spheres import Batches, Sphere, sphere_with_sphere
from slaterint.engine.two_electron.tables import SHARE, make_tables
from slaterint.runtime.simd import WIDE

_CENTERS_TOGETHER = 12  # share batches: more would fill them better, but mix near centres with distant ones


class Layout(NamedTuple):
    """For each column of a block of integrals: its auxiliary function, or -1 if it is spare, and its factor."""

    functions: np.ndarray
    factors: np.ndarray


class Auxiliaries(NamedTuple):
    """The same functions twice: in batches of like exponent for lines, and centre by centre for spheres."""

    batches: Batches
    in_batches: Layout
    spheres: list[Sphere]
    in_spheres: Layout


def _batches(
    members: list[np.ndarray], l: np.ndarray, places: np.ndarray, factors: np.ndarray
) -> tuple[Batches, np.ndarray, np.ndarray]:
    """From lists of shells of one l each. Also the shell of each lane, and whether the lane is its first."""
    lanes = [own[np.minimum(np.arange(-(-len(own) // WIDE) * WIDE), len(own) - 1)] for own in members]
    index = np.concatenate(lanes).reshape(-1, WIDE)
    sizes = (factors * np.sqrt((2 * l + 1) / (4 * math.pi)))[index].max(axis=1)
    batches = Batches(l[index[:, 0]], np.ascontiguousarray(places[index].swapaxes(1, 2)), sizes)
    return batches, index, np.diff(index, prepend=-1) != 0


def _runs(order: np.ndarray, *keys: np.ndarray) -> list[np.ndarray]:
    return np.split(order, np.flatnonzero(np.any([np.diff(key[order]) for key in keys], axis=0)) + 1)


def _sphere(own: np.ndarray, l: np.ndarray, places: np.ndarray, factors: np.ndarray) -> Sphere:
    """Of the shells `own`, which are in order of l."""
    batches, index, used = _batches(_runs(own, l), l, places, factors)
    weights, source = np.zeros((len(index), len(own) + 1, WIDE)), np.append(0, np.cumsum(2 * l[own] + 1))
    batch, lane = np.nonzero(used)
    weights[batch, np.arange(len(own)), lane] = factors[own]
    shares = np.zeros(source[-1], SHARE)
    shares["row"] = shares["source"] = np.arange(source[-1])
    shares["factor"] = 1.0
    return Sphere(
        batches, np.searchsorted(l[own], np.arange(l[own[-1]] + 2)), source, weights, shares, int(source[-1])
    )


@functools.lru_cache(maxsize=1)  # a force asks twice
def make_auxiliaries(shells: tuple[GaussianShell, ...]) -> Auxiliaries:
    numbers: dict[tuple, int] = {}
    center = np.array([numbers.setdefault(shell.center, len(numbers)) for shell in shells])
    l, places = (
        np.array([shell.l for shell in shells]),
        np.array([(*shell.center, shell.exponent) for shell in shells]),
    )
    exponents, first = places[:, 3], np.cumsum(2 * l + 1) - 2 * l - 1
    gamma = np.array([math.gamma(own + 1.5) for own in range(l.max() + 1)])[l]
    factors = np.sqrt(2 * (2 * exponents) ** (1.5 - l) / gamma) * (math.pi / exponents) ** 1.5

    # Lone shells, such as a solvent's surface charges, need more centres to fill a batch.
    cluster = center // (WIDE if len(numbers) == len(shells) else _CENTERS_TOGETHER)
    batches, index, used = _batches(
        _runs(np.lexsort((exponents, l, cluster)), l, cluster), l, places, factors
    )
    of_column = np.repeat(np.arange(len(index)), 2 * batches.l + 1)
    harmonic = np.arange(len(of_column)) - np.searchsorted(of_column, of_column)
    functions = np.where(used[of_column], first[index[of_column]] + harmonic[:, None], -1)

    by_center = np.lexsort((exponents, l, center))
    in_order = np.repeat(by_center, 2 * l[by_center] + 1)
    own = (
        first[in_order]
        + np.arange(len(in_order))
        - np.repeat(np.cumsum(2 * l[by_center] + 1) - 2 * l[by_center] - 1, 2 * l[by_center] + 1)
    )
    spheres = [_sphere(members, l, places, factors) for members in _runs(by_center, center)]
    return Auxiliaries(
        batches,
        Layout(functions.ravel(), factors[index[of_column]].ravel()),
        spheres,
        Layout(own, np.ones(len(own))),
    )


def _by_hermite_gaussians(
    groups: Groups, batches: Batches, charge: Charge, accuracy: float, coulomb: Kernel
) -> np.ndarray:
    from slaterint.engine.two_electron import hermite_auxiliaries, hermite_probing

    largest = max(
        (2 * math.pi / batches.place[:, PROBE_EXPONENT].min()) ** 0.75, 1.0
    )  # of the probes' charges
    demand, ends = Demand(accuracy / largest, 1, 0.0, math.inf), writable(charge.pair)
    tables = hermite_probing.make_tables(int(groups.l.max()), int(batches.l.max()))
    return hermite_auxiliaries.batches_with_pair(batches, groups, ends, demand, coulomb, tables)


def three_index_block(
    groups: Groups, auxiliaries: Auxiliaries, charge: Charge, request: Request
) -> np.ndarray:
    """[row, column], in the layout `in_batches` for a line and `in_spheres` for a sphere."""
    form, tables = charge.form, make_tables(max(charge.top, int(auxiliaries.batches.l.max())))

    def compute(coulomb: Kernel) -> np.ndarray:
        if isinstance(form, Line):
            if ROUNDING * charge.noise > request.accuracy:
                return _by_hermite_gaussians(groups, auxiliaries.batches, charge, request.accuracy, coulomb)
            return batches_with_line(auxiliaries.batches, form, coulomb, tables)
        return np.hstack(
            [sphere_with_sphere(own, form, coulomb, tables)[:, : own.rows] for own in auxiliaries.spheres]
        )

    return with_kernel(compute, request, tables)
