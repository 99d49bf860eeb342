"""All the products of two groups of shells, as derivatives of Gaussians on the line between them.

A *row* is one product of two functions, in the order of `groups.function_pairs`. A *chunk* is LANES
Gaussians. `expand` gives the coefficients of one chunk, and an operator only has to know what it makes
of each derivative of a Gaussian.
"""

from typing import NamedTuple

import numpy as np

from slaterint.jit import helper, leaf
from slaterint.pairs.frames import bond_frame, harmonic_rotation
from slaterint.pairs.groups import Groups, separation
from slaterint.pairs.lattice import RadialSet, harmonic_peak
from slaterint.pairs.primitives import (
    CHARGE,
    EXPONENT,
    FROM_A,
    FROM_B,
    SCREENING_SHARE,
    WEIGHTS,
    one_center,
    operator_gain,
    two_center,
)
from slaterint.pairs.tables import Tables
from slaterint.special.boys import hermite_count
from slaterint.special.simd import LANES, absolute, buffer, fill, lane_max, load, sqrt, store

# Closer centres count as one: no integral can tell the difference, and squares of the distance stay normal.
_SAME_CENTER = 1e-100

# The columns of Pair.shell_pairs
_SHELL_A, _SHELL_B, _LA, _LB, _ROW, _WEIGHT_A, _WEIGHT_B = range(7)


class Pair(NamedTuple):
    centers: np.ndarray  # A and B
    frame: np.ndarray
    rotation: np.ndarray  # of harmonics, out of the frame
    rows: int
    chunks: int
    values: np.ndarray  # as in Primitives
    order: np.ndarray  # [primitive]; never rises
    threshold: float
    singularity: int
    shell_pairs: np.ndarray
    class_first: np.ndarray  # [la, lb]: where the class's terms start in `angular`
    entry_first: np.ndarray  # [hermite index]
    entries: np.ndarray  # [entry] -> shell pair, row, term
    # Written by `expand`. Derivative h has the coefficients first[h]:first[h + 1], which add to `row`.
    first: np.ndarray
    row: np.ndarray
    coefficients: np.ndarray
    charges: np.ndarray
    active: np.ndarray
    angular: np.ndarray
    powers: np.ndarray


@helper
def _radial_set(groups: Groups, group: int) -> RadialSet:
    first, end = groups.first[group], groups.first[group + 1]
    return RadialSet(groups.l[first:end], groups.zeta[first:end], groups.polynomial[first:end])


@helper
def _shell_pairs(
    l_a: np.ndarray, l_b: np.ndarray, same_group: bool, same_center: bool
) -> tuple[np.ndarray, int]:
    table, count, rows = np.zeros((len(l_a) * len(l_b), 7), np.int64), 0, 0
    for a in range(len(l_a)):
        for b in range(a + 1 if same_group else len(l_b)):
            pair = table[count]
            pair[_SHELL_A], pair[_SHELL_B], pair[_LA], pair[_LB], pair[_ROW] = a, b, l_a[a], l_b[b], rows
            count, rows = count + 1, rows + (2 * l_a[a] + 1) * (2 * l_b[b] + 1)
    for k in range(count):
        table[k, _WEIGHT_A] = WEIGHTS + (k if same_center else table[k, _SHELL_A])
        table[k, _WEIGHT_B] = WEIGHTS + (count if same_center else len(l_a) + table[k, _SHELL_B])
    return table[:count], rows


