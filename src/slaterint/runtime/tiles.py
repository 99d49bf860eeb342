"""A tile is LANES wide vectors held in registers: one quantity for LANES Gaussians at WIDE points."""

import numpy as np

from slaterint.runtime.jit import inline
from slaterint.runtime.simd import LANES, WIDE, Vector, load_wide


@inline
def load_tile(array: np.ndarray, row: int) -> tuple:
    return (
        load_wide(array, row),
        load_wide(array, (row, WIDE)),
        load_wide(array, (row, 2 * WIDE)),
        load_wide(array, (row, 3 * WIDE)),
        load_wide(array, (row, 4 * WIDE)),
        load_wide(array, (row, 5 * WIDE)),
        load_wide(array, (row, 6 * WIDE)),
        load_wide(array, (row, 7 * WIDE)),
    )


@inline
def tile_product(a: tuple, b: tuple) -> tuple:
    low = a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]
    return (*low, a[4] * b[4], a[5] * b[5], a[6] * b[6], a[7] * b[7])


@inline
def add_weighted(total: Vector, tile: tuple, weights: np.ndarray, row: int) -> Vector:
    """total + Σ_k tile[k] weights[row, k]."""
    for k in range(LANES):
        total += tile[k] * weights[row, k]
    return total
