"""A grid in blocks of neighbouring points, shared out among threads or a cluster's workers."""

import functools
from typing import NamedTuple

import numpy as np

from slaterint.basis.radial_factors import radial_factor, shape_of
from slaterint.basis.real_form import Radial, RealForm
from slaterint.engine.quadrature.blocks import BIN_WIDTH, BINS, Blocks, Staircase, shell_norms
from slaterint.engine.quadrature.harmonics import make_recurrence
from slaterint.engine.quadrature.sums import SPARE_COMPONENTS, Workspace
from slaterint.engine.quadrature.tables import BLOCK, RADII, Tabulated, tabulated
from slaterint.runtime import parallel
from slaterint.runtime.cluster import Cluster
from slaterint.runtime.shares import LocalShares, Shares
from slaterint.runtime.simd import WIDE
from slaterint.runtime.workspace import workspace

_LEAST_BLOCKS, _MOST_SHARES = 6, 64  # of a share on threads. Each share adds up a matrix of its own
_VANISHED = 1e-17  # a function is zero from where it stays below this, which keeps slow subnormal numbers out
_NO_NORM = 1e-14  # is below every threshold


class Precision(NamedTuple):
    dtype: type  # of the matrix products
    least: float  # two functions are not multiplied in a block if their norms there multiply to less


FULL = Precision(np.float64, 1e-11)


def compact_order(points: np.ndarray) -> np.ndarray:
    """An order in which each BLOCK of points lies close together: halve along the widest axis, again and again."""
    order, coordinates = np.arange(len(points)), np.ascontiguousarray(points.T)
    waiting = [order]
    while waiting:
        part = waiting.pop()
        if len(part) > BLOCK:
            own, middle = coordinates.take(part, axis=1), -(-len(part) // (2 * BLOCK)) * BLOCK
            part[:] = part[np.argpartition(own[np.ptp(own, axis=1).argmax()], middle)]
            waiting += [part[:middle], part[middle:]]
    return order


def in_blocks(points: np.ndarray) -> np.ndarray:
    """[block, axis, point], filled up with the last point."""
    filled = np.pad(points, ((0, -len(points) % BLOCK), (0, 0)), "edge")
    return np.ascontiguousarray(filled.reshape(-1, BLOCK, 3).swapaxes(1, 2))


@functools.lru_cache(maxsize=2)
def _tables(shells: tuple[Radial, ...]) -> tuple[Tabulated, np.ndarray]:
    """And the envelopes that `shell_norms` takes."""
    shapes = list(map(shape_of, shells))
    distinct = dict(zip(shapes, shells, strict=True))
    envelopes = []

    def radial(shape: tuple) -> np.ndarray:
        values, outward = radial_factor(distinct[shape], RADII), RADII[:, ::-1].ravel()
        sizes = np.abs(values * RADII ** distinct[shape].l)[:, ::-1].ravel()
        beyond = np.maximum.accumulate(sizes[::-1])[::-1]
        envelopes.append(np.interp(BIN_WIDTH * np.arange(BINS), outward, beyond) ** 2 / (4 * np.pi))
        return values * (beyond[:: RADII.shape[1], None] > _VANISHED)

    listed = [(shell.center, shell.l, shape) for shell, shape in zip(shells, shapes, strict=True)]
    return tabulated(listed, radial), np.array(envelopes)


def _blocks(share: tuple[np.ndarray, ...], shells: Tabulated, envelopes: np.ndarray) -> Blocks:
    points, weights, indices = share
    points, weights = in_blocks(points), np.pad(weights, (0, -len(weights) % BLOCK))
    norms = shell_norms(shells, envelopes, points, weights)
    order = np.argsort(-norms, axis=1, kind="stable")[:, : max((norms > _NO_NORM).sum(axis=1).max(), 1)]
    indices = np.pad(indices, (0, len(weights) - len(indices)), "edge")
    return Blocks(
        shells, points, weights, indices, order.astype(np.int32), np.take_along_axis(norms, order, 1)
    )


def shared_out(form: RealForm, points: np.ndarray, weights: np.ndarray, cluster: Cluster | None) -> Shares:
    """`Blocks` of the points that have a weight, in their order."""
    used = np.flatnonzero(weights) if weights.any() else np.arange(1)
    blocks = [used[span] for span in parallel.spans(len(used), BLOCK)]
    if cluster is None:  # neighbouring blocks, which have few functions between them
        size = max(_LEAST_BLOCKS, -(-len(blocks) // _MOST_SHARES))
        dealt = [blocks[span] for span in parallel.spans(len(blocks), size)]
    else:  # blocks from everywhere, which take equally long
        dealt = [blocks[k :: cluster.workers] for k in range(cluster.workers)]
    chosen = [np.concatenate(own) if own else used[:1] for own in dealt]
    items = [(points[own], weights[own] * bool(its), own) for own, its in zip(chosen, dealt, strict=True)]
    placed = LocalShares(items) if cluster is None else cluster.place(items)
    return placed.derived("screening on the grid", _blocks, *_tables(form.shells))


def functions_in(blocks: Blocks, precision: Precision) -> np.ndarray:
    """Those that are in any of the blocks' staircases."""
    shells = np.unique(blocks.order[blocks.norms * blocks.norms[:, :1] > precision.least])
    counts = 2 * blocks.shells.l[shells] + 1
    return np.sort(
        np.repeat(blocks.shells.function[shells] - np.cumsum(counts) + counts, counts)
        + np.arange(counts.sum())
    )


def workspace_for(
    blocks: Blocks, precision: Precision, components: int, spare: int = SPARE_COMPONENTS
) -> Workspace:
    """It is valid until this thread asks for another."""
    l = blocks.shells.l
    size = int(
        ((2 * l + 1)[blocks.order] * (blocks.norms * blocks.norms[:, :1] > precision.least)).sum(axis=1).max()
    )
    recurrence, values = make_recurrence(int(l.max()), components), (components + spare) * size * BLOCK
    single = 2 * size * BLOCK if precision.dtype is np.float64 else 0
    numbers = workspace(values + single // 2 + size * size, precision.dtype)
    factors, piece = np.split(numbers[values:], [single // 2])
    stairs = Staircase(
        np.empty(len(l), np.int64), np.empty(size, np.int64), np.empty((size + 1, 4), np.int64)
    )
    angular = np.empty((len(recurrence.start), WIDE))
    factors = factors.view(np.float32).reshape(2, -1, BLOCK)
    return Workspace(recurrence, precision.least, stairs, angular, numbers[:values], piece, factors)


class Densities(NamedTuple):
    """Symmetric matrices over the real form, as `add_densities` takes them."""

    matrices: np.ndarray
    orbitals: np.ndarray


def densities_of(
    form: RealForm, matrices: np.ndarray, orbitals: list[np.ndarray | None], precision: Precision
) -> Densities:
    """orbitals: for each density matrix, None or the C that give it as C Cᵀ."""
    matrices, factors = (
        form.of_densities((matrices + matrices.mT) / 2),
        [own for own in orbitals if own is not None],
    )
    if form.mixing is not None:
        factors = [form.mixing @ own for own in factors]
    factors = factors if len(factors) == len(matrices) else []
    stacked: np.ndarray = np.zeros(
        (len(matrices), form.size, max((own.shape[1] for own in factors), default=0)), precision.dtype
    )
    for target, own in zip(stacked, factors, strict=False):
        target[:, : own.shape[1]] = own
    return Densities(np.ascontiguousarray(matrices, precision.dtype), stacked)
