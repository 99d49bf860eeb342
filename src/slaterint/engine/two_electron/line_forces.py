"""The derivatives of a weighted sum of a line's energies with probes, by all the centres.

Those by a probe's place need the columns of one more degree, and that by the bond's length needs the stretches. The
rest follow, since the sum does not change when all the centres move, or turn together with their harmonics.
"""

import functools
from typing import NamedTuple

import numpy as np

from slaterint.engine.pairs.frames import (
    Triple,
    add_multiple,
    cross,
    dot,
    frame,
    minus,
    rotated,
    rotations,
    triple,
)
from slaterint.engine.two_electron.line_line import Axes, fill_powers
from slaterint.engine.two_electron.lines import Line, stretched
from slaterint.engine.two_electron.probing import COLUMN, Kernel, Probes, X, Y, Z, make_space, probe_both
from slaterint.engine.two_electron.products import shared_out
from slaterint.engine.two_electron.sphere_line import (
    PLAIN,
    fill_brackets,
    fill_energies,
    list_columns,
    place_batch,
)
from slaterint.engine.two_electron.spheres import Batches
from slaterint.engine.two_electron.tables import Tables
from slaterint.runtime.jit import helper, inline, kernel, leaf
from slaterint.runtime.simd import LANES, WIDE, Vector, buffer, fill_wide, lane_sum, load_wide, store
from slaterint.special.cosines import rotation_generators

Complex = tuple[Vector, Vector]


class Weights(NamedTuple):
    """Of the energies that `batches_with_line` gives."""

    values: np.ndarray  # [row, column]
    importance: np.ndarray  # [batch]: its sizes count this many times in the screening
    lanes: np.ndarray  # [batch]: how many are in use


@functools.cache
def make_generators(top: int) -> np.ndarray:
    """[l, axis, m', m]: r × ∇ in the real harmonics, with its zeros exact."""
    table = np.zeros((top + 1, 3, 2 * top + 1, 2 * top + 1))
    for l in range(top + 1):
        table[l, :, : 2 * l + 1, : 2 * l + 1] = rotation_generators(l)
    return np.where(np.abs(table) > 0.1, table, 0.0)  # no true element is below 1


@inline
def _times(a: Complex, b: Complex) -> Complex:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


@inline
def _load(array: np.ndarray, index: int) -> Complex:
    return load_wide(array, (index, 0)), load_wide(array, (index, 1))


@inline
def _energy(factor: Complex, weighted: np.ndarray, column: int) -> Vector:
    """The real part goes with the weights of the cosines, and the imaginary part with those of the sines."""
    return factor[0] * load_wide(weighted, (column, 0)) + factor[1] * load_wide(weighted, (column, 1))


@leaf
def _overlap(a: np.ndarray, b: np.ndarray) -> float:
    total = fill_wide(0.0)
    for k in range(0, len(a), WIDE):
        total += load_wide(a, k) * load_wide(b, k)
    return lane_sum(total)


@helper
def _of_functions(line: Line, rows: np.ndarray) -> np.ndarray:
    """The transpose of `shared_out`: [function, kind, column]."""
    result = buffer(2 * line.first[-1], rows.shape[1]).reshape(line.first[-1], 2, rows.shape[1])
    for index in range(len(line.shares)):
        share = line.shares[index]
        add_multiple(share.factor, rows[share.row], result[share.source, share.kind])
    return result


@leaf
def _fill_weighted(
    line: Line, m: int, columns: np.ndarray, sums: np.ndarray, weights: np.ndarray, at: int, out: np.ndarray
) -> None:
    """out[column, kind]: the sums of the functions of order m, with their weights for one harmonic."""
    for c in range(len(columns)):
        cosines, sines = fill_wide(0.0), fill_wide(0.0)
        for f in range(line.first[m], line.first[m + 1] if columns[c].least_m <= m else 0):
            value = load_wide(sums, (f, c * WIDE))
            cosines += value * load_wide(weights, (f, 0, at))
            sines += value * load_wide(weights, (f, 1, at))
        store(out, (c, 0), cosines)
        store(out, (c, 1), sines)


