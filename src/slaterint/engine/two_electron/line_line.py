"""The repulsion between two lines. The Gaussians of the *bra* probe the *ket*.

Each line has its own frame, and the two share their y axis. With e = x + iy in the ket's frame, e' in the bra's, and
X from the ket's Gaussian to the bra's, Leibniz's rule gives

    (e'·∇)^m' (e·∇)^m φ_0 = Σ_j C(m', j) m!/(m - j)! (e·e')^j (e·X)^(m-j) (e'·X)^(m'-j) φ_(m+m'-j),

and the same with conj(e). The columns are the sums of (e'·X)^i φ_(m+i).
"""

import math

import numpy as np

from slaterint.engine.pairs.frames import (
    PARALLEL,
    Triple,
    dot,
    in_frame,
    minus,
    rotated,
    rotations,
    shared_frames,
    triple,
)
from slaterint.engine.two_electron.lines import EXPONENT, HEIGHT, Line
from slaterint.engine.two_electron.probing import (
    COLUMN,
    PROBE_EXPONENT,
    Kernel,
    Probes,
    X,
    Y,
    Z,
    make_space,
    probe,
)
from slaterint.engine.two_electron.products import add_products, padded_transpose, row_count, shared_out
from slaterint.engine.two_electron.tables import Tables
from slaterint.runtime.jit import helper, kernel, leaf
from slaterint.runtime.simd import WIDE, buffer, fill_wide, load_wide, store

Axes = tuple[Triple, Triple, Triple]


@helper
def to_laboratory(line: Line, tables: Tables, axes: Axes, parts: np.ndarray) -> np.ndarray:
    """[row, column] from parts[(functions + 1) kind + function, column]."""
    rows, last = (
        shared_out(line.shares, parts, line.first[-1] + 1, row_count(line.shell_pairs)),
        line.shell_pairs[-1],
    )
    return rotated(line.shell_pairs, rotations(tables.samples, max(last.la, last.lb), axes), rows, False)


@leaf
def fill_powers(place: np.ndarray, powers: np.ndarray) -> None:
    """powers[n] = the two parts of (e·X)^n."""
    x, y, real, imaginary = load_wide(place, X), load_wide(place, Y), fill_wide(1.0), fill_wide(0.0)
    for n in range(len(powers)):
        store(powers, (n, 0), real)
        store(powers, (n, 1), imaginary)
        real, imaginary = real * x - imaginary * y, real * y + imaginary * x


