"""The smallest jobs that call the kernels of an SCF, in parts that `runtime/compiling.py` can share out."""

import numpy as np

from slaterint.basis.auxiliary import GaussianShell
from slaterint.basis.real_form import real_form
from slaterint.basis.shells import Basis, Shell
from slaterint.engine.one_electron import kernels
from slaterint.engine.quadrature import cells, sums
from slaterint.engine.two_electron import line_forces, line_line, lines, sphere_line, spheres
from slaterint.engine.two_electron.charges import Request
from slaterint.integrals.one_electron.moments import overlap
from slaterint.integrals.quadrature.layout import FULL, densities_of, shared_out
from slaterint.integrals.quadrature.passes import HalfMatrices, densities_at
from slaterint.integrals.two_electron.repulsion import electron_repulsion
from slaterint.integrals.two_electron.three_index import for_each_pair
from slaterint.integrals.two_electron.three_index_gradient import packed_weights, three_index_gradient
from slaterint.runtime.compiling import Part
from slaterint.runtime.shares import gathered
from slaterint.runtime.simd import WIDE

_PLACES = np.array([(0.0, 0.0, 0.0), (0.0, 0.0, 1.4)])
_BASIS = Basis([Shell(1, 0, 1.0, tuple(place)) for place in _PLACES.tolist()])
_PROBES, _REQUEST = [GaussianShell(0, 1.0)], Request(1e-8)


def _one_electron() -> None:
    overlap(_BASIS)


def _three_index(other: int) -> None:
    shells = real_form(_BASIS).shells
    for_each_pair([shells[0]], [shells[other]], _PROBES, _REQUEST, lambda *_: None, None)


def _two_centres() -> None:
    _three_index(1)


def _one_centre() -> None:
    _three_index(0)


def _four_index() -> None:
    electron_repulsion(_BASIS, "s8")


def _forces() -> None:
    form = real_form(_BASIS)
    three_index_gradient(form, np.arange(2), _PROBES, packed_weights(form, np.ones((3, 1))), _REQUEST, None)


def _grid(dtype: type = np.float64) -> None:
    form, precision = real_form(_BASIS), FULL._replace(dtype=dtype)
    (blocks,) = gathered(shared_out(form, _PLACES, np.ones(2), None), "grid", lambda own: own)
    densities = densities_of(form, np.eye(2)[None], [None], precision)
    HalfMatrices(blocks, 1, precision).add(densities_at(blocks, densities, 1, precision))
    cells.cell_shares(cells.Cells(_PLACES, np.ones((2, 2)), np.zeros((2, 2))), 0, np.ones((3, WIDE)))


def _both_grids() -> None:
    _grid()
    _grid(np.float32)


_SUMS = sums.add_densities, sums.add_half_matrices
# The longest come first.
INTEGRALS = (
    Part("one-electron integrals", _one_electron, (kernels.blocks,)),
    Part("pairs on two centres", _two_centres, (lines.make_line, sphere_line.batches_with_line)),
    Part("pairs on one centre", _one_centre, (spheres.make_sphere, spheres.sphere_with_sphere)),
)
GRID = Part("DFT quadrature", _grid, _SUMS)
BOTH_GRIDS = Part("DFT quadrature", _both_grids, _SUMS, forms=2)
LATER = (  # they call the kernels of INTEGRALS too
    Part("forces", _forces, (line_forces.line_slopes,)),
    Part("four-index integrals", _four_index, (line_line.line_with_line,)),
)
