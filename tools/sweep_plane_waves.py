"""Measure plane waves and form factors on seeded random pairs, for |k| up to 30/bohr.

Prints the worst errors in units of `tol`, and exits with status 1 if any exceeds 1.
"""

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np
from tqdm import tqdm

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import wave_route
from random_cases import random_pair

import slaterint as si

TOLERANCES = (1e-12, 1e-9, 1e-6, 1e-3)


def against_quadrature(seed):
    bra, ket, k = wave_route.random_case(seed, 30.0, 5)
    expected = wave_route.plane_wave(bra, ket, k)
    return [np.abs(si.plane_wave(bra, k, ket=ket, tol=tol) - expected).max() / tol for tol in TOLERANCES]


def over_the_whole_range(seed):
    """Any exponents and distances: k = 0 against the overlap, and form factors against the matrices."""
    random, basis = (
        np.random.default_rng(seed),
        si.Basis(random_pair(seed, wide=seed % 2, contract=seed % 2)[:2]),
    )
    k = random.normal(size=(600, 3))
    k *= (30 * random.uniform(size=600) ** 2 / np.linalg.norm(k, axis=1))[:, None]
    density, k[0] = random.uniform(-1, 1, (len(basis),) * 2), 0
    density /= np.linalg.norm(density)
    sums = np.tensordot(si.plane_wave(basis, k[:12], tol=1e-13), density)
    return [
        [
            np.abs(si.plane_wave(basis, k[:1], tol=tol) - si.overlap(basis, tol=1e-13)).max() / tol
            for tol in TOLERANCES
        ],
        [np.abs(si.form_factors(basis, density, k, tol=tol)[:12] - sums).max() / tol for tol in TOLERANCES],
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quadratures", type=int, default=30, help="pairs for the slow, independent route")
    parser.add_argument("--pairs", type=int, default=200, help="pairs over the whole range")
    args, warned, found = parser.parse_args(), 0, []
    for seed in tqdm(range(args.pairs), disable=None):
        with warnings.catch_warnings(record=True, action="always") as caught:
            errors = over_the_whole_range(seed)
        warned += bool(caught)
        found += [errors] * (not caught)
    rows = dict(zip(("overlap", "form factors"), np.max(found, axis=0), strict=True))
    slow = [against_quadrature(seed) for seed in tqdm(range(args.quadratures), disable=None)]
    rows["quadrature"] = np.max(slow or [[0.0]], axis=0)
    print(f"tol: {TOLERANCES}; {warned} pairs warned of rounding")
    for name, worst in rows.items():
        print(f"{name}: {np.array2string(worst, precision=2)}")
    return int(max(map(max, rows.values())) > 1)


if __name__ == "__main__":
    sys.exit(main())
