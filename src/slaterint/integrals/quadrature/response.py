"""The matrices of potentials that depend on densities point by point, for many densities in one pass."""

from collections.abc import Callable

import numpy as np

from slaterint.basis.real_form import RealForm
from slaterint.engine.quadrature.blocks import Blocks
from slaterint.engine.quadrature.tables import BLOCK
from slaterint.integrals.quadrature.layout import FULL, Densities
from slaterint.integrals.quadrature.passes import HalfMatrices, densities_at, summed
from slaterint.runtime import parallel
from slaterint.runtime.shares import Shares

_BLOCKS_AT_ONCE = 8

# From the points' places in the grid and densities[matrix, variable, point]: the potential, in the same shape.
Potential = Callable[[np.ndarray, np.ndarray], np.ndarray]


def _halves(
    blocks: Blocks, densities: Densities, variables: int, potential: Potential
) -> tuple[np.ndarray, ...]:
    halves = HalfMatrices(blocks, len(densities.matrices), FULL)
    for span in parallel.spans(len(blocks.points), _BLOCKS_AT_ONCE):
        own = slice(span.start * BLOCK, span.stop * BLOCK)
        found = potential(blocks.indices[own], densities_at(blocks, densities, variables, FULL, span))
        halves.add(found * blocks.weights[own], span.start)
    return halves.functions, halves.matrices


def potential_matrices(
    form: RealForm, shares: Shares, densities: Densities, variables: int, potential: Potential
) -> np.ndarray:
    """[matrix, a, b]."""
    return summed(form, shares, len(densities.matrices), _halves, densities, variables, potential)[0]
