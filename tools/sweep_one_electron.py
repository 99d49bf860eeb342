"""Measure the one-electron matrices against the slow route, on seeded random pairs over the whole range.

Prints the worst error in units of `tol`, and exits with status 1 if any exceeds 1. An integral that
came with a warning of rounding is counted apart.
"""

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np
from tqdm import tqdm

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import slow_route
from random_cases import companions, random_pair
from references import block_errors, one_electron_blocks

from slaterint.basis.shells import norm

TOLERANCES = (1e-13, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2)


def expected_blocks(seed, cache, wide):
    if cache and (path := cache / f"{seed}{'w' * wide}.npy").exists():
        return np.load(path)
    blocks = slow_route.blocks(*random_pair(seed, wide=wide, contract=wide))
    if cache:
        cache.mkdir(parents=True, exist_ok=True)
        np.save(path, blocks)
    return blocks


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=3000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--cache", type=Path, help="a folder that keeps the slow route's values between runs")
    parser.add_argument(
        "--wide", action="store_true", help="with real n, contractions and exponents up to 1e5"
    )
    args = parser.parse_args()

    ratios, warned = np.zeros((args.pairs, len(TOLERANCES), 3)), dict.fromkeys(TOLERANCES, 0)
    for index in tqdm(range(args.pairs), disable=None):
        a, b, points = random_pair(args.first_seed + index, wide=args.wide, contract=args.wide)
        expected = expected_blocks(args.first_seed + index, args.cache, args.wide)
        others = companions(args.first_seed + index, a, b)
        for column, tol in enumerate(TOLERANCES):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                found = one_electron_blocks(a, b, points, others=others, tol=tol)
            errors = block_errors(found, expected, norm(a) * norm(b))
            warned[tol] += bool(caught)
            for warning in caught:
                errors[1 if "kinetic" in str(warning.message) else slice(2, None)] = 0.0
            ratios[index, column] = np.array([errors[0], errors[1], errors[2:].max()]) / tol

    print(
        "| `tol` | `overlap` | `kinetic` | `potential` | Warnings | Worst seed |\n|---|---|---|---|---|---|"
    )
    for tol, found in zip(TOLERANCES, ratios.transpose(1, 0, 2), strict=True):
        worst = " | ".join(f"{ratio:.2f}" for ratio in found.max(axis=0))
        print(f"| {tol:g} | {worst} | {warned[tol]} | {args.first_seed + found.max(axis=1).argmax()} |")
    return int(ratios.max() > 1)


if __name__ == "__main__":
    sys.exit(main())
