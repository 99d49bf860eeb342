"""Whether an SCF solution is a minimum within its own method, and the way down if it is not."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pyscf import lib, scf

# A curvature above this, in hartree, is a rotation among degenerate orbitals. A DFT grid makes those slightly uneven.
_FLAT, _FLAT_ON_GRID = -1e-4, -1e-3
_MODES = 3
_ANGLES = 0.05 * 2.0 ** np.arange(6)  # radians; the last is a quarter turn, which swaps two orbitals


def _softest_modes(
    solver: Any, orbitals: np.ndarray, occupations: np.ndarray
) -> list[tuple[float, np.ndarray]]:
    _, product, diagonal = solver.gen_g_hop(orbitals, occupations)
    if not len(diagonal):
        return []
    # PySCF's own start has the symmetry of the solution, and misses the modes that break it. These have none.
    shifted, count = diagonal - min(diagonal.min(), 0.0) + 0.05, min(_MODES, len(diagonal))
    starts = np.random.default_rng(0).normal(size=(len(diagonal), count)) / shifted[:, None] ** 2
    curvatures, modes = lib.davidson(
        lambda mode: product(mode).real,
        list(np.linalg.qr(starts)[0].T.copy()),
        lambda residual, *_: residual / shifted,
        tol=1e-5,
        max_space=60,
        nroots=count,
        verbose=0,
    )
    return list(zip(curvatures, modes, strict=True)) if count > 1 else [(curvatures, modes)]


def downhill(
    solver: Any, orbitals: np.ndarray, occupations: np.ndarray, energy: float
) -> Iterator[np.ndarray]:
    """Orbitals of lower energy along each distinct instability. `solver` is PySCF's second-order one."""
    flat, last = _FLAT_ON_GRID if isinstance(solver, scf.hf.KohnShamDFT) else _FLAT, -np.inf
    for curvature, mode in _softest_modes(solver, orbitals, occupations):
        if last - flat < curvature < flat:
            best, lowest, last, core = None, energy, curvature, solver._scf.get_hcore()
            for angle in _ANGLES:
                turned = solver.rotate_mo(orbitals, solver.update_rotate_matrix(angle * mode, occupations))
                found = solver._scf.energy_tot(solver.make_rdm1(turned, occupations), core)
                if found >= lowest:
                    break
                best, lowest = turned, found
            if best is not None:
                yield best
