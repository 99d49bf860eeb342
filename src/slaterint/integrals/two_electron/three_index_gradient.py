"""The nuclear gradient of a weighted sum of three-index integrals, Σ Γ_abP (ab|P).

Most pairs of centres go to `line_slopes`. The others get the gradient of each function, which costs twice as much.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from slaterint.basis.auxiliary import GaussianShell
from slaterint.basis.real_form import RealForm
from slaterint.engine.pairs.groups import LOOSEST, function_pairs_of
from slaterint.engine.pairs.job import writable
from slaterint.engine.two_electron.auxiliaries import Layout
from slaterint.engine.two_electron.charges import ROUNDING, Request, in_place, with_kernel
from slaterint.engine.two_electron.line_forces import Weights, line_slopes, make_generators
from slaterint.engine.two_electron.lines import SLOPE_MARGIN, Line
from slaterint.engine.two_electron.tables import make_tables
from slaterint.integrals.derived import function_centers
from slaterint.integrals.two_electron import three_index_derivatives
from slaterint.integrals.two_electron.blocks import TIGHTEST_TOL
from slaterint.integrals.two_electron.repulsion import pair_mixing
from slaterint.integrals.two_electron.three_index import Job, plan
from slaterint.runtime import parallel
from slaterint.runtime.jit import kernel
from slaterint.runtime.simd import WIDE, buffer

_SHORTEST = 0.5  # bohr. A force across the bond is a torque over its length


class PairWeights(NamedTuple):
    """Γ over the real form, symmetric in a and b."""

    block: Callable[[np.ndarray, np.ndarray], np.ndarray]  # [a, b, P] of those functions
    largest: float  # about


class _Found(NamedTuple):
    ends: np.ndarray  # a function on A, and one on B
    derivatives: np.ndarray | None  # as `line_slopes` gives them, or None if rounding would spoil them


class _Pair(NamedTuple):
    """Its weights are `size` times the scale of their shell pair times `weights`."""

    pair: np.ndarray
    size: float
    scales: np.ndarray
    weights: Weights


@kernel
def _gather(weights: np.ndarray, layout: Layout, l: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values and the importance of `Weights`, from [row, auxiliary function]."""
    values, importance = buffer(len(weights), len(layout.functions)), np.zeros(len(l))
    for row in range(len(weights)):
        at = 0
        for batch in range(len(l)):
            largest = importance[batch]
            for column in range(np.uint64(at), np.uint64(at + (2 * l[batch] + 1) * WIDE)):
                if layout.functions[column] >= 0:
                    weight = weights[row, np.uint64(layout.functions[column])]
                    values[row, column], largest = weight * layout.factors[column], max(largest, abs(weight))
            importance[batch], at = largest, at + (2 * l[batch] + 1) * WIDE
    return values, importance


def _weighed(job: Job, pair: np.ndarray, weights: PairWeights) -> _Pair:
    groups, indices = job.groups, function_pairs_of(job.groups, writable(pair[None]))
    (bras, i), (kets, j) = (np.unique(column, return_inverse=True) for column in indices.T)
    own = weights.block(bras, kets)[i, j]
    l_a, l_b = (groups.l[groups.first[group] : groups.first[group + 1]] for group in pair[:2])
    rows = np.outer(2 * l_a + 1, 2 * l_b + 1).ravel()
    norms = np.sqrt(np.add.reduceat(np.einsum("rp,rp->r", own, own), np.cumsum(rows) - rows)) + 1e-100
    own /= np.repeat(norms, rows)[:, None]
    layout, l = job.auxiliaries.in_batches, job.auxiliaries.batches.l
    lanes = (layout.functions.reshape(-1, WIDE) >= 0).sum(axis=1)[np.cumsum(2 * l + 1) - 1]
    size = 2 * norms.max()  # twice, for the other order of a and b
    return _Pair(pair, size, norms / norms.max(), Weights(*_gather(own, layout, l), lanes))


def _of_pair(job: Job, own: _Pair) -> _Found:
    accuracy = min(max(job.request.accuracy / own.size, TIGHTEST_TOL), LOOSEST)
    job = job._replace(
        partner=job.partner._replace(accuracy=accuracy), request=job.request._replace(accuracy=accuracy)
    )
    charge, batches = job.charge(own.pair, own.scales), job.auxiliaries.batches
    line, top = charge.form, max(charge.top, int(batches.l.max()))
    assert isinstance(line, Line)  # its centres are at least _SHORTEST apart
    if ROUNDING * charge.noise > accuracy:
        return _Found(charge.indices[0], None)
    tables, generators = make_tables(top), make_generators(top)
    found = with_kernel(
        lambda coulomb: line_slopes(batches, line, own.weights, coulomb, tables, generators),
        job.request,
        tables,
    )
    return _Found(charge.indices[0], found * own.size)


