"""The derivatives of fitted Coulomb and exchange energies, (ab|cd) = Σ B_ab B_cd over the rows of the factor B.

With M = (P|Q) and the fit's coefficients c = M⁻¹ (P|ab), an integral changes by (ab|P)' c + c (P|cd)' - c M' c.
"""

from collections.abc import Iterator

import numpy as np
from pyscf import gto, lib

from slaterint.basis.real_form import real_form
from slaterint.integrals.tangents import Tangents
from slaterint.integrals.two_electron import gauge
from slaterint.integrals.two_electron.three_index_gradient import (
    PairWeights,
    packed_weights,
    three_index_gradient,
)
from slaterint.orbitals.densities import Spin, packed, total_of
from slaterint.pyscf.jk.auxiliary import atoms_at, metric_gradient, prepared
from slaterint.pyscf.jk.exact_derivatives import LOOSER, by_atom, function_atoms, request_for
from slaterint.pyscf.jk.fitting import SlaterDF
from slaterint.pyscf.mole import SlaterMole
from slaterint.pyscf.mole.guard import unavailable
from slaterint.runtime import parallel
from slaterint.runtime.scratch import Scratch

_LOOSER = 1e4  # times the tol of the SCF's integrals. By default that leaves up to 2e-8 in a force
_THREE_INDEX_BYTES = 200_000_000  # at a time. Each batch builds the pairs anew
_GAUGE_BYTES = 1e9  # of half-transformed integrals at a time, unless `max_memory` leaves less
_LEAST_WEIGHT = 1e-7  # of a natural orbital of the magnetisation
_BLOCK_BYTES = 4_000_000  # of unpacked matrices at a time


def fit_gradient(
    mol: SlaterMole, auxmol: gto.Mole, weights: PairWeights, metric_weights: np.ndarray
) -> np.ndarray:
    """As `Fit.gradient`, with the weights over the single Gaussians. It reads the metric's upper triangle."""
    shells, form = prepared(auxmol, mol.omega).shells, real_form(mol.molecule.basis)
    of_functions, of_auxiliaries = three_index_gradient(
        form, function_atoms(mol), shells, weights, request_for(mol, _LOOSER), mol.executor
    )
    owners = atoms_at(mol, [shell.center for shell in shells])
    total = by_atom(mol, function_atoms(mol), of_functions)
    total += by_atom(mol, np.repeat(owners, [2 * shell.l + 1 for shell in shells]), of_auxiliaries)
    return total + metric_gradient(mol, auxmol, lambda rows, columns: metric_weights[rows, columns])


