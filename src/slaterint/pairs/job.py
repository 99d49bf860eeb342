"""The pairs of one matrix, and how they are cut into tasks and put back together."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from slaterint import parallel
from slaterint.basis.real_form import Radial
from slaterint.errors import AccuracyError
from slaterint.jit import kernel
from slaterint.pairs.groups import Groups, function_count, make_groups, significant_pairs
from slaterint.pairs.probes import probe_blocks
from slaterint.pairs.tables import make_tables
from slaterint.special.simd import STRIP

Blocks = tuple[np.ndarray, np.ndarray]  # function pairs (i, j), and their values

_PAIR_OVERHEAD = 100  # a pair costs about as much as this many more rows
_PROBES_PER_TASK = 8 * STRIP
_VALUES_PER_TASK = 200_000


class Job(NamedTuple):
    """What a worker needs to compute any pair of a matrix."""

    groups: Groups
    max_l: tuple[int, int]
    accuracy: float
    singularity: int

    def compute(self, blocks: Callable[..., Blocks], pairs: np.ndarray, *arguments: Any) -> Blocks:
        """Run a kernel on some pairs."""
        tables = make_tables(*self.max_l)
        indices, values = blocks(self.groups, tables, pairs, self.accuracy, self.singularity, *arguments)
        if not np.isfinite(values).all():
            raise AccuracyError("an integral overflowed double precision; use a looser tol or smaller input")
        return indices, values


class Matrix(NamedTuple):
    """The group pairs that can matter in <bra|operator|ket>. A symmetric one lists one triangle."""

    job: Job
    pairs: np.ndarray
    shape: tuple[int, int]
    symmetric: bool

    def batches(self, rows: float) -> list[np.ndarray]:
        """The pairs, in runs with the work of about `rows` function pairs each."""
        work = np.cumsum(self.pairs[:, 2] + _PAIR_OVERHEAD) // max(rows, 1)
        return np.split(self.pairs, np.flatnonzero(np.diff(work)) + 1) if len(work) else []


def plan_matrix(
    bra: Sequence[Radial], ket: Sequence[Radial] | None, accuracy: float, singularity: int
) -> Matrix:
    """Plan a matrix good to `accuracy`, for an operator up to r^-singularity. ket=None means symmetric."""
    groups, bra_groups = make_groups(bra, ket or ())
    max_l = max(shell.l for shell in bra), max(shell.l for shell in ket or bra)
    pairs = significant_pairs(groups, bra_groups, accuracy, singularity)
    shape = function_count(bra), function_count(ket or bra)
    return Matrix(Job(groups, max_l, accuracy, singularity), pairs, shape, ket is None)


@kernel
def _scatter(indices: np.ndarray, values: np.ndarray, symmetric: bool, out: np.ndarray) -> None:
    """Write values[strip, component, row, lane] to out[probe, component, i, j]."""
    for probe in range(len(out)):
        for component in range(out.shape[1]):
            source, target = values[probe // STRIP, component], out[probe, component]
            for row in range(len(indices)):
                if indices[row, 0] >= 0:
                    i, j = np.uint64(indices[row, 0]), np.uint64(indices[row, 1])
                    target[i, j] = value = source[row, np.uint64(probe % STRIP)]
                    if symmetric:
                        target[j, i] = value


def _probe_task(job: Job, *arguments: Any) -> Blocks:
    return job.compute(probe_blocks, *arguments)


def run_probes(
    label: str,
    matrix: Matrix,
    probes: np.ndarray,
    degree: int,
    components: np.ndarray,
    collect: Callable[[slice, Blocks], None],
    executor: Executor | None,
) -> None:
    """Hand `collect` the interactions of each span of probes with each batch of pairs, as `probe_blocks` gives them."""
    width = len(components) * min(max(len(probes), 4 * STRIP), _PROBES_PER_TASK)
    batches = matrix.batches(_VALUES_PER_TASK / width)
    tasks = [(span, pairs) for span in parallel.spans(len(probes), _PROBES_PER_TASK) for pairs in batches]
    parallel.run(
        label,
        _probe_task,
        lambda task: (matrix.job, task[1], probes[task[0]], degree, components),
        tasks,
        lambda task, blocks: collect(task[0], blocks),
        executor,
        disjoint=True,
    )


def fill_at_points(
    label: str,
    matrix: Matrix,
    points: np.ndarray,
    degree: int,
    components: np.ndarray,
    out: np.ndarray,
    executor: Executor | None = None,
) -> None:
    """out[point, c] = the matrix of Σ components[c, k] (derivative k by the point) 1/|r - point|."""
    probes = np.column_stack([points, np.zeros(len(points))])

    def collect(span: slice, blocks: Blocks) -> None:
        _scatter(*blocks, matrix.symmetric, out[span])

    run_probes(label, matrix, probes, degree, components, collect, executor)


def add_blocks(matrix: Matrix, blocks: Blocks, out: np.ndarray) -> None:
    """Add values[row, component] to out[component, i, j]."""
    indices, values = blocks
    kept = indices[:, 0] >= 0
    i, j = indices[kept].T
    out[:, i, j] = total = out[:, i, j] + values[kept].T
    if matrix.symmetric:
        out[:, j, i] = total
