"""Whether an SCF solution is a minimum within its own method, and the way down if it is not."""

from typing import Any

import numpy as np
from pyscf import lib

_FLAT = -1e-5  # a curvature above this, in hartree, is a rotation among degenerate orbitals
_LOWEST_GAPS = 3  # as many single rotations join the random start
_ANGLES = 0.05 * 2.0 ** np.arange(6)  # radians; the last is a quarter turn, which swaps two orbitals


def _softest_mode(solver: Any, orbitals: np.ndarray, occupations: np.ndarray) -> tuple[float, np.ndarray]:
    _, product, diagonal = solver.gen_g_hop(orbitals, occupations)
    if not len(diagonal):
        return 0.0, diagonal
    # PySCF's own start has the symmetry of the solution, and misses the modes that break it.
    shifted = diagonal - min(diagonal.min(), 0.0) + 0.05
    starts = [np.random.default_rng(0).normal(size=len(diagonal)) / shifted**2]
    starts += [np.eye(1, len(diagonal), k)[0] for k in np.argsort(diagonal, kind="stable")[:_LOWEST_GAPS]]
    roots = min(2, len(diagonal))
    curvatures, modes = lib.davidson(
        lambda mode: product(mode).real,
        [start / np.linalg.norm(start) for start in starts[: len(diagonal)]],
        lambda residual, *_: residual / shifted,
        tol=1e-6,
        max_space=40,
        nroots=roots,
        verbose=0,
    )
    return (curvatures[0], modes[0]) if roots > 1 else (curvatures, modes)


def downhill(solver: Any, orbitals: np.ndarray, occupations: np.ndarray, energy: float) -> np.ndarray | None:
    """Orbitals of lower energy along an instability, or None. `solver` is PySCF's second-order one."""
    curvature, mode = _softest_mode(solver, orbitals, occupations)
    if curvature > _FLAT:
        return None
    best, lowest, core = None, energy - 1e-9, solver._scf.get_hcore()
    for angle in _ANGLES:
        turned = solver.rotate_mo(orbitals, solver.update_rotate_matrix(angle * mode, occupations))
        found = solver._scf.energy_tot(solver.make_rdm1(turned, occupations), core)
        if found >= lowest:
            break
        best, lowest = turned, found
    return best