@leaf
def _add_probe_slopes(
    m: int,
    probes: Probes,
    powers: np.ndarray,
    brackets: np.ndarray,
    harmonic: int,
    weighted: np.ndarray,
    out: np.ndarray,
    at: int,
) -> None:
    """To out[axis, at + probe]. As ∇φ_n = X φ_(n+1), a column's slope is in those of the next lower j."""
    higher, ways = len(probes.columns) - len(probes.sizes), (-1.0) ** m
    by_x = by_y = by_z = across = fill_wide(0.0)
    for c in range(higher):
        j, i, shift = probes.columns[c].least_m, probes.columns[c].factor, probes.columns[c].shift
        if j > m:
            break
        ways *= (m - j + 1) / j if j and not i else 1.0
        above, power, bracket = (
            c - shift - 2 if j else higher + i,
            _load(powers, m - j),
            _load(brackets[PLAIN, harmonic], c),
        )
        term = _times(power, bracket)
        across += _energy(term, weighted, above) * ways
        by_z += _energy(term, weighted, above + 1) * ways
        if i:
            by_z += _energy(term, weighted, c - 1) * (ways * i)
        by_x += _energy(_times(power, _load(brackets[X, harmonic], c)), weighted, c) * ways
        by_y += _energy(_times(power, _load(brackets[Y, harmonic], c)), weighted, c) * ways
        if j < m:
            lower = _times(_load(powers, m - j - 1), bracket)
            by_x += _energy(lower, weighted, c) * (ways * (m - j))
            by_y += _energy((lower[1] * -1.0, lower[0]), weighted, c) * (ways * (m - j))
    store(out, (X, at), load_wide(out, (X, at)) + by_x + across * load_wide(probes.place, X))
    store(out, (Y, at), load_wide(out, (Y, at)) + by_y + across * load_wide(probes.place, Y))
    store(out, (Z, at), load_wide(out, (Z, at)) + by_z)


@leaf
def _pair_torque(
    shell_pairs: np.ndarray, generators: np.ndarray, axis: int, weights: np.ndarray, energies: np.ndarray
) -> float:
    """The change in the sum when r × ∇ acts on the harmonics of the pair."""
    total = 0.0
    for s in range(len(shell_pairs)):
        la, lb, first = shell_pairs[s].la, shell_pairs[s].lb, shell_pairs[s].row
        for row in range((2 * la + 1) * (2 * lb + 1)):
            for on_a in range(2):
                l, stride = la if on_a else lb, 2 * lb + 1 if on_a else 1
                m = row // stride % (2 * l + 1)
                for other in range(2 * l + 1):
                    factor = generators[l, axis, other, m]
                    if factor:
                        turned = energies[first + row + (other - m) * stride]
                        total += factor * _overlap(weights[first + row], turned)
    return total


@leaf
def _probe_torque(
    l: int, generators: np.ndarray, axis: Triple, weights: np.ndarray, energies: np.ndarray, at: int
) -> float:
    """The same for a batch, whose harmonics are those of the laboratory."""
    total = fill_wide(0.0)
    for m in range(2 * l + 1):
        for other in range(2 * l + 1):
            factor = dot(triple(generators[l, :, other, m]), axis)
            for row in range(len(weights) if factor else 0):
                total += (
                    load_wide(weights, (row, at + m * WIDE))
                    * load_wide(energies, (row, at + other * WIDE))
                    * factor
                )
    return lane_sum(total)


@leaf
def _add_slope_columns(l: int, top_m: int, columns: np.ndarray) -> None:
    for i in range(l + 2):
        column = columns[i]
        column.shift, column.factor, column.degree = l + 1, i, l + 1
        column.least_m, column.most_m = 0, top_m


@leaf
def _weighted_sum(weights: np.ndarray, at: int, energies: np.ndarray, first: int, sines: int) -> Vector:
    total = fill_wide(0.0)
    for f in range(len(weights)):
        for kind in range(2):
            total += load_wide(weights, (f, kind, at)) * load_wide(energies, kind * sines + first + f)
    return total


