"""The factor Q = (A - B) × r/2 that gauge-including orbitals on centres A and B bring into their product."""

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from slaterint.basis.auxiliary import GaussianShell
from slaterint.basis.real_form import RealForm
from slaterint.engine.two_electron.auxiliaries import Layout
from slaterint.engine.two_electron.charges import Request
from slaterint.integrals.derived import coordinates, crossed, function_centers
from slaterint.integrals.two_electron import four_index_derivatives
from slaterint.integrals.two_electron.blocks import TIGHTEST_TOL
from slaterint.integrals.two_electron.three_index import for_each_pair
from slaterint.runtime import checks
from slaterint.special.cosines import LEVI_CIVITA


def basis_centers(form: RealForm) -> np.ndarray:
    """[function of the user's basis, axis]."""
    centers = function_centers(form.shells)
    return centers if form.mixing is None else centers[abs(form.mixing).argmax(axis=0)]


def coulomb_exchange(
    form: RealForm,
    densities: np.ndarray,
    origin: np.ndarray,
    request: Request,
    executor: Executor | None,
    with_k: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """[density, axis, a, b]: Σ (Q ab|cd) D_cd and Σ (Q ac|db) D_cd, with r from `origin`."""
    centers, moments = basis_centers(form) - origin, coordinates(1).derive(form.shells, origin)
    factors = np.vstack([np.ones(len(centers)), centers.T])[: 4 if with_k else 1, None, :, None]
    found = four_index_derivatives.coulomb_exchange(
        moments, form, (factors * densities).reshape(-1, *densities.shape[1:]), request, executor, with_k
    )
    coulomb, exchange = (own.reshape(len(factors), len(densities), *own.shape[1:]) for own in found)
    if with_k:
        shifted = factors[1:, None] * exchange[0] - exchange[1:]
        exchange = np.einsum("ijk,jdkab->diab", LEVI_CIVITA, shifted)[None] / 2
    return crossed(coulomb[0].swapaxes(0, 1), centers, centers).swapaxes(0, 1), exchange[0]


def three_index_sums(
    form: RealForm,
    shells: Sequence[GaussianShell],
    charges: np.ndarray,
    orbitals: np.ndarray,
    origin: np.ndarray,
    request: Request,
    executor: Executor | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Σ_P (Q ab|P) charges[P] as [axis, a, b], and Σ_b (Q ab|P) orbitals[b, i] as [axis, a, i, P].

    Q ab is antisymmetric, so one triangle of the pairs of centres will do.
    """
    moments, centers = coordinates(1).derive(form.shells, origin), function_centers(form.shells)
    mixing, own_centers = [matrix.tocsr() for matrix in moments.mixing], function_centers(moments.shells)
    orbitals = orbitals if form.mixing is None else form.mixing @ orbitals
    potential = np.zeros((3, form.size, form.size))
    shape = 3, form.size, orbitals.shape[1], len(charges)
    halves = checks.zeros(
        "the gauge terms of exchange", shape, "use a functional without exact exchange", form.copies
    )

    def use(indices: np.ndarray, values: np.ndarray, layout: Layout) -> None:
        (derived, i), (b, j) = (np.unique(column, return_inverse=True) for column in indices.T)
        block, used = np.zeros((len(derived), len(b), len(charges))), layout.functions >= 0
        block[i[:, None], j[:, None], layout.functions[used]] = (values * layout.factors)[:, used]
        shares = np.array([matrix[derived].toarray() for matrix in mixing])
        a = np.flatnonzero(shares.any(axis=(0, 1)))
        bond = own_centers[derived[0]] - centers[b[0]]
        factor = np.einsum("ijk,j,kda->iad", LEVI_CIVITA, bond, shares[..., a]) / 2
        potential[:, a[:, None], b] += factor @ (block @ charges)
        if orbitals.size:
            whole = np.tensordot(factor, block, 1)
            halves[:, a] += orbitals[b].T @ whole
            halves[:, b] -= orbitals[a].T @ whole.swapaxes(1, 2)

    def lower(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.sign(first - second) @ [4, 2, 1] > 0

    reach = 1 + np.ptp(centers, axis=0).max()
    request = request._replace(accuracy=max(request.accuracy / (moments.gain * reach), TIGHTEST_TOL))
    for_each_pair(moments.shells, form.shells, shells, request, use, executor, disjoint=False, wanted=lower)
    return form.to_basis(potential - potential.swapaxes(1, 2), (1,), (2,)), form.to_basis(halves, (1,), ())
