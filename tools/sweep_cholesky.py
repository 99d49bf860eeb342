"""Measure `cholesky` on seeded random molecules, in units of `tol`. Exits with status 1 above 1."""

import argparse
import sys
from pathlib import Path

import numpy as np
from tqdm import tqdm

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from random_cases import random_molecule

import slaterint as si

TOLERANCES = (1e-4, 1e-6, 1e-8, 1e-10)
KINDS = ("plain", "diffuse", "nearly dependent", "real n", "contracted")


def ratios(seed):
    basis = random_molecule(seed, 3 + seed // 5 % 2).basis
    exact = si.electron_repulsion(basis, "s4", tol=1e-12)
    factors = {tol: si.cholesky(basis, tol) for tol in TOLERANCES}
    return [np.abs(factor.T @ factor - exact).max() / tol for tol, factor in factors.items()]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("each", type=int, nargs="?", default=4, help="molecules of each kind of basis")
    seeds = range(parser.parse_args().each * len(KINDS))
    found = np.reshape(
        [ratios(seed) for seed in tqdm(seeds, disable=None)], (-1, len(KINDS), len(TOLERANCES))
    )
    print("| Basis |", " | ".join(f"{tol:g}" for tol in TOLERANCES), "|")
    for kind, worst in zip(KINDS, found.max(axis=0), strict=True):
        print(f"| {kind} |", " | ".join(f"{ratio:.2f}" for ratio in worst), "|")
    sys.exit(int(found.max() > 1))
