"""One interface to the derivatives of a mean field's J and K, whatever integrals its SCF made them from."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from pyscf import df

from slaterint.integrals.tangents import Tangents
from slaterint.orbitals.densities import Spin
from slaterint.pyscf.jk.cholesky import CholeskyDF
from slaterint.pyscf.jk.exact_derivatives import ExactPart
from slaterint.pyscf.jk.fitted_derivatives import FittedPart
from slaterint.pyscf.jk.fitting import SlaterDF
from slaterint.pyscf.jk.sparse_derivatives import SparsePart
from slaterint.pyscf.mole.features import Feature, declare
from slaterint.pyscf.mole.record import MeanField


class Part(Protocol):
    """Multiples of the Coulomb and the exchange energy, with the operator that `mol.omega` sets."""

    @property
    def exchange(self) -> float: ...

    def gradient(self, spins: list[Spin]) -> np.ndarray:
        """∂E/∂R as [atom, axis]."""

    def exchange_gradient(self, matrices: np.ndarray) -> np.ndarray:
        """Of its weight of exchange times Σ (ab|cd) M_bc M_ad, over symmetric and antisymmetric matrices."""

    def magnetic(self, occupied: np.ndarray, origin: np.ndarray) -> np.ndarray:
        """F¹ of a closed shell, where ∂F/∂B = iF¹ between gauge-including orbitals."""

    def gauge_exchange(self, matrices: np.ndarray, origin: np.ndarray) -> np.ndarray:
        """[matrix, field, a, d]: its weight of exchange times Σ (Q ab|cd) D_bc, with the factor Q of `gauge.py`."""

    def on_tangents(self, tangents: Tangents, spins: list[Spin]) -> np.ndarray:
        """⟨∂χ/∂ζ| J - K |i⟩ as [tangent, occupied orbital of each spin in turn]."""


def factor_of(method: object) -> df.DF | None:
    """Its `with_df`, a fit or a Cholesky factor, or None."""
    return (getattr(method, "with_df", None) or None) if "with_df" in vars(method) else None


def is_fitted(method: object) -> bool:
    """A Cholesky factor counts as exact."""
    return factor_of(method) is not None and not isinstance(factor_of(method), CholeskyDF)


def _has_cholesky(mf: MeanField) -> bool:
    return isinstance(factor_of(mf), CholeskyDF)


def _has_own_fit(mf: MeanField) -> bool:
    return is_fitted(mf) and not isinstance(mf.with_df, SlaterDF)


def _by_omega(mf: MeanField) -> list[tuple[float, float, float]]:
    """ω with the weights of J and K. They are split as PySCF's SCF splits them, for the same fits."""
    own = mf.mol.omega
    omega, long_range, short_range = 0.0, 1.0, 1.0
    if mf.istype("KohnShamDFT"):
        omega, long_range, short_range = mf._numint.rsh_and_hybrid_coeff(mf.xc, spin=mf.mol.spin)
    if not omega:
        return [(own, 1.0, short_range)]
    if not long_range:
        return [(own, 1.0, 0.0), (-omega, 0.0, short_range)]
    return [(own, 1.0, short_range), (omega, 0.0, long_range - short_range)]


def coulomb_exchange(
    mf: MeanField, dm: np.ndarray, hermi: int, with_j: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """J, and K with the weights that the functional gives it."""
    coulomb = exchange = np.zeros(())
    for omega, weight, share in _by_omega(mf):
        if (weight and with_j) or share:
            own = None if omega == mf.mol.omega else omega
            j, k = mf.get_jk(mf.mol, dm, hermi, bool(weight and with_j), bool(share), own)
            coulomb, exchange = (
                j if weight and with_j else coulomb,
                exchange + share * k if share else exchange,
            )
    return coulomb, exchange


def total(mf: MeanField, derivative: Callable[[Part], np.ndarray]) -> np.ndarray:
    """The sum of a derivative over the parts of the two-electron energy."""
    found = []
    for omega, coulomb, exchange in _by_omega(mf):
        exact = (0.0, exchange * mf.only_dfj) if is_fitted(mf) else (coulomb, exchange)
        if any(exact):
            with mf.mol.with_range_coulomb(omega):
                found.append(derivative(ExactPart(mf.mol, *exact)))
        if (coulomb, exchange) != exact:
            with mf.with_df.at_omega(omega) as fit:
                kind = SparsePart if fit.is_sparse() else FittedPart
                found.append(derivative(kind(fit, coulomb, exchange - exact[1])))
    return np.sum(found, axis=0)


def has_exchange(mf: MeanField) -> bool:
    return any(share for *_, share in _by_omega(mf))


def gauge_exchange(mf: MeanField, matrices: np.ndarray, origin: np.ndarray) -> np.ndarray:
    """Over all the parts."""
    nothing = np.zeros((len(matrices), 3, *matrices.shape[1:]))
    if not has_exchange(mf):
        return nothing
    return total(mf, lambda part: part.gauge_exchange(matrices, origin) if part.exchange else nothing)


def _settings(mf: MeanField) -> tuple:
    fit = factor_of(mf)
    auxiliary = vars(fit).get("_auxbasis")
    auxiliary = auxiliary.copy() if isinstance(auxiliary, dict | list) else auxiliary
    algorithm = {vars(fit).get("algorithm", "dense")} - {"dense"}  # a stored record may name none
    return auxiliary, vars(fit).get("tol"), vars(mf).get("only_dfj"), *algorithm


_EXACT = "use cholesky() in its place, or the exact integrals"
declare(Feature("density fit", "with density fitting", is_fitted, _EXACT, _settings, True))
declare(Feature("Cholesky", "with a Cholesky factor", _has_cholesky, "", _settings, True))
declare(Feature("own fit", "with a with_df of your own", _has_own_fit))
