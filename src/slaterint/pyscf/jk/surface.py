"""The integrals (ab|k) with a solvent's surface charges k. Those are s Gaussians, so these have three indices."""

from collections.abc import Iterator

import numpy as np
from pyscf import lib

from slaterint.basis.auxiliary import GaussianShell
from slaterint.basis.real_form import real_form
from slaterint.integrals.two_electron.sparse_factor import (
    Metric,
    SparseFactor,
    column_bytes,
    function_sizes,
    sparse_factor,
)
from slaterint.integrals.two_electron.three_index import three_index
from slaterint.integrals.two_electron.three_index_gradient import PairWeights, three_index_gradient
from slaterint.orbitals import sparse_jk
from slaterint.orbitals.densities import packed
from slaterint.pyscf.jk.exact_derivatives import by_atom, function_atoms, request_for
from slaterint.pyscf.jk.sizes import is_large, sparse_tol, stays_on_cluster
from slaterint.pyscf.mole import SlaterMole
from slaterint.runtime import parallel

_LEAST_BLOCK = 64  # surface charges: with fewer, the integrals' set-up takes most of the time


class SurfaceIntegrals:
    """They are stored if they fit in `room` bytes, for a large molecule over the pairs that matter."""

    def __init__(self, mol: SlaterMole, exponents: np.ndarray, places: np.ndarray, room: float) -> None:
        self.mol, self.shells = mol, [GaussianShell(0, *own) for own in zip(exponents, places, strict=True)]
        self.to_unit_charge = (exponents / (2 * np.pi)) ** 0.75
        copies = 4 if mol.cart else 1
        self.spans = parallel.spans(
            len(places), max(int(room / (4 * copies * mol.nao * (mol.nao + 1))), _LEAST_BLOCK)
        )
        self.sparse = self._sparse(room) if is_large(mol) or stays_on_cluster(mol) else None
        self.stored = self._dense(self.spans[0]) if self.sparse is None and len(self.spans) == 1 else None

    def _sparse(self, room: float) -> SparseFactor | None:
        mol, form, count = self.mol, real_form(self.mol.molecule.basis), len(self.shells)
        mol.check_operator()
        sizes = function_sizes(form, sparse_tol(mol))
        if column_bytes(sizes, count, sparse_tol(mol)) * count > room and not stays_on_cluster(mol):
            return None
        request = request_for(mol, sparse_tol(mol) / mol.tol / max(self.to_unit_charge.max(), 1.0), 0.0)
        return sparse_factor(
            form, sizes, Metric(self.shells, None, np.arange(count), None), request, mol.executor
        )

    def _dense(self, span: slice) -> np.ndarray:
        mol = self.mol
        mol.check_operator()
        block = three_index(mol.molecule.basis, self.shells[span], "s2", tol=mol.tol, executor=mol.executor)
        block *= self.to_unit_charge[span, None]
        return block

    def _blocks(self) -> Iterator[tuple[slice, np.ndarray]]:
        for span in self.spans:
            yield span, self._dense(span) if self.stored is None else self.stored

    def potentials(self, densities: np.ndarray) -> np.ndarray:
        """[density, point]: the electrons' part of v_k, -Σ D_ab (ab|k)."""
        if self.sparse is not None:
            sums = [sparse_jk.projections(self.sparse, own)[: len(self.shells)] for own in densities]
            return -np.array(sums) * self.to_unit_charge
        pairs = packed(densities)
        return -np.hstack([pairs @ block.T for _, block in self._blocks()])

    def matrices(self, charges: np.ndarray) -> np.ndarray:
        """[set of charges, a, b]: the reaction field, -Σ q_k (ab|k)."""
        if self.sparse is not None:
            return -np.array([sparse_jk.expansion(self.sparse, own * self.to_unit_charge) for own in charges])
        return -lib.unpack_tril(sum(charges[:, span] @ block for span, block in self._blocks()))

    def gradient(self, density: np.ndarray, charges: np.ndarray, owners: np.ndarray) -> np.ndarray:
        """[atom, axis], of Σ q_k v_k, where each charge moves with its owner."""
        mol, form, charges = self.mol, real_form(self.mol.molecule.basis), charges * self.to_unit_charge
        density, atoms = form.of_densities(density + density.T) / -2, function_atoms(mol)
        weights = PairWeights(
            lambda bras, kets: density[bras[:, None], kets, None] * charges,
            np.abs(density).max() * np.abs(charges).max(),
        )
        of_functions, of_points = three_index_gradient(
            form, atoms, self.shells, weights, request_for(mol, omega=0.0), mol.executor
        )
        return by_atom(mol, atoms, of_functions) + by_atom(mol, owners, of_points)
