"""A uniform field B and the moment m of a nucleus in Dirac's equation.

The field enters the basis: a function carries its gauge factor, and its small component is σ·π/2c of it, with
π = p + B × r/2 about its own centre (restricted magnetic balance). A moment, with A = m × r/r³, enters only the
coupling Λ = ½ σ·A σ·π of the two components. For a Gaussian nucleus the moment is spread as the charge is.
"""

import functools
import warnings
from concurrent.futures import Executor

import numpy as np

from slaterint.basis.shells import Basis, component_labels
from slaterint.integrals import operators
from slaterint.integrals.one_electron.decoupling import ROUNDING_WARNINGS, Nuclei
from slaterint.integrals.one_electron.dirac import Matrices
from slaterint.integrals.one_electron.driver import evaluate
from slaterint.runtime import parallel
from slaterint.runtime.simd import WIDE
from slaterint.special.cosines import LEVI_CIVITA
from slaterint.special.pauli import QUATERNION, for_spins, from_parts, spin_traces, with_adjoint

_TOL = 1e-11  # the decoupling's basis is nearly dependent, which magnifies errors
_AT_NUCLEI_TOL = 1e-7  # times α², that is 5e-6 ppm
_BLOCK_BYTES = 100_000_000

# [m, ∘, j, l]: (e_m × F)∘v is this times F_j v_l.
MOMENT = np.einsum("pmj,qpl->mqjl", LEVI_CIVITA, operators.PRODUCTS)


def _pvp_change(
    functions: Basis, nuclei: Nuclei, origin: np.ndarray, executor: Executor | None
) -> np.ndarray:
    """[field, Pauli matrix, a, b] of σ·π V σ·π."""
    gauged, own = (
        nuclei.attraction(row, functions, executor, _TOL, origin).reshape(3, 4, len(functions), -1)
        for row in (operators.GAUGE_PVP, operators.OWN_PVP)
    )
    return with_adjoint(0.5j * QUATERNION[:, None, None] * (gauged - own))


def spin_orbit_change(
    functions: Basis, screened: Nuclei, origin: np.ndarray, executor: Executor | None
) -> np.ndarray:
    """[field, axis of spin, a, b] of σ·∇V × π: the part of W with spin, less V σ·B."""
    found = _pvp_change(functions, screened, origin, executor)[:, 1:].real
    found[range(3), range(3)] -= screened.attraction(operators.POTENTIAL, functions, executor, _TOL)[0]
    return found


def field_changes(
    functions: Basis, nuclei: Nuclei, screened: Nuclei | None, origin: np.ndarray, executor: Executor | None
) -> list[Matrices]:
    """The derivatives of S, T, V and W by each component of B. They have spin if there are `screened` nuclei."""
    row = functools.partial(evaluate, basis=functions, origin=origin, tol=_TOL, executor=executor)
    overlap = -1j * row(operators.GAUGE_OVERLAP)[0]
    kinetic = with_adjoint(-0.5j * (row(operators.GAUGE_KINETIC)[0] + row(operators.OWN_ROTATION)[0] / 2))
    potential = -1j * nuclei.attraction(operators.GAUGE_POTENTIAL, functions, executor, _TOL, origin)
    pvp = _pvp_change(functions, nuclei, origin, executor)[:, :1]
    if not screened:
        return [Matrices(*own) for own in zip(overlap, kinetic, potential, pvp[:, 0], strict=True)]
    with_spin = spin_orbit_change(functions, screened, origin, executor)
    with_spin[range(3), range(3)] += nuclei.attraction(operators.POTENTIAL, functions, executor, _TOL)[0]
    zeeman = np.eye(3)[..., None, None] * row(operators.OVERLAP)[0, 0] / 2
    return [
        Matrices(
            for_spins(overlap[k]),
            from_parts(np.concatenate([kinetic[k, None], zeeman[k]])),
            for_spins(potential[k]),
            from_parts(np.concatenate([pvp[k], with_spin[k]])),
        )
        for k in range(3)
    ]