@leaf
def _fill_energies(
    ket: Line,
    probes: Probes,
    sums: np.ndarray,
    powers: np.ndarray,
    cosine: float,
    degree: int,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    """out[the bra's kind, probe, (functions + 1) the ket's kind + function], for the bra's order `degree`."""
    sines = ket.first[-1] + 1
    for m in range(len(ket.first) - 1):
        top, ways, same, opposite = min(m, degree), 0.5 * (-1.0) ** m, 1.0, 1.0
        for j in range(top + 1):  # what multiplies a column in the ket's cosine, and in its sine
            real, imaginary = load_wide(powers, (m - j, 0)) * ways, load_wide(powers, (m - j, 1)) * ways
            store(work, (j, 0), real * (same + opposite))
            store(work, (j, 1), imaginary * (same - opposite))
            store(work, (j, 2), imaginary * (same + opposite))
            store(work, (j, 3), real * (opposite - same))
            ways, same, opposite = (
                ways * (degree - j) * (m - j) / (j + 1),
                same * (cosine - 1),
                opposite * (cosine + 1),
            )
        for f in range(ket.first[m], ket.first[m + 1]):
            for kind in range(2 if m else 1):
                real, imaginary = fill_wide(0.0), fill_wide(0.0)
                for j in range(top + 1):
                    i = degree - j
                    column = max(2 * i - 1, 0) if probes.imaginary else i
                    if column < len(probes.columns):
                        first, second = load_wide(work, (j, 2 * kind)), load_wide(work, (j, 2 * kind + 1))
                        value = load_wide(sums, (f, column * WIDE))
                        real, imaginary = real + first * value, imaginary + second * value
                        if i and probes.imaginary:
                            value = load_wide(sums, (f, (column + 1) * WIDE))
                            real, imaginary = real - second * value, imaginary + first * value
                store(work, (len(work) - 1, 0), real)
                store(work, (len(work) - 1, 1), imaginary)
                for own in range(np.uint64(2 if degree else 1)):
                    for lane in range(np.uint64(WIDE)):
                        out[own, lane, np.uint64(kind * sines + f)] = work[len(work) - 1, own, lane]


@kernel
def line_with_line(bra: Line, ket: Line, coulomb: Kernel, tables: Tables) -> np.ndarray:
    """[ket row, bra row], with spare columns."""
    bra_axes, ket_axes = shared_frames(bra.centers, ket.centers)
    (x, y, z), offset = (
        in_frame(bra.centers[0], ket.centers[0], ket_axes),
        minus(triple(bra.centers[0]), triple(ket.centers[0])),
    )
    sine, cosine, rounding = (
        dot(bra_axes[2], ket_axes[0]),
        dot(bra_axes[2], ket_axes[2]),
        PARALLEL * math.sqrt(dot(offset, offset)),
    )
    y, top = y if abs(y) > rounding else 0.0, len(bra.first) - 2
    on_axis = not y and abs(x) <= rounding and abs(sine) < PARALLEL
    columns = np.zeros(1 if on_axis else 2 * top + 1 if y else top + 1, COLUMN)
    for c in range(len(columns)):
        column = columns[c]
        column.shift = column.degree = (c + 1) // 2 if y else c
        column.factor, column.most_m = c, len(ket.first)

    probes = Probes(buffer(5, WIDE), -sine, y, np.zeros(top + 1), columns)
    functions, own = ket.first[-1] + 1, bra.first[-1] + 1
    space, width = make_space(functions - 1, len(columns)), (2 * functions + WIDE - 1) // WIDE * WIDE
    energies, parts = buffer(2 * WIDE, width).reshape(2, WIDE, width), buffer(2 * own, width)
    powers = buffer(2 * len(ket.first), WIDE).reshape(len(ket.first), 2, WIDE)
    work = buffer(4 * len(ket.first), WIDE).reshape(len(ket.first), 4, WIDE)
    for block in range(len(bra.gaussians) - 1):
        heights = load_wide(bra.gaussians, (block, HEIGHT))
        store(probes.place, X, heights * sine + x)
        store(probes.place, Y, fill_wide(y))
        store(probes.place, Z, heights * cosine + z)
        store(probes.place, PROBE_EXPONENT, load_wide(bra.gaussians, (block, EXPONENT)))
        store(probes.place, PROBE_EXPONENT + 1, load_wide(probes.place, X) * cosine)
        for m in range(top + 1):
            probes.sizes[m] = bra.sizes[block, bra.ranked[block, bra.first[m]]]
        if not probe(ket, probes, coulomb, space):
            continue
        fill_powers(probes.place, powers)
        for m in range(top + 1):
            end = bra.first[m]
            while end < bra.first[m + 1] and bra.sizes[block, bra.ranked[block, end]]:
                end += 1
            if end > bra.first[m]:
                _fill_energies(ket, probes, space.sums, powers, cosine, m, work, energies)
                for kind in range(2 if m else 1):
                    for at in range(0, width, WIDE):
                        if at < functions or at + WIDE > functions + ket.first[1]:  # order 0 has no sine
                            rows = bra.ranked[block, bra.first[m] : end]
                            add_products(
                                bra.coefficients[block], rows, energies[kind], at, parts[kind * own :], at
                            )
    return to_laboratory(
        ket, tables, ket_axes, padded_transpose(to_laboratory(bra, tables, bra_axes, parts), 2 * functions)
    )
