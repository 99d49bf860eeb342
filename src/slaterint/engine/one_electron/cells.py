"""Becke's fuzzy cells, which share space out among the atoms of a grid (J. Chem. Phys. 88, 2547, 1988)."""

import numpy as np

from slaterint.runtime.jit import kernel
from slaterint.runtime.simd import WIDE, buffer, fill_wide, load_wide, sqrt, store


@kernel
def cell_shares(
    centers: np.ndarray, inverse_distances: np.ndarray, shifts: np.ndarray, atom: int, points: np.ndarray
) -> np.ndarray:
    """P_atom / Σ_i P_i at each point, where P_i = Π_j (1 - p(p(p(ν_ij)))) / 2 and p(ν) = (3ν - ν³) / 2.

    ν_ij = μ + shifts[i, j] (1 - μ²) allows for the atoms' sizes, with μ = (r_i - r_j) / R_ij.
    """
    position, distances, cells = buffer(3, WIDE), buffer(len(centers), WIDE), buffer(len(centers), WIDE)
    shares = np.empty(len(points) + WIDE)
    for at in range(0, len(points), WIDE):
        for k in range(min(WIDE, len(points) - at)):
            for axis in range(3):
                position[axis, k] = points[at + k, axis]
        for i in range(len(centers)):
            square, cell = fill_wide(0.0), fill_wide(1.0)
            for axis in range(3):
                x = load_wide(position, axis) - centers[i, axis]
                square += x * x
            store(distances, i, sqrt(square))
            for j in range(i):
                mu = (load_wide(distances, i) - load_wide(distances, j)) * inverse_distances[i, j]
                nu = mu + (1.0 - mu * mu) * shifts[i, j]
                for _ in range(3):
                    nu = nu * (1.5 - nu * nu * 0.5)
                cell *= 0.5 - nu * 0.5
                store(cells, j, load_wide(cells, j) * (0.5 + nu * 0.5))
            store(cells, i, cell)
        total = fill_wide(0.0)
        for i in range(len(centers)):
            total += load_wide(cells, i)
        store(shares, at, load_wide(cells, atom) / total)
    return shares[: len(points)]
