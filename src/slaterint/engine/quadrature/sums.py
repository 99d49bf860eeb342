"""Densities at the points of blocks, matrices of a potential there, and the derivatives of both by the centres.

The variables are ρ, its gradient and τ, as many as a functional has. The matrix products have the precision of
`Workspace.numbers`, and every sum of their results is in double precision.
"""

from typing import NamedTuple

import numpy as np

from slaterint.engine.quadrature.blocks import Blocks, Staircase, fill_staircase, fill_values
from slaterint.engine.quadrature.harmonics import Recurrence, start_harmonics
from slaterint.engine.quadrature.tables import BLOCK
from slaterint.runtime.jit import helper, kernel, leaf
from slaterint.runtime.precision import load_either, store_either
from slaterint.runtime.products import add_row_products, multiply
from slaterint.runtime.simd import WIDE, fill_wide, lane_sum, load_wide, store

_TAU = 4
_DIFFERENTIATED = np.array(
    [[1, 4, 5, 6], [2, 5, 7, 8], [3, 6, 8, 9]]
)  # [axis, component]: where its derivative is
SPARE_COMPONENTS, FORCE_COMPONENTS = (
    2,
    6,
)  # of `Workspace.numbers` beyond the values: as a rule, and for forces


class Workspace(NamedTuple):
    recurrence: Recurrence
    least: float  # the threshold of the staircase
    stairs: Staircase
    angular: np.ndarray
    numbers: np.ndarray  # room for the components of the values, and the spare ones
    piece: np.ndarray  # room for a step of a matrix, or for the rows of the orbitals
    single: np.ndarray  # [left or right, row, point]: the factors of weak products, if `numbers` are doubles


@helper
def _values(blocks: Blocks, block: int, work: Workspace, spare: np.int64) -> tuple[np.ndarray, int, int]:
    """[component and then the spare ones, row, point], with the steps and the area of the staircase."""
    size, steps, area = fill_staircase(blocks, block, work.least, work.numbers.itemsize == 8, work.stairs)
    components = work.recurrence.components
    shape = components + spare, size, BLOCK
    values = work.numbers[: shape[0] * size * BLOCK].reshape(shape)
    start_harmonics(work.recurrence, work.angular)
    fill_values(
        blocks.shells,
        work.recurrence,
        work.stairs.rows,
        blocks.points[block],
        work.angular,
        values[:components],
    )
    return values, steps, area


@leaf
def _copy(values: np.ndarray, out: np.ndarray) -> None:
    for k in range(len(values)):
        for at in range(0, BLOCK, WIDE):
            store_either(out, (k, at), load_either(values, (k, at)))


@helper
def _multiply_piece(
    matrix: np.ndarray, rows: np.ndarray, columns: np.ndarray, right: np.ndarray, room: np.ndarray, out: np.ndarray
) -> None:
    """out = matrix[rows, columns] @ right."""
    piece = room[: len(rows) * len(columns)].reshape(len(rows), len(columns))
    for i in range(len(rows)):
        source, target = matrix[rows[i]], piece[i]
        for j in range(np.uint64(len(columns))):
            target[j] = source[np.uint64(columns[j])]
    multiply(piece, None, right, out)


@helper
def _multiply(matrix: np.ndarray, right: np.ndarray, steps: int, work: Workspace, out: np.ndarray) -> None:
    """out = matrix @ right, over the staircase."""
    functions, is_mixed = work.stairs.functions, right.itemsize > work.single.itemsize
    if is_mixed:
        _copy(right, work.single[1])
    for step in work.stairs.steps[:steps]:
        rows, strong = slice(step[0], step[1]), step[3] if is_mixed else step[2]
        _multiply_piece(matrix, functions[rows], functions[:strong], right[:strong], work.piece, out[rows])
        if strong < step[2]:
            weak, room = slice(strong, step[2]), work.piece.view(np.float32)
            _multiply_piece(matrix, functions[rows], functions[weak], work.single[1, weak], room, work.single[0, rows])
            for k in range(step[0], step[1]):
                for at in range(0, BLOCK, WIDE):
                    store_either(out, (k, at), load_either(out, (k, at)) + load_either(work.single, (0, k, at)))


