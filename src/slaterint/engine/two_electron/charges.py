"""The products of a pair of groups as a line or a sphere, and the repulsion between any two such."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from slaterint.engine.pairs.groups import Groups, function_pairs_of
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
UNSCALED = np.zeros(0)
_ROUGH_MARGIN = 8.0  # for n < l + 1, whose slow tails add up when two centres nearly coincide


class Charge(NamedTuple):
    form: Line | Sphere
    pair: np.ndarray  # as `significant_pairs` lists it
    indices: np.ndarray  # the function pair (i, j) of each row, or (-1, -1) for one that repeats another
    top: int  # the highest degree of a harmonic that must be rotated
    noise: float  # the Coulomb norm that its Gaussians would have if nothing cancelled


class Request(NamedTuple):
    accuracy: float
    omega: float = 0.0  # erf(ωr)/r in place of 1/r, or erfc if it is negative
    term_share: float = TERM_SHARE


def in_place(value: Any) -> Any:
    """A tuple of arrays that may have come from another process, with each array as the kernels take it."""
    if isinstance(value, tuple):
        return type(value)(*map(in_place, value))
    if isinstance(value, list):
        return list(map(in_place, value))
    return writable(value) if isinstance(value, np.ndarray) else value


def _noise(line: Line) -> float:
    exponents, orders = (
        line.gaussians[:-1, EXPONENT, None],
        np.repeat(range(len(line.first) - 1), np.diff(line.first)),
    )
    norms = np.sqrt(exponents) * (2 * exponents) ** np.arange(len(line.first) - 1)[:, None]
    coefficients = line.coefficients[:-1, : line.first[-1]]
    return float(np.sqrt(np.einsum("bfg,bfg,bfg->f", coefficients, coefficients, norms[:, orders]).max()))


def _tightest(groups: Groups, group: int) -> float:
    """The largest exponent, which bounds the repulsion of a function's square with itself."""
    first, end = groups.first_term[groups.first[group : group + 2]]
    return max(1.0, *groups.zeta[first:end].tolist())


def make_charge(
    groups: Groups, pair: np.ndarray, clearance: float, partner: Partner, scales: np.ndarray = UNSCALED
) -> Charge:
    a, b = pair[:2].tolist()
    la, lb = (int(groups.l[groups.first[group + 1] - 1]) for group in (a, b))
    tables, indices = make_pair_tables(int(groups.l.max())), function_pairs_of(groups, writable(pair[None]))
    if np.abs(groups.center[a] - groups.center[b]).max() < SAME_CENTER:
        sphere = make_sphere(groups, a, b, clearance, partner, tables)
        return Charge(sphere, pair, indices, la + lb, (_tightest(groups, a) * _tightest(groups, b)) ** 0.25)
    line = make_line(groups, a, b, clearance, partner, tables, scales)
    check_finite(line.sizes)
    return Charge(line, pair, indices, max(la, lb), _noise(line))


def with_kernel(compute: Callable[[Kernel], np.ndarray], request: Request, tables: Tables) -> np.ndarray:
    """erfc(ωr)/r is 1/r less erf(ωr)/r."""
    coulomb = Kernel(
        tables.boys, request.omega**-2 if request.omega else 0.0, request.accuracy * request.term_share
    )
    values = (
        compute(coulomb) if request.omega >= 0 else compute(coulomb._replace(smearing=0.0)) - compute(coulomb)
    )
    check_finite(values)
    return values


def _block(bra: Line | Sphere, ket: Line | Sphere, coulomb: Kernel, tables: Tables) -> np.ndarray:
    if isinstance(bra, Sphere):
        if isinstance(ket, Sphere):
            return sphere_with_sphere(ket, bra, coulomb, tables)
        return sphere_rows(bra, batches_with_line(bra.batches, ket, coulomb, tables))
    # The sums run over the functions of one line, and over the few orders of the other.
    if isinstance(ket, Sphere) or bra.first[-1] * len(ket.first) > ket.first[-1] * len(bra.first):
        return _block(ket, bra, coulomb, tables).T
    return line_with_line(ket, bra, coulomb, tables)


def _by_hermite_gaussians(
    groups: Groups, bra: Charge, ket: Charge, accuracy: float, coulomb: Kernel
) -> np.ndarray:
    from slaterint.engine.two_electron import hermite_probing, quartets

    if len(bra.indices) < len(ket.indices):
        return _by_hermite_gaussians(groups, ket, bra, accuracy, coulomb).T
    tables = hermite_probing.make_tables(int(groups.l.max()))
    if ((groups.lowest < 0) & (groups.lowest % 1 != 0)).any():
        accuracy /= _ROUGH_MARGIN
    return quartets.quartet(groups, np.array([ket.pair, bra.pair]), accuracy, coulomb.smearing, tables)


def repulsion(groups: Groups, bra: Charge, ket: Charge, request: Request) -> np.ndarray:
    """[bra row, ket row]."""
    tables, scale = make_tables(max(bra.top, ket.top)), request.term_share / TERM_SHARE
    has_line = isinstance(bra.form, Line) or isinstance(ket.form, Line)
    if has_line and ROUNDING * bra.noise * ket.noise > request.accuracy * scale**0.5:
        compute = functools.partial(
            _by_hermite_gaussians, groups, bra, ket, max(request.accuracy * scale, 1e-14)
        )
    else:
        compute = functools.partial(_block, bra.form, ket.form, tables=tables)
    return np.ascontiguousarray(with_kernel(compute, request, tables)[: len(bra.indices), : len(ket.indices)])


def self_repulsion(charge: Charge, accuracy: float) -> np.ndarray:
    """Each row's with itself, or a little more, and with a relative accuracy however weak the row is."""
    tables = make_tables(charge.top)
    block = _block(charge.form, charge.form, Kernel(tables.boys, 0.0, accuracy**2 * TERM_SHARE), tables)
    return np.abs(block.diagonal()[: len(charge.indices)]) + ROUNDING * charge.noise**2 * isinstance(
        charge.form, Line
    )
