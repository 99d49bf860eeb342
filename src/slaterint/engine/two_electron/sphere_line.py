"""The repulsion between a line and charges S_lm(∇) of Gaussians: auxiliary functions, or those of a sphere.

With e = x + iy in the line's frame, and X from its Gaussian to the probe,

    (e·∇)^m S(∇) φ_0 = Σ_j C(m, j) [(e·∇)^j S](X) (e·X)^(m-j) φ_(l+m-j).

The bracket is a polynomial in the height Z of X, so the columns are the sums of Z^i φ_(l+m-j), for i + j <= l.
"""

import numpy as np

from slaterint.engine.pairs.frames import PARALLEL, frame, in_frame, rotations, triple
from slaterint.engine.two_electron.line_line import Axes, fill_powers, to_laboratory
from slaterint.engine.two_electron.lines import Line
from slaterint.engine.two_electron.probing import (
    COLUMN,
    PROBE_EXPONENT,
    Kernel,
    Probes,
    X,
    Y,
    make_space,
    probe,
)
from slaterint.engine.two_electron.products import add_products, padded_transpose, shared_out
from slaterint.engine.two_electron.spheres import Batches, Sphere, counting
from slaterint.engine.two_electron.tables import Tables
from slaterint.runtime.jit import kernel, leaf
from slaterint.runtime.simd import WIDE, buffer, fill_wide, load_wide, store

PLAIN = 2  # beside X and Y


@leaf
def place_batch(batches: Batches, batch: int, line: Line, axes: Axes, place: np.ndarray) -> bool:
    """In the line's frame. Returns whether all the probes are on its axis."""
    on_axis = True
    for g in range(WIDE):
        x, y, z = in_frame(batches.place[batch, :, g], line.centers[0], axes)
        if abs(x) + abs(y) <= PARALLEL * abs(z):
            x = y = 0.0
        place[0, g], place[1, g], place[2, g], on_axis = x, y, z, on_axis and not (x or y)
    store(place, PROBE_EXPONENT, load_wide(batches.place, (batch, PROBE_EXPONENT)))
    return on_axis


@leaf
def list_columns(l: int, top_m: int, on_axis: bool, columns: np.ndarray) -> int:
    """By j, then i. On the axis e·X is zero, which leaves j = m and the highest i."""
    count = 0
    for j in range(min(l, top_m) + 1):
        for i in range(l - j if on_axis else 0, l - j + 1):
            column = columns[count]
            column.shift, column.factor, column.degree = l - j, i, l
            column.least_m, column.most_m = j, j if on_axis else top_m
            count += 1
    return count


@leaf
def fill_brackets(
    tables: Tables,
    l: int,
    probes: Probes,
    turn: np.ndarray,
    work: np.ndarray,
    own: np.ndarray,
    out: np.ndarray,
    by: int,
) -> None:
    """out[harmonic of the laboratory, column, real or imaginary]: the coefficient of Z^i in (e·∇)^j S.

    If `by` is X or Y and not PLAIN, it is that coefficient's derivative.
    """
    for axis in (X, Y):
        lower, power = fill_wide(0.0), fill_wide(1.0)
        for n in range(l + 1):
            store(work, (n, axis), lower * float(n) if axis == by else power)
            lower, power = power, power * load_wide(probes.place, axis)
    for c in range(len(probes.columns)):
        own[: 2 * l + 1] = 0.0
        for index in range(tables.ladders.span[l, 0, 0], tables.ladders.span[l, 0, 1]):
            term = tables.ladders.records[np.uint64(index)]
            if term.j == probes.columns[c].least_m and term.z == probes.columns[c].factor:
                monomial = load_wide(work, (term.x, X)) * load_wide(work, (term.y, Y))
                store(own, (term.m, 0), load_wide(own, (term.m, 0)) + monomial * term.real)
                store(own, (term.m, 1), load_wide(own, (term.m, 1)) + monomial * term.imaginary)
        for harmonic in range(2 * l + 1):
            real, imaginary = fill_wide(0.0), fill_wide(0.0)
            for m in range(2 * l + 1):
                real += load_wide(own, (m, 0)) * turn[l, harmonic, m]
                imaginary += load_wide(own, (m, 1)) * turn[l, harmonic, m]
            store(out, (harmonic, c, 0), real)
            store(out, (harmonic, c, 1), imaginary)


