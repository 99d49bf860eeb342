"""Products with a factor B[pair, Q] that holds only the pairs of functions that matter, one panel of Q at a time."""

from typing import NamedTuple

import numpy as np

from slaterint.runtime.jit import inline, kernel
from slaterint.runtime.precision import load_either, store_either
from slaterint.runtime.products import add_row_products, multiply
from slaterint.runtime.simd import WIDE, fill_wide, lane_sum, load_wide, store

PANEL = 4 * WIDE  # columns


class Partners(NamedTuple):
    """Function a has the entries first[a]:first[a + 1]. The rows of the strong pairs come before the weak ones."""

    first: np.ndarray
    function: np.ndarray
    row: np.ndarray
    size: np.ndarray  # about ∫|ab|


@inline
def _project(rows: np.ndarray, density: np.ndarray, sums: np.ndarray) -> None:
    for row in range(len(rows)):
        for at in range(0, PANEL, WIDE):
            store(sums, at, load_wide(sums, at) + load_either(rows, (row, at)) * density[row])


@kernel
def projections(strong: np.ndarray, weak: np.ndarray, density: np.ndarray) -> np.ndarray:
    """Σ density[row] B[row, Q]."""
    sums = np.zeros(PANEL)
    _project(strong, density, sums)
    _project(weak, density[len(strong) :], sums)
    return sums


@inline
def _expand(rows: np.ndarray, sums: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(rows)):
        total = fill_wide(0.0)
        for at in range(0, PANEL, WIDE):
            total += load_either(rows, (row, at)) * load_wide(sums, at)
        out[row] += lane_sum(total)


@kernel
def add_expansion(strong: np.ndarray, weak: np.ndarray, sums: np.ndarray, out: np.ndarray) -> None:
    """out[row] += Σ B[row, Q] sums[Q]."""
    _expand(strong, sums, out)
    _expand(weak, sums, out[len(strong) :])


@inline
def _gather(
    strong: np.ndarray,
    weak: np.ndarray,
    partners: Partners,
    a: int,
    least: np.ndarray,
    others: np.ndarray,
    rows: np.ndarray,
) -> int:
    """The other function and the row of each of a's pairs that counts, and their number."""
    count = 0
    for entry in range(partners.first[a], partners.first[a + 1]):
        b, row = partners.function[entry], partners.row[entry]
        if partners.size[entry] > least[b]:
            for at in range(0, PANEL, WIDE):
                if row < len(strong):
                    store_either(rows, (count, at), load_either(strong, (row, at)))
                else:
                    store_either(rows, (count, at), load_either(weak, (row - len(strong), at)))
            others[count], count = b, count + 1
    return count


@kernel
def half_transform(
    strong: np.ndarray,
    weak: np.ndarray,
    partners: Partners,
    functions: np.ndarray,
    orbitals: np.ndarray,
    least: np.ndarray,
    rows: np.ndarray,
    out: np.ndarray,
) -> None:
    """out[k, i, Q] = Σ_b B[(functions[k], b), Q] orbitals[b, i], over the pairs whose size exceeds least[b].

    `rows` is room for a panel's row for each b.
    """
    others = np.empty(len(orbitals), np.int64)
    for k in range(len(functions)):
        count = _gather(strong, weak, partners, functions[k], least, others, rows)
        multiply(orbitals.T, others, rows[:count], out[k])


@kernel
def add_exchange(
    left: np.ndarray, right: np.ndarray, functions: np.ndarray, lower: bool, out: np.ndarray
) -> None:
    """out[functions[a], functions[b]] += left[a] · right[b], perhaps only for b <= a."""
    add_row_products(left, right, functions, functions, lower, out)


@kernel
def fill_panel(integrals: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
    """out = integrals @ columns, where the latter may end early."""
    multiply(integrals, None, columns, out)
