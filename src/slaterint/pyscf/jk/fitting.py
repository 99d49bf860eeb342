"""Density fitting, (ab|cd) ≈ Σ (ab|P) [(P|Q)⁻¹] (Q|cd): our three-index integrals in PySCF's DF object."""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pyscf import df, gto, lib

from slaterint.basis.auxiliary import GaussianShell
from slaterint.basis.real_form import real_form
from slaterint.integrals.two_electron.coulomb_metric import orthonormalised
from slaterint.integrals.two_electron.sparse_factor import (
    SparseFactor,
    factor_bytes,
    function_sizes,
    sparse_factor,
)
from slaterint.integrals.two_electron.three_index import three_index
from slaterint.molecule import Molecule
from slaterint.orbitals import fitted_jk, sparse_jk
from slaterint.orbitals.densities import JK
from slaterint.pyscf.jk import stages
from slaterint.pyscf.jk.auxiliary import auxiliary_mole, prepared
from slaterint.pyscf.jk.exact_derivatives import request_for
from slaterint.pyscf.jk.sizes import is_large, sparse_tol, stays_on_cluster
from slaterint.pyscf.mole.following import FollowingFit, Watched
from slaterint.pyscf.mole.guard import unavailable
from slaterint.pyscf.mole.slater_mole import SlaterMole
from slaterint.runtime import checks, disk, parallel
from slaterint.runtime.cluster import keeps_shares

Kept = TypeVar("Kept")

ALGORITHMS = ("auto", "dense", "sparse", "grid")
SMALLER = "use a functional without exact exchange, a smaller basis, or the workers of a cluster"


class _DenseFactor(Watched):
    """An SCF that went another way has left none, so it is made for whoever reads it."""

    def read(self, holder: "SlaterDF") -> Any:
        if super().read(holder) is None and holder._kept.keys() & {"sparse", "grid"}:
            holder.build()
        return vars(holder)[self.name]


