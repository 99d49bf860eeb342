"""The factor B = L⁻¹ (P|ab) of a density fit, over the pairs of functions that matter. Its size is quadratic.

A weak pair's row is kept in single precision, whose rounding is then below the integrals' own error. A factor of
gigabytes counts more pairs as weak. The rows are made pair by pair, and used in panels of columns, so a cluster's
workers exchange them once.
"""

from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import sparray

from slaterint.basis.auxiliary import GaussianShell
from slaterint.basis.real_form import RealForm
from slaterint.engine.pairs.groups import function_pairs_of
from slaterint.engine.sparse import PANEL, Partners, fill_panel
from slaterint.engine.two_electron.auxiliaries import Layout, three_index_block
from slaterint.engine.two_electron.charges import Request
from slaterint.engine.two_electron.lines import Line
from slaterint.integrals.two_electron import three_index
from slaterint.integrals.two_electron.pair_sizes import pair_sizes
from slaterint.runtime import parallel
from slaterint.runtime.cluster import Cluster, cluster_of, usable
from slaterint.runtime.shares import LocalShares, Shares
from slaterint.runtime.workspace import aligned

_WEAK = 1e-3  # the size of a pair, below which its row is made and kept in single precision
_WEAK_IF_LARGE, _LARGE = 0.2, 2e8  # and below which it is kept so, in a factor of that many numbers
_ROUNDING = 5e-8  # of single precision
_ROWS_PER_TASK = 600  # enough for the product with L⁻¹ to run at speed
_MOST_SHARES = 32  # on threads. Each adds up a matrix of its own
_FLUSHED = 1e-15  # smaller elements of L⁻¹ would lead to slow subnormal numbers in single precision


class Metric(NamedTuple):
    """The auxiliary set: single Gaussians, their contraction, the functions that span the rest, and L⁻¹ over those."""

    shells: list[GaussianShell]
    contraction: sparray | None
    kept: np.ndarray
    triangle: Any  # an array; None leaves the integrals as they are


class Share(NamedTuple):
    """Some of the panels, each as [row, column]."""

    strong: np.ndarray
    weak: np.ndarray
    start: int  # the first panel's number
    partners: Partners


class SparseFactor(NamedTuple):
    """Over the real form. The shares are in the order of the columns."""

    form: RealForm
    pairs: np.ndarray  # [row]: its functions
    partners: Partners
    shares: Shares


class _Task(NamedTuple):
    group_pairs: np.ndarray
    sizes: np.ndarray  # [row of those], and 0 for one that is left out
    weak: float


class _Work(NamedTuple):
    """What the tasks have in common."""

    job: three_index.Job
    columns: tuple[
        np.ndarray, np.ndarray
    ]  # of the wanted functions, in the layouts for spheres and for lines
    contraction: sparray | None
    triangles: tuple[list[np.ndarray], ...]  # the panels of L⁻ᵀ in double and in single precision, or nothing
    panels: int


def function_sizes(form: RealForm, least: float) -> np.ndarray:
    """[a, b]: the `pair_sizes`, and 0 below `least`."""
    sizes, shell = (
        pair_sizes(form.shells),
        np.repeat(range(len(form.shells)), [2 * s.l + 1 for s in form.shells]),
    )
    return np.where(sizes > least, sizes, 0).astype(np.float32)[shell[:, None], shell]


def _weak_size(sizes: np.ndarray, columns: int, accuracy: float) -> float:
    is_large = np.count_nonzero(sizes) / 2 * columns > _LARGE
    return max(_WEAK, min(_WEAK_IF_LARGE, accuracy / _ROUNDING) * is_large)


def column_bytes(sizes: np.ndarray, columns: int, accuracy: float) -> float:
    """Of the factor, for each of so many auxiliary functions."""
    strong = np.count_nonzero(sizes >= _weak_size(sizes, columns, accuracy))
    return 2.0 * (np.count_nonzero(sizes) + strong) + 4 * len(sizes)


def factor_bytes(sizes: np.ndarray, auxiliaries: int, accuracy: float) -> float:
    """With those of L⁻¹ and of the metric that it is made from."""
    rows = column_bytes(sizes, auxiliaries, accuracy) * auxiliaries
    return max(rows + 12 * auxiliaries**2, 32.0 * auxiliaries**2)