@helper
def _entries(
    tables: Tables, shell_pairs: np.ndarray, class_first: np.ndarray, order: int, same_center: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Every term of every shell pair, sorted by its derivative."""
    first, entries = np.zeros(hermite_count(order) + 2, np.int64), np.zeros((0, 3), np.uint32)
    for filling in (False, True):
        for pair in range(len(shell_pairs)):
            la, lb = shell_pairs[pair, _LA], shell_pairs[pair, _LB]
            for term in range(tables.term_range[la, lb, 0], tables.term_range[la, lb, 1]):
                if same_center and not tables.terms[term, 2]:
                    continue
                slot = tables.terms[term, 0] + (1 if filling else 2)
                if filling:
                    entries[first[slot], 0] = pair
                    entries[first[slot], 1] = shell_pairs[pair, _ROW] + tables.terms[term, 1]
                    entries[first[slot], 2] = class_first[la, lb] + term - tables.term_range[la, lb, 0]
                first[slot] += 1
        if not filling:
            for slot in range(1, len(first)):
                first[slot] += first[slot - 1]
            entries = np.zeros((first[-1], 3), np.uint32)
    return first, entries


@helper
def make_pair(groups: Groups, tables: Tables, a: int, b: int, accuracy: float, singularity: int) -> Pair:
    """The products of groups a and b, good to `accuracy` for an operator up to r^-singularity."""
    first, second, distance = _radial_set(groups, a), _radial_set(groups, b), separation(groups.center, a, b)
    same_center = distance < _SAME_CENTER
    shell_pairs, rows = _shell_pairs(first.l, second.l, a == b, same_center)
    if same_center:
        primitives = one_center(first, second, shell_pairs, accuracy, singularity)
    else:
        primitives = two_center(first, second, distance, accuracy, singularity)

    max_la, max_lb = first.l[-1], second.l[-1]
    class_first, terms = np.zeros((max_la + 1, max_lb + 1), np.int64), 0
    for la in range(max_la + 1):
        for lb in range(max_lb + 1):
            class_first[la, lb] = terms
            terms += tables.term_range[la, lb, 1] - tables.term_range[la, lb, 0]
    entry_first, entries = _entries(tables, shell_pairs, class_first, max_la + max_lb, same_center)

    centers = np.zeros((2, 3))
    for axis in range(3):
        centers[0, axis], centers[1, axis] = groups.center[a, axis], groups.center[b, axis]
    frame = bond_frame(centers[0], centers[1], 0.0 if same_center else distance)
    return Pair(
        centers,
        frame,
        harmonic_rotation(tables, frame, max(max_la, max_lb)),
        rows,
        (primitives.count + LANES - 1) // LANES,
        primitives.values,
        primitives.order,
        accuracy * SCREENING_SHARE,
        singularity,
        shell_pairs,
        class_first,
        entry_first,
        entries,
        np.zeros(len(entry_first), np.int64),
        np.zeros(len(entries) + 1, np.uint32),
        buffer(len(entries) + 1, LANES),
        buffer(len(shell_pairs), LANES),
        np.zeros(len(shell_pairs) + class_first.size, np.int64),
        buffer(terms, LANES),
        buffer(5 * (max_la + max_lb + 1), LANES).reshape(max_la + max_lb + 1, 5, LANES),
    )


@leaf
def expand(pair: Pair, tables: Tables, chunk: int, max_degree: int) -> int:
    """Write the coefficients of one chunk that matter into `pair`, and return the highest degree written."""
    values, powers, active, shell_pairs = pair.values, pair.powers, pair.active, pair.shell_pairs
    at = chunk * LANES
    order, inverse = pair.order[at], 1.0 / load(values, (EXPONENT, at))
    from_a, from_b, width = load(values, (FROM_A, at)), load(values, (FROM_B, at)), sqrt(inverse)
    for kind, base in enumerate((from_a, from_b, inverse * 0.5, width + from_a, width - from_b)):
        power = fill(1.0)
        for n in range(order + 1):
            store(powers, (n, kind), power)
            power *= base

    classes, class_columns = (
        len(shell_pairs),
        pair.class_first.shape[1],
    )  # `active` flags shell pairs, then classes
    for k in range(classes, len(active)):
        active[k] = 0
    common, gain = load(values, (CHARGE, at)), operator_gain(width, pair.singularity)
    for k in range(len(shell_pairs)):
        la, lb = shell_pairs[k, _LA], shell_pairs[k, _LB]
        active[k] = 0
        if la + lb <= order:
            charge = load(values, (shell_pairs[k, _WEIGHT_A], at)) * load(
                values, (shell_pairs[k, _WEIGHT_B], at)
            )
            charge *= common
            store(pair.charges, k, charge)
            size = lane_max(absolute(charge) * gain * load(powers, (la, 3)) * load(powers, (lb, 4)))
            active[k] = size * harmonic_peak(la) * harmonic_peak(lb) > pair.threshold
            active[classes + la * class_columns + lb] |= active[k]

    degree = min(order, max_degree)
    derivatives = hermite_count(degree)
    for la in range(len(pair.class_first)):
        for lb in range(class_columns):
            if active[classes + la * class_columns + lb]:
                first_term = tables.term_range[la, lb, 0]
                for term in range(first_term, tables.term_range[la, lb, 1]):
                    if tables.terms[np.uint64(term), 0] >= derivatives:
                        break
                    total = fill(0.0)
                    for monomial in range(
                        tables.monomial_first[np.uint64(term)], tables.monomial_first[np.uint64(term + 1)]
                    ):
                        i, j = tables.monomial_powers[monomial, 0], tables.monomial_powers[monomial, 1]
                        factor = (
                            load(powers, (tables.monomial_powers[monomial, 2], 2))
                            * tables.monomial_coefficient[monomial]
                        )
                        total += load(powers, (i, 0)) * load(powers, (j, 1)) * factor
                    store(pair.angular, pair.class_first[la, lb] + term - first_term, total)

    count = 0
    for derivative in range(derivatives):
        for entry in range(
            np.uint64(pair.entry_first[derivative]), np.uint64(pair.entry_first[derivative + 1])
        ):
            # Written whether or not it is kept: a branch here would be mispredicted too often.
            k = pair.entries[entry, 0]
            store(
                pair.coefficients, count, load(pair.charges, k) * load(pair.angular, pair.entries[entry, 2])
            )
            pair.row[np.uint64(count)] = pair.entries[entry, 1]
            count += active[k]
        pair.first[derivative + 1] = count
    return degree


@helper
def rotate_rows(pair: Pair, data: np.ndarray, into_frame: bool) -> None:
    """Rotate data[row, :] in place, from the pair's frame to the laboratory's or back."""
    width, size = data.shape[1], pair.rotation.shape[1]
    rotated = np.zeros((size, width))
    for k in range(len(pair.shell_pairs)):
        la, lb, row = pair.shell_pairs[k, _LA], pair.shell_pairs[k, _LB], pair.shell_pairs[k, _ROW]
        for l, stride, lines, line_stride in (
            (la, 2 * lb + 1, 2 * lb + 1, 1),
            (lb, 1, 2 * la + 1, 2 * lb + 1),
        ):
            for line in range(lines if l else 0):
                first = row + line * line_stride
                for new in range(2 * l + 1):
                    for old in range(2 * l + 1):
                        factor = pair.rotation[l, old, new] if into_frame else pair.rotation[l, new, old]
                        source, target = data[first + old * stride], rotated[new]
                        for column in range(width):
                            target[column] += factor * source[column]
                for new in range(2 * l + 1):
                    source, target = rotated[new], data[first + new * stride]
                    for column in range(width):
                        target[column], source[column] = source[column], 0.0
