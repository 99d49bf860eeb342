"""Integrals with no Coulomb operator: overlap and kinetic energy."""

from collections.abc import Sequence

import numpy as np

from slaterint import checks, parallel
from slaterint.basis.real_form import Radial, RealForm, real_form
from slaterint.basis.shells import Basis
from slaterint.one_electron import derived
from slaterint.one_electron.kernels import moment_blocks
from slaterint.one_electron.limits import DEFAULT_TOL, TIGHTEST_TOL
from slaterint.pairs.job import add_blocks, plan_matrix
from slaterint.special.harmonics import monomials

_ROWS_PER_TASK = 10_000
# A differentiated s function has a 1/r, which acts on the other factor as a Coulomb operator of up to this size.
_CUSP_GAIN = 100.0


def _moments(
    label: str,
    form: RealForm,
    ket: Sequence[Radial] | None,
    accuracy: float,
    order: int = 0,
    origin: Sequence[float] | np.ndarray = (0.0, 0.0, 0.0),
) -> np.ndarray:
    """<a| monomial of r - origin |ket>, for the monomials of degree `order`."""
    if ket is None:
        matrix = plan_matrix(form.shells, None, accuracy, 0)
    else:
        matrix = plan_matrix(form.shells, ket, accuracy / _CUSP_GAIN, 1)
    shape = (len(monomials(order)), *matrix.shape)
    out = checks.zeros(f"the {label}", shape, "use a smaller basis", form.copies + 2 * (ket is not None))
    probe = np.array([[*origin, 0.0]])
    parallel.run(
        label,
        matrix.job.compute,
        lambda pairs: (moment_blocks, pairs, probe, order),
        matrix.batches(_ROWS_PER_TASK),
        lambda _, blocks: add_blocks(matrix, blocks, out),
    )
    return out


def _ket_is_softer(form: RealForm) -> np.ndarray:
    """[i, j]: whether to take element (i, j) with the derivative on j, rather than (j, i) with it on i.

    Differentiating the function with the smaller exponent loses no digits to cancellation.
    """
    zeta = np.repeat([shell.zeta for shell in form.shells], [2 * shell.l + 1 for shell in form.shells])
    rank = np.argsort(np.argsort(zeta, kind="stable"))
    return rank[:, None] >= rank


def overlap(basis: Basis, *, tol: float = DEFAULT_TOL) -> np.ndarray:
    """<a|b>. Shape (n, n)."""
    form = real_form(basis)
    return form.to_basis(_moments("overlap", form, None, checks.tolerance(tol, TIGHTEST_TOL))[0], (0,), (1,))


def kinetic(basis: Basis, *, tol: float = DEFAULT_TOL) -> np.ndarray:
    """<a| -∇²/2 |b>. Shape (n, n)."""
    form = real_form(basis)
    ket = [derived.laplacian(shell) for shell in form.shells]
    one_sided = -0.5 * _moments("kinetic energy", form, ket, checks.tolerance(tol, TIGHTEST_TOL))[0]
    return form.to_basis(np.where(_ket_is_softer(form), one_sided, one_sided.T), (0,), (1,))
