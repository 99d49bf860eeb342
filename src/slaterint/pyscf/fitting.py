"""Density fitting: our three-index integrals in PySCF's DF object."""

import itertools
import shutil
import tempfile
from typing import Any

import numpy as np
import scipy.linalg
from pyscf import df, gto, lib

from slaterint.basis.atoms import SAME_PLACE
from slaterint.basis.auxiliary import GaussianShell, auxiliary_shells
from slaterint.errors import InputError
from slaterint.integrals.three_index import three_index
from slaterint.pyscf.guard import unavailable
from slaterint.pyscf.mole import SlaterMole, bare_mole
from slaterint.runtime import parallel

_LEAST_PIVOT = 1e-11  # of the Coulomb metric with a unit diagonal
_BLOCK_BYTES = 50_000_000


def _generated_mole(shells: list[GaussianShell]) -> gto.Mole:
    centers = {
        center: f"ghost-H{k}" for k, center in enumerate(dict.fromkeys(shell.center for shell in shells))
    }
    basis: dict[str, list] = {label: [] for label in centers.values()}
    for shell in shells:
        basis[centers[shell.center]].append([shell.l, [shell.exponent, 1.0]])
    atoms = [(label, center) for center, label in centers.items()]
    return gto.M(atom=atoms, basis=basis, unit="bohr", verbose=0, parse_arg=False)


def _auxiliary_mole(mol: SlaterMole, choice: Any) -> gto.Mole:
    if choice is None:
        return _generated_mole(auxiliary_shells(mol.molecule.basis))
    if (
        isinstance(choice, list | tuple)
        and choice
        and all(isinstance(shell, GaussianShell) for shell in choice)
    ):
        centers = np.array(list({shell.center for shell in choice}))
        for atom, place in enumerate(mol.molecule.coords):
            if np.linalg.norm(centers - place, axis=1).min() > SAME_PLACE:
                raise InputError(
                    f"no auxiliary shell is on atom {atom + 1}; make them anew for this geometry"
                )
        return _generated_mole(list(choice))
    try:
        auxmol = bare_mole(mol.molecule).build(False, False, basis=choice)
    except (KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"PySCF cannot make the auxiliary basis {choice!r:.80}: {error}") from None
    if bare := set(mol.molecule.shell_atoms) - set(auxmol._bas[:, gto.ATOM_OF].tolist()):
        raise InputError(f"the auxiliary basis has no functions for {mol.molecule.symbols[min(bare)]}")
    return auxmol


def _primitives(auxmol: gto.Mole) -> tuple[list[GaussianShell], np.ndarray]:
    """Single Gaussians, and [auxiliary function, function of those]."""
    shells, blocks = [], []
    for k in range(auxmol.nbas):
        l = int(auxmol.bas_angular(k))
        shells += [GaussianShell(l, exponent, auxmol.bas_coord(k)) for exponent in auxmol.bas_exp(k)]
        blocks.append(np.kron(auxmol.bas_ctr_coeff(k).T, np.eye(2 * l + 1)))
    return shells, scipy.linalg.block_diag(*blocks)


def _orthonormalised(metric: np.ndarray, functions: np.ndarray) -> np.ndarray:
    """Rows that are orthonormal in the metric. Pivoting leaves out those that the others already span."""
    scale = metric.diagonal()[:, None] ** -0.5
    factor, order, rank, _ = scipy.linalg.lapack.dpstrf(
        scale * metric * scale.T, tol=_LEAST_PIVOT, lower=True
    )
    return scipy.linalg.solve_triangular(
        factor[:rank, :rank], (scale * functions)[order[:rank] - 1], lower=True
    )


class SlaterDF(df.DF):
    """`auxbasis` is None for the generated set, a list of GaussianShell, or a Gaussian basis as PySCF takes it."""

    def build(self) -> "SlaterDF":
        self.mol.check_operator()
        if self._cderi_to_save is not None:
            raise unavailable("_cderi_to_save", "save with_df._cderi with numpy.save instead")
        if self._cderi is None:
            self.auxmol = _auxiliary_mole(self.mol, self.auxbasis)
            shells, contraction = _primitives(self.auxmol)
            rows = _orthonormalised(self.auxmol.intor("int2c2e", hermi=1), contraction)
            tensor = self._integrals(shells, rows.shape[1])
            for span in parallel.spans(tensor.shape[1], _BLOCK_BYTES // (8 * len(tensor))):
                tensor[: len(rows), span] = rows @ tensor[:, span]
            self._cderi: np.ndarray | None = tensor[: len(rows)]
        return self

    def _integrals(self, shells: list[GaussianShell], count: int) -> np.ndarray:
        """In memory if `max_memory` allows, and otherwise in a temporary file."""
        mol, pairs = self.mol, self.mol.nao * (self.mol.nao + 1) // 2
        room = 0.8e6 * (self.max_memory - lib.current_memory()[0]) / (4 if mol.cart else 1)

        def integrals(part: list[GaussianShell]) -> np.ndarray:
            return three_index(mol.molecule.basis, part, "s2", tol=mol.tol, executor=mol.executor)

        if 8 * count * pairs < room:
            return integrals(shells)
        if 8 * count * pairs > shutil.disk_usage(lib.param.TMPDIR).free:
            raise InputError(
                f"the three-index integrals need {8e-9 * count * pairs:.3g} GB, which fits neither in max_memory nor "
                f"in {lib.param.TMPDIR}; set PYSCF_TMPDIR to a larger disk"
            )
        with tempfile.TemporaryFile(dir=lib.param.TMPDIR) as file:
            tensor = np.asarray(np.memmap(file, float, "w+", shape=(count, pairs)))
        first = [0, *itertools.accumulate(2 * shell.l + 1 for shell in shells)]
        for span in parallel.spans(len(shells), max(int(len(shells) * room / tensor.nbytes), 64)):
            tensor[first[span.start] : first[span.stop]] = integrals(shells[span])
        return tensor

    def get_jk(
        self,
        dm: Any,
        hermi: int = 1,
        with_j: bool = True,
        with_k: bool = True,
        direct_scf_tol: float = 1e-13,
        omega: float | None = None,
    ) -> tuple[Any, Any]:
        self.mol.check_operator(omega=omega)
        self.build()  # or PySCF would build J alone with its own driver
        return super().get_jk(dm, hermi, with_j, with_k, direct_scf_tol)