def _tasks(
    job: three_index.Job, group_pairs: np.ndarray, sizes: np.ndarray, weak: float
) -> tuple[list[_Task], list[np.ndarray]]:
    """And the functions of each task's rows. Near pairs come first, so that a task's rows are alike."""
    apart = np.subtract(*job.groups.center[group_pairs[:, :2].T])
    group_pairs = group_pairs[np.argsort(np.square(apart).sum(axis=1), kind="stable")]
    tasks, functions, waiting, count = [], [], list[tuple](), 0
    for k, pair in enumerate(group_pairs):
        indices = function_pairs_of(job.groups, pair[None])
        own = sizes[*indices.T] * (indices[:, 0] >= 0)
        if rows := int(np.count_nonzero(own)):
            waiting, count = [*waiting, (pair, own, indices)], count + rows
        if count >= _ROWS_PER_TASK or (waiting and k + 1 == len(group_pairs)):
            pairs, own_sizes, own_functions = zip(*waiting, strict=True)
            tasks.append(_Task(np.array(pairs), np.concatenate(own_sizes), weak))
            functions.append(np.concatenate(own_functions))
            waiting, count = [], 0
    return tasks, functions


def _kinds(task: _Task) -> tuple[np.ndarray, np.ndarray]:
    """Which rows are strong, and which weak."""
    return task.sizes >= task.weak, (task.sizes > 0) & (task.sizes < task.weak)


def _partners(pairs: np.ndarray, sizes: np.ndarray) -> Partners:
    rows = np.append(np.arange(len(pairs)), np.flatnonzero(pairs[:, 0] != pairs[:, 1]))
    a, b = np.concatenate([pairs, pairs[rows[len(pairs) :], ::-1]]).T
    order = np.lexsort((rows, a))
    first = np.searchsorted(a[order], np.arange(len(sizes) + 1))
    return Partners(first, b[order].astype(np.int32), rows[order].astype(np.int32), sizes[a, b][order])


def _columns(layout: Layout) -> np.ndarray:
    return np.argsort(layout.functions)[np.count_nonzero(layout.functions < 0) :]


def _fill(integrals: np.ndarray, triangle: list[np.ndarray] | None, out: np.ndarray, rows: slice) -> None:
    """out[panel, rows, column], from integrals @ L⁻ᵀ."""
    scratch = None if integrals.dtype == out.dtype else np.empty((len(integrals), PANEL))
    for k, panel in enumerate(out):
        if triangle is None:
            own = integrals[:, k * PANEL : (k + 1) * PANEL]
            panel[rows] = np.pad(own, ((0, 0), (0, PANEL - own.shape[1])))
        else:
            product = panel[rows] if scratch is None else scratch
            fill_panel(integrals, triangle[k], product)
            if scratch is not None:
                panel[rows] = scratch


def _integrals(job: three_index.Job, columns: tuple, task: _Task, remote: bool) -> list[np.ndarray]:
    """Those of the strong rows, and those of the weak ones."""
    job, start = usable(job) if remote else job, 0
    kinds, found = _kinds(task), (list[np.ndarray](), list[np.ndarray]())
    for charge in map(job.charge, task.group_pairs):
        block = three_index_block(job.groups, job.auxiliaries, charge, job.request)
        is_line = isinstance(charge.form, Line)
        factors = (job.auxiliaries.in_batches if is_line else job.auxiliaries.in_spheres).factors[
            columns[is_line]
        ]
        for kind, own in zip(kinds, found, strict=True):
            own.append(
                block[np.flatnonzero(kind[start : start + len(charge.indices)])].take(columns[is_line], 1)
            )
            own[-1] *= factors
        start += len(charge.indices)
    is_single = (task.sizes[kinds[1]] < _WEAK).all()
    return [np.concatenate(found[0]), np.concatenate(found[1], dtype=np.float32 if is_single else float)]


