"""Products of orbitals with symmetric matrices that stay packed, as lower triangles."""

import numpy as np

from slaterint.runtime.jit import inline, kernel
from slaterint.runtime.simd import LANES, Vector, fill, load, store

ROWS = 6  # of a tile. With LANES columns it fills 12 of AVX2's 16 registers

Tile = tuple[Vector, Vector, Vector, Vector, Vector, Vector]
Places = tuple[int, int, int, int, int, int]


@inline
def _place(i: int, j: int) -> int:
    high = max(i, j)
    return (high * (high + 1) >> 1) + min(i, j)


@inline
def _places(i: int, j: int) -> Places:
    """Of the elements (i, j) to (i + 5, j)."""
    return (
        _place(i, j),
        _place(i + 1, j),
        _place(i + 2, j),
        _place(i + 3, j),
        _place(i + 4, j),
        _place(i + 5, j),
    )


@inline
def _added(tile: Tile, matrix: np.ndarray, places: Places, shift: int, orbitals: Vector) -> Tile:
    return (
        tile[0] + orbitals * matrix[np.uint64(places[0] + shift)],
        tile[1] + orbitals * matrix[np.uint64(places[1] + shift)],
        tile[2] + orbitals * matrix[np.uint64(places[2] + shift)],
        tile[3] + orbitals * matrix[np.uint64(places[3] + shift)],
        tile[4] + orbitals * matrix[np.uint64(places[4] + shift)],
        tile[5] + orbitals * matrix[np.uint64(places[5] + shift)],
    )


def in_panels(orbitals: np.ndarray) -> np.ndarray:
    """[panel, function, lane] from [function, orbital], with zeros past the last orbital."""
    size, count = orbitals.shape
    padded = np.zeros((size, -(-count // LANES), LANES))
    padded.reshape(size, -1)[:, :count] = orbitals
    return np.ascontiguousarray(padded.swapaxes(0, 1))


@kernel
def half_transform(matrices: np.ndarray, panels: np.ndarray, count: int, out: np.ndarray) -> None:
    """out[i, p count + k] = Σ_j matrices[p, (i, j)] orbitals[j, k], for ROWS or more functions.

    Whole vectors are written, so the rows of `out` need LANES more columns.
    """
    size, zero = panels.shape[1], fill(0.0)
    for p in range(len(matrices)):
        matrix = matrices[p]
        for top in range(0, size, ROWS):
            i = min(top, size - ROWS)
            starts = _places(i, 0)
            for panel in range(len(panels)):
                tile = zero, zero, zero, zero, zero, zero
                for j in range(i):  # left of the diagonal, along six rows of the triangle
                    tile = _added(tile, matrix, starts, j, load(panels, (panel, j)))
                for j in range(i, i + ROWS):
                    tile = _added(tile, matrix, _places(i, j), 0, load(panels, (panel, j)))
                place = _place(i + ROWS, i)
                for j in range(i + ROWS, size):  # right of it, down six columns
                    tile = _added(tile, matrix, (0, 1, 2, 3, 4, 5), place, load(panels, (panel, j)))
                    place += j + 1
                for row in range(ROWS):
                    store(out, (i + row, p * count + panel * LANES), tile[row])
