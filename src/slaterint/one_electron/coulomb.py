"""The Coulomb potential of products of functions: at each of many points, or summed over charges."""

from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slaterint import checks, parallel
from slaterint.basis.real_form import real_form
from slaterint.basis.shells import Basis
from slaterint.errors import InputError
from slaterint.one_electron.kernels import charge_blocks
from slaterint.one_electron.limits import DEFAULT_TOL, TIGHTEST_TOL
from slaterint.pairs.job import Blocks, Job, add_blocks, fill_at_points, plan_matrix

MAX_CHARGE = 1e12
_CHARGES_PER_TASK = 512
_WORK_PER_TASK = 50_000  # rows times charges


def potential(
    basis: Basis, points: ArrayLike, *, tol: float = DEFAULT_TOL, executor: Executor | None = None
) -> np.ndarray:
    """<a| 1/|r - C| |b> for each point C (bohr). Shape (points, n, n)."""
    form, points = real_form(basis), checks.points("points", points)
    matrix = plan_matrix(form.shells, None, checks.tolerance(tol, TIGHTEST_TOL), 1)
    advice = "pass fewer points at a time, or use nuclear_attraction or electrostatic_potential"
    out = checks.zeros("the potential", (len(points), *matrix.shape), advice, form.copies)
    fill_at_points("potential", matrix, points, 0, np.ones((1, 1)), out[:, None], executor)
    return form.to_basis(out, (1,), (2,))


def _charge_task(job: Job, *arguments: Any) -> Blocks:
    return job.compute(charge_blocks, *arguments)


def nuclear_attraction(
    basis: Basis,
    points: ArrayLike,
    charges: ArrayLike,
    *,
    tol: float = DEFAULT_TOL,
    executor: Executor | None = None,
) -> np.ndarray:
    """-Σ_C charge_C <a| 1/|r - C| |b>, with the points C in bohr. Shape (n, n); `tol` applies to the sum."""
    form, points = real_form(basis), checks.points("points", points)
    charges = checks.finite_array("charges", charges)
    if charges.shape != (len(points),):
        raise InputError(f"charges must have shape ({len(points)},), one for each point, not {charges.shape}")
    if (largest := np.abs(charges).max(initial=0.0)) > MAX_CHARGE:
        raise InputError(f"charges has a value of size {largest:g}; the limit is {MAX_CHARGE:g}")

    accuracy = checks.tolerance(tol, TIGHTEST_TOL) / max(np.abs(charges).sum(), 1.0)
    matrix = plan_matrix(form.shells, None, accuracy, 1)
    out = checks.zeros("the nuclear attraction", matrix.shape, "use a smaller basis", form.copies)
    sources = np.column_stack([points, -charges])
    batches = matrix.batches(_WORK_PER_TASK / (10 + min(len(points), _CHARGES_PER_TASK)))
    tasks = [(pairs, span) for pairs in batches for span in parallel.spans(len(points), _CHARGES_PER_TASK)]
    parallel.run(
        "nuclear attraction",
        _charge_task,
        lambda task: (matrix.job, task[0], sources[task[1]]),
        tasks,
        lambda _, blocks: add_blocks(matrix, blocks, out[None]),
        executor,
    )
    return form.to_basis(out, (0,), (1,))
