"""The pairs of one matrix, and how they are cut into tasks."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slaterint.basis.real_form import Radial
from slaterint.engine.pairs.groups import Demand, Groups, function_count, make_groups, significant_pairs
from slaterint.errors import AccuracyError

_PAIR_OVERHEAD = 100  # a pair costs about as much as this many more rows
_TAPER = 1.5  # runs for each factor e in the work that is left


class Matrix(NamedTuple):
    """The group pairs that can matter in <bra|operator|ket>. A symmetric one lists one triangle."""

    groups: Groups
    demand: Demand
    pairs: np.ndarray
    shape: tuple[int, int]
    symmetric: bool

    def batches(self, rows: float, taper: bool = False) -> list[np.ndarray]:
        """The pairs, in runs with the work of about `rows` function pairs each.

        With `taper` the last runs are ever shorter, so that threads finish together.
        """
        if len(self.pairs) and self.pairs[:, 2].sum() + _PAIR_OVERHEAD * len(self.pairs) < rows:
            return [self.pairs]
        left = np.cumsum((self.pairs[::-1, 2] + _PAIR_OVERHEAD) / max(rows, 1))[::-1]
        run = np.floor(np.where(left < 2, _TAPER * np.log(left / 2) + 2, left) if taper else left)
        ends = [0, *(np.flatnonzero(np.diff(run)) + 1).tolist(), len(left)]
        return [self.pairs[start:end] for start, end in itertools.pairwise(ends) if end]


def plan_matrix(bra: Sequence[Radial], ket: Sequence[Radial] | None, demand: Demand) -> Matrix:
    """ket=None means that the matrix is symmetric."""
    groups, bra_groups = make_groups(tuple(bra), tuple(ket or ()))
    pairs = significant_pairs(groups, bra_groups, demand.accuracy, demand.singularity)
    return Matrix(groups, demand, pairs, (function_count(bra), function_count(ket or bra)), ket is None)


def check_finite(values: np.ndarray) -> None:
    if not np.isfinite(values.sum()):
        raise AccuracyError("an integral overflowed double precision; use a looser tol or smaller input")


def writable(array: np.ndarray) -> np.ndarray:
    """Arrays may come from another process read-only, and Numba would compile each kernel again for those."""
    return array if array.flags.carray else np.array(array, order="C")
