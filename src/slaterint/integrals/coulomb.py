"""The Coulomb potential of products of functions: at each of many points, or summed over charges."""

from concurrent.futures import Executor

import numpy as np
from numpy.typing import ArrayLike

from slaterint.basis.real_form import RealForm, real_form
from slaterint.basis.shells import Basis
from slaterint.engine.one_electron import matrices
from slaterint.engine.one_electron.kernels import SUM_OVER_CHARGES, Operator
from slaterint.engine.pairs.groups import Demand
from slaterint.engine.pairs.job import plan_matrix
from slaterint.errors import InputError
from slaterint.integrals.tolerances import DEFAULT_TOL, accuracy_for
from slaterint.runtime import checks, parallel

MAX_CHARGE = 1e12
_EXTENT = 8.0  # times 1/ζ: charges further from a function than this weigh less in its errors


def potential(
    basis: Basis, points: ArrayLike, *, tol: float = DEFAULT_TOL, executor: Executor | None = None
) -> np.ndarray:
    """<a| 1/|r - C| |b> for each point C (bohr). Shape (points, n, n)."""
    form, points = real_form(basis), checks.points("points", points)
    demand = Demand(accuracy_for(form, tol), 1)
    advice = "pass fewer points at a time, or use nuclear_attraction or electrostatic_potential"
    out = checks.zeros("the potential", (len(points), form.size, form.size), advice, form.copies)
    matrices.fill_at_points(
        "potential", plan_matrix(form.shells, None, demand), points, 0, out[:, None], executor
    )
    return form.to_basis(out, (1,), (2,))


def checked_charges(points: ArrayLike, charges: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    points, charges = checks.points("points", points), checks.finite_array("charges", charges)
    if charges.shape != (len(points),):
        raise InputError(f"charges must have shape ({len(points)},), one for each point, not {charges.shape}")
    if (largest := np.abs(charges).max(initial=0.0)) > MAX_CHARGE:
        raise InputError(f"charges has a value of size {largest:g}; the limit is {MAX_CHARGE:g}")
    return points, charges


def _effective_charge(form: RealForm, points: np.ndarray, charges: np.ndarray) -> float:
    """How many unit charges at close range could do as much to the error of an element."""
    extent, largest = _EXTENT / min(shell.zeta for shell in form.shells), 1.0
    centers = np.array(list({shell.center: None for shell in form.shells}))
    for span in parallel.spans(len(centers), 1 + 10_000 // (1 + len(points))):
        distances = np.sqrt(((points - centers[span, None]) ** 2).sum(axis=2))
        largest = max(largest, (np.abs(charges) * extent / np.maximum(distances, extent)).sum(axis=1).max())
    return float(largest)


def nuclear_attraction(
    basis: Basis,
    points: ArrayLike,
    charges: ArrayLike,
    *,
    tol: float = DEFAULT_TOL,
    executor: Executor | None = None,
) -> np.ndarray:
    """-Σ_C charge_C <a| 1/|r - C| |b>, with the points C in bohr. Shape (n, n); `tol` applies to the sum."""
    form, (points, charges) = real_form(basis), checked_charges(points, charges)
    accuracy = accuracy_for(form, tol)
    out = checks.zeros("the nuclear attraction", (form.size, form.size), "use a smaller basis", form.copies)
    matrix = plan_matrix(form.shells, None, Demand(accuracy / _effective_charge(form, points, charges), 1))
    operator = Operator(SUM_OVER_CHARGES, np.column_stack([points, -charges])[charges != 0], 0)
    matrices.fill("nuclear attraction", matrix, operator, out[None, None], executor)
    return form.to_basis(out, (0,), (1,))
