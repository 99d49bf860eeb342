"""Measure the derivative, gauge, relativistic and range-separated integrals against libcint on long expansions.

Errors are in units of `tol`, times a block's largest element if that exceeds 1. Exits with status 1 above 1.
"""

import argparse
import collections
import sys
from pathlib import Path

from tqdm import tqdm

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import derivative_cases

KINDS = {"one_electron": 40, "at_nuclei": 40, "three_index": 30, "fitted_force": 100, "two_electron": 12}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for kind, count in KINDS.items():
        parser.add_argument(f"--{kind.replace('_', '-')}", type=int, default=count, help="how many cases")
    parser.add_argument("--tol", type=float, default=1e-9)
    parser.add_argument(
        "--wide", action="store_true", help="with real n, contractions and exponents up to 1e5"
    )
    args, found = parser.parse_args(), collections.defaultdict(list)
    for kind in KINDS:
        for seed in tqdm(range(getattr(args, kind)), kind, disable=None):
            for name, ratio in getattr(derivative_cases, kind)(seed, args.tol, args.wide).items():
                found[name].append((round(float(ratio), 2), seed))
    for name, ratios in found.items():
        print(f"{name}: the worst, with their seeds: {sorted(ratios)[::-1][:3]}")
    return int(max(max(ratios)[0] for ratios in found.values()) > 1)


if __name__ == "__main__":
    sys.exit(main())
