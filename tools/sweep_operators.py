"""Measure the further one-electron operators on seeded random pairs over the whole range.

The first column is against libcint on long Gaussian expansions, on the blocks where two lengths of expansion
agree to 1e-12. The others are in units of `tol`, against the tightest, on every block. A pair on which an
operator warns of rounding is counted apart.
"""

import argparse
import collections
import sys
import warnings
from pathlib import Path

import numpy as np
from tqdm import tqdm

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import gaussian_route
from random_cases import companions, random_pair
from references import operators

import slaterint as si
from slaterint.basis.shells import norm, primitives

TOLERANCES = (1e-12, 1e-10, 1e-6, 1e-2)
LABELS = {
    "field": "field",
    "field gradient": "field_gradient",
    "paramagnetic integrals": "paramagnetic",
    "diamagnetic integrals": "diamagnetic",
}


def errors(a, b, found, expected):
    """[point, block of <a|a>, <a|b> and <b|b>], over the block's largest element where that exceeds 1."""
    sizes = [2 * a.l + 1, 2 * b.l + 1]
    norms = np.repeat([norm(a), norm(b)], sizes)
    pair = np.s_[..., : len(norms), : len(norms)]
    error, size = (
        np.abs(x[pair]).max(axis=-3) / np.outer(norms, norms) for x in (found - expected, expected)
    )
    for axis in (-1, -2):
        error, size = (np.maximum.reduceat(x, [0, sizes[0]], axis) for x in (error, size))
    return (error / np.maximum(size, 1)).reshape(-1, 4)[:, [0, 1, 3]]


def with_warnings(basis, points, origin, tol):
    """The operators, and the names of those that warned of rounding."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return operators(basis, points, origin, tol=tol), {
            LABELS.get(str(w.message).partition(":")[0]) for w in caught
        }


def measure(seed, with_libcint, wide):
    a, b, points = random_pair(seed, wide=wide, contract=wide)
    for shell in (a, b):
        if min(term.n for _, term in primitives(shell)) < 1:  # the field gradient diverges on its centre
            points[(points == shell.center).all(axis=1)] += 0.01 / primitives(shell)[0][1].zeta
    basis, origin = si.Basis([a, b, *companions(seed, a, b)]), points[seed % 6]
    (tightest, _), *results = (with_warnings(basis, points, origin, tol) for tol in (1e-13, *TOLERANCES))
    moles = [gaussian_route.shells_mole([a, b], digits) for digits in ((18, 23) if with_libcint else ())]
    routes = [gaussian_route.operators(mole, points, origin) for mole in moles]
    for name, exact in tightest.items():
        apart, (first, warned) = np.zeros(0), results[0]
        if routes and name not in warned:
            short, long = routes[0][name], routes[1][name]
            own = first[name][..., : long.shape[-1], : long.shape[-1]]
            apart = errors(a, b, own, long)[errors(a, b, short, long) < 1e-12]
        worst = [errors(a, b, found[name], exact).max() * (name not in names) for found, names in results]
        yield name, apart, worst / np.array(TOLERANCES), name in warned


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=1000)
    parser.add_argument("--with-libcint", type=int, default=100, help="how many of them; it is slow")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument(
        "--wide", action="store_true", help="with real n, contractions and exponents up to 1e5"
    )
    args = parser.parse_args()

    found = collections.defaultdict(list)
    for index in tqdm(range(args.pairs), disable=None):
        for name, *figures in measure(args.first_seed + index, index < args.with_libcint, args.wide):
            found[name].append(figures)
    columns = [
        "Operator",
        "Against libcint (blocks)",
        *(f"`tol={tol:g}`" for tol in TOLERANCES),
        "Warned",
        "Seeds",
    ]
    print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    for name, rows in found.items():
        apart, ratios, warned = zip(*rows, strict=True)
        apart, worst = np.concatenate(apart), " | ".join(f"{ratio:.2f}" for ratio in np.max(ratios, axis=0))
        seeds = args.first_seed + np.argmax(ratios, axis=0)
        print(f"| `{name}` | {apart.max(initial=0):.0e} ({len(apart)}) | {worst} | {sum(warned)} | {seeds} |")


if __name__ == "__main__":
    main()