@leaf
def fill_energies(
    line: Line,
    columns: np.ndarray,
    sums: np.ndarray,
    powers: np.ndarray,
    brackets: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
    at: int,
) -> None:
    """out[(functions + 1) kind + function, at + probe], from the brackets of one harmonic."""
    for m in range(len(line.first) - 1):
        count, ways, j = 0, (-1.0) ** m, 0
        while count < len(columns) and columns[count].least_m <= m:
            if columns[count].least_m > j:
                ways, j = ways * (m - j) / (j + 1), j + 1
            x, y = load_wide(powers, (m - j, 0)) * ways, load_wide(powers, (m - j, 1)) * ways
            real, imaginary = load_wide(brackets, (count, 0)), load_wide(brackets, (count, 1))
            store(work, (count, 0), real * x - imaginary * y)
            store(work, (count, 1), real * y + imaginary * x)
            count += 1
        for f in range(line.first[m], line.first[m + 1]):
            for kind in range(2 if m else 1):
                total = fill_wide(0.0)
                for c in range(count):
                    total += load_wide(sums, (f, c * WIDE)) * load_wide(work, (c, kind))
                store(out, (kind * (line.first[-1] + 1) + f, at), total)


@kernel
def batches_with_line(batches: Batches, line: Line, coulomb: Kernel, tables: Tables) -> np.ndarray:
    """[row, WIDE (the harmonics of each batch in turn) + Gaussian]."""
    axes, top, width = frame(triple(line.centers[2]), (0.0, 0.0, 0.0)), 0, 0
    for l in batches.l:
        top, width = max(top, l), width + (2 * l + 1) * WIDE
    most, functions, turn = (top + 1) * (top + 2) // 2, line.first[-1], rotations(tables.samples, top, axes)
    columns, space, place, sizes = (
        np.zeros(most, COLUMN),
        make_space(functions, most),
        buffer(5, WIDE),
        np.zeros(top + 1),
    )
    parts, brackets = (
        buffer(2 * functions + 2, width),
        buffer((2 * top + 1) * most * 2, WIDE).reshape(2 * top + 1, most, 2, WIDE),
    )
    powers, work = np.zeros((len(line.first), 2, WIDE)), np.zeros((most, 2, WIDE))
    own, at = np.zeros((2 * top + 1, 2, WIDE)), 0
    for batch in range(len(batches.l)):
        l, on_axis = batches.l[batch], place_batch(batches, batch, line, axes, place)
        sizes[:] = 0.0
        sizes[l] = batches.sizes[batch]
        probes = Probes(
            place,
            1.0,
            0.0,
            sizes[: l + 1],
            columns[: list_columns(l, len(line.first) - 2, on_axis, columns)],
        )
        if probe(line, probes, coulomb, space):
            fill_powers(place, powers)
            fill_brackets(tables, l, probes, turn, work, own, brackets, PLAIN)
            for harmonic in range(2 * l + 1):
                fill_energies(
                    line,
                    probes.columns,
                    space.sums,
                    powers,
                    brackets[harmonic],
                    work,
                    parts,
                    at + harmonic * WIDE,
                )
        at += (2 * l + 1) * WIDE
    return to_laboratory(line, tables, axes, parts)


@kernel
def sphere_rows(sphere: Sphere, energies: np.ndarray) -> np.ndarray:
    """[the sphere's row, the line's], with spare columns, from `batches_with_line`."""
    by_gaussian, numbers, at = padded_transpose(energies, energies.shape[1]), counting(sphere.first[-1]), 0
    functions, width = sphere.first[-1] + 1, by_gaussian.shape[1]
    harmonics = buffer((2 * len(sphere.first) - 3) * functions, width).reshape(
        2 * len(sphere.first) - 3, functions, width
    )
    for batch in range(len(sphere.weights)):
        l = sphere.batches.l[batch]
        for harmonic in range(2 * l + 1):
            for column in range(0, width, WIDE):
                own = numbers[sphere.first[l] : sphere.first[l + 1]]
                add_products(
                    sphere.weights[batch], own, by_gaussian[at:], column, harmonics[harmonic], column
                )
            at += WIDE
    sources = buffer(sphere.source[-1], width)
    for f in range(sphere.first[-1]):
        for harmonic in range(sphere.source[f + 1] - sphere.source[f]):
            for column in range(0, width, WIDE):
                store(
                    sources,
                    (sphere.source[f] + harmonic, column),
                    load_wide(harmonics, (harmonic, f, column)),
                )
    return shared_out(sphere.shares, sources, 1, sphere.rows)
