"""A grid in the shares that our quadrature sums over. They are kept for as long as the grid stays the same."""

import functools
import weakref
import zlib
from typing import Any, NamedTuple

import numpy as np
from pyscf.dft.gen_grid import Grids

from slaterint.basis.real_form import RealForm, real_form
from slaterint.integrals.divergence import check_values
from slaterint.integrals.quadrature.layout import FULL, Precision, shared_out
from slaterint.pyscf.dft.grids import SlaterGrids, by_regions
from slaterint.pyscf.jk import stages
from slaterint.pyscf.jk.sizes import is_large, sparse_tol, stays_on_cluster
from slaterint.pyscf.mole import SlaterMole
from slaterint.runtime import checks
from slaterint.runtime.cluster import cluster_of
from slaterint.runtime.shares import LocalShares, Shares

# The coarse grid, by the last element of each period: radial and angular points. It has an eighth of the default's.
_COARSE = {2: (24, 110), 10: (36, 194), 18: (44, 194), 36: (50, 194), 54: (60, 194), 118: (70, 194)}
_REGIONS = {
    range(1, 3): ((0.3, 0.7, 1.1, 2.8, 5.0), (14, 26, 50, 110, 50, 26)),
    range(5, 11): ((0.2, 0.5, 1.0, 3.5, 6.0), (14, 26, 86, 194, 86, 26)),
}

_KEPT: weakref.WeakKeyDictionary[Grids, tuple[tuple, dict[Any, Any]]] = weakref.WeakKeyDictionary()


class Quadrature(NamedTuple):
    form: RealForm
    shares: Shares
    precision: Precision


def _kept(mol: SlaterMole, grids: Grids) -> dict[Any, Any]:
    """A user may write into the grid's arrays."""
    sums = [zlib.crc32(np.ascontiguousarray(array).data) for array in (grids.coords, grids.weights)]
    key = mol.molecule.basis, id(mol.executor), *sums
    if _KEPT.get(grids, (None,))[0] != key:
        _KEPT[grids] = key, {}
    return _KEPT[grids][1]


def _coarse(mol: SlaterMole, grids: Grids) -> Grids | None:
    """None if it would save little."""
    coarse = SlaterGrids(mol).set(verbose=0, _is_coarse=True, prune=functools.partial(by_regions, _REGIONS))
    coarse.atom_grid = {
        mol.atom_symbol(k): next(sizes for last, sizes in _COARSE.items() if atom.element.number <= last)
        for k, atom in enumerate(mol.molecule._atoms)
    }
    try:
        coarse.build()
    except (ValueError, NotImplementedError):  # the user's grid has settings that this one lacks
        return None
    return coarse if 2 * len(coarse.weights) < len(grids.weights) else None


def quadrature(
    mol: SlaterMole, grids: Grids, with_gradient: bool, threaded: bool = True, local: bool = False
) -> Quadrature:
    """At the SCF's present stage. A cluster's workers hold the shares, unless these must be `local`."""
    mol.check_operator()
    if grids.coords is None:
        grids.build(with_non0tab=True)
    form, stage, kept = real_form(mol.molecule.basis), stages.current(), _kept(mol, grids)
    if stage.is_rough:
        if "coarse" not in kept:
            kept["coarse"] = _coarse(mol, grids)
        grids = kept["coarse"] or grids
        kept = _kept(mol, grids)
    if ("checked", with_gradient) not in kept:
        check_values(form, checks.points("grids.coords", grids.coords), with_gradient)
        kept["checked", with_gradient] = True
    remote = threaded and not local and stays_on_cluster(mol)
    if remote not in kept:
        points, weights = np.asarray(grids.coords, float), np.asarray(grids.weights, float)
        kept[remote] = shared_out(form, points, weights, cluster_of(mol.executor) if remote else None)
    shares = kept[remote] if threaded else LocalShares(kept[remote].items, threaded=False)
    least = max(stage.least, FULL.least, sparse_tol(mol) / 10 if is_large(mol) else 0.0)
    return Quadrature(form, shares, Precision(stage.dtype, least))
