"""(Aa b|P), where an action A, such as ∇, has made other functions of a: whole, or summed as they are made."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor

import numpy as np

from slaterint.basis.auxiliary import GaussianShell
from slaterint.basis.real_form import RealForm
from slaterint.engine.pairs.groups import function_count
from slaterint.engine.two_electron.auxiliaries import Layout
from slaterint.engine.two_electron.charges import Request
from slaterint.integrals.derived import NABLA, Derived
from slaterint.integrals.two_electron.blocks import TIGHTEST_TOL
from slaterint.integrals.two_electron.three_index import for_each_pair
from slaterint.runtime import checks
from slaterint.runtime.jit import kernel

_SHARE = np.dtype([("component", np.int64), ("function", np.int64), ("factor", float)])


def _for_derived(derived: Derived, request: Request) -> Request:
    return request._replace(accuracy=max(request.accuracy / derived.gain, TIGHTEST_TOL))


def tensor(
    derived: Derived,
    form: RealForm,
    shells: Sequence[GaussianShell],
    request: Request,
    executor: Executor | None,
) -> np.ndarray:
    """[component, a, b, P]."""
    shape = function_count(derived.shells), form.size, sum(2 * shell.l + 1 for shell in shells)
    copies = form.copies * (2 + len(derived.mixing))
    raw = checks.zeros("the three-index integrals", shape, "pass fewer auxiliary shells at a time", copies)

    def use(indices: np.ndarray, values: np.ndarray, layout: Layout) -> None:
        used = layout.functions >= 0
        raw[indices[:, :1], indices[:, 1:], layout.functions[used]] = (values * layout.factors)[:, used]

    for_each_pair(derived.shells, form.shells, shells, _for_derived(derived, request), use, executor)
    return form.to_basis(
        np.array([derived.combine(raw, c, 0) for c in range(len(derived.mixing))]), (1,), (2,)
    )


def _shares(derived: Derived) -> tuple[np.ndarray, np.ndarray]:
    """Derived function i serves shares[first[i]:first[i + 1]]."""
    parts = [matrix.tocoo() for matrix in derived.mixing]
    source = np.concatenate([part.row for part in parts])
    shares = np.zeros(len(source), _SHARE)
    shares["component"] = np.repeat(range(len(parts)), [part.nnz for part in parts])
    shares["function"] = np.concatenate([part.col for part in parts])
    shares["factor"] = np.concatenate([part.data for part in parts])
    order = np.argsort(source, kind="stable")
    return shares[order], np.searchsorted(source[order], np.arange(parts[0].shape[0] + 1))


@kernel
def _contract(
    indices: np.ndarray,
    values: np.ndarray,
    layout: Layout,
    shares: np.ndarray,
    first: np.ndarray,
    places: np.ndarray,
    weights: np.ndarray,
    by_function: np.ndarray,
    by_auxiliary: np.ndarray,
) -> None:
    own = np.zeros(weights.shape[2])
    for row in range(len(indices)):
        i, b = indices[row, 0], indices[row, 1]
        for column in range(np.uint64(len(layout.functions))):
            if layout.functions[column] >= 0:
                own[np.uint64(layout.functions[column])] = values[row, column] * layout.factors[column]
        for s in range(first[i], first[i + 1]):
            share = shares[s]
            weight, factor = weights[places[0, share.function], places[1, b]], share.factor
            target, partial = by_auxiliary[share.component], by_function[share.component]
            total = 0.0
            for p in range(np.uint64(len(own))):
                term = own[p] * weight[p] * factor
                target[p] += term
                total += term
            partial[share.function] += total


def summed(
    form: RealForm,
    shells: Sequence[GaussianShell],
    weights: Callable[[np.ndarray, np.ndarray], np.ndarray],
    request: Request,
    executor: Executor | None,
    wanted: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """The derivatives of Σ_abP weights[ab, P] (ab|P) by the centre of each function of `form`, and of each P.

    `weights` gives blocks [a, b, P] of a symmetric array. The sum is over all the pairs that are `wanted`.
    """
    derived = NABLA.derive(form.shells, np.zeros(3))
    (shares, first), places = _shares(derived), np.zeros((2, form.size), np.int64)
    by_function, by_auxiliary = np.zeros((3, form.size)), np.zeros((3, sum(2 * s.l + 1 for s in shells)))

    def use(indices: np.ndarray, values: np.ndarray, layout: Layout) -> None:
        served = [shares["function"][first[i] : first[i + 1]] for i in np.unique(indices[:, 0])]
        bras, kets = np.unique(np.concatenate(served)), np.unique(indices[:, 1])
        places[0, bras], places[1, kets] = range(len(bras)), range(len(kets))
        block = np.ascontiguousarray(weights(kets, bras).swapaxes(0, 1))
        _contract(indices, values, layout, shares, first, places, block, by_function, by_auxiliary)

    request = _for_derived(derived, request)
    for_each_pair(derived.shells, form.shells, shells, request, use, executor, disjoint=False, wanted=wanted)
    # Translational invariance gives P's derivative: ∂/∂P = -∂/∂A - ∂/∂B.
    return -2 * by_function.T, 2 * by_auxiliary.T
