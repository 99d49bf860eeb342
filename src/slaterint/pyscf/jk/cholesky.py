"""Our Cholesky factor in PySCF's DF object, where it serves every method that has a fitted form."""

from typing import Any

import numpy as np
from pyscf import lib

from slaterint.integrals.two_electron.factor import DEFAULT_TOL, TIGHTEST_TOL, cholesky
from slaterint.pyscf.jk.fitting import SlaterDF
from slaterint.pyscf.mole import SlaterMole
from slaterint.pyscf.mole.guard import unavailable
from slaterint.runtime import checks


class CholeskyDF(SlaterDF):
    _keys = {"tol"}

    def __init__(self, mol: SlaterMole, tol: float = DEFAULT_TOL) -> None:
        super().__init__(mol, algorithm="dense")
        self.tol = tol

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "_auxbasis" and value is not None:
            raise unavailable("an auxiliary basis for a Cholesky factor", "use density_fit(auxbasis) instead")
        if name == "algorithm" and value != "dense":
            raise unavailable(f"algorithm={value!r} for a Cholesky factor", "use density_fit() instead")
        if name == "tol":
            value = checks.tolerance(value, TIGHTEST_TOL)
            self.reset()
        super().__setattr__(name, value)

    def _make_factor(self) -> np.ndarray:
        mol, room = self.mol, max(0.8 * (self.max_memory - lib.current_memory()[0]), 0.0)
        return cholesky(mol.molecule.basis, self.tol, omega=mol.omega, max_memory=room, executor=mol.executor)
