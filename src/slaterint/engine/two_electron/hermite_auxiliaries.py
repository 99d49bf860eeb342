"""Three-index integrals by Hermite Gaussians, for the pairs whose lines would round too much."""

import math

import numpy as np

from slaterint.engine.pairs.frames import frame, in_frame, rotated, rotations, top_l, triple
from slaterint.engine.pairs.groups import Demand, Groups
from slaterint.engine.pairs.hermite import expand
from slaterint.engine.pairs.pair import make_pair
from slaterint.engine.two_electron.hermite_probing import ANYWHERE, Probes, Tables, make_source, probe
from slaterint.engine.two_electron.probing import PROBE_EXPONENT, Kernel
from slaterint.engine.two_electron.spheres import Batches
from slaterint.runtime.jit import kernel, leaf
from slaterint.runtime.simd import WIDE, buffer, fill_wide, lane_max, load_wide, store
from slaterint.special.powers import power_count


@leaf
def _store_harmonic(coefficients: np.ndarray, energies: np.ndarray, column: int, block: np.ndarray) -> None:
    for row in range(len(block)):
        total = fill_wide(0.0)
        for h in range(len(energies)):
            total += load_wide(energies, (h, row)) * coefficients[h]
        store(block, (row, column), total)


@kernel
def batches_with_pair(
    batches: Batches, groups: Groups, ends: np.ndarray, demand: Demand, coulomb: Kernel, tables: Tables
) -> np.ndarray:
    """As `batches_with_line`, for the pair of the groups `ends`."""
    pair, top, width = make_pair(groups, ends[0], ends[1], demand), 0, 0
    for l in batches.l:
        top, width = max(top, l), width + (2 * l + 1) * WIDE
    axes = frame(triple(pair.centers[2]), (0.0, 0.0, 0.0))
    source = make_source(pair.primitives, expand(pair, tables.expansions), top)
    turn = rotations(tables.samples, max(top, top_l(pair)), axes)
    block, place, column = buffer(pair.rows, width), buffer(4, WIDE), 0
    sizes, coefficients = np.zeros(top + 1), np.zeros(power_count(top))
    for batch in range(len(batches.l)):
        l, exponents = batches.l[batch], load_wide(batches.place, (batch, PROBE_EXPONENT))
        for g in range(WIDE):
            place[0, g], place[1, g], place[2, g] = in_frame(
                batches.place[batch, :, g], pair.centers[0], axes
            )
        store(place, PROBE_EXPONENT, exponents)
        sizes[:] = 0.0
        sizes[l] = (
            batches.sizes[batch] * math.sqrt(4 * math.pi * (l + 1)) * lane_max(exponents) ** (l / 2 + 0.25)
        )
        probes = Probes(place, sizes, l, l, coulomb.smearing)
        if probe(source, tables.rules, probes, ANYWHERE, coulomb.threshold) == l:
            energies = source.out[power_count(l - 1) : power_count(l)]
            for m in range(2 * l + 1):
                coefficients[:] = 0.0
                for own in range(2 * l + 1):
                    for h in range(len(energies)):
                        coefficients[h] += (-1.0) ** l * turn[l, m, own] * tables.samples.harmonics[l, own, h]
                _store_harmonic(coefficients, energies, column + m * WIDE, block)
        column += (2 * l + 1) * WIDE
    return rotated(pair.shell_pairs, turn, block, False)
