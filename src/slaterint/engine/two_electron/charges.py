"""The pair densities of two groups as a line or a sphere, and the repulsion (ab|cd) between any two such.

Where a line would round too much, the shells that are to blame go to McMurchie and Davidson's scheme in `quartets.py`.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar, cast

import numpy as np

from slaterint.engine.pairs.groups import Groups, function_pairs_of, subgroups
from slaterint.engine.pairs.job import check_finite, writable
from slaterint.engine.pairs.pair import SAME_CENTER
from slaterint.engine.two_electron.line_line import line_with_line
from slaterint.engine.two_electron.lines import EXPONENT, Line, make_line
from slaterint.engine.two_electron.nodes import Partner
from slaterint.engine.two_electron.probing import Kernel
from slaterint.engine.two_electron.sphere_line import batches_with_line, sphere_rows
from slaterint.engine.two_electron.spheres import Sphere, make_sphere, sphere_with_sphere
from slaterint.engine.two_electron.tables import Tables, make_pair_tables, make_tables

TERM_SHARE = 1e-3  # of the accuracy, for a block that is left out: a few hundred may be near the limit
ROUNDING = 1e-15  # of an integral, over the product of its two charges' noise: three times the most seen
_BETWEEN_BONDS = 4e-16  # the same if both pairs are at least a bohr long
UNSCALED = np.zeros(0)  # the `scales` of any job but forces
_ROUGH_MARGIN = 8.0  # for n < l + 1, whose slow tails add up when two centres nearly coincide
_BEST_ACCURACY = 1e-14  # that is asked of Hermite Gaussians

Nested = TypeVar("Nested")


class Charge(NamedTuple):
    """All the pair densities of two groups."""

    form: Line | Sphere
    pair: np.ndarray  # as `significant_pairs` lists it
    indices: np.ndarray  # [row]: its function pair (i, j), or (-1, -1) for one that repeats another
    top: int  # the highest degree of a harmonic that must be rotated
    noise: float  # the Coulomb norm that its Gaussians would have if nothing cancelled


class Request(NamedTuple):
    """The operator, and the accuracy of its integrals."""

    accuracy: float
    omega: float = 0.0  # erf(ωr)/r in place of 1/r, or erfc if it is negative
    term_share: float = TERM_SHARE


def in_place(value: Nested) -> Nested:
    """Named tuples or lists of arrays, perhaps from another process, with each array as the kernels take it."""
    if isinstance(value, tuple):
        return cast("Callable[..., Nested]", type(value))(*map(in_place, value))
    if isinstance(value, list):
        return cast(Nested, list(map(in_place, value)))
    return cast(Nested, writable(value)) if isinstance(value, np.ndarray) else value


def _noises(line: Line) -> np.ndarray:
    """√(Σ_g coefficients[f, g]² √p (2p)^m) of each function f."""
    exponents = line.gaussians[:-1, EXPONENT, None]  # [block, 1, Gaussian]
    orders = np.arange(len(line.first) - 1)
    self_energies = np.sqrt(exponents) * (2 * exponents) ** orders[:, None]  # [block, m, Gaussian]
    m_of_function = np.repeat(orders, np.diff(line.first))
    coefficients = line.coefficients[:-1, : line.first[-1]]
    squares = np.einsum("bfg,bfg,bfg->f", coefficients, coefficients, self_energies[:, m_of_function])
    return np.sqrt(squares)


def _largest_zeta(groups: Groups, group: int) -> float:
    """At least 1. It bounds the self-repulsion (aa|aa) of the group's functions."""
    first, end = groups.first_term[groups.first[group : group + 2]]
    return max(1.0, *groups.zeta[first:end].tolist())


def make_charge(
    groups: Groups, pair: np.ndarray, clearance: float, partner: Partner, scales: np.ndarray = UNSCALED
) -> Charge:
    """A sphere if the two groups share a centre, or else a line. `make_line` describes the arguments."""
    a, b = pair[:2].tolist()
    la, lb = (int(groups.l[groups.first[group + 1] - 1]) for group in (a, b))
    tables = make_pair_tables(int(groups.l.max()))
    indices = function_pairs_of(groups, writable(pair[None]))
    if np.abs(groups.center[a] - groups.center[b]).max() < SAME_CENTER:
        sphere = make_sphere(groups, a, b, clearance, partner, tables)
        noise = (_largest_zeta(groups, a) * _largest_zeta(groups, b)) ** 0.25
        return Charge(sphere, pair, indices, la + lb, noise)
    line = make_line(groups, a, b, clearance, partner, tables, scales)
    check_finite(line.sizes)
    return Charge(line, pair, indices, max(la, lb), float(_noises(line).max()))


def with_kernel(compute: Callable[[Kernel], np.ndarray], request: Request, tables: Tables) -> np.ndarray:
    """`compute` for the operator that is asked for, with erfc(ωr)/r = 1/r - erf(ωr)/r."""
    smearing = request.omega**-2 if request.omega else 0.0
    coulomb = Kernel(tables.boys, smearing, request.accuracy * request.term_share)
    values = compute(coulomb)
    if request.omega < 0:
        values = compute(coulomb._replace(smearing=0.0)) - values
    check_finite(values)
    return values


