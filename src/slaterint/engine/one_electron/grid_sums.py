"""Sums over the functions' values in a block of points, as Kohn-Sham theory needs them."""

import numpy as np

from slaterint.runtime.jit import kernel
from slaterint.runtime.simd import WIDE, load_wide, store


@kernel
def fill_density(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    """out[0] = Σ_k left[k] right[0, k]; and its gradient 2 Σ_k left[k] right[c, k], for c = 1, 2, 3."""
    out[: len(right)] = 0.0
    for k in range(len(left)):
        for component in range(len(right)):
            factor = 2.0 if component else 1.0
            for at in range(0, left.shape[1], WIDE):
                product = load_wide(left, (k, at)) * load_wide(right, (component, k, at))
                store(out, (component, at), load_wide(out, (component, at)) + product * factor)


@kernel
def fill_weighted(values: np.ndarray, potential: np.ndarray, out: np.ndarray) -> None:
    """out[k] = potential[0] values[0, k] / 2 + Σ_c potential[c] values[c, k], for c = 1, 2, 3."""
    for k in range(len(out)):
        for at in range(0, out.shape[1], WIDE):
            total = load_wide(potential, (0, at)) * load_wide(values, (0, k, at)) * 0.5
            for component in range(1, len(values)):
                total += load_wide(potential, (component, at)) * load_wide(values, (component, k, at))
            store(out, (k, at), total)


@kernel
def add_block(block: np.ndarray, kept: np.ndarray, matrix: np.ndarray) -> None:
    """matrix[kept[i], kept[j]] += block[i, j]."""
    for i in range(len(kept)):
        row = matrix[kept[i]]
        for j in range(len(kept)):
            row[np.uint64(kept[j])] += block[i, j]
