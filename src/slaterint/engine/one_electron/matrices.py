"""Runs the kernels over a matrix's pairs and points, and puts the results in place."""

from concurrent.futures import Executor

import numpy as np

from slaterint.engine.one_electron import kernels
from slaterint.engine.one_electron.angular import make_harmonics
from slaterint.engine.one_electron.kernels import Sources
from slaterint.engine.pairs.groups import Demand, Groups
from slaterint.engine.pairs.job import Matrix, check_finite, writable
from slaterint.runtime import parallel
from slaterint.special.boys import boys_table

Blocks = tuple[np.ndarray, np.ndarray]

POINTS_PER_TASK = 512
_WORK_PER_TASK = 250_000  # rows times points: a few milliseconds
_SET_UP = 16  # a pair's set-up costs about as much as this many more points


def blocks(groups: Groups, pairs: np.ndarray, demand: Demand, sources: Sources) -> Blocks:
    harmonics = make_harmonics(int(groups.l.max()))
    sources = sources._replace(points=writable(sources.points))
    groups = Groups(*map(writable, groups))
    indices, values = kernels.blocks(groups, writable(pairs), demand, harmonics, boys_table(), sources)
    check_finite(values)
    return indices, values


def fill(
    label: str, matrix: Matrix, sources: Sources, out: np.ndarray, executor: Executor | None = None
) -> None:
    """Write the integrals to out[point, derivative, i, j], which starts as zeros.

    Second derivatives are right but for their trace.
    """
    each_point = sources.kind == kernels.EACH_POINT
    width = out.shape[1] * (min(len(sources.points), POINTS_PER_TASK) + _SET_UP)
    # A pair's integrals do not depend on which pairs share its task.
    batches = matrix.batches(_WORK_PER_TASK / max(width, 4 * _SET_UP), taper=parallel.thread_count() > 1)
    # Neighbouring tasks have different points, so that threads do not write to the same cache lines.
    spans = parallel.spans(len(sources.points), POINTS_PER_TASK)
    tasks = [(span, pairs) for pairs in batches for span in spans]

    def arguments(task: tuple[slice, np.ndarray]) -> tuple[Groups, np.ndarray, Demand, Sources]:
        return matrix.groups, task[1], matrix.demand, sources._replace(points=sources.points[task[0]])

    def collect(task: tuple[slice, np.ndarray], found: Blocks) -> None:
        indices, values = map(writable, found)
        if not each_point and task[0].start:
            values += out[:, :, indices[:, 0], indices[:, 1]]
        kernels.scatter(indices, values, matrix.symmetric, out[task[0]] if each_point else out)

    parallel.run(label, blocks, arguments, tasks, collect, executor, disjoint=each_point or len(spans) == 1)