def _filled(work: _Work, tasks: list[_Task], executor: Executor | None, threaded: bool) -> list[np.ndarray]:
    """The strong and the weak rows of these tasks, as [panel, row, column]."""
    ends = np.cumsum([(0, 0)] + [[np.count_nonzero(kind) for kind in _kinds(task)] for task in tasks], axis=0)
    out = [
        aligned((work.panels, rows, PANEL), dtype)
        for rows, dtype in zip(ends[-1], (float, np.float32), strict=True)
    ]

    def arguments(k: int) -> tuple:
        return work.job, work.columns, tasks[k], executor is not None

    def collect(k: int, integrals: list[np.ndarray]) -> None:
        for kind, own in enumerate(integrals):
            if work.contraction is not None:
                own = np.ascontiguousarray(own @ work.contraction.T, own.dtype)
            triangle = work.triangles[own.dtype != float] if work.triangles else None
            _fill(own, triangle, out[kind], slice(ends[k, kind], ends[k + 1, kind]))

    if threaded:
        parallel.run(
            "three-index integrals", _integrals, arguments, list(range(len(tasks))), collect, executor, True
        )
    for k in range(0 if threaded else len(tasks)):
        collect(k, _integrals(*arguments(k)))
    return out


def _panel_spans(panels: int, shares: int) -> list[slice]:
    return [slice(k * panels // shares, (k + 1) * panels // shares) for k in range(shares)]


def _pieces(tasks: list[_Task], work: _Work, workers: int) -> list[tuple[np.ndarray, np.ndarray, int]]:
    strong, weak = _filled(work, tasks, None, threaded=False)
    return [(strong[span], weak[span], span.start) for span in _panel_spans(len(strong), workers)]


def _joined(pieces: list[tuple[np.ndarray, np.ndarray, int]], partners: Partners) -> Share:
    strong, weak, starts = zip(*pieces, strict=True)
    return Share(np.concatenate(strong, axis=1), np.concatenate(weak, axis=1), starts[0], partners)


def _in_both_precisions(triangle: np.ndarray | None) -> tuple[list[np.ndarray], ...]:
    """Each panel of the transpose ends where its zeros begin."""
    if triangle is None:
        return ()
    found = list[np.ndarray](), list[np.ndarray]()
    for span in parallel.spans(len(triangle), PANEL):
        own = np.pad(triangle[span, : span.stop].T, ((0, 0), (0, PANEL - (span.stop - span.start))))
        for panels, dtype, least in zip(found, (float, np.float32), (0.0, _FLUSHED), strict=True):
            panels.append(aligned(own.shape, dtype))
            panels[-1][:] = own * (np.abs(own) > least)
    return found


def _on_cluster(cluster: Cluster, work: _Work, dealt: list[list[_Task]], partners: Partners) -> Shares:
    pieces = cluster.place(dealt).derived("three-index integrals", _pieces, work, cluster.workers)
    return pieces.exchanged().derived("three-index integrals", _joined, partners)


def sparse_factor(
    form: RealForm, sizes: np.ndarray, metric: Metric, request: Request, executor: Executor | None
) -> SparseFactor:
    """Of the pairs that have `function_sizes`."""
    job, batches = three_index.plan(form.shells, None, metric.shells, request)
    tasks, functions = _tasks(
        job, np.concatenate(batches), sizes, _weak_size(sizes, len(metric.kept), request.accuracy)
    )
    cluster = cluster_of(executor)
    hands = (
        [range(k, len(tasks), cluster.workers) for k in range(cluster.workers)]
        if cluster
        else [range(len(tasks))]
    )
    pairs = np.concatenate(
        [functions[k][_kinds(tasks[k])[kind]] for kind in (0, 1) for hand in hands for k in hand]
    )
    partners, wanted = _partners(pairs, sizes), metric.kept if metric.contraction is None else slice(None)
    columns = _columns(job.auxiliaries.in_spheres)[wanted], _columns(job.auxiliaries.in_batches)[wanted]
    contraction = None if metric.contraction is None else metric.contraction[metric.kept]
    work = _Work(
        job, columns, contraction, _in_both_precisions(metric.triangle), -(-len(metric.kept) // PANEL)
    )
    if cluster:
        dealt = [[tasks[k] for k in hand] for hand in hands]
        return SparseFactor(form, pairs, partners, _on_cluster(cluster, work, dealt, partners))
    strong, weak = _filled(work, tasks, executor, threaded=True)
    spans = _panel_spans(len(strong), min(len(strong), _MOST_SHARES))
    return SparseFactor(
        form, pairs, partners, LocalShares([Share(strong[s], weak[s], s.start, partners) for s in spans])
    )
