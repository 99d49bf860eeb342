"""`bessel_integral` on seeded parameters over its whole domain, against mpmath.

The older methods are then compared with the closed form, on ten times as many.

python tools/sweep_bessel_integral.py [count] [seed]
"""

import contextlib
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import exact_bessel

from slaterint import AccuracyError, bessel_integral
from slaterint.paper.integral import METHODS


def main(count=2000, seed=0):
    rng, errors = np.random.default_rng(seed), {"r >= 0": [], "r = -1": []}
    for _ in range(count):
        arguments = exact_bessel.random_arguments(rng)
        expected = exact_bessel.by_mixture(*arguments)
        error = abs(bessel_integral(*arguments) - expected) / max(abs(expected), 1e-290)
        errors["r = -1" if arguments[3] == arguments[4] else "r >= 0"].append(error)
        if error > 3e-13:
            print(f"{error:.1e} at {arguments}", file=sys.stderr)
    for case, found in errors.items():
        print(f"{case}: {len(found)} values, median error {np.median(found):.1e}, worst {max(found):.1e}")

    cases = [exact_bessel.random_arguments(rng) for _ in range(10 * count)]
    values = [bessel_integral(*case) for case in cases]
    for method in METHODS[1:]:
        found = []
        for case, value in zip(cases, values, strict=True):
            with contextlib.suppress(AccuracyError):
                found.append(abs(bessel_integral(*case, method=method) - value) / max(abs(value), 1e-290))
        print(f"{method}: converged on {len(found) / len(cases):.0%}, worst error {max(found):.1e}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