def _task(job: Job, pairs: list[_Pair], remote: bool) -> list[_Found]:
    if remote:
        job, pairs = in_place(job), in_place(pairs)
    return [_of_pair(job, own) for own in pairs]


def _in_real_form(form: RealForm, weights: np.ndarray) -> np.ndarray:
    if form.mixing is None:
        return np.ascontiguousarray(weights)
    given, own = ((2.0 - np.eye(size))[np.tril_indices(size)][:, None] for size in form.mixing.shape[::-1])
    return np.ascontiguousarray(pair_mixing(form) @ (weights * given) / own)


def packed_weights(form: RealForm, weights: np.ndarray) -> PairWeights:
    """From [pair a >= b of the user's functions, P]."""
    weights = _in_real_form(form, weights)

    def block(bras: np.ndarray, kets: np.ndarray) -> np.ndarray:
        high, low = np.maximum.outer(bras, kets), np.minimum.outer(bras, kets)
        return weights[high * (high + 1) // 2 + low]

    return PairWeights(block, max(weights.max(), -weights.min()))


class _Routes:
    """Which pairs of centres get the gradient of each function: near ones, and any on a centre with several owners."""

    def __init__(self, form: RealForm, owners: np.ndarray) -> None:
        centers, self.center_of = np.unique(function_centers(form.shells), axis=0, return_inverse=True)
        self.numbers = {center: k for k, center in enumerate(map(tuple, centers.tolist()))}
        shared = np.bincount(np.unique([self.center_of, owners], axis=1)[0]) > 1
        self.slow = (
            (np.linalg.norm(centers[:, None] - centers, axis=2) < _SHORTEST) | shared | shared[:, None]
        )

    def is_slow(self, bras: np.ndarray, kets: np.ndarray) -> np.ndarray:
        a, b = ([self.numbers[tuple(center)] for center in own.tolist()] for own in (bras, kets))
        return self.slow[a, b]

    def give_up(self, ends: np.ndarray) -> None:
        self.slow[self.center_of[ends], self.center_of[ends[::-1]]] = True


def _by_lines(
    form: RealForm,
    routes: _Routes,
    shells: Sequence[GaussianShell],
    weights: PairWeights,
    request: Request,
    executor: Executor | None,
) -> tuple[np.ndarray, np.ndarray]:
    finer = request._replace(term_share=request.term_share / SLOPE_MARGIN)
    job, tasks = plan(form.shells, None, shells, finer, lambda bras, kets: ~routes.is_slow(bras, kets))
    functions, before = job.auxiliaries.in_batches.functions, routes.slow.sum()
    by_function, by_column = np.zeros((form.size, 3)), np.zeros((len(functions), 3))

    def arguments(pairs: np.ndarray) -> tuple:
        return job, [_weighed(job, pair, weights) for pair in pairs], executor is not None

    def collect(_: np.ndarray, found: list[_Found]) -> None:
        for ends, own in found:
            if own is None:
                routes.give_up(ends)
            else:
                by_function[ends] += own[:2]
                by_column[:] += own[2:]

    parallel.run("three-index derivatives", _task, arguments, tasks, collect, executor)
    if routes.slow.sum() > before:  # the sums may hold other groups of those centres
        return _by_lines(form, routes, shells, weights, request, executor)
    return by_function, by_column[np.argsort(functions)[np.count_nonzero(functions < 0) :]]


def three_index_gradient(
    form: RealForm,
    owners: np.ndarray,
    shells: Sequence[GaussianShell],
    weights: PairWeights,
    request: Request,
    executor: Executor | None,
) -> tuple[np.ndarray, np.ndarray]:
    """The derivatives of Σ_abP weights[ab, P] (ab|P): shares of them for the functions of `form`, and for each P.

    The shares of the functions of one of the `owners` add up to the derivative by its place. The sum is over all
    the pairs.
    """
    routes = _Routes(form, owners)
    most = _by_lines(form, routes, shells, weights, request, executor)
    finer = request._replace(accuracy=request.accuracy / max(weights.largest, 1.0))
    rest = three_index_derivatives.summed(form, shells, weights.block, finer, executor, routes.is_slow)
    return most[0] + rest[0], most[1] + rest[1]