@helper
def _probed(
    batches: Batches, line: Line, axes: Axes, weights: Weights, coulomb: Kernel, tables: Tables
) -> tuple[np.ndarray, np.ndarray, float]:
    """From the functions' weights: `fill_energies`, the slopes [axis of the frame, column], and that by the length."""
    top, width, functions, top_m = 0, weights.values.shape[2], line.first[-1], len(line.first) - 2
    for l in batches.l:
        top = max(top, l)
    most, turn, other = (top + 2) * (top + 3) // 2, rotations(tables.samples, top, axes), stretched(line)
    columns, space, place = np.zeros(most, COLUMN), make_space(2 * functions, most), buffer(5, WIDE)
    brackets = buffer(3 * (2 * top + 1) * most * 2, WIDE).reshape(3, 2 * top + 1, most, 2, WIDE)
    powers, work = np.zeros((len(line.first), 2, WIDE)), np.zeros((most, 2, WIDE))
    own, sizes, counts = np.zeros((2 * top + 1, 2, WIDE)), np.zeros(top + 2), space.counts.copy()
    energies, slopes, stretches = (
        buffer(2 * functions + 2, width),
        buffer(3, width),
        buffer(4 * functions + 2, WIDE),
    )
    by_length, at = fill_wide(0.0), 0
    for batch in range(len(batches.l)):
        l = batches.l[batch]
        place_batch(batches, batch, line, axes, place)
        count = list_columns(l, top_m, False, columns)
        _add_slope_columns(l, top_m, columns[count:])
        sizes[:] = 0.0
        sizes[l] = sizes[l + 1] = batches.sizes[batch] * weights.importance[batch]
        probes = Probes(place, 1.0, 0.0, sizes[: l + 2], columns[: count + l + 2])
        plain = Probes(place, 1.0, 0.0, sizes[: l + 1], columns[:count])
        if probe_both(line, probes, other, plain, coulomb, space, counts, weights.lanes[batch] <= LANES):
            fill_powers(place, powers)
            for by in range(3):
                fill_brackets(tables, l, plain, turn, work, own, brackets[by], by)
            for harmonic in range(2 * l + 1):
                here, bracket = at + harmonic * WIDE, brackets[PLAIN, harmonic]
                fill_energies(line, plain.columns, space.sums, powers, bracket, work, energies, here)
                fill_energies(other, plain.columns, space.sums, powers, bracket, work, stretches, 0)
                by_length += _weighted_sum(weights.values, here, stretches, functions, 2 * functions + 1)
                for m in range(top_m + 1):
                    _fill_weighted(line, m, probes.columns, space.sums, weights.values, here, work)
                    _add_probe_slopes(m, probes, powers, brackets, harmonic, work, slopes, here)
        at += (2 * l + 1) * WIDE
    return energies, slopes, lane_sum(by_length)


@kernel
def line_slopes(
    batches: Batches, line: Line, weights: Weights, coulomb: Kernel, tables: Tables, generators: np.ndarray
) -> np.ndarray:
    """[A, B and then the probe of each column, axis], for a line with stretches."""
    axes, last = frame(triple(line.centers[2]), (0.0, 0.0, 0.0)), line.shell_pairs[-1]
    in_frame = rotated(
        line.shell_pairs, rotations(tables.samples, max(last.la, last.lb), axes), weights.values, True
    )
    own, width = Weights(_of_functions(line, in_frame), weights.importance, weights.lanes), in_frame.shape[1]
    energies, slopes, stretch = _probed(batches, line, axes, own, coulomb, tables)
    rows = shared_out(line.shares, energies, line.first[-1] + 1, len(in_frame))

    result, torque, at = np.zeros((2 + width, 3)), np.zeros(2), 0
    for batch in range(len(batches.l)):
        for column in range(at, at + (2 * batches.l[batch] + 1) * WIDE):
            for k in range(3):
                result[2 + column, k] = dot(triple(slopes[:, column]), (axes[0][k], axes[1][k], axes[2][k]))
                result[0, k] -= result[2 + column, k]
            arm = minus(triple(batches.place[batch, :, column % WIDE]), triple(line.centers[0]))
            for axis in (X, Y):
                torque[axis] += dot(cross(arm, triple(result[2 + column])), axes[axis])
        for axis in (X, Y):
            torque[axis] -= _probe_torque(batches.l[batch], generators, axes[axis], in_frame, rows, at)
        at += (2 * batches.l[batch] + 1) * WIDE
    for axis in (X, Y):
        torque[axis] -= _pair_torque(line.shell_pairs, generators, axis, in_frame, rows)

    # About A, B's torque cancels all of that. So far result[0] is the sum for A and B.
    length = dot(minus(triple(line.centers[1]), triple(line.centers[0])), axes[Z])
    on_b = -torque[Y] / length, torque[X] / length, stretch + dot(triple(result[0]), axes[Z]) / 2
    for k in range(3):
        result[1, k] = dot(on_b, (axes[0][k], axes[1][k], axes[2][k]))
        result[0, k] -= result[1, k]
    return result