@helper
def _gathered(orbitals: np.ndarray, size: int, work: Workspace) -> np.ndarray:
    piece = work.piece[: size * orbitals.shape[1]].reshape(size, orbitals.shape[1])
    for i in range(size):
        source, target = orbitals[work.stairs.functions[i]], piece[i]
        for j in range(np.uint64(len(target))):
            target[j] = source[j]
    return piece


@leaf
def _add_products(left: np.ndarray, right: np.ndarray, factor: float, out: np.ndarray) -> None:
    """out[point] += factor Σ_k left[k, point] right[k, point]."""
    for k in range(len(left)):
        for at in range(0, BLOCK, WIDE):
            store(
                out,
                at,
                load_wide(out, at) + load_either(left, (k, at)) * load_either(right, (k, at)) * factor,
            )


@leaf
def _fill_weighted(
    values: np.ndarray, potential: np.ndarray, start: int, share: float, out: np.ndarray
) -> None:
    """out[k] = share potential[0] values[0, k] + Σ_c potential[c] values[c, k], for points from `start` on."""
    for k in range(len(out)):
        for at in range(0, BLOCK, WIDE):
            total = load_wide(potential, (0, start + at)) * load_either(values, (0, k, at)) * share
            for c in range(1, len(values)):
                total += load_wide(potential, (c, start + at)) * load_either(values, (c, k, at))
            store_either(out, (k, at), total)


@helper
def _add_staircase(left: np.ndarray, right: np.ndarray, steps: int, work: Workspace, out: np.ndarray) -> None:
    """out[functions, functions] += left @ right.T, over the staircase."""
    functions, is_mixed = work.stairs.functions, left.itemsize > work.single.itemsize
    if is_mixed:
        _copy(left, work.single[0])
        _copy(right, work.single[1])
    for step in work.stairs.steps[:steps]:
        rows, strong = slice(step[0], step[1]), step[3] if is_mixed else step[2]
        add_row_products(left[rows], right[:strong], functions[rows], functions, False, out)
        if strong < step[2]:
            weak = work.single[1, strong : step[2]]
            add_row_products(work.single[0, rows], weak, functions[rows], functions[strong:], False, out)


