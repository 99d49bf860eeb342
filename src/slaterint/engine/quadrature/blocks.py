"""The basis within one block of points: which products of functions matter there, and the functions' values.

With the shells in falling order of their norms in the block, the products above a threshold form a staircase. Its
area stops growing with the molecule, and in a compact one is about a twentieth of the square that holds it.
"""

from typing import NamedTuple

import numpy as np

from slaterint.engine.quadrature.harmonics import Recurrence, fill_harmonics, harmonic_row, squared_distance
from slaterint.engine.quadrature.tables import BLOCK, Tabulated, locate, radial_terms
from slaterint.runtime.jit import kernel, leaf
from slaterint.runtime.precision import store_either
from slaterint.runtime.simd import WIDE, buffer, load_wide, minimum, sqrt, store

BIN_WIDTH, BINS = 0.25, 400  # of the distances in an envelope, in bohr. The last bin has no end
_NARROWER = 0.9  # a step of the staircase ends where its rows need less than this share of its columns
_LEAST_ROWS = 24  # of a step, for its product to run at speed
_WEAK = 1e-5  # a product of norms below which single precision rounds less than the staircase leaves out


class Blocks(NamedTuple):
    """A share of a grid. The last block is filled up with points of no weight."""

    shells: Tabulated
    points: np.ndarray  # [block, axis, point]
    weights: np.ndarray  # [block and point]
    indices: np.ndarray  # [block and point]: its place in the grid
    order: np.ndarray  # [block, rank]: the shells
    norms: np.ndarray  # [block, rank]


class Staircase(NamedTuple):
    rows: np.ndarray  # [shell]: the first row of its functions, or -1
    functions: np.ndarray  # [row]
    steps: np.ndarray  # [step]: its first row, the end of its rows, its columns, and those that are not _WEAK


@kernel
def shell_norms(
    shells: Tabulated, envelopes: np.ndarray, points: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """[block, shell]: about √Σ w χ², from envelopes[kind, bin] >= χ² at that distance and beyond."""
    norms = np.zeros((len(points), len(shells.l)))
    bins, volumes = buffer(1, BLOCK), np.zeros(BINS)
    for block in range(len(points)):
        for center in range(len(shells.center)):
            for at in range(0, BLOCK, WIDE):
                distance = sqrt(squared_distance(points[block], at, shells.center, center))
                store(bins, (0, at), minimum(distance * (1 / BIN_WIDTH), BINS - 1.0))
            low, high = BINS, 0
            for point in range(BLOCK):
                own = int(bins[0, point])
                volumes[np.uint64(own)] += abs(weights[block * BLOCK + point])
                low, high = min(low, own), max(high, own + 1)
            for shell in range(shells.first[center], shells.first[center + 1]):
                total = 0.0
                for own in range(low, high):
                    total += volumes[own] * envelopes[shells.kind[shell], own]
                norms[block, shell] = min(total, 1.0) ** 0.5
            for own in range(low, high):
                volumes[own] = 0.0
    return norms


@leaf
def fill_staircase(
    blocks: Blocks, block: int, least: float, is_double: bool, stairs: Staircase
) -> tuple[int, int, int]:
    """For the products whose norms multiply to more than `least`. Returns its rows, its steps and its area.

    Beside double precision, the area in single precision counts half.
    """
    order, norms, l = blocks.order[block], blocks.norms[block], blocks.shells.l
    for shell in range(len(l)):
        stairs.rows[shell] = -1
    count = size = 0
    while count < len(order) and norms[count] * norms[0] > least:
        shell = order[count]
        stairs.rows[shell] = size
        for m in range(2 * l[shell] + 1):
            stairs.functions[size + m] = blocks.shells.function[shell] + m
        count, size = count + 1, size + 2 * l[shell] + 1
    partner = strong = count - 1
    steps = start = area = 0
    columns, largest = size, norms[0]
    for rank in range(count + 1):
        row = stairs.rows[order[rank]] if rank < count else size
        while rank < count and norms[rank] * norms[partner] <= least:
            partner -= 1
        needed = stairs.rows[order[partner]] + 2 * l[order[partner]] + 1 if count else 0
        if row > start and (rank == count or (needed < _NARROWER * columns and row - start >= _LEAST_ROWS)):
            while strong > 0 and largest * norms[strong] <= _WEAK:
                strong -= 1
            stairs.steps[steps, 0], stairs.steps[steps, 1], stairs.steps[steps, 2] = start, row, columns
            stairs.steps[steps, 3] = min(stairs.rows[order[strong]] + 2 * l[order[strong]] + 1, columns)
            largest = norms[min(rank, count - 1)]
            area += (row - start) * (columns + stairs.steps[steps, 3] * is_double) // (1 + is_double)
            steps, start, columns = steps + 1, row, needed
    return size, steps, area


@leaf
def fill_values(
    shells: Tabulated,
    recurrence: Recurrence,
    rows: np.ndarray,
    points: np.ndarray,
    angular: np.ndarray,
    out: np.ndarray,
) -> None:
    """out[component, rows[shell] + m, point], by the formulae of `one_electron/values.py`."""
    for center in range(len(shells.center)):
        top = -1
        for shell in range(shells.first[center], shells.first[center + 1]):
            top = shells.l[shell] if rows[shell] >= 0 else top
        for at in range(0, BLOCK if top >= 0 else 0, WIDE):
            square = fill_harmonics(recurrence, top, points, at, shells.center, center, angular)
            (interval, place), inverse = locate(square), 1.0 / square
            for shell in range(shells.first[center], shells.first[center + 1]):
                if rows[shell] < 0:
                    continue
                radial, first, second = radial_terms(shells, shell, interval, place)
                g = first * inverse
                for m in range(2 * shells.l[shell] + 1):
                    source, row = harmonic_row(recurrence, shells.l[shell], m), rows[shell] + m
                    harmonic = load_wide(angular, source)
                    store_either(out, (0, row, at), radial * harmonic)
                    if len(out) == 1:
                        continue
                    outward = g * harmonic
                    for i in range(3):
                        turned = radial * load_wide(angular, source + 1 + i)
                        store_either(out, (1 + i, row, at), turned + outward * load_wide(angular, i))
                    if len(out) == 4:
                        continue
                    curved, component = second * inverse * inverse * harmonic, 4
                    for i in range(3):
                        xi, along_i = load_wide(angular, i), load_wide(angular, source + 1 + i)
                        for j in range(i, 3):
                            xj, along_j = load_wide(angular, j), load_wide(angular, source + 1 + j)
                            total = radial * load_wide(angular, source + component) + curved * xi * xj
                            total += g * (xj * along_i + xi * along_j)
                            store_either(out, (component, row, at), total + outward if i == j else total)
                            component += 1