def _block(bra: Line | Sphere, ket: Line | Sphere, coulomb: Kernel, tables: Tables) -> np.ndarray:
    """(ab|cd) as [bra row, ket row], perhaps with spare rows or columns."""
    if isinstance(bra, Sphere):
        if isinstance(ket, Sphere):
            return sphere_with_sphere(ket, bra, coulomb, tables)
        return sphere_rows(bra, batches_with_line(bra.batches, ket, coulomb, tables))
    # The sums run over the functions of one line, and over the few orders of the other.
    if isinstance(ket, Sphere) or bra.first[-1] * len(ket.first) > ket.first[-1] * len(bra.first):
        return _block(ket, bra, coulomb, tables).T
    return line_with_line(ket, bra, coulomb, tables)


def _by_mcmurchie_davidson(
    groups: Groups, bra: Charge, ket: Charge, accuracy: float, coulomb: Kernel
) -> np.ndarray:
    """As `_block`."""
    from slaterint.engine.two_electron import hermite_probing, quartets

    if len(bra.indices) < len(ket.indices):
        return _by_mcmurchie_davidson(groups, ket, bra, accuracy, coulomb).T
    tables = hermite_probing.make_tables(int(groups.l.max()))
    if ((groups.lowest < 0) & (groups.lowest % 1 != 0)).any():
        accuracy /= _ROUGH_MARGIN
    return quartets.quartet(groups, np.array([ket.pair, bra.pair]), accuracy, coulomb.smearing, tables)


def _noisy_shells(groups: Groups, charge: Charge, allowed: float) -> list[tuple[int, np.ndarray]]:
    """For each of the two groups, the shells that have a product with more noise than is allowed."""
    a, b = charge.pair[:2].tolist()
    sizes = [2 * groups.l[groups.first[group] : groups.first[group + 1]] + 1 for group in (a, b)]
    if not isinstance(line := charge.form, Line):
        return [(group, np.ones(len(own), bool)) for group, own in zip((a, b), sizes, strict=True)]
    rows = line.row_terms["row"][_noises(line)[line.row_terms["source"]] >= min(allowed, charge.noise)]
    noisy = np.zeros((len(sizes[0]), len(sizes[1])), bool)
    noisy.flat[np.searchsorted(np.cumsum(np.outer(*sizes)), rows, "right")] = True
    return [(a, noisy.max(axis=1)), (b, noisy.max(axis=0))]


def _part(part: Groups, first: int, charge: Charge) -> tuple[Charge, np.ndarray]:
    """The charge as groups first and first + 1 of the `part`, and which of its rows are left."""
    if not isinstance(charge.form, Line):
        same = charge.pair[0] == charge.pair[1]
        pair = np.array([first, first + (not same), charge.pair[2]])
        return charge._replace(pair=pair), np.arange(len(charge.indices))
    sizes = [int((2 * part.l[part.first[k] : part.first[k + 1]] + 1).sum()) for k in (first, first + 1)]
    indices = function_pairs_of(part, np.array([[first, first + 1, sizes[0] * sizes[1]]]))
    is_left = np.isin(charge.indices[:, 0], indices[:, 0]) & np.isin(charge.indices[:, 1], indices[:, 1])
    return charge._replace(pair=np.array([first, first + 1, len(indices)]), indices=indices), np.flatnonzero(
        is_left
    )


def repulsion(groups: Groups, bra: Charge, ket: Charge, request: Request) -> np.ndarray:
    """(ab|cd) as [bra row, ket row]."""
    tables = make_tables(max(bra.top, ket.top))
    tightening = request.term_share / TERM_SHARE
    lines = isinstance(bra.form, Line) + isinstance(ket.form, Line)
    shortest = min(math.dist(*groups.center[own.pair[:2]]) for own in (bra, ket))
    allowed = request.accuracy * tightening**0.5 / (_BETWEEN_BONDS if shortest >= 1 else ROUNDING)

    def by_lines() -> np.ndarray:
        block = with_kernel(functools.partial(_block, bra.form, ket.form, tables=tables), request, tables)
        return np.ascontiguousarray(block[: len(bra.indices), : len(ket.indices)])

    if not lines or bra.noise * ket.noise <= allowed:
        return by_lines()
    chosen = _noisy_shells(groups, bra, allowed / ket.noise) + _noisy_shells(groups, ket, allowed / bra.noise)
    part = subgroups(groups, chosen)
    (left, rows), (right, columns) = _part(part, 0, bra), _part(part, 2, ket)
    is_whole = all(mask.all() for _, mask in chosen)
    found = np.empty((len(rows), len(columns))) if is_whole else by_lines()
    accuracy = max(request.accuracy * tightening, _BEST_ACCURACY)
    compute = functools.partial(_by_mcmurchie_davidson, part, left, right, accuracy)
    found[np.ix_(rows, columns)] = with_kernel(compute, request, tables)[: len(rows), : len(columns)]
    return found


def self_repulsion(charge: Charge, accuracy: float) -> np.ndarray:
    """(ab|ab) of each row or a little more, for Schwarz's inequality. Weak rows keep their relative accuracy."""
    tables = make_tables(charge.top)
    block = _block(charge.form, charge.form, Kernel(tables.boys, 0.0, accuracy**2 * TERM_SHARE), tables)
    rounding = ROUNDING * charge.noise**2 if isinstance(charge.form, Line) else 0.0
    return np.abs(block.diagonal()[: len(charge.indices)]) + rounding
