"""The small matrix products that carry the two-electron kernels' arithmetic."""

import numpy as np

from slaterint.engine.pairs.frames import add_multiple
from slaterint.runtime.jit import helper, leaf
from slaterint.runtime.simd import WIDE, buffer, load, load_wide, store


@leaf
def add_products(
    left: np.ndarray, rows: np.ndarray, right: np.ndarray, right_column: int, out: np.ndarray, out_column: int
) -> None:
    """out[f, out_column:] += Σ_k left[f, k] right[k, right_column:] for f in `rows`, with WIDE k and WIDE columns.

    Two rows at a time fit AVX2's registers. The last row of `left`, which is zero, makes up the number.
    """
    spare, count = np.uint32(len(left) - 1), np.uint64(len(rows))
    for at in range(np.uint64(0), count, np.uint64(2)):
        f, g = rows[at], rows[at + np.uint64(1)] if at + np.uint64(1) < count else spare
        first, second = load_wide(out, (f, out_column)), load_wide(out, (g, out_column))
        for k in range(np.uint64(left.shape[1])):
            values = load_wide(right, (k, right_column))
            first += values * left[f, k]
            second += values * left[g, k]
        store(out, (f, out_column), first)
        store(out, (g, out_column), second)


@leaf
def add_narrow_products(
    left: np.ndarray, rows: np.ndarray, right: np.ndarray, out: np.ndarray, out_column: int
) -> None:
    """The same for the first LANES columns of `right`, four rows at a time."""
    spare, count = np.uint32(len(left) - 1), len(rows)
    for at in range(0, count, 4):
        e, f = rows[at], rows[at + 1] if at + 1 < count else spare
        g, h = rows[at + 2] if at + 2 < count else spare, rows[at + 3] if at + 3 < count else spare
        first, second = load(out, (e, out_column)), load(out, (f, out_column))
        third, fourth = load(out, (g, out_column)), load(out, (h, out_column))
        for k in range(np.uint64(left.shape[1])):
            values = load(right, k)
            first, second = first + values * left[e, k], second + values * left[f, k]
            third, fourth = third + values * left[g, k], fourth + values * left[h, k]
        store(out, (e, out_column), first)
        store(out, (f, out_column), second)
        store(out, (g, out_column), third)
        store(out, (h, out_column), fourth)


@helper
def shared_out(shares: np.ndarray, sources: np.ndarray, kind_step: int, rows: int) -> np.ndarray:
    """The rows of a pair, from sources[source + kind_step kind]."""
    result = buffer(rows, sources.shape[1])
    for index in range(len(shares)):
        share = shares[index]
        add_multiple(
            share.factor, sources[share.source + kind_step * np.int64(share.kind)], result[share.row]
        )
    return result


@leaf
def row_count(shell_pairs: np.ndarray) -> int:
    last = shell_pairs[-1]
    return last.row + (2 * last.la + 1) * (2 * last.lb + 1)


@helper
def padded_transpose(block: np.ndarray, columns: int) -> np.ndarray:
    """Of the first `columns`. The new rows are padded to a multiple of WIDE."""
    result = buffer(columns, (len(block) + WIDE - 1) // WIDE * WIDE)
    for start in range(0, len(block), WIDE):
        for column in range(np.uint64(columns)):
            for row in range(np.uint64(start), np.uint64(min(start + WIDE, len(block)))):
                result[column, row] = block[row, column]
    return result
