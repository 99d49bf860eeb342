"""A pair's Gaussians, times their two solid harmonics, as derivatives of plain Gaussians (McMurchie and Davidson).

In a frame with z along the bond, the coefficient of ∂x^t ∂y^u ∂z^v of a unit charge is a polynomial in PA, PB and
the variance 1/2p alone. A *part* is one (m_a, m_b) of an item, and an *entry* is one derivative of one part.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from slaterint.engine.pairs.pair import (
    PA,
    PB,
    VARIANCE,
    Chunk,
    Pair,
    make_chunk,
    open_chunk,
)
from slaterint.engine.pairs.primitives import EXPONENT, Primitives
from slaterint.runtime.jit import helper, leaf
from slaterint.runtime.simd import LANES, absolute, buffer, fill, lane_max, load, maximum, sqrt, store
from slaterint.special.harmonics import monomials, real_coefficients
from slaterint.special.powers import POWERS_OF, plain_index, power_count

# A derivative of degree n of a unit Gaussian has the Coulomb norm (2p/π)^(1/4) p^(n/2) times this.
NORMS = np.array(
    [
        math.sqrt(math.prod(math.prod(range(1, 2 * t, 2)) for t in powers) / (2 * sum(powers) + 1))
        for powers in POWERS_OF.tolist()
    ]
)

_ENTRY = np.dtype(
    [(name, np.uint32) for name in ("part", "item_index", "term", "end")]
)  # its terms are term:end
_USE = np.dtype([("row", np.uint32), ("outer_shell", np.uint32)])


class Expansions(NamedTuple):
    """Shells la and lb have the entries span[la, lb, 0]:span[la, lb, 1]."""

    span: np.ndarray
    entries: np.ndarray  # (m_a (2 lb + 1) + m_b, derivative, first term, end of the terms)
    powers: np.ndarray  # [term]: of PA, PB and the variance
    factors: np.ndarray


class Cloud(NamedTuple):
    """Derivative d has the entries first[d]:first[d + 1]. Sizes are Coulomb norms, with the outer weight."""

    first: np.ndarray
    entries: np.ndarray
    coefficients: np.ndarray  # [chunk, entry, Gaussian], without the outer weight
    sizes: np.ndarray  # [chunk, entry]: the largest in the chunk
    degree_sizes: np.ndarray  # [chunk, degree, Gaussian]: the largest of each degree
    first_use: np.ndarray  # part p has the uses first_use[p]:first_use[p + 1]
    uses: np.ndarray


def _shifted(l: int) -> np.ndarray:
    """[m, i, x, y, z]: the coefficient of d^i x^x y^y z^z in each harmonic at (x, y, z + d)."""
    result = np.zeros((2 * l + 1, *[l + 1] * 4))
    for column, (x, y, z) in zip(real_coefficients(l).T, monomials(l).tolist(), strict=True):
        for i in range(z + 1):
            result[:, i, x, y, z - i] = column * math.comb(z, i)
    return result


def _expansion(la: int, lb: int) -> np.ndarray:
    """[m_a, m_b, t, u, v, i, j]: the factor of PA^i PB^j in the coefficient of a derivative."""
    left, right, size = _shifted(la), _shifted(lb), la + lb + 1
    product = np.zeros((2 * la + 1, la + 1, 2 * lb + 1, lb + 1, size, size, size))
    for m, i, x, y, z in np.argwhere(left).tolist():
        product[m, i, :, :, x : x + lb + 1, y : y + lb + 1, z : z + lb + 1] += left[m, i, x, y, z] * right
    hermite = np.zeros((size, size))
    for power in range(size):
        for t in range(power % 2, power + 1, 2):
            hermite[power, t] = math.comb(power, t) * math.prod(range(1, power - t, 2))
    return np.einsum("aibjxyz,xt,yu,zv->abtuvij", product, hermite, hermite, hermite, optimize=True)


@functools.cache
def make_expansions(max_l: int) -> Expansions:
    span, factors = np.zeros((max_l + 1, max_l + 1, 2), np.int64), []
    entries, powers = list[tuple](), list[tuple]()
    for la, lb in itertools.product(range(max_l + 1), repeat=2):
        table, span[la, lb, 0] = _expansion(la, lb), len(entries)
        present = np.argwhere(np.abs(table) > 1e-10).tolist()  # the rest is rounding: no factor is below 0.01
        for (m_a, m_b, *derivative), terms in itertools.groupby(present, key=lambda index: index[:5]):
            first = len(powers)
            for *index, i, j in terms:
                powers.append((i, j, (la + lb - i - j + sum(derivative)) // 2))
                factors.append(table[(*index, i, j)])
            number = plain_index(*derivative)
            entries.append((m_a * (2 * lb + 1) + m_b, number, first, len(powers)))
        span[la, lb, 1] = len(entries)
    return Expansions(span, np.array(entries), np.array(powers, np.uint32), np.array(factors))


@helper
def _list_entries(pair: Pair, table: Expansions, part_start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    first, entries = (
        np.zeros(power_count(pair.max_la + pair.max_lb) + 2, np.int64),
        np.zeros(0, _ENTRY),
    )
    for filling in (False, True):  # a counting sort
        for item in range(len(pair.items)):
            la, lb = pair.items[item].la, pair.items[item].lb
            for e in range(table.span[la, lb, 0], table.span[la, lb, 1]):
                term, end = table.entries[e, 2], table.entries[e, 3]
                if pair.same_center and table.powers[term, 0] + table.powers[term, 1]:
                    continue
                slot = table.entries[e, 1] + (1 if filling else 2)
                if filling:
                    entry = entries[first[slot]]
                    entry.part, entry.item_index = part_start[item] + table.entries[e, 0], item
                    entry.term, entry.end = term, term + 1 if pair.same_center else end
                first[slot] += 1
        if not filling:
            for slot in range(1, len(first)):
                first[slot] += first[slot - 1]
            entries = np.zeros(first[-1], _ENTRY)
    return first, entries


@helper
def _list_uses(pair: Pair) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each item's first part, and the rows that each part adds to."""
    part_start, first_use = np.zeros(len(pair.items) + 1, np.int64), np.zeros(pair.rows + 1, np.int64)
    uses, part, count = np.zeros(pair.rows, _USE), 0, 0
    for item in range(len(pair.items)):
        for m in range((2 * pair.items[item].la + 1) * (2 * pair.items[item].lb + 1)):
            for s in range(len(pair.shell_pairs)):
                if pair.shell_pairs[s].item_index == item:
                    uses[count].row, uses[count].outer_shell = (
                        pair.shell_pairs[s].row + m,
                        pair.shell_pairs[s].outer_shell,
                    )
                    count += 1
            part += 1
            first_use[part] = count
        part_start[item + 1] = part
    return part_start, first_use[: part + 1], uses