def _at_nuclei(row: operators.Operator, bra: Basis, ket: Basis, **options: object) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ROUNDING_WARNINGS)
        return evaluate(row, bra, ket, tol=_AT_NUCLEI_TOL, **options)  # type: ignore[arg-type]


def couplings(functions: Basis, point: np.ndarray, exponent: float, executor: Executor | None) -> np.ndarray:
    """[moment, Pauli matrix, a, b] of Λ, without a field."""
    found = _at_nuclei(
        operators.FIELD_NABLA, functions, functions, points=[point], exponents=[exponent], executor=executor
    )
    return -0.5j * QUATERNION[:, None, None] * np.tensordot(MOMENT.reshape(3, 4, 9), found[0], 1)


def traces(
    row: operators.Operator,
    functions: Basis,
    nuclei: Nuclei,
    weights: np.ndarray,
    executor: Executor | None,
    origin: np.ndarray | None = None,
) -> np.ndarray:
    """[nucleus, component, w]: Σ_ab of a row's integrals times weights[w, a, b], for a few functions a at a time."""
    starts = np.cumsum(
        [0] + [len(component_labels(shell.l, functions.harmonics)) for shell in functions.shells]
    )
    found = np.zeros((len(nuclei.points), len(row.weights), len(weights)))
    rows = 1 + _BLOCK_BYTES // (8 * min(len(found), WIDE) * len(row.weights) * len(functions))
    for shells in np.split(np.arange(len(starts) - 1), np.flatnonzero(np.diff(starts[:-1] // rows)) + 1):
        bra = Basis([functions.shells[k] for k in shells], functions.harmonics)
        own = weights[:, starts[shells[0]] : starts[shells[-1] + 1]].reshape(len(weights), -1)
        for span in parallel.spans(len(found), WIDE):
            where = {
                "points": nuclei.points[span],
                "exponents": nuclei.exponents[span] * row.at_finite_nuclei,
            }
            block = _at_nuclei(row, bra, functions, origin=origin, executor=executor, **where)
            found[span] += block.reshape(*block.shape[:2], -1) @ own.T
    return found


def product_weights(weights: np.ndarray, size: int) -> np.ndarray:
    """[..., ∘, a, b]: what the components of u∘v meet in Re tr(P σ·u σ·v). A P without spin meets u·v alone."""
    parts = (
        weights[..., None, :, :]
        if weights.shape[-1] == size
        else QUATERNION[:, None, None] * spin_traces(weights)
    )
    return np.ascontiguousarray(parts.real.mT)


def moment_derivatives(
    functions: Basis, nuclei: Nuclei, weights: np.ndarray, executor: Executor | None
) -> np.ndarray:
    """[nucleus, w, moment, ∘]: the shares of 2 Re tr(P ∂Λ/∂m), for each P of `weights`."""
    own = product_weights(-1j * weights, len(functions))
    found = traces(operators.FIELD_NABLA, functions, nuclei, own.reshape(-1, *own.shape[2:]), executor)
    return np.einsum("njlwq,mqjl->nwmq", found.reshape(-1, 3, 3, *own.shape[:2]), MOMENT[:, : own.shape[1]])


def mixed_derivatives(
    functions: Basis, nuclei: Nuclei, weights: np.ndarray, origin: np.ndarray, executor: Executor | None
) -> np.ndarray:
    """[nucleus, field, moment]: 2 Re tr(P ∂²Λ/∂B∂m)."""
    own = product_weights(weights, len(functions))
    gauged = traces(operators.GAUGE_FIELD_NABLA, functions, nuclei, own, executor, origin)
    local = traces(operators.FIELD_OWN_R, functions, nuclei, own, executor).reshape(-1, 3, 3, len(own))
    both = gauged.reshape(-1, 3, 3, 3, len(own)) + np.einsum("pbl,njlq->nbjpq", LEVI_CIVITA, local) / 2
    return np.einsum("nbjlq,mqjl->nbm", both, MOMENT[:, : len(own)])
