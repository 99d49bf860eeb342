"""How a sum over a DFT grid changes when an atom moves, with its functions, its points and its cell."""

import numpy as np

from slaterint.runtime.jit import kernel
from slaterint.runtime.simd import WIDE, buffer, fill_wide, lane_sum, load_wide, sqrt, store

_SECOND = np.array([[4, 5, 6], [5, 7, 8], [6, 8, 9]])  # where ∂i∂j is among the values' components
_TINY = 1e-300  # keeps a point on a centre finite
_ROUNDING = 1e-14  # added to a cell's factor. Where that is so small, a point has no weight


@kernel
def add_function_slopes(
    values: np.ndarray, plain: np.ndarray, paired: np.ndarray, by_function: np.ndarray, by_point: np.ndarray
) -> None:
    """Sums of ∂i values[0, k] plain[k] + Σ_j ∂i∂j values[0, k] paired[j, k], over the points and over the functions."""
    for k in range(len(plain)):
        for i in range(3):
            total = fill_wide(0.0)
            for at in range(0, plain.shape[1], WIDE):
                term = load_wide(values, (1 + i, k, at)) * load_wide(plain, (k, at))
                for j in range(len(paired)):
                    term += load_wide(values, (_SECOND[i, j], k, at)) * load_wide(paired, (j, k, at))
                total += term
                store(by_point, (i, at), load_wide(by_point, (i, at)) + term)
            by_function[k, i] += lane_sum(total)


@kernel
def cell_slopes(
    centers: np.ndarray,
    inverse_distances: np.ndarray,
    shifts: np.ndarray,
    atom: int,
    points: np.ndarray,
    energies: np.ndarray,
) -> np.ndarray:
    """[centre, axis]: Σ_points energy times the derivative of ln `cell_shares`, for points that move with `atom`."""
    count = len(centers)
    position, cells = buffer(4, WIDE), buffer(count, WIDE)
    directions = buffer(4 * count, WIDE).reshape(
        count, 4, WIDE
    )  # the unit vector from a centre, and the distance
    steps = buffer(3 * count * count, WIDE).reshape(
        count * count, 3, WIDE
    )  # μ, p(p(p(ν))), and its slope by μ
    sums = buffer(3 * count, WIDE).reshape(count, 3, WIDE)
    for at in range(0, len(points), WIDE):
        for k in range(WIDE):
            for axis in range(3):
                position[axis, k] = points[min(at + k, len(points) - 1), axis]
            position[3, k] = energies[at + k] if at + k < len(points) else 0.0
        for i in range(count):
            square, cell = fill_wide(_TINY), fill_wide(1.0)
            for axis in range(3):
                x = load_wide(position, axis) - centers[i, axis]
                square += x * x
            distance = sqrt(square)
            store(directions, (i, 3), distance)
            for axis in range(3):
                store(directions, (i, axis), (load_wide(position, axis) - centers[i, axis]) / distance)
            for j in range(i):
                mu = (distance - load_wide(directions, (j, 3))) * inverse_distances[i, j]
                nu, slope = mu + (1.0 - mu * mu) * shifts[i, j], 1.0 - mu * (2 * shifts[i, j])
                for _ in range(3):
                    slope *= (1.0 - nu * nu) * 1.5
                    nu = nu * (1.5 - nu * nu * 0.5)
                store(steps, (i * count + j, 0), mu)
                store(steps, (i * count + j, 1), nu)
                store(steps, (i * count + j, 2), slope)
                cell *= 0.5 - nu * 0.5
                store(cells, j, load_wide(cells, j) * (0.5 + nu * 0.5))
            store(cells, i, cell)
        total = fill_wide(0.0)
        for i in range(count):
            total += load_wide(cells, i)
        for i in range(count):  # the derivative by ln P_i
            store(
                cells, i, ((1.0 if i == atom else 0.0) - load_wide(cells, i) / total) * load_wide(position, 3)
            )
        for i in range(count):
            for j in range(i):
                mu, nu = load_wide(steps, (i * count + j, 0)), load_wide(steps, (i * count + j, 1))
                by_nu = load_wide(cells, j) / ((1.0 + nu) + _ROUNDING) - load_wide(cells, i) / (
                    (1.0 - nu) + _ROUNDING
                )
                factor = by_nu * load_wide(steps, (i * count + j, 2)) * inverse_distances[i, j]
                for axis in range(3):
                    along = mu * ((centers[i, axis] - centers[j, axis]) * inverse_distances[i, j])
                    store(
                        sums,
                        (i, axis),
                        load_wide(sums, (i, axis)) - (load_wide(directions, (i, axis)) + along) * factor,
                    )
                    store(
                        sums,
                        (j, axis),
                        load_wide(sums, (j, axis)) + (load_wide(directions, (j, axis)) + along) * factor,
                    )
    result = np.zeros((count, 3))
    for i in range(count):
        for axis in range(3):
            slope_sum = lane_sum(load_wide(sums, (i, axis)))
            result[i, axis] += slope_sum
            result[atom, axis] -= slope_sum
    return result
