"""The derivatives of `fitted_derivatives.py` from a sparse factor, in memory that is quadratic in the size."""

import functools
from typing import NamedTuple

import numpy as np

from slaterint.integrals.derived import function_centers
from slaterint.integrals.tangents import Tangents
from slaterint.integrals.two_electron.three_index_gradient import PairWeights
from slaterint.orbitals import sparse_jk
from slaterint.orbitals.densities import Spin, total_of
from slaterint.orbitals.local_orbitals import group_of, groups_of
from slaterint.pyscf.jk.auxiliary import prepared
from slaterint.pyscf.jk.fitted_derivatives import FittedPart, Gauged, fit_gradient
from slaterint.pyscf.jk.fitting import SlaterDF
from slaterint.runtime import parallel

_LEAST_PRODUCT = 1e-6  # of two orbitals. A force has its square
_LEAST_TERM = 1e-9  # of a weight
_ROWS_AT_ONCE = 256  # of the metric's weights


class _Products(NamedTuple):
    """The fit of the products of a group's orbitals j with the orbitals i that they meet."""

    weight: float
    near: np.ndarray  # [function, i]
    own: np.ndarray  # [function, j]
    coefficients: np.ndarray  # [i, j, P]


class SparsePart(Gauged):
    """See `interface.Part`. P runs over the auxiliary functions that span the rest."""

    def __init__(self, with_df: SlaterDF, coulomb: float, exchange: float) -> None:
        self.with_df, self.mol, self.coulomb, self.exchange = with_df, with_df.mol, coulomb, exchange
        self.factor, self.auxmol = with_df.sparse_factor(), with_df.auxiliary()
        self.metric = prepared(self.auxmol, self.mol.omega)

    def _fitted(self, density: np.ndarray) -> np.ndarray:
        return sparse_jk.projections(self.factor, density)[: len(self.metric.kept)] @ self.metric.triangle

    def _spread(self, coefficients: np.ndarray) -> np.ndarray:
        """From [..., P] to all the auxiliary functions."""
        if len(self.metric.kept) == self.auxmol.nao:
            return coefficients.take(np.argsort(self.metric.kept), axis=-1)
        found = np.zeros((*coefficients.shape[:-1], self.auxmol.nao))
        found[..., self.metric.kept] = coefficients
        return found

    def _of_primitives(self, coefficients: np.ndarray) -> np.ndarray:
        if (contraction := self.metric.contraction) is None:
            return coefficients
        return (coefficients.reshape(-1, self.auxmol.nao) @ contraction).reshape(*coefficients.shape[:-1], -1)

    def _products(self, spin: Spin) -> list[_Products]:
        form, found = self.factor.form, []
        orbitals = sparse_jk.in_real_form(form, spin.orbitals)
        groups = groups_of(orbitals, self.factor.partners, function_centers(form.shells), _LEAST_TERM)
        orbitals = np.hstack([orbitals[:, :0], *(group.orbitals for group in groups)])
        for group in groups:
            near = orbitals[
                :, (np.abs(orbitals[group.functions]).T * group.reach).max(axis=1) > _LEAST_PRODUCT
            ]
            fit = sparse_jk.fitted_products(
                self.factor, self.metric.triangle, group, near[group.functions].T.copy()
            )
            found.append(_Products(-spin.copies * self.exchange, near, group.orbitals, self._spread(fit)))
        return found

    def _metric_weights(self, fitted: np.ndarray, products: list[_Products]) -> np.ndarray:
        """Their upper triangle."""
        found = np.zeros((len(fitted),) * 2)

        def fill(rows: slice) -> None:
            found[rows, rows.start :] = np.outer(fitted[rows], fitted[rows.start :] * (-self.coulomb / 2))
            for own in products:
                flat = own.coefficients.reshape(-1, len(fitted))
                found[rows, rows.start :] -= own.weight / 2 * (flat[:, rows].T @ flat[:, rows.start :])

        parallel.run(
            "fit", fill, lambda rows: (rows,), parallel.spans(len(fitted), _ROWS_AT_ONCE), lambda *_: None
        )
        return found

    def gradient(self, spins: list[Spin]) -> np.ndarray:
        """As `FittedPart.gradient`. The weights of a pair of atoms are made when their integrals are."""
        form, fitted = self.factor.form, self._spread(self._fitted(total_of(spins)))
        density = total_of([Spin(sparse_jk.in_real_form(form, own), copies) for own, copies in spins])
        products = [own for spin in spins if self.exchange for own in self._products(spin)]

        @functools.lru_cache(maxsize=parallel.thread_count() + 1)
        def halves(bras: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
            """[b, j] and [a, j, P], where the last j stands for the Coulomb energy."""
            near = [own for own in products if np.abs(own.near[bras, :]).max(initial=0.0) > _LEAST_TERM]
            parts = [np.tensordot(own.weight * own.near[bras, :], own.coefficients, 1) for own in near]
            kets = np.hstack([*(own.own for own in near), np.zeros((form.size, 1))])
            return kets, np.concatenate(
                [*parts, np.broadcast_to(fitted, (len(bras), 1, len(fitted)))], axis=1
            )

        def block(bras: np.ndarray, kets: np.ndarray) -> np.ndarray:
            orbitals, half = halves(tuple(bras.tolist()))
            factors = np.repeat(orbitals[None, kets], len(bras), axis=0)
            factors[..., -1] = self.coulomb * density[bras[:, None], kets]
            return self._of_primitives(factors @ half)

        largest = np.abs(density).max() * np.abs(self._of_primitives(fitted)).max()
        metric_weights = self._metric_weights(fitted, products)
        return fit_gradient(self.mol, self.auxmol, PairWeights(block, largest), metric_weights)

    def _density_fit(self, density: np.ndarray) -> np.ndarray:
        return self._of_primitives(self._spread(self._fitted(density)))

    def _product_fit(self, orbitals: np.ndarray) -> np.ndarray:
        group = group_of(sparse_jk.in_real_form(self.factor.form, orbitals), self.factor.partners, -1.0)
        fit = self._of_primitives(
            self._spread(sparse_jk.fitted_products(self.factor, self.metric.triangle, group))
        )
        return self.factor.form.to_basis(fit.transpose(1, 2, 0), (), (2,))

    def exchange_gradient(self, matrices: np.ndarray) -> np.ndarray:
        return FittedPart(self.with_df, self.coulomb, self.exchange).exchange_gradient(matrices)

    def on_tangents(self, tangents: Tangents, spins: list[Spin]) -> np.ndarray:
        return FittedPart(self.with_df, self.coulomb, self.exchange).on_tangents(tangents, spins)
