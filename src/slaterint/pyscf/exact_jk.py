"""J and K from exact integrals with erf(ωr)/r or erfc(ωr)/r, which PySCF would not keep from one cycle to the next."""

from typing import Any

import numpy as np
from pyscf import scf

from slaterint.integrals.repulsion import electron_repulsion
from slaterint.pyscf.mole import SlaterMole


class StoredIntegrals:
    """Those of the last molecule and ω. A pickle leaves them out, as it does PySCF's own."""

    def __init__(self) -> None:
        self._key: Any = None
        self._values: np.ndarray | None = None

    def __reduce__(self) -> tuple[type, tuple]:
        return type(self), ()

    def has(self, mol: SlaterMole, omega: float) -> bool:
        return self._key == (mol.molecule.basis, mol.tol, omega)

    def get_jk(
        self, mol: SlaterMole, dm: Any, hermi: int, with_j: bool, with_k: bool, omega: float
    ) -> tuple[Any, Any]:
        if not self.has(mol, omega):
            self._key = self._values = None
            self._values = electron_repulsion(
                mol.molecule.basis, "s8", omega=omega, tol=mol.tol, executor=mol.executor
            )
            self._key = mol.molecule.basis, mol.tol, omega
        return scf.hf.dot_eri_dm(self._values, dm, hermi, with_j, with_k)
