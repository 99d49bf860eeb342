"""Both methods of `three_center` on seeded pairs over the whole range, against other routes.

python tools/sweep_three_center.py [pairs] [seed]

Errors are relative to the largest element of each block. One-centre pairs have an exact reference. For the
others it is the slow route, whose error is absolute: it counts only for blocks that have not cancelled to
far below the size of their integrand. The last column compares the methods on every block that both accept.
"""

import collections
import math
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import hard_pairs

from slaterint import AccuracyError
from slaterint.basis.shells import norm
from slaterint.paper.three_center import METHODS, shell_blocks

SMALLEST = 1e-270


def trusted_blocks(a, b, points):
    if a.center == b.center:
        return [hard_pairs.one_centre_block(a, b, point) for point in points]
    soft, tight = sorted((a, b), key=lambda shell: shell.zeta)
    charge = (
        norm(a)
        * norm(b)
        * (soft.zeta / tight.zeta) ** 1.5
        * math.exp(-soft.zeta * math.dist(a.center, b.center))
    )
    sizes = charge / (1 / tight.zeta + np.linalg.norm(points - tight.center, axis=1))
    blocks = zip(hard_pairs.slow_blocks(a, b, points), sizes, strict=True)
    return [block if np.abs(block).max() >= 1e-6 * size else None for block, size in blocks]


def attempt(a, b, point, method):
    try:
        return shell_blocks(a, b, point[None], method=method)[0]
    except AccuracyError:
        return None


def main(pairs=200, seed=0):
    rng = np.random.default_rng(seed)
    counts, worst = collections.Counter(), collections.defaultdict(float)
    for index in range(pairs):
        geometry = hard_pairs.GEOMETRIES[index % len(hard_pairs.GEOMETRIES)]
        a, b, points = hard_pairs.random_case(rng, geometry)
        for kind, point, slow in zip(hard_pairs.POINTS, points, trusted_blocks(a, b, points), strict=True):
            found = {method: attempt(a, b, point, method) for method in METHODS}
            counts.update([(geometry, "blocks")] + [(geometry, "slow")] * (slow is not None))
            counts.update((geometry, method) for method in METHODS if found[method] is None)
            comparisons = {method: (found[method], slow) for method in METHODS} | {"mutual": found.values()}
            for name, (first, second) in comparisons.items():
                if first is not None and second is not None and np.abs(first).max() > SMALLEST:
                    error = np.abs(first - second).max() / np.abs(first).max()
                    worst[geometry, name] = max(worst[geometry, name], error)
                    if error > 1e-11:
                        print(f"{name}: {error:.1e} at the point {kind} of {a}, {b}", file=sys.stderr)

    print("| Pair | Blocks | With a reference | closed-form | refused | gaunt | refused | Mutual |")
    print("|---" * 8 + "|")
    for geometry in hard_pairs.GEOMETRIES:
        cells = [geometry, counts[geometry, "blocks"], counts[geometry, "slow"]]
        for method in METHODS:
            cells += [f"{worst[geometry, method]:.1e}", counts[geometry, method]]
        print("|", " | ".join(map(str, cells)), f"| {worst[geometry, 'mutual']:.1e} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
