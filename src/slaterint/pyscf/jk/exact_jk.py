"""J and K from exact integrals: stored if there is room, and else made again in each cycle."""

import functools

import numpy as np
from numpy.typing import ArrayLike
from pyscf import scf

from slaterint.integrals.two_electron.direct import coulomb_exchange
from slaterint.integrals.two_electron.repulsion import electron_repulsion
from slaterint.integrals.two_electron.supermatrix import Supermatrices
from slaterint.orbitals.densities import JK
from slaterint.pyscf.jk import spinors
from slaterint.pyscf.mole import SlaterMole
from slaterint.pyscf.mole.record import MeanField


class _NotPickled:
    """A pickle leaves these integrals out, as it does PySCF's own."""

    def __reduce__(self) -> tuple[type, tuple]:
        return type(self), ()


class StoredIntegrals(_NotPickled):
    """With erf(ωr)/r or erfc(ωr)/r, which PySCF would not keep, for the last molecule and ω."""

    _key: tuple | None = None
    _values: np.ndarray | None = None

    def has(self, mol: SlaterMole, omega: float) -> bool:
        return self._key == (mol.molecule.basis, mol.tol, omega)

    def get_jk(
        self, mol: SlaterMole, dm: ArrayLike, hermi: int, with_j: bool, with_k: bool, omega: float
    ) -> JK:
        if not self.has(mol, omega):
            self._key = self._values = None
            self._values = electron_repulsion(
                mol.molecule.basis, "s8", omega=omega, tol=mol.tol, executor=mol.executor
            )
            self._key = mol.molecule.basis, mol.tol, omega
        return scf.hf.dot_eri_dm(self._values, dm, hermi, with_j, with_k)


class AtomicIntegrals(_NotPickled):
    """A lone atom's stored integrals without their zeros, which makes J and K about ten times faster."""

    _matrices: Supermatrices | None = None

    @staticmethod
    def serve(mol: SlaterMole, eri: np.ndarray | None, dm: ArrayLike, hermi: int) -> bool:
        large_atom = mol.natm == 1 and mol.nao > 40 and mol.molecule.basis.harmonics != "cartesian"
        return large_atom and eri is not None and np.ndim(eri) == 1 and hermi == 1 and np.isrealobj(dm)

    def get_jk(self, eri: np.ndarray, dm: ArrayLike, with_j: bool, with_k: bool) -> JK:
        dm = np.asarray(dm)
        if self._matrices is None or self._matrices.packed is not eri:
            self._matrices = Supermatrices(eri, dm.shape[-1])
        return self._matrices.coulomb(dm) if with_j else None, self._matrices.exchange(dm) if with_k else None


class ExactJK(MeanField):
    def _direct_tol(self, mol: SlaterMole) -> float | None:
        """A `tol` at which J and K are made without storing the integrals, even if those would fit."""
        return None

    def get_jk(
        self,
        mol: SlaterMole | None = None,
        dm: ArrayLike | None = None,
        hermi: int = 1,
        with_j: bool = True,
        with_k: bool = True,
        omega: float | None = None,
    ) -> JK:
        mol = self.mol if mol is None else mol
        dm = self.make_rdm1() if dm is None else dm
        mol.check_operator()
        if np.shape(dm)[-1] == 2 * mol.nao:
            build = functools.partial(ExactJK.get_jk, self, mol, omega=omega)
            return spinors.coulomb_exchange(build, dm, hermi, with_j, with_k)
        omega = mol.omega if omega is None else omega
        tol = self._direct_tol(mol)
        can_store = tol is None and (mol.incore_anyway or self._is_mem_enough())
        if omega != mol.omega:
            stored = self.__dict__.setdefault("_attenuated", StoredIntegrals())
            if can_store or stored.has(mol, omega):
                return stored.get_jk(mol, dm, hermi, with_j, with_k, omega)
        elif AtomicIntegrals.serve(mol, self._eri, dm, hermi):
            atomic = self.__dict__.setdefault("_atomic", AtomicIntegrals())
            return atomic.get_jk(self._eri, dm, with_j, with_k)
        elif self._eri is not None or can_store:
            plain = functools.partial(scf.hf.RHF.get_jk, self) if self.istype("GHF") else super().get_jk
            return plain(mol, dm, hermi, with_j, with_k)
        coulomb, exchange = coulomb_exchange(
            mol.molecule.basis, dm, omega=omega, tol=tol or mol.tol, executor=mol.executor
        )
        return coulomb if with_j else None, exchange if with_k else None
