"""Lists the quartets that can matter, runs them, and hands on their blocks in a fixed order."""

from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from slaterint.basis.real_form import RealForm
from slaterint.engine.pairs.groups import LOOSEST, Demand, Groups
from slaterint.engine.pairs.job import check_finite, plan_matrix, writable
from slaterint.engine.two_electron.probing import make_tables
from slaterint.engine.two_electron.quartets import pair_sizes, quartet
from slaterint.errors import InputError
from slaterint.integrals.tolerances import warn_of_cancellation
from slaterint.runtime import checks, parallel

DEFAULT_TOL = 1e-10
TIGHTEST_TOL = 1e-13
MAX_L = 4

Block = tuple[np.ndarray, np.ndarray, np.ndarray]

_NEGLIGIBLE = 0.1  # a quartet is left out if Schwarz's bound is below this share of the accuracy
_FEWEST_TASKS = 2000
_MOST_ELEMENTS = 1_000_000  # in the blocks of one task, unless a single one is larger


def accuracy_for(form: RealForm, tol: float, functions: int = 4) -> float:
    """The accuracy in the real form that keeps `tol` in an integral over that many of the user's functions."""
    if (l := max(shell.l for shell in form.shells)) > MAX_L:
        raise InputError(f"two-electron integrals need l <= {MAX_L}, and the basis has a shell with l = {l}")
    warn_of_cancellation(form, form, tol := checks.tolerance(tol, TIGHTEST_TOL))
    return min(tol / form.gain**functions, LOOSEST)


def _blocks(groups: Groups, quartets: np.ndarray, charges: np.ndarray, accuracy: float) -> list[Block]:
    groups, tables = Groups(*map(writable, groups)), make_tables(int(groups.l.max()))
    blocks = [
        quartet(groups, writable(pairs), accuracy, charge, tables)
        for pairs, charge in zip(quartets, charges.tolist(), strict=True)
    ]
    for block in blocks:
        check_finite(block[2])
    return blocks


def for_each_block(
    label: str,
    form: RealForm,
    accuracy: float,
    use: Callable[[np.ndarray, np.ndarray, np.ndarray, bool], None],
    executor: Executor | None,
) -> None:
    """Call use(bra's function pairs, ket's, integrals[ket row, bra row], whether the two are the same)."""
    sharpest = 2 * max(shell.zeta for shell in form.shells)
    matrix = plan_matrix(form.shells, None, Demand(accuracy * _NEGLIGIBLE, 1, 0.0, sharpest))
    expansions = make_tables(int(matrix.groups.l.max())).expansions
    sizes = pair_sizes(matrix.groups, matrix.pairs, matrix.demand, expansions)
    order = np.argsort(-sizes[:, 2], kind="stable")  # the pair with fewer Gaussians probes the other
    pairs, (bounds, charges, _) = matrix.pairs[order], sizes[order].T

    most = min(len(pairs) ** 2 // _FEWEST_TASKS, _MOST_ELEMENTS // int(pairs[:, 2].max()) ** 2)
    tasks = []
    for ket in range(len(pairs)):
        bras = ket + np.flatnonzero(bounds[ket:] * bounds[ket] > accuracy * _NEGLIGIBLE)
        tasks += [(ket, bras[span]) for span in parallel.spans(len(bras), max(most, 1))]

    def arguments(task: tuple[int, np.ndarray]) -> tuple[Groups, np.ndarray, np.ndarray, float]:
        ket, bras = task
        quartets = pairs[np.column_stack([bras, np.full_like(bras, ket)])]
        return matrix.groups, quartets, np.full(len(bras), charges[ket]), accuracy

    def collect(task: tuple[int, np.ndarray], blocks: list[Block]) -> None:
        for bra, (bra_rows, ket_rows, values) in zip(task[1], blocks, strict=True):
            use(writable(bra_rows), writable(ket_rows), writable(values), bool(bra == task[0]))

    parallel.run(label, _blocks, arguments, tasks, collect, executor)
