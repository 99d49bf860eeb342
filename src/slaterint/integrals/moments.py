"""Integrals with no Coulomb operator: overlap and kinetic energy."""

from collections.abc import Sequence

import numpy as np

from slaterint.basis.real_form import Radial, RealForm, real_form
from slaterint.basis.shells import Basis
from slaterint.engine.one_electron import matrices
from slaterint.engine.pairs.groups import Demand, function_count
from slaterint.engine.pairs.job import plan_matrix
from slaterint.integrals import derived, one_sided
from slaterint.integrals.tight_kinetic import refine_kinetic, warn_of_rounding
from slaterint.integrals.tolerances import DEFAULT_TOL, accuracy_for
from slaterint.runtime import checks

_MARGIN = 4.0  # the error estimates are least sure with no operator, and these integrals cost little


def overlaps(label: str, form: RealForm, ket: Sequence[Radial] | None, accuracy: float) -> np.ndarray:
    """<a|ket>, or <a|b> if there is no other ket."""
    shape = form.size, function_count(ket or form.shells)
    out = checks.zeros(f"the {label}", shape, "use a smaller basis", form.copies + 2 * (ket is not None))
    matrices.fill_overlap(label, plan_matrix(form.shells, ket, Demand(accuracy / _MARGIN, 0)), out)
    return out


def overlap(basis: Basis, *, tol: float = DEFAULT_TOL) -> np.ndarray:
    """<a|b>. Shape (n, n)."""
    form = real_form(basis)
    return form.to_basis(overlaps("overlap", form, None, accuracy_for(form, tol)), (0,), (1,))


def kinetic(basis: Basis, *, tol: float = DEFAULT_TOL) -> np.ndarray:
    """<a| -∇²/2 |b>. Shape (n, n)."""
    form = real_form(basis)
    ket = [derived.laplacian(shell) for shell in form.shells]
    matrix = one_sided.from_softer_kets(
        form, -0.5 * overlaps("kinetic energy", form, ket, accuracy_for(form, tol))
    )
    refine_kinetic(form.shells, matrix)
    warn_of_rounding(form.shells, matrix, accuracy_for(form, tol))
    return form.to_basis(matrix, (0,), (1,))
