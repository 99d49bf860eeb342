"""(P|ab) between Gaussian auxiliary functions and pairs of the basis.

r^l Y_lm exp(-q r²) is Y_lm(∇) (2q)^-l of a plain Gaussian, so the auxiliary shells are probes of degree l.
"""

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from slaterint.basis.auxiliary import GaussianShell
from slaterint.basis.real_form import mix, real_form
from slaterint.basis.shells import Basis
from slaterint.engine.pairs.frames import frame, in_frame, rotated, rotations, top_l, triple
from slaterint.engine.pairs.groups import Demand, Groups, function_pairs
from slaterint.engine.pairs.hermite import expand
from slaterint.engine.pairs.job import check_finite, plan_matrix, writable
from slaterint.engine.pairs.pair import Pair, make_pair
from slaterint.engine.two_electron.probing import ANYWHERE, Probes, Tables, make_source, make_tables, probe
from slaterint.errors import InputError
from slaterint.integrals.blocks import DEFAULT_TOL, accuracy_for
from slaterint.integrals.repulsion import packed, pair_mixing
from slaterint.runtime import checks, parallel
from slaterint.runtime.jit import helper, kernel, leaf
from slaterint.runtime.simd import WIDE, buffer, fill_wide, load_wide, store
from slaterint.special.powers import power_count

_TERM_SHARE = 1e-3
_WORK_PER_TASK = 300_000  # rows times auxiliary functions


class _Batches(NamedTuple):
    """Up to WIDE auxiliary shells of one l, and of like exponent."""

    l: np.ndarray
    places: np.ndarray  # [batch, shell]: x, y, z and the exponent
    factors: np.ndarray  # [batch, shell]: of Y_lm(∇) on a unit charge
    sizes: np.ndarray  # [batch]: as in `Probes`
    functions: np.ndarray  # [batch, shell]: its first function, or -1 in a spare lane