class SlaterDF(FollowingFit, df.DF):
    """`auxbasis` is None for the default set, a list of GaussianShell, or a Gaussian basis as PySCF takes it.

    `algorithm` is that of J and K, as in `density_fit`. Whatever reads the factor itself gets the dense one.
    """

    _keys = {"algorithm"}
    _cderi: Any = _DenseFactor(None)
    _kept: Any = Watched()  # what has been made for this geometry, beside the dense factor
    _unpickled: tuple[Molecule | None, gto.Mole] | None = None
    algorithm = "dense"  # as in a pickle that names none

    def __init__(self, mol: SlaterMole, auxbasis: Any = None, algorithm: str = "auto") -> None:
        self.__dict__["_kept"] = {}
        super().__init__(mol, auxbasis)
        self.algorithm = algorithm

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "algorithm":
            value = checks.choice("algorithm", value, ALGORITHMS)
            if vars(self).get(name, value) != value:
                self.reset()
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_kept": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The stored orbitals belong to the stored set, whatever the default has since become."""
        super().__setstate__({**state, "_kept": {}})
        if state.get("_auxbasis") is None and state.get("auxmol") is not None:
            self._unpickled = self._molecule, state["auxmol"]

    def reset(self, mol: gto.Mole | None = None) -> Self:
        self.__dict__["_kept"] = {}
        return super().reset(mol)

    def kept(self, name: str, make: Callable[[Self], Kept]) -> Kept:
        """It is made once for each geometry."""
        if name not in self._kept:
            self._kept[name] = make(self)
        return self._kept[name]

    def _make_auxiliary(self) -> gto.Mole:
        if self.auxbasis is None and self._unpickled and self._unpickled[0] is self.mol.molecule:
            return self._unpickled[1]
        return auxiliary_mole(self.mol, self.auxbasis)

    def auxiliary(self) -> gto.Mole:
        self.auxmol = self.kept("auxiliary", SlaterDF._make_auxiliary)
        return self.auxmol

    def _has_dense(self) -> bool:
        self._catch_up()
        return vars(self)["_cderi"] is not None

    def has_factor(self) -> bool:
        return self._has_dense() or "sparse" in self._kept

    def is_given(self) -> bool:
        """Whether the factor is the user's own."""
        return self._has_dense() and "auxiliary" not in self._kept

    def _sizes(self) -> np.ndarray:
        return function_sizes(real_form(self.mol.molecule.basis), sparse_tol(self.mol))

    def sparse_bytes(self) -> float:
        return factor_bytes(self.kept("sizes", SlaterDF._sizes), self.auxiliary().nao, sparse_tol(self.mol))

    def _has_room(self) -> bool:
        room = 1e6 * (self.max_memory - lib.current_memory()[0])
        return keeps_shares(self.mol.executor) or self.sparse_bytes() < room

    def is_sparse(self) -> bool:
        """Whether J and K come from the sparse factor. Where that does not fit, the dense one can go to a file."""
        if self.algorithm == "dense" or self.is_given() or self._cderi_to_save is not None:
            return False
        if self.algorithm != "auto":
            return True
        is_worth = is_large(self.mol) or stays_on_cluster(self.mol)
        return is_worth and not self._has_dense() and self.kept("room", SlaterDF._has_room)

    def _make_sparse(self) -> SparseFactor:
        mol = self.mol
        mol.check_operator()
        if not keeps_shares(mol.executor):
            checks.room("the sparse factor", (int(self.sparse_bytes() / 8),), SMALLER)
        metric, sizes = prepared(self.auxiliary(), mol.omega), self.kept("sizes", SlaterDF._sizes)
        return sparse_factor(
            real_form(mol.molecule.basis),
            sizes,
            metric,
            request_for(mol, sparse_tol(mol) / mol.tol),
            mol.executor,
        )

    def sparse_factor(self) -> SparseFactor:
        return self.kept("sparse", SlaterDF._make_sparse)

    def build(self) -> "SlaterDF":
        """The dense factor."""
        self.mol.check_operator()
        if self._cderi_to_save is not None:
            raise unavailable("_cderi_to_save", "save with_df._cderi with numpy.save instead")
        if not self._has_dense():
            self._kept.pop("sparse", None)
            self._cderi = self._make_factor()
        return self

    def _make_factor(self) -> np.ndarray:
        own = prepared(self.auxiliary(), self.mol.omega)
        tensor = self._integrals(own.shells, sum(2 * shell.l + 1 for shell in own.shells))
        return orthonormalised(tensor, own.contraction, own.kept, own.triangle)

    def _integrals(self, shells: list[GaussianShell], count: int) -> np.ndarray:
        """In memory if `max_memory` allows, and otherwise in a temporary file."""
        mol, pairs = self.mol, self.mol.nao * (self.mol.nao + 1) // 2
        room = 0.8e6 * (self.max_memory - lib.current_memory()[0]) / (4 if mol.cart else 1)

        def integrals(part: list[GaussianShell]) -> np.ndarray:
            return three_index(
                mol.molecule.basis, part, "s2", omega=mol.omega, tol=mol.tol, executor=mol.executor
            )

        if 8 * count * pairs < room:
            return integrals(shells)
        what = f"the three-index integrals ({8e-9 * count * pairs:.3g} GB, beyond max_memory)"
        with disk.temporary(what, lib.param.TMPDIR, "set PYSCF_TMPDIR to a larger disk"):
            tensor = disk.mapped((count, pairs), lib.param.TMPDIR)
        first = [0, *itertools.accumulate(2 * shell.l + 1 for shell in shells)]
        for span in parallel.spans(len(shells), max(int(len(shells) * room / tensor.nbytes), 64)):
            tensor[first[span.start] : first[span.stop]] = integrals(shells[span])
        return tensor

    @contextlib.contextmanager
    def range_coulomb(self, omega: float | None) -> Iterator["SlaterDF"]:
        """The factor for that ω, which is kept, with `mol.omega` set to it."""
        if (key := f"{omega or 0.0:.6f}") not in self._rsh_df:
            self._rsh_df[key] = self.copy().reset()
        with self.mol.with_range_coulomb(omega or 0.0):
            yield self._rsh_df[key]

    def whole_factor(self) -> np.ndarray:
        """[row, pair a ≥ b], for files that hold it."""
        return np.asarray(self.build()._cderi)

    def at_omega(self, omega: float) -> contextlib.AbstractContextManager["SlaterDF"]:
        return contextlib.nullcontext(self) if omega == self.mol.omega else self.range_coulomb(omega)

    def get_jk(
        self,
        dm: ArrayLike,
        hermi: int = 1,
        with_j: bool = True,
        with_k: bool = True,
        direct_scf_tol: float = 1e-13,
        omega: float | None = None,
    ) -> JK:
        if omega is not None and omega != self.mol.omega:
            with self.range_coulomb(omega) as attenuated:
                return attenuated.get_jk(dm, hermi, with_j, with_k, direct_scf_tol)
        if self.is_sparse():
            stage = stages.current()
            return sparse_jk.coulomb_exchange(
                self.sparse_factor(), dm, with_j, with_k, stage.dtype, stage.least
            )
        self.build()  # or PySCF would build J alone with its own driver
        if self._cderi is not None and fitted_jk.suits(self._cderi, dm):
            return fitted_jk.coulomb_exchange(self._cderi, dm, with_j, with_k)
        return super().get_jk(dm, hermi, with_j, with_k, direct_scf_tol)
