"""Both methods of `three_center` on seeded pairs over the whole range, against other routes.

python tools/sweep_three_center.py [pairs] [seed] [whole | real]

Errors are relative to the largest element of each block. One-centre pairs have an exact reference. For the
others it is the slow route, whose error is absolute: it counts only for blocks that have not cancelled to
far below the size of their integrand. The last column compares the methods on every block that both accept.
With "real", one n of each pair or both are not whole, which only the default method takes. The last column then
compares it with a lattice of half the step and longer tails, with the shells exchanged.
"""

import collections
import math
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import hard_pairs

from slaterint import AccuracyError
from slaterint.basis.shells import MAX_ZETA, norm
from slaterint.paper.real_pair import lattice_sum
from slaterint.paper.three_center import METHODS, TIGHTEST_TOL, shell_blocks

SMALLEST = 1e-270
SLOW_EVERY = 13  # for real n the slow route takes seconds a pair, so only one pair in so many gets it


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


def finer(a, b, point):
    return lattice_sum(b, a, point[None], TIGHTEST_TOL, 3)[0][0].conj().T


def main(pairs=200, seed=0, kind_of_n="whole"):
    rng, real_n = np.random.default_rng(seed), {"whole": False, "real": True}[kind_of_n]
    methods = METHODS[:1] if real_n else METHODS
    counts, worst = collections.Counter(), collections.defaultdict(float)
    for index in range(pairs):
        geometry = hard_pairs.GEOMETRIES[index % len(hard_pairs.GEOMETRIES)]
        a, b, points = hard_pairs.random_case(rng, geometry, max_zeta=MAX_ZETA, real_n=real_n)
        skipped = real_n and a.center != b.center and index % SLOW_EVERY
        trusted = [None] * len(points) if skipped else trusted_blocks(a, b, points)
        for kind, point, slow in zip(hard_pairs.POINTS, points, trusted, strict=True):
            found = {method: attempt(a, b, point, method) for method in methods}
            counts.update([(geometry, "blocks")] + [(geometry, "slow")] * (slow is not None))
            counts.update((geometry, method) for method in methods if found[method] is None)
            comparisons = {method: (found[method], slow) for method in methods}
            comparisons["mutual"] = (found[METHODS[0]], finer(a, b, point)) if real_n else found.values()
            for name, (first, second) in comparisons.items():
                if first is not None and second is not None and np.abs(first).max() > SMALLEST:
                    error = np.abs(first - second).max() / np.abs(first).max()
                    worst[geometry, name] = max(worst[geometry, name], error)
                    if error > 1e-11:
                        print(f"{name}: {error:.1e} at the point {kind} of {a}, {b}", file=sys.stderr)

    titles = ["Pair", "Blocks", "With a reference", *(f"{method} | refused" for method in methods)]
    print("|", " | ".join(titles + ["Finer lattice" if real_n else "Mutual"]), "|")
    print("|---" * (6 if real_n else 8) + "|")
    for geometry in hard_pairs.GEOMETRIES:
        cells = [geometry, counts[geometry, "blocks"], counts[geometry, "slow"]]
        for method in methods:
            cells += [f"{worst[geometry, method]:.1e}", counts[geometry, method]]
        cells += [f"{worst[geometry, 'mutual']:.1e}"]
        print("|", " | ".join(map(str, cells)), "|")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]), *sys.argv[3:])