class Fit:
    """What `with_df` holds, at the present `mol.omega`. Nothing outside this package knows how B is stored."""

    def __init__(self, with_df: SlaterDF) -> None:
        self.with_df, self.mol = with_df, with_df.mol
        factor = with_df.build()._cderi
        if with_df.auxmol is None or not isinstance(factor, np.ndarray):
            raise unavailable("a force from a factor that was given as _cderi")
        self.auxmol, self._factor, self.rows = with_df.auxmol, factor, len(factor)
        self.prepared = prepared(self.auxmol, self.mol.omega)

    def spans(self, count: int) -> list[slice]:
        """Batches of so many matrices over the basis."""
        return parallel.spans(count, 1 + _BLOCK_BYTES // (8 * self.mol.nao**2))

    def blocks(self) -> Iterator[tuple[slice, np.ndarray]]:
        """B as [row, a, b], a few rows at a time."""
        for span in self.spans(self.rows):
            yield span, lib.unpack_tril(self._factor[span])

    def project(self, densities: np.ndarray) -> np.ndarray:
        """Σ B_ab D_ab as [row, ...]."""
        return self._factor @ packed(densities).T

    def half_transformed(self, orbitals: np.ndarray) -> np.ndarray:
        """B as [row, orbital, function]."""
        result = np.empty((self.rows, *orbitals.T.shape))
        for span, block in self.blocks():
            result[span] = orbitals.T @ block
        return result

    def coefficients(self, rows: np.ndarray) -> np.ndarray:
        """c = L⁻ᵀB as [auxiliary function, ...], where (P|Q) = LLᵀ."""
        result = np.zeros((self.auxmol.nao, *rows.shape[1:]))
        result[self.prepared.kept] = np.tensordot(self.prepared.triangle, rows, (0, 0))
        return result

    def pair_coefficients(self, orbitals: np.ndarray) -> np.ndarray:
        """[auxiliary function, i, j]: the fit of the product of two orbitals."""
        rows = [orbitals.T @ (block @ orbitals) for _, block in self.blocks()]
        return self.coefficients(np.concatenate(rows))

    def of_primitives(self, coefficients: np.ndarray) -> np.ndarray:
        """The same over the single Gaussians of a contracted auxiliary set."""
        if (contraction := self.prepared.contraction) is None:
            return coefficients
        flat = contraction.T @ coefficients.reshape(len(coefficients), -1)
        return flat.reshape(-1, *coefficients.shape[1:])

    def room_for_weights(self) -> np.ndarray:
        """Zeros [pair a >= b, auxiliary function], on disk if `max_memory` has no room."""
        budget = 0.7e6 * (self.with_df.max_memory - lib.current_memory()[0])
        return Scratch(budget, lib.param.TMPDIR).zeros((self._factor.shape[1], self.auxmol.nao))

    def gradient(self, weights: np.ndarray, metric_weights: np.ndarray) -> np.ndarray:
        """[atom, axis], of Σ weights[ab, P] (ab|P) + Σ metric_weights[P, Q] (P|Q). Both are symmetric."""
        contraction, form = self.prepared.contraction, real_form(self.mol.molecule.basis)
        own = packed_weights(form, weights if contraction is None else weights @ contraction)
        return fit_gradient(self.mol, self.auxmol, own, metric_weights)


def _span(matrices: np.ndarray) -> np.ndarray:
    """Orthonormal columns that span theirs."""
    left, values, _ = np.linalg.svd(np.hstack(list(matrices)), full_matrices=False)
    return left[:, values > _LEAST_WEIGHT]


class Gauged:
    """The gauge terms of `interface.Part`, for a few orbitals at a time. They are over the single Gaussians P."""

    with_df: SlaterDF
    mol: SlaterMole
    coulomb: float
    exchange: float

    def _density_fit(self, density: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _product_fit(self, orbitals: np.ndarray) -> np.ndarray:
        """[i, P, a], of each orbital with each function."""
        raise NotImplementedError

    def _sums(
        self, density: np.ndarray, left: np.ndarray, rights: np.ndarray, origin: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of J for the density, and of K for each matrix left @ rightᵀ."""
        mol, form, charges = self.mol, real_form(self.mol.molecule.basis), self._density_fit(density)
        shells = prepared(self.with_df.auxiliary(), mol.omega).shells
        room = min(_GAUGE_BYTES, 0.5e6 * (self.with_df.max_memory - lib.current_memory()[0]))
        batch = max(int(room / (40 * form.copies * form.size * len(charges))), 1)
        k = np.zeros((len(rights), 3, mol.nao, mol.nao))
        for span in (self.exchange and parallel.spans(left.shape[1], batch)) or [slice(0)]:
            j, halves = gauge.three_index_sums(
                form, shells, charges, left[:, span], origin, request_for(mol), mol.executor
            )
            for right, total in zip(rights, k, strict=True) if halves.size else ():
                total += np.tensordot(halves, self._product_fit(right[:, span]), 2)
        return j, k

    def magnetic(self, occupied: np.ndarray, origin: np.ndarray) -> np.ndarray:
        j, (k,) = self._sums(occupied @ occupied.T, occupied, occupied[None], origin)
        return 2 * self.coulomb * j - self.exchange * (k - k.mT)

    def gauge_exchange(self, matrices: np.ndarray, origin: np.ndarray) -> np.ndarray:
        left = _span(matrices)
        return self.exchange * self._sums(np.zeros(matrices.shape[1:]), left, matrices.mT @ left, origin)[1]


class FittedPart(Gauged):
    """See `interface.Part`. The auxiliary functions move with their atoms, and keep their exponents."""

    def __init__(self, with_df: SlaterDF, coulomb: float, exchange: float) -> None:
        self.with_df, self.fit, self.mol = with_df, Fit(with_df), with_df.mol
        self.coulomb, self.exchange = coulomb, exchange

    def gradient(self, spins: list[Spin]) -> np.ndarray:
        """Of E_J = ½ Σ d_P (P|Q) d_Q, where d fits the density, and E_K = -½ Σ c_Pij (P|Q) c_Qij for each spin."""
        fit, density = self.fit, total_of(spins)
        fitted = fit.coefficients(fit.project(density))
        weights, metric_weights = fit.room_for_weights(), np.outer(fitted, fitted * (-self.coulomb / 2))
        if not self.exchange:
            np.multiply.outer(lib.pack_tril(density * self.coulomb), fitted, out=weights)
        for orbitals, count in spins if self.exchange else ():
            coefficients = fit.pair_coefficients(orbitals)
            flat = coefficients.reshape(len(coefficients), -1)
            metric_weights += count * self.exchange / 2 * (flat @ flat.T)
            coefficients *= -count * self.exchange
            np.einsum("pii->ip", coefficients)[:] += count * self.coulomb * fitted
            for span in fit.spans(len(coefficients)):
                weights[:, span] += lib.pack_tril(orbitals @ coefficients[span] @ orbitals.T).T
        return fit.gradient(weights, metric_weights)

    def exchange_gradient(self, matrices: np.ndarray) -> np.ndarray:
        fit, orbitals = self.fit, _span(matrices)
        coefficients, within = fit.pair_coefficients(orbitals), orbitals.T @ matrices @ orbitals
        flat, weights = coefficients.reshape(len(coefficients), -1), fit.room_for_weights()
        metric_weights = np.zeros((len(flat),) * 2)
        for span in fit.spans(len(flat)):
            partners = self.exchange * np.sum([own @ coefficients[span] @ own.T for own in within], axis=0)
            weights[:, span] = 2 * lib.pack_tril(orbitals @ partners @ orbitals.T).T
            metric_weights[span] = -partners.reshape(len(partners), -1) @ flat.T
        return fit.gradient(weights, metric_weights)

    def _density_fit(self, density: np.ndarray) -> np.ndarray:
        return self.fit.of_primitives(self.fit.coefficients(self.fit.project(density)))

    def _product_fit(self, orbitals: np.ndarray) -> np.ndarray:
        return self.fit.of_primitives(self.fit.coefficients(self.fit.half_transformed(orbitals))).swapaxes(
            0, 1
        )

    def on_tangents(self, tangents: Tangents, spins: list[Spin]) -> np.ndarray:
        """The auxiliary functions must be single Gaussians."""
        fit, mol, shells = self.fit, self.mol, self.fit.prepared.shells
        density = fit.coefficients(fit.project(total_of(spins)))
        pairs = [fit.pair_coefficients(spin.orbitals) if self.exchange else None for spin in spins]
        batches = 1 + 8 * tangents.form.size * mol.nao * fit.auxmol.nao // _THREE_INDEX_BYTES

        def share(span: slice) -> np.ndarray:
            integrals = tangents.three_index(shells[span], mol.tol * LOOSER, mol.omega)
            own = slice(*fit.auxmol.ao_loc[[span.start, span.stop]])
            j, columns = self.coulomb * (integrals @ density[own]), []
            for spin, fitted in zip(spins, pairs, strict=True):
                columns.append(j @ spin.orbitals)
                if fitted is not None:
                    half = spin.orbitals.T @ integrals
                    columns[-1] -= self.exchange * np.tensordot(half, fitted[own], ((2, 1), (0, 1)))
            return np.hstack(columns)

        spans = parallel.spans(len(shells), -(-len(shells) // batches))
        return np.sum([share(span) for span in spans], axis=0)
