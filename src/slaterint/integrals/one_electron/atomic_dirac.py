"""A decoupling by atoms: each function stands for the spinor that it has in its bare nucleus's field alone.

Dirac's matrix H and its metric M are taken between those spinors. Then h = R†HR, where R = (S⁻¹M)^(-1/2) restores the
overlap S of the basis. The levels are of second order in the error of the spinors.
"""

import numpy as np
import scipy.linalg

from slaterint.errors import InputError
from slaterint.integrals.one_electron.dirac import Matrices, Weights
from slaterint.special.pauli import dagger, for_spins, with_adjoint

_LEAST_EIGENVALUE = 1e-9


class AtomicDirac:
    """As `Dirac`. `components` has the large and the small one of each function, in its own atom."""

    def __init__(self, matrices: Matrices, components: np.ndarray, contraction: np.ndarray, c: float) -> None:
        from scipy.sparse import csr_array

        self.c, self.spins, self.contraction = c, len(matrices.pvp) // len(contraction), contraction
        plain = csr_array(for_spins(contraction, self.spins))
        self._atoms = [*(csr_array(own) @ plain for own in components), plain]
        self._dirac, metric, overlap = self._between(
            Matrices._make([*(for_spins(own, self.spins) for own in matrices[:3]), matrices.pvp])
        )
        if np.linalg.eigvalsh(overlap)[0] < _LEAST_EIGENVALUE:
            raise InputError("the basis is too nearly dependent for a decoupling by atoms; use approx='1e'")
        self._values, self._vectors = scipy.linalg.eigh(metric, overlap)
        self._duals, roots = dagger(self._vectors) @ overlap, np.sqrt(self._values)
        self._slopes = -1 / (
            np.outer(roots, roots) * np.add.outer(roots, roots)
        )  # of x^(-1/2), between two x
        self._restoring = self._vectors / roots @ self._duals
        self.hamiltonian = with_adjoint(dagger(self._restoring) @ self._dirac @ self._restoring) / 2
        self.large, self.small = (own @ self._restoring for own in self._atoms[:2])

    def _between(self, matrices: Matrices) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """H, M and S."""
        (large, small, plain), square = self._atoms, (2 * self.c) ** 2
        left, lower = large.conj().T, small.conj().T
        kinetic = lower @ matrices.kinetic @ small
        dirac = left @ matrices.potential @ large + with_adjoint(left @ matrices.kinetic @ small) - kinetic
        metric = left @ matrices.overlap @ large + 2 / square * kinetic
        return dirac + lower @ matrices.pvp @ small / square, metric, plain.T @ matrices.overlap @ plain

    def change(self, change: Matrices) -> np.ndarray:
        dirac, *metrics = self._between(change)
        metric, overlap = (dagger(self._vectors) @ own @ self._vectors for own in metrics)
        moved = self._vectors @ (self._slopes * (metric - overlap * self._values)) @ self._duals
        return with_adjoint(dagger(self._restoring) @ (dirac @ self._restoring / 2 + self._dirac @ moved))

    def weights(self, density: np.ndarray) -> Weights:
        (large, small, plain), vectors, square = self._atoms, self._vectors, (2 * self.c) ** 2
        half = density @ dagger(self._restoring)
        among, multiplier = (
            self._restoring @ half,
            self._slopes * (self._duals @ half @ self._dirac @ vectors),
        )
        multiplier = multiplier @ dagger(vectors)
        metric, overlap = (
            with_adjoint(vectors @ multiplier),
            -with_adjoint(vectors * self._values @ multiplier),
        )
        left, lower = large.conj().T, small.conj().T
        coupling = small @ among @ left
        kinetic = with_adjoint(coupling) + small @ (2 / square * metric - among) @ lower
        overlap = large @ metric @ left + plain @ overlap @ plain.T
        return Weights(
            coupling, Matrices(overlap, kinetic, large @ among @ left, small @ (among / square) @ lower)
        )
