"""The parts of a mean field's two-electron energy, each with the integrals from which its SCF made it."""

import contextlib
from collections.abc import Callable
from typing import Any, NamedTuple

from slaterint.pyscf.cholesky import CholeskyDF
from slaterint.pyscf.fitting import SlaterDF
from slaterint.pyscf.guard import unavailable


class Part(NamedTuple):
    """Those multiples of the Coulomb and exchange energies. A Cholesky factor counts as exact, and has no `fit`."""

    coulomb: float
    exchange: float
    fit: SlaterDF | None


def _by_omega(mf: Any) -> list[tuple[float, float, float]]:
    """Split as PySCF's SCF splits them, for the same fits."""
    own, omega, long_range, short_range = mf.mol.omega, 0.0, 1.0, 1.0
    if mf.istype("KohnShamDFT"):
        omega, long_range, short_range = mf._numint.rsh_and_hybrid_coeff(mf.xc, spin=mf.mol.spin)
    if not omega:
        return [(own, 1.0, short_range)]
    if not long_range:
        return [(own, 1.0, 0.0), (-omega, 0.0, short_range)]
    return [(own, 1.0, short_range), (omega, 0.0, long_range - short_range)]


def total(mf: Any, term: Callable[[Part], Any]) -> Any:
    """The sum of term(part) over the parts. `mol.omega` is each one's ω in turn."""
    with_df: Any = getattr(mf, "with_df", None)
    if with_df and not issubclass(type(with_df), SlaterDF):
        raise unavailable(f"a derivative of the energy with {type(with_df).__name__}")
    fitted, terms = bool(with_df) and not isinstance(with_df, CholeskyDF), []
    for omega, coulomb, exchange in _by_omega(mf):
        exact = (
            Part(coulomb, exchange, None) if not fitted else Part(0.0, exchange if mf.only_dfj else 0.0, None)
        )
        if exact.coulomb or exact.exchange:
            with mf.mol.with_range_coulomb(omega):
                terms.append(term(exact))
        if (coulomb, exchange) != exact[:2]:
            with (
                contextlib.nullcontext(with_df)
                if omega == mf.mol.omega
                else with_df.range_coulomb(omega) as fit
            ):
                terms.append(term(Part(coulomb, exchange - exact.exchange, fit)))
    return sum(terms)
