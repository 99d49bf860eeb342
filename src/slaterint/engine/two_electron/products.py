"""The small matrix products that contract the two-electron kernels' primitive integrals."""

import numpy as np

from slaterint.engine.pairs.frames import add_multiple
from slaterint.runtime.jit import helper, inline, leaf
from slaterint.runtime.products import HAS_AVX512
from slaterint.runtime.simd import WIDE, buffer, load, load_wide, store


@inline
def padded(count: int, multiple: int) -> int:
    """`count`, rounded up to a multiple."""
    return (count + multiple - 1) // multiple * multiple


@leaf
def add_products(
    left: np.ndarray, rows: np.ndarray, right: np.ndarray, right_column: int, out: np.ndarray, out_column: int
) -> None:
    """out[f, out_column:] += Σ_k left[f, k] right[k, right_column:] for f in `rows`, with WIDE k and WIDE columns.

    Two rows at a time fit AVX2's registers, and AVX-512 needs four to hide its latency.
    The last row of `left`, which is zero, makes up the number.
    """
    zero_row = np.uint32(len(left) - 1)
    count = np.uint64(len(rows))
    in_fours = count - count % np.uint64(4) if HAS_AVX512 else np.uint64(0)
    for i in range(np.uint64(0), in_fours, np.uint64(4)):
        row0, row1, row2, row3 = (
            rows[i],
            rows[i + np.uint64(1)],
            rows[i + np.uint64(2)],
            rows[i + np.uint64(3)],
        )
        sum0, sum1 = load_wide(out, (row0, out_column)), load_wide(out, (row1, out_column))
        sum2, sum3 = load_wide(out, (row2, out_column)), load_wide(out, (row3, out_column))
        for k in range(np.uint64(left.shape[1])):
            values = load_wide(right, (k, right_column))
            sum0 += values * left[row0, k]
            sum1 += values * left[row1, k]
            sum2 += values * left[row2, k]
            sum3 += values * left[row3, k]
        store(out, (row0, out_column), sum0)
        store(out, (row1, out_column), sum1)
        store(out, (row2, out_column), sum2)
        store(out, (row3, out_column), sum3)
    for i in range(in_fours, count, np.uint64(2)):
        row0 = rows[i]
        row1 = rows[i + np.uint64(1)] if i + np.uint64(1) < count else zero_row
        sum0 = load_wide(out, (row0, out_column))
        sum1 = load_wide(out, (row1, out_column))
        for k in range(np.uint64(left.shape[1])):
            values = load_wide(right, (k, right_column))
            sum0 += values * left[row0, k]
            sum1 += values * left[row1, k]
        store(out, (row0, out_column), sum0)
        store(out, (row1, out_column), sum1)


@leaf
def add_narrow_products(
    left: np.ndarray, rows: np.ndarray, right: np.ndarray, out: np.ndarray, out_column: int
) -> None:
    """As `add_products`, for the first LANES columns of `right`, four rows at a time."""
    zero_row = np.uint32(len(left) - 1)
    count = len(rows)
    for i in range(0, count, 4):
        row0 = rows[i]
        row1 = rows[i + 1] if i + 1 < count else zero_row
        row2 = rows[i + 2] if i + 2 < count else zero_row
        row3 = rows[i + 3] if i + 3 < count else zero_row
        sum0 = load(out, (row0, out_column))
        sum1 = load(out, (row1, out_column))
        sum2 = load(out, (row2, out_column))
        sum3 = load(out, (row3, out_column))
        for k in range(np.uint64(left.shape[1])):
            values = load(right, k)
            sum0 += values * left[row0, k]
            sum1 += values * left[row1, k]
            sum2 += values * left[row2, k]
            sum3 += values * left[row3, k]
        store(out, (row0, out_column), sum0)
        store(out, (row1, out_column), sum1)
        store(out, (row2, out_column), sum2)
        store(out, (row3, out_column), sum3)


@helper
def to_rows(row_terms: np.ndarray, sources: np.ndarray, component_stride: int, rows: int) -> np.ndarray:
    """[row, column] = Σ factor sources[source + component_stride component, column], over the terms of each row."""
    result = buffer(rows, sources.shape[1])
    for index in range(len(row_terms)):
        term = row_terms[index]
        source = term.source + component_stride * np.int64(term.component)
        add_multiple(term.factor, sources[source], result[term.row])
    return result


@leaf
def row_count(shell_pairs: np.ndarray) -> int:
    last = shell_pairs[-1]
    return last.row + (2 * last.la + 1) * (2 * last.lb + 1)


@helper
def padded_transpose(block: np.ndarray, columns: int) -> np.ndarray:
    """The transpose of block[:, :columns], with its rows padded to a multiple of WIDE."""
    result = buffer(columns, padded(len(block), WIDE))
    for start in range(0, len(block), WIDE):
        for column in range(np.uint64(columns)):
            for row in range(np.uint64(start), np.uint64(min(start + WIDE, len(block)))):
                result[column, row] = block[row, column]
    return result
