"""The two ways over a share of the grid: from density matrices to its points, and from potentials back."""

from collections.abc import Callable
from typing import Any

import numpy as np

from slaterint.basis.real_form import RealForm
from slaterint.engine.quadrature.blocks import Blocks
from slaterint.engine.quadrature.sums import add_densities, add_half_matrices
from slaterint.engine.quadrature.tables import BLOCK
from slaterint.integrals.quadrature.layout import Densities, Precision, functions_in, workspace_for
from slaterint.runtime.jit import kernel
from slaterint.runtime.shares import Shares

VARIABLES = {"LDA": 1, "GGA": 4, "MGGA": 5}  # the density, its gradient, and τ

# From densities[spin, variable, point]: ε_xc for one electron, and the derivatives of ρ ε_xc in the shape of the first.
Functional = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def densities_at(
    blocks: Blocks, densities: Densities, variables: int, precision: Precision, span: slice = slice(None)
) -> np.ndarray:
    """[matrix, variable, point], in that span of the blocks."""
    chosen = range(len(blocks.points))[span]
    out = np.zeros((len(densities.matrices), variables, len(chosen) * BLOCK))
    add_densities(blocks, chosen.start, *densities, workspace_for(blocks, precision, min(variables, 4)), out)
    return out


class HalfMatrices:
    """Sums over some of the blocks, between the functions that matter there. With their transposes they are whole."""

    def __init__(self, blocks: Blocks, count: int, precision: Precision) -> None:
        self._blocks, self._precision = blocks, precision
        self.functions = functions_in(blocks, precision)
        self.matrices = np.zeros((count, len(self.functions), len(self.functions)))
        self._places = np.searchsorted(self.functions, np.arange(self.functions.max(initial=0) + 1))

    def add(self, potentials: np.ndarray, first: int = 0) -> None:
        """potentials[matrix, variable, point] has the weights in it, and starts at that block."""
        work = workspace_for(self._blocks, self._precision, min(potentials.shape[1], 4))
        add_half_matrices(
            self._blocks, first, np.ascontiguousarray(potentials), self._places, work, self.matrices
        )


@kernel
def add_among(matrices: np.ndarray, functions: np.ndarray, total: np.ndarray) -> None:
    """total[k, functions[i], functions[j]] += matrices[k, i, j]."""
    for k in range(len(matrices)):
        for i in range(len(functions)):
            source, target = matrices[k, i], total[k, functions[i]]
            for j in range(np.uint64(len(functions))):
                target[np.uint64(functions[j])] += source[j]


def summed(
    form: RealForm, shares: Shares, count: int, halves: Callable[..., tuple], *common: Any
) -> tuple[np.ndarray, np.ndarray]:
    """The whole matrices and the sums of any further numbers, from halves(share) = (functions, matrices, ...)."""
    total, further = np.zeros((count, form.size, form.size)), []

    def collect(found: tuple) -> None:
        add_among(found[1], found[0], total)
        further.append(found[2:])

    shares.each("potentials on the grid", halves, collect, *common)
    return form.to_basis(total + total.mT, (1,), (2,)), np.sum(further, axis=0)