@kernel
def add_densities(
    blocks: Blocks, first: int, matrices: np.ndarray, orbitals: np.ndarray, work: Workspace, out: np.ndarray
) -> None:
    """out[matrix, variable, point], from that block on. `orbitals` is empty, or has the C that give each as C Cᵀ."""
    count = orbitals.shape[2]
    for start in range(0, out.shape[2], BLOCK):
        values, steps, area = _values(blocks, first + start // BLOCK, work, np.int64(SPARE_COMPONENTS))
        size, product = values.shape[1], values[-1]
        for k in range(len(matrices) if size else 0):
            by_orbitals = count > 0 and 2 * count * size < area
            own, amplitudes = _gathered(orbitals[k], size if by_orbitals else 0, work), values[-2, :count]
            if by_orbitals:
                multiply(own.T, None, values[0], amplitudes)
                if out.shape[1] > 1:
                    multiply(own, None, amplitudes, product)
            else:
                _multiply(matrices[k], values[0], steps, work, product)
            if by_orbitals:
                _add_products(amplitudes, amplitudes, 1.0, out[k, 0, start:])
            else:
                _add_products(product, values[0], 1.0, out[k, 0, start:])
            for c in range(1, min(out.shape[1], _TAU)):
                _add_products(product, values[c], 2.0, out[k, c, start:])
            for c in range(1, _TAU if out.shape[1] > _TAU else 0):
                if by_orbitals:
                    multiply(own.T, None, values[c], amplitudes)
                    _add_products(amplitudes, amplitudes, 0.5, out[k, _TAU, start:])
                else:
                    _multiply(matrices[k], values[c], steps, work, product)
                    _add_products(product, values[c], 0.5, out[k, _TAU, start:])


@kernel
def add_half_matrices(
    blocks: Blocks, first: int, potentials: np.ndarray, places: np.ndarray, work: Workspace, out: np.ndarray
) -> None:
    """With its transpose, out[matrix, places[a], places[b]] += Σ v_ρ ab + v_∇ρ · ∇(ab) + v_τ ∇a · ∇b / 2.

    potentials[matrix, variable, point] has the weights in it, and starts at that block.
    """
    components, functions = work.recurrence.components, work.stairs.functions
    for start in range(0, potentials.shape[2], BLOCK):
        values, steps, _ = _values(blocks, first + start // BLOCK, work, np.int64(SPARE_COMPONENTS))
        weighted = values[-1]
        for row in range(values.shape[1]):
            functions[row] = places[functions[row]]
        for k in range(len(potentials)):
            for c in range(_TAU if potentials.shape[1] > _TAU else 1):
                if c:
                    _fill_weighted(values[c : c + 1], potentials[k, _TAU:], start, 0.25, weighted)
                else:
                    _fill_weighted(values[:components], potentials[k], start, 0.5, weighted)
                _add_staircase(weighted, values[c], steps, work, out[k])


@helper
def _times_density(
    matrix: np.ndarray,
    orbitals: np.ndarray,
    right: np.ndarray,
    stairs: tuple[int, int],
    work: Workspace,
    spare: np.ndarray,
    out: np.ndarray,
) -> None:
    """out = matrix @ right, through the orbitals if that is less work. `stairs` has the steps and the area."""
    count = orbitals.shape[1]
    if count > 0 and 2 * count * len(right) < stairs[1]:
        own = _gathered(orbitals, len(right), work)
        multiply(own.T, None, right, spare[:count])
        multiply(own, None, spare[:count], out)
    else:
        _multiply(matrix, right, stairs[0], work, out)


@leaf
def _add_derivatives(
    values: np.ndarray,
    components: np.ndarray,
    partners: np.ndarray,
    functions: np.ndarray,
    by_function: np.ndarray,
    by_point: np.ndarray,
    start: int,
) -> None:
    """The sums of 2 values[components[axis, c], k, point] partners[c, k, point], over the points and the functions."""
    for k in range(values.shape[1]):
        for axis in range(3):
            total = fill_wide(0.0)
            for at in range(0, BLOCK, WIDE):
                term = fill_wide(0.0)
                for c in range(len(partners)):
                    term += load_wide(values, (components[axis, c], k, at)) * load_wide(partners, (c, k, at))
                total += term
                store(by_point, (axis, start + at), load_wide(by_point, (axis, start + at)) + term * 2.0)
            by_function[functions[k], axis] += 2 * lane_sum(total)


@leaf
def _add_scaled(values: np.ndarray, potential: np.ndarray, start: int, out: np.ndarray) -> None:
    """out[k, point] += potential[start + point] values[k, point]."""
    for k in range(len(out)):
        for at in range(0, BLOCK, WIDE):
            store(
                out,
                (k, at),
                load_wide(out, (k, at)) + load_wide(potential, start + at) * load_wide(values, (k, at)),
            )


@kernel
def add_derivative_sums(
    blocks: Blocks,
    matrices: np.ndarray,
    orbitals: np.ndarray,
    potentials: np.ndarray,
    work: Workspace,
    by_function: np.ndarray,
    by_point: np.ndarray,
) -> None:
    """∇χ δE/δχ, summed over the points as [function, axis], and over the functions as [axis, point].

    The first is minus the derivative by a function's centre, and the second is that by a point at a fixed weight.
    """
    variables, functions = potentials.shape[1], work.stairs.functions
    count = min(variables, _TAU)  # of the partners: ∂E/∂χ, and ∂E/∂∇χ
    for start in range(0, potentials.shape[2], BLOCK):
        values, steps, area = _values(blocks, start // BLOCK, work, np.int64(FORCE_COMPONENTS))
        partners, weighted, spare = values[-6 : count - 6], values[-2], values[-1]
        for k in range(len(matrices) if values.shape[1] else 0):
            _fill_weighted(values[:count], potentials[k], start, 1.0, weighted)
            _times_density(matrices[k], orbitals[k], weighted, (steps, area), work, spare, partners[0])
            for j in range(1, count if variables > _TAU else 0):
                _fill_weighted(values[j : j + 1], potentials[k, _TAU:], start, 0.5, weighted)
                _times_density(matrices[k], orbitals[k], weighted, (steps, area), work, spare, partners[j])
            if variables > 1:
                _times_density(matrices[k], orbitals[k], values[0], (steps, area), work, spare, weighted)
            for j in range(1, count):
                if variables > _TAU:
                    _add_scaled(weighted, potentials[k, j], start, partners[j])
                else:
                    _fill_weighted(values[-2:-1], potentials[k, j:], start, 1.0, partners[j])
            _add_derivatives(values, _DIFFERENTIATED, partners, functions, by_function, by_point, start)
