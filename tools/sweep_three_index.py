"""Measure `three_index` against libcint on seeded random cases, in units of `tol`. Exits with status 1 above 1."""

import argparse
import sys
from pathlib import Path

import numpy as np
from tqdm import tqdm

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import gaussian_route
from random_cases import random_fit
from references import three_index_error

TOLERANCES = (1e-10, 1e-6, 1e-2)


def ratios(seed, wide):
    shells, auxiliary = random_fit(seed, wide)
    expected = gaussian_route.three_index(shells, auxiliary)
    return [three_index_error(shells, auxiliary, expected, tol=tol) / tol for tol in TOLERANCES]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=int, nargs="?", default=300)
    parser.add_argument(
        "--wide", action="store_true", help="with real n, contractions and exponents up to 1e5"
    )
    args = parser.parse_args()
    found = np.array([ratios(seed, args.wide) for seed in tqdm(range(args.cases), disable=None)])
    for tol, column in zip(TOLERANCES, found.T, strict=True):
        print(f"tol {tol:g}: {column.max():.2f} at seed {column.argmax()}")
    sys.exit(int(found.max() > 1))
