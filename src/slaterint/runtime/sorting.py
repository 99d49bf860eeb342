"""A sort for short lists inside kernels, which allocates nothing and compiles at once."""

import numpy as np

from slaterint.runtime.jit import leaf


@leaf
def sort_descending(order: np.ndarray, keys: np.ndarray, gap: int) -> None:
    """Shell's sort of indices, from a first gap."""
    while gap:
        for i in range(gap, len(order)):
            moving, at = order[i], i
            while at >= gap and keys[order[at - gap]] < keys[moving]:
                order[at] = order[at - gap]
                at -= gap
            order[at] = moving
        gap //= 3
