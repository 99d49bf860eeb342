"""Becke's fuzzy cells, which share space out among the atoms of a grid (J. Chem. Phys. 88, 2547, 1988).

An atom's share of a point is P_atom / Σ_i P_i, where P_i = Π_j (1 - p(p(p(ν_ij)))) / 2 and p(ν) = (3ν - ν³) / 2.
ν_ij = μ + shifts[i, j] (1 - μ²) allows for the atoms' sizes, with μ = (r_i - r_j) / R_ij. With the nearest atoms
first, the product of a distant one is negligible after a few factors.
"""

from typing import NamedTuple

import numpy as np

from slaterint.engine.quadrature.harmonics import squared_distance
from slaterint.runtime.jit import inline, kernel, leaf
from slaterint.runtime.simd import (
    WIDE,
    Vector,
    absolute,
    any_lane,
    buffer,
    fill_wide,
    lane_sum,
    load_wide,
    sqrt,
    store,
    where,
)

_LEAST_SHARE, _LEAST_FOR_FORCES = 1e-15, 1e-12  # a smaller one is left out
_TINY = 1e-300  # keeps a point on a centre finite
_ROUNDING = 1e-14  # added to a cell's factor. Where that is so small, a point has no weight


class Cells(NamedTuple):
    centers: np.ndarray
    inverse_distances: np.ndarray
    shifts: np.ndarray


@leaf
def _fill_distances(
    cells: Cells, points: np.ndarray, at: int, distances: np.ndarray, keys: np.ndarray, order: np.ndarray
) -> None:
    """`order` lists the centres from the nearest on. It was nearly right for the last points, so insertion is fast."""
    for i in range(len(order)):
        distance = sqrt(squared_distance(points, at, cells.centers, i) + _TINY)
        store(distances, i, distance)
        keys[i] = lane_sum(distance)
    for rank in range(1, len(order)):
        own, place = order[rank], rank
        while place and keys[order[place - 1]] > keys[own]:
            order[place], place = order[place - 1], place - 1
        order[place] = own


@inline
def _step(cells: Cells, distances: np.ndarray, i: int, j: int) -> tuple[Vector, Vector, Vector]:
    """μ, p(p(p(ν))), and its derivative by μ."""
    mu = (load_wide(distances, i) - load_wide(distances, j)) * cells.inverse_distances[i, j]
    nu, derivative = mu + (1.0 - mu * mu) * cells.shifts[i, j], 1.0 - mu * (2 * cells.shifts[i, j])
    for _ in range(3):
        derivative *= (1.0 - nu * nu) * 1.5
        nu = nu * (1.5 - nu * nu * 0.5)
    return mu, nu, derivative


@inline
def _cell(cells: Cells, distances: np.ndarray, order: np.ndarray, i: int, least: Vector) -> Vector:
    """P_i, or zeros if all its lanes are below `least`."""
    product = fill_wide(1.0)
    for rank in range(len(order)):
        if order[rank] != i:
            product *= 0.5 - _step(cells, distances, i, order[rank])[1] * 0.5
            if rank % 2 and not any_lane(product > least):
                return fill_wide(0.0)
    return product


@kernel
def cell_shares(cells: Cells, atom: int, points: np.ndarray) -> np.ndarray:
    """That atom's, at points[axis, point] in whole vectors."""
    count = len(cells.centers)
    distances, keys, order = buffer(count, WIDE), np.zeros(count), np.arange(count)
    shares = np.zeros(points.shape[1])
    for at in range(0, len(shares), WIDE):
        _fill_distances(cells, points, at, distances, keys, order)
        total = own = fill_wide(0.0)
        for turn in range(count + 1):  # the nearest, the atom itself, and then the rest
            i = atom if turn == 1 else order[max(turn - 1, 0)]
            if i != atom or turn == 1:
                product = _cell(cells, distances, order, i, total * _LEAST_SHARE)
                total += product
                own = product if turn == 1 else own
                if turn == 1 and not any_lane(own > 0.0):
                    break
        store(shares, at, where(own > total * _LEAST_SHARE, own / total, 0.0))
    return shares


@kernel
def add_cell_gradient(
    cells: Cells,
    points: np.ndarray,
    owners: np.ndarray,
    energies: np.ndarray,
    by_center: np.ndarray,
    by_point: np.ndarray,
) -> None:
    """Σ energies times the derivatives of the logarithm of each owner's share: [centre, axis] and [axis, point].

    `points` is [block, axis, point]. The other arrays run over the blocks and points together, and all are real.
    """
    count, length = len(cells.centers), points.shape[2]
    distances, keys, order = buffer(count, WIDE), np.zeros(count), np.arange(count)
    products, directions, sums = buffer(count, WIDE), buffer(3 * count, WIDE), buffer(3 * count, WIDE)
    for point in range(0, len(energies), WIDE):
        block, at = points[point // length], point % length
        _fill_distances(cells, block, at, distances, keys, order)
        total = fill_wide(_TINY)
        for rank in range(count):
            i = int(order[rank])
            product = _cell(cells, distances, order, i, total * _LEAST_FOR_FORCES)
            store(products, i, product)
            total += product
            inverse = 1.0 / load_wide(distances, i)
            for axis in range(3):
                store(
                    directions,
                    3 * i + axis,
                    (load_wide(block, (axis, at)) - cells.centers[i, axis]) * inverse,
                )
        for i in range(count):
            if not any_lane(load_wide(products, i) > 0.0):
                continue
            is_owner = where(absolute(load_wide(owners, point) - float(i)) < 0.5, 1.0, fill_wide(0.0))
            by_logarithm = (is_owner - load_wide(products, i) / total) * load_wide(energies, point)
            for j in range(count):
                if j == i:
                    continue
                mu, nu, derivative = _step(cells, distances, i, j)
                factor = by_logarithm * derivative * cells.inverse_distances[i, j] / ((nu - 1.0) - _ROUNDING)
                for axis in range(3):
                    along = mu * (
                        (cells.centers[i, axis] - cells.centers[j, axis]) * cells.inverse_distances[i, j]
                    )
                    of_i = (load_wide(directions, 3 * i + axis) + along) * factor
                    of_j = (load_wide(directions, 3 * j + axis) + along) * factor
                    store(sums, 3 * i + axis, load_wide(sums, 3 * i + axis) - of_i)
                    store(sums, 3 * j + axis, load_wide(sums, 3 * j + axis) + of_j)
                    store(by_point, (axis, point), load_wide(by_point, (axis, point)) + (of_i - of_j))
    for i in range(count):
        for axis in range(3):
            by_center[i, axis] += lane_sum(load_wide(sums, 3 * i + axis))
