"""The gradient of tr(DV) for point charges. Each block of ⟨∇a| 1/|r - C| |b⟩ is summed with D as it is made.

Moving a, b and C together changes nothing, so the same integrals give the derivatives by the charges' places.
"""

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from slaterint.basis.real_form import RealForm
from slaterint.engine.one_electron import kernels, matrices
from slaterint.engine.pairs.groups import LOOSEST, Demand, Groups, function_pairs_of, significant_pairs
from slaterint.engine.pairs.job import Matrix, plan_matrix
from slaterint.integrals import divergence
from slaterint.integrals.derived import NABLA, Derived
from slaterint.integrals.one_electron import short_range
from slaterint.integrals.operators import COULOMB, POTENTIAL_DERIVATIVE
from slaterint.runtime import parallel

_WORK_PER_TASK = 1_000_000  # rows times charges
_SET_UP = 32  # a pair's set-up costs about as much as this many more charges
_MOST_WEIGHT = 1e3  # for which the accuracy is tightened


def _sums(
    groups: Groups, pairs: np.ndarray, demand: Demand, sources: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The bra of each row, and the sums over the charges as [row, axis] and over the rows as [charge, axis]."""
    indices, values = matrices.blocks(groups, pairs, demand, kernels.Sources(kernels.EACH_POINT, sources, 0))
    charges = sources[:, 3]
    return (
        indices[:, 0],
        (charges @ values[:, 0])[:, None] * weights,
        charges[:, None] * (values[:, 0] @ weights),
    )


def _tasks(matrix: Matrix, weights: np.ndarray, charges: int) -> list[tuple[np.ndarray, Demand]]:
    """Pairs whose weights lie in one decade go together, with the accuracy that those call for."""
    sizes, groups, demand = np.abs(weights).max(axis=2), matrix.groups, matrix.demand
    largest = [sizes[*function_pairs_of(groups, pair[None]).T].max() for pair in matrix.pairs]
    decades, found = np.ceil(np.log10(np.clip(largest, 1e-30, _MOST_WEIGHT))), []
    numbers, bras = (
        np.array([len(groups.center), 1, 0]),
        int(matrix.pairs[:, 1].min(initial=len(groups.center))),
    )
    for decade in np.unique(decades)[::-1].tolist():
        pairs, accuracy = matrix.pairs[decades == decade], demand.accuracy / 10**decade
        pairs = pairs[np.isin(pairs @ numbers, significant_pairs(groups, bras, accuracy, COULOMB) @ numbers)]
        own = demand._replace(accuracy=min(accuracy, LOOSEST))
        found += [
            (run, own) for run in matrix._replace(pairs=pairs).batches(_WORK_PER_TASK / (charges + _SET_UP))
        ]
    return found


def by_parent(nabla: Derived, by_derived: np.ndarray) -> np.ndarray:
    """From each derived function's share to that of a function of its shell."""
    by_function = np.zeros((nabla.mixing[0].shape[1], 3))
    origins = sum(map(abs, nabla.mixing[1:]), abs(nabla.mixing[0])).argmax(axis=1)
    np.add.at(by_function, np.ravel(origins), by_derived)
    return by_function


def attraction_gradient(
    form: RealForm,
    density: np.ndarray,
    points: np.ndarray,
    charges: np.ndarray,
    tol: float,
    executor: Executor | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Of -Σ D_ab q ⟨a| 1/|r - C| |b⟩: shares by the centres of the real form's functions, and [charge, axis]."""
    divergence.check_operator(POTENTIAL_DERIVATIVE, (form, form), points[charges != 0])
    nabla, sources = NABLA.derive(form.shells, np.zeros(3)), np.column_stack([points, 2.0 * charges])
    density = form.of_densities(density)
    weights = np.stack([own @ density for own in nabla.mixing], axis=2)  # [derived function, b, axis]
    matrix = plan_matrix(nabla.shells, form.shells, Demand(tol / nabla.gain, COULOMB))
    by_derived, by_charge = np.zeros((len(weights), 3)), np.zeros((len(points), 3))

    def arguments(task: tuple[np.ndarray, Demand]) -> tuple:
        return matrix.groups, *task, sources, weights[*function_pairs_of(matrix.groups, task[0]).T]

    def collect(_: object, found: tuple[np.ndarray, np.ndarray, np.ndarray]) -> None:
        np.add.at(by_derived, found[0], found[1])
        by_charge[:] -= found[2]

    tasks = _tasks(matrix, weights, len(points))
    parallel.run("derivative of the attraction", _sums, arguments, tasks, collect, executor)
    return by_parent(nabla, by_derived), by_charge


def short_range_gradient(
    form: RealForm, density: np.ndarray, sources: Sequence[short_range.ShortRanged]
) -> tuple[np.ndarray, np.ndarray]:
    """The same with these potentials in place of q/r."""
    nabla, density = NABLA.derive(form.shells, np.zeros(3)), form.of_densities(density)
    shares = np.zeros((len(sources), form.size, 3))
    for source, own in zip(sources, shares, strict=True):
        left, right = short_range.factors(nabla.shells, form.shells, source)
        partners = 2 * (right @ density)
        own[:] = np.transpose([(left @ mixing * partners).sum(axis=0) for mixing in nabla.mixing])
    return shares.sum(axis=0), -shares.sum(axis=1)