def _charge(l: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    gamma = np.array([math.gamma(own + 1.5) for own in range(l.max() + 1)])[l]
    return np.sqrt(2 * (2 * exponent) ** (1.5 - l) / gamma) * (math.pi / exponent) ** 1.5


def _make_batches(shells: list[GaussianShell]) -> _Batches:
    l, places = (
        np.array([shell.l for shell in shells]),
        np.array([(*shell.center, shell.exponent) for shell in shells]),
    )
    order, members = np.lexsort((places[:, 3], l)), []
    for own in np.unique(l):
        alike = order[l[order] == own]
        members.append(np.pad(alike, (0, -len(alike) % WIDE), "edge").reshape(-1, WIDE))
    index, exponent = np.concatenate(members), places[:, 3]
    functions = np.where(np.diff(index, prepend=-1) != 0, (np.cumsum(2 * l + 1) - 2 * l - 1)[index], -1)
    charge = _charge(l, exponent)
    sizes = charge * (2 * exponent / math.pi) ** 0.25 * exponent ** (l / 2) * (1 + l)
    return _Batches(
        l[index[:, 0]], places[index], (charge * (-1.0) ** l)[index], sizes[index].max(axis=1), functions
    )


@leaf
def _add_harmonic(
    coefficients: np.ndarray, energies: np.ndarray, factors: np.ndarray, column: int, block: np.ndarray
) -> None:
    for row in range(len(block)):
        total = fill_wide(0.0)
        for h in range(len(energies)):
            total += load_wide(energies, (h, row)) * coefficients[h]
        store(block, (row, column), total * load_wide(factors, 0))


@helper
def _pair_block(pair: Pair, batches: _Batches, tables: Tables, threshold: float) -> np.ndarray:
    """[row, WIDE (m of each batch in turn) + shell]."""
    top, axes, width = batches.l[-1], frame(triple(pair.centers[2]), (0.0, 0.0, 0.0)), 0
    for l in batches.l:
        width += (2 * l + 1) * WIDE
    source, turn = (
        make_source(pair.primitives, expand(pair, tables.expansions), top),
        rotations(tables.samples, max(top, top_l(pair)), axes),
    )
    block, place, sizes, coefficients = (
        buffer(pair.rows, width),
        buffer(4, WIDE),
        np.zeros(top + 1),
        np.zeros(power_count(top)),
    )
    column = 0
    for batch in range(len(batches.l)):
        l = batches.l[batch]
        for k in range(WIDE):
            place[0, k], place[1, k], place[2, k] = in_frame(batches.places[batch, k], pair.centers[0], axes)
            place[3, k] = batches.places[batch, k, 3]
        sizes[:] = 0.0
        sizes[l] = batches.sizes[batch]
        if probe(source, tables.rules, Probes(place, sizes, l, l), ANYWHERE, threshold) == l:
            energies = source.out[power_count(l - 1) : power_count(l)]
            for m in range(2 * l + 1):
                for h in range(len(energies)):
                    coefficients[h] = 0.0
                    for own in range(2 * l + 1):
                        coefficients[h] += turn[l, m, own] * tables.samples.harmonics[l, own, h]
                _add_harmonic(coefficients, energies, batches.factors[batch], column + m * WIDE, block)
        column += (2 * l + 1) * WIDE
    return rotated(pair.shell_pairs, turn, block, False)


@kernel
def _integrals(
    groups: Groups,
    pairs: np.ndarray,
    demand: Demand,
    threshold: float,
    batches: _Batches,
    tables: Tables,
    count: int,
) -> tuple[np.ndarray, np.ndarray]:
    indices, first = function_pairs(groups, pairs), 0
    out = np.zeros((count, len(indices)))
    for k in range(len(pairs)):
        block, column = (
            _pair_block(make_pair(groups, pairs[k, 0], pairs[k, 1], demand), batches, tables, threshold),
            0,
        )
        for batch in range(len(batches.l)):
            for m in range(2 * batches.l[batch] + 1):
                for function in batches.functions[batch]:
                    for row in range(0 if function < 0 else len(block)):
                        out[function + m, first + row] = block[row, column]
                    column += 1
        first += len(block)
    return indices, out


def _task(
    groups: Groups, pairs: np.ndarray, demand: Demand, threshold: float, batches: _Batches, count: int
) -> tuple[np.ndarray, np.ndarray]:
    groups, batches = Groups(*map(writable, groups)), _Batches(*map(writable, batches))
    tables = make_tables(int(groups.l.max()), int(batches.l[-1]))
    indices, values = _integrals(groups, writable(pairs), demand, threshold, batches, tables, count)
    check_finite(values)
    return indices, values


@kernel
def _store(indices: np.ndarray, values: np.ndarray, size: int, pack: bool, out: np.ndarray) -> None:
    for function in range(len(out)):
        for row in range(len(indices)):
            i, j = indices[row, 0], indices[row, 1]
            if i >= 0 and pack:
                out[function, packed(i, j)] = values[function, row]
            elif i >= 0:
                out[function, i * size + j] = out[function, j * size + i] = values[function, row]


def three_index(
    basis: Basis,
    auxiliary: Iterable[GaussianShell],
    aosym: str = "s1",
    *,
    tol: float = DEFAULT_TOL,
    executor: Executor | None = None,
) -> np.ndarray:
    """(P|ab) = ∫∫ P(1) conj(a(2)) b(2) / r₁₂. Shape (auxiliary functions, n, n); aosym="s2" packs a >= b."""
    form, pack = real_form(basis), checks.choice("aosym", aosym, ("s1", "s2")) == "s2"
    shells = list(auxiliary) if isinstance(auxiliary, Iterable) else []
    if not shells or not all(isinstance(shell, GaussianShell) for shell in shells):
        raise InputError(
            f"auxiliary must be a list of GaussianShell, as from auxiliary_shells, not {auxiliary!r:.80}"
        )
    if pack and basis.harmonics == "complex":
        raise InputError("integrals over complex harmonics lack the symmetry of aosym='s2'; use 's1'")
    accuracy, size, count = accuracy_for(form, tol, 2), form.size, sum(2 * shell.l + 1 for shell in shells)
    shape = (count, size * (size + 1) // 2) if pack else (count, size, size)
    out = checks.zeros(
        "the three-index integrals", shape, "pass fewer auxiliary shells at a time", form.copies
    )

    batches = _make_batches(shells)
    charge = max((2 * math.pi / batches.places[..., 3].min()) ** 0.75, 1.0)  # of the most diffuse function
    matrix = plan_matrix(form.shells, None, Demand(accuracy / charge, 1, 0.0, math.inf))

    def arguments(pairs: np.ndarray) -> tuple:
        return matrix.groups, pairs, matrix.demand, accuracy * _TERM_SHARE, batches, count

    def collect(_: np.ndarray, block: tuple[np.ndarray, np.ndarray]) -> None:
        _store(writable(block[0]), writable(block[1]), size, pack, out.reshape(count, -1))

    tasks = matrix.batches(_WORK_PER_TASK / count)
    parallel.run("three-index integrals", _task, arguments, tasks, collect, executor, disjoint=True)
    if pack and form.mixing is not None:
        return np.ascontiguousarray(mix(out, 1, pair_mixing(form)))
    return form.to_basis(out, (1,), (2,))
