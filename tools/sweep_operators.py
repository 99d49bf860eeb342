"""Measure the further one-electron operators on seeded random pairs over the whole range.

The first column is against libcint on long Gaussian expansions, on the blocks where two lengths of expansion
agree to 1e-12. The others are in units of `tol`, against the tightest, on every block.
"""

import argparse
import collections
import sys
from pathlib import Path

import numpy as np
from tqdm import tqdm

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import gaussian_route
from random_cases import companions, random_pair
from references import operators

import slaterint as si
from slaterint.basis.shells import norm

TOLERANCES = (1e-12, 1e-10, 1e-6, 1e-2)


def errors(a, b, found, expected):
    """Of the block <a|b> at each point, over its largest element where that exceeds 1."""
    block = np.s_[..., : 2 * a.l + 1, 2 * a.l + 1 : 2 * (a.l + b.l + 1)]
    scale = np.maximum(np.abs(expected[block]).max(axis=(-3, -2, -1)), norm(a) * norm(b))
    return np.atleast_1d(np.abs(found[block] - expected[block]).max(axis=(-3, -2, -1)) / scale)


def measure(seed, with_libcint):
    a, b, points = random_pair(seed)
    basis, origin = si.Basis([a, b, *companions(seed, a, b)]), points[seed % 6]
    tightest = operators(basis, points, origin, tol=1e-13)
    results = [operators(basis, points, origin, tol=tol) for tol in TOLERANCES]
    routes = [
        gaussian_route.operators(gaussian_route.shells_mole([a, b], digits), points, origin)
        for digits in ((18, 23) if with_libcint else ())
    ]
    for name, exact in tightest.items():
        apart = np.zeros(0)
        if routes:
            sure = errors(a, b, routes[0][name], routes[1][name]) < 1e-12
            apart = errors(a, b, results[0][name], routes[1][name])[sure]
        yield (
            name,
            apart,
            [errors(a, b, found[name], exact).max() for found in results] / np.array(TOLERANCES),
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=1000)
    parser.add_argument("--with-libcint", type=int, default=100, help="how many of them; it is slow")
    parser.add_argument("--first-seed", type=int, default=0)
    args = parser.parse_args()

    found = collections.defaultdict(list)
    for index in tqdm(range(args.pairs), disable=None):
        for name, *figures in measure(args.first_seed + index, index < args.with_libcint):
            found[name].append(figures)
    print(
        f"| Operator | Against libcint (blocks) | {' | '.join(f'`tol={tol:g}`' for tol in TOLERANCES)} | Worst seeds |"
    )
    print("|---" * (3 + len(TOLERANCES)) + "|")
    for name, rows in found.items():
        apart, ratios = np.concatenate([row[0] for row in rows]), np.array([row[1] for row in rows])
        worst = " | ".join(f"{ratio:.2f}" for ratio in ratios.max(axis=0))
        print(
            f"| `{name}` | {apart.max(initial=0):.0e} ({len(apart)}) | {worst} | {args.first_seed + ratios.argmax(axis=0)} |"
        )


if __name__ == "__main__":
    main()
