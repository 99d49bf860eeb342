"""The pairs of one matrix, and how they are cut into tasks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slaterint.basis.real_form import Radial
from slaterint.errors import AccuracyError
from slaterint.pairs.groups import Demand, Groups, function_count, make_groups, significant_pairs

_PAIR_OVERHEAD = 100  # a pair costs about as much as this many more rows


class Matrix(NamedTuple):
    """The group pairs that can matter in <bra|operator|ket>. A symmetric one lists one triangle."""

    groups: Groups
    demand: Demand
    pairs: np.ndarray
    shape: tuple[int, int]
    symmetric: bool

    def batches(self, rows: float) -> list[np.ndarray]:
        """The pairs, in runs with the work of about `rows` function pairs each."""
        work = np.cumsum(self.pairs[:, 2] + _PAIR_OVERHEAD) // max(rows, 1)
        return np.split(self.pairs, np.flatnonzero(np.diff(work)) + 1) if len(work) else []


def plan_matrix(bra: Sequence[Radial], ket: Sequence[Radial] | None, demand: Demand) -> Matrix:
    """ket=None means that the matrix is symmetric."""
    groups, bra_groups = make_groups(bra, ket or ())
    pairs = significant_pairs(groups, bra_groups, demand.accuracy, demand.singularity)
    return Matrix(groups, demand, pairs, (function_count(bra), function_count(ket or bra)), ket is None)


def check_finite(values: np.ndarray) -> None:
    if not np.isfinite(values.sum()):
        raise AccuracyError("an integral overflowed double precision; use a looser tol or smaller input")


def writable(array: np.ndarray) -> np.ndarray:
    """Arrays may come from another process read-only, and Numba would compile each kernel again for those."""
    return np.require(array, requirements=["C", "W", "A"])
