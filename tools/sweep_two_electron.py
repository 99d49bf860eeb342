"""Measure `electron_repulsion` on seeded random quartets, in units of `tol`. Exits with status 1 above 1.

One block of each is compared with libcint on long Gaussian expansions. All the other blocks of the same shells,
and of further shells on their centres, are compared with the tightest `tol`. Rounding in libcint's sums of up to
1e8 terms reaches 4e-12, so it cannot judge a `tol` below 1e-10.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from tqdm import tqdm

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import gaussian_route
from random_cases import companions, random_quartet
from references import normalised_repulsion, quartet_errors

TOLERANCES = (1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2)


def expected_block(seed, cache, wide):
    if cache and (path := cache / f"{seed}{'w' * wide}.npy").exists():
        return np.load(path)
    block = gaussian_route.repulsion(random_quartet(seed, wide=wide), digits=15)
    if cache:
        cache.mkdir(parents=True, exist_ok=True)
        np.save(path, block)
    return block


def errors(seed, expected, wide):
    """[tol, against libcint or against the tightest]."""
    shells = random_quartet(seed, wide=wide)
    ends = np.cumsum([0] + [2 * shell.l + 1 for shell in shells])
    shells += companions(seed, shells[0], shells[2])[:2]
    tightest = normalised_repulsion(shells, tol=1e-13)
    for tol in TOLERANCES:
        found = normalised_repulsion(shells, tol=tol)
        block = found[tuple(map(slice, ends[:-1], ends[1:]))]
        apart = 0.0 if expected is None else np.abs(block - expected).max() / max(1, np.abs(expected).max())
        yield apart / tol, quartet_errors(shells, found, tightest).max() / tol


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quartets", type=int, default=300)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--cache", type=Path, help="a folder that keeps libcint's values between runs")
    parser.add_argument("--no-libcint", action="store_true", help="compare with the tightest tol alone")
    parser.add_argument(
        "--wide", action="store_true", help="with real n, contractions and exponents up to 1e5"
    )
    args = parser.parse_args()

    seeds = tqdm(range(args.first_seed, args.first_seed + args.quartets), disable=None)
    ratios = np.array(
        [
            list(errors(s, None if args.no_libcint else expected_block(s, args.cache, args.wide), args.wide))
            for s in seeds
        ]
    )
    print("| `tol` | Against libcint | Against `tol=1e-13` | Worst seeds |\n|---|---|---|---|")
    for tol, found in zip(TOLERANCES, ratios.transpose(1, 0, 2), strict=True):
        worst = " | ".join(f"{ratio:.2f}" for ratio in found.max(axis=0))
        print(f"| {tol:g} | {worst} | {args.first_seed + found.argmax(axis=0)} |")
    return int(max(ratios[:, :, 1].max(), ratios[:, np.array(TOLERANCES) >= 1e-10, 0].max()) > 1)


if __name__ == "__main__":
    sys.exit(main())
