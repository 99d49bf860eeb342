"""The potential of one pair after its rows are summed with a density matrix.

A Gaussian's Hermite derivatives have the potential Σ c X^a Y^b Z^c F_n(p |P - C|²), with (X, Y, Z) = P - C in the
pair's frame. X and Y are the same for all the Gaussians, so only one sum for each (a, b) is needed.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from slaterint.engine.one_electron.sums import BOYS_ROWS, triangle
from slaterint.engine.pairs.primitives import EXPONENT, FROM_A
from slaterint.runtime.jit import helper, leaf
from slaterint.runtime.simd import (
    LANES,
    STRIP,
    WIDE,
    absolute,
    any_lane,
    buffer,
    fill,
    fill_wide,
    load,
    load_strip,
    load_wide,
    sqrt,
    store,
)
from slaterint.runtime.tiles import add_weighted, load_tile, tile_product
from slaterint.special.boys import boys
from slaterint.special.powers import plain_index

_TERM = np.dtype([(name, np.int64) for name in ("n", "c", "degree", "target", "first", "end")])


class Polynomials(NamedTuple):
    """Term (n, c, a + b + c, place of (a, b)) is Σ factors · the coefficients of `derivatives`[first:end]."""

    terms: np.ndarray
    derivatives: np.ndarray
    factors: np.ndarray


class Terms(NamedTuple):
    """Those that matter. In a chunk, F_n Z^c has the terms first[chunk, g]:first[chunk, g + 1], g = triangle(n, c)."""

    orders: np.ndarray  # [chunk]: the highest n, or -1
    first: np.ndarray
    target: np.ndarray
    coefficients: np.ndarray


@functools.cache
def make_polynomials(top: int) -> Polynomials:
    terms, derivatives, factors = [], list[int](), []
    for n, c, a, b in itertools.product(range(top + 1), repeat=4):
        if 0 <= (pairs := n - a - b - c) <= top - n:  # pairs of derivatives that act on each other
            first = len(derivatives)
            for i, j in itertools.product(range(pairs + 1), repeat=2):
                if (k := pairs - i - j) >= 0:
                    axes = (a, i), (b, j), (c, k)
                    derivatives.append(plain_index(*(power + 2 * own for power, own in axes)))
                    factors.append(
                        math.prod(math.perm(p + 2 * q, 2 * q) / (2**q * math.factorial(q)) for p, q in axes)
                    )
            terms.append((n, c, a + b + c, (a + b) * (a + b + 1) // 2 + b, first, len(derivatives)))
    return Polynomials(np.array(terms, _TERM), np.array(derivatives), np.array(factors))


@helper
def list_terms(values: np.ndarray, hermite: np.ndarray, table: Polynomials, threshold: float) -> Terms:
    """From hermite[chunk, derivative, Gaussian]."""
    chunks, tiles, count = len(hermite), triangle(table.terms[-1].n + 1, 0), 0
    most = chunks * min(len(table.terms), 3 * hermite.shape[1]) + 1
    out = Terms(
        np.zeros(chunks, np.int64),
        np.zeros((chunks, tiles + 1), np.int64),
        np.zeros(most, np.uint32),
        buffer(most, LANES),
    )
    for chunk in range(chunks):
        exponent, out.orders[chunk], out.first[chunk, 0] = load(values, (EXPONENT, chunk * LANES)), -1, count
        width = 1.0 / sqrt(exponent)
        for index in range(len(table.terms)):
            term = table.terms[index]
            if table.derivatives[term.first] < hermite.shape[1]:
                total = fill(0.0)
                for k in range(term.first, term.end):
                    total += load(hermite, (chunk, table.derivatives[k])) * table.factors[k]
                total *= sqrt(exponent * (4 / math.pi))
                for _ in range(term.n):
                    total *= exponent * -2.0
                size = absolute(total)
                for _ in range(term.degree):
                    size *= width
                if any_lane(size > threshold):
                    store(out.coefficients, count, total)
                    out.target[count], out.orders[chunk], count = term.target, term.n, count + 1
            out.first[chunk, triangle(term.n, term.c) + 1] = count
    return out


@leaf
def batch_potential(
    values: np.ndarray, terms: Terms, table: np.ndarray, place: np.ndarray, work: np.ndarray, sums: np.ndarray
) -> None:
    """sums[0] becomes the potential at WIDE points. place[axis] is C - A in the pair's frame."""
    x, y, along = load_wide(place, 0) * -1.0, load_wide(place, 1) * -1.0, len(work) - 1
    for row in range(len(sums)):
        store(sums, row, fill_wide(0.0))
    for chunk in range(len(terms.orders)):
        order, first = terms.orders[chunk], terms.first[chunk]
        if order < 0:
            continue
        for k in range(LANES):
            z = values[FROM_A, chunk * LANES + k] - load_wide(place, 2)
            store(work, (along, k * WIDE), z)
            store(work, (0, k * WIDE), (z * z + (x * x + y * y)) * values[EXPONENT, chunk * LANES + k])
        for column in range(0, LANES * WIDE, STRIP):
            boys(table, order, load_strip(work, (0, column)), work, BOYS_ROWS, column)
        for n in range(order + 1):
            tile = load_tile(work, triangle(n, 0))
            for g in range(triangle(n, 0), triangle(n + 1, 0)):
                for term in range(np.uint64(first[g]), np.uint64(first[g + 1])):
                    target = terms.target[term]
                    store(sums, target, add_weighted(load_wide(sums, target), tile, terms.coefficients, term))
                if first[g + 1] == first[triangle(n + 1, 0)]:
                    break
                tile = tile_product(tile, load_tile(work, along))
    degree = 0
    while triangle(degree + 1, 0) < len(sums):
        degree += 1
    for total in range(degree, 0, -1):  # Horner's rule in X and Y
        for b in range(total + 1):
            lower, value = triangle(total - 1, min(b, total - 1)), load_wide(sums, triangle(total, b))
            store(sums, lower, load_wide(sums, lower) + value * (x if b < total else y))