@leaf
def _fill_chunk(pair: Pair, table: Expansions, index: int, chunk: Chunk, cloud: Cloud) -> None:
    primitives, entries, powers = pair.primitives, cloud.entries, chunk.powers
    order = open_chunk(primitives, pair.items, pair.demand, index, chunk)
    root, node = (
        sqrt(load(primitives.values, (EXPONENT, index * LANES))),
        primitives.chunks[index].outer_node,
    )
    norm = sqrt(root * math.sqrt(2 / math.pi))
    for degree in range(order + 1):
        largest = fill(0.0)
        for d in range(power_count(degree - 1), power_count(degree)):
            for e in range(np.uint64(cloud.first[d]), np.uint64(cloud.first[d + 1])):
                item = entries[e].item_index
                if not chunk.active[item]:
                    continue
                total = fill(0.0)
                for term in range(np.uint64(entries[e].term), np.uint64(entries[e].end)):
                    along = load(powers, (table.powers[term, 0], PA)) * load(
                        powers, (table.powers[term, 1], PB)
                    )
                    total += along * load(powers, (table.powers[term, 2], VARIANCE)) * table.factors[term]
                total *= load(chunk.charges, item)
                store(cloud.coefficients, (index, e), total)
                size = (
                    absolute(total)
                    * norm
                    * (NORMS[d] * primitives.outer_size[pair.items[item].outer_l, node])
                )
                cloud.sizes[index, e], largest = lane_max(size), maximum(largest, size)
        store(cloud.degree_sizes, (index, degree), largest)
        norm *= root


@helper
def expand(pair: Pair, table: Expansions) -> Cloud:
    part_start, first_use, uses = _list_uses(pair)
    first, entries = _list_entries(pair, table, part_start)
    count, chunk = len(pair.primitives.chunks), make_chunk(pair)
    degrees = pair.max_la + pair.max_lb + 1
    coefficients = buffer(count * len(entries), LANES).reshape(count, len(entries), LANES)
    degree_sizes = buffer(count * degrees, LANES).reshape(count, degrees, LANES)
    cloud = Cloud(
        first, entries, coefficients, np.zeros((count, len(entries))), degree_sizes, first_use, uses
    )
    for index in range(count):
        _fill_chunk(pair, table, index, chunk, cloud)
    return cloud


@helper
def contracted(primitives: Primitives, cloud: Cloud, weights: np.ndarray) -> np.ndarray:
    """[chunk, derivative, Gaussian]: the coefficients of Σ weights[row, 0] row, with the outer weights in them."""
    chunks, count = len(cloud.coefficients), power_count(cloud.degree_sizes.shape[1] - 1)
    total, parts = (
        buffer(chunks * count, LANES).reshape(chunks, count, LANES),
        np.zeros(len(cloud.first_use) - 1),
    )
    for run in range(len(primitives.runs) - 1):
        node = primitives.chunks[primitives.runs[run]].outer_node
        for part in range(len(parts)):
            parts[part] = 0.0
            for use in range(cloud.first_use[part], cloud.first_use[part + 1]):
                parts[part] += (
                    weights[cloud.uses[use].row, 0]
                    * primitives.outer_weights[cloud.uses[use].outer_shell, node]
                )
        for index in range(primitives.runs[run], primitives.runs[run + 1]):
            for d in range(count):
                value = fill(0.0)
                for e in range(cloud.first[d], cloud.first[d + 1]):
                    value += load(cloud.coefficients, (index, e)) * parts[cloud.entries[e].part]
                store(total, (index, d), value)
    return total
