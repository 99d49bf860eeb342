"""J and K from a sparse factor B, (ab|cd) = Σ_Q B[ab, Q] B[cd, Q]. Only matrices and orbitals go to its shares."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from slaterint.basis.real_form import RealForm
from slaterint.engine import sparse
from slaterint.integrals.derived import function_centers
from slaterint.integrals.quadrature.passes import add_among
from slaterint.integrals.two_electron.sparse_factor import Share, SparseFactor
from slaterint.orbitals.densities import JK, low_rank, same, signed_orbitals, tagged_orbitals
from slaterint.orbitals.local_orbitals import Group, even_spans, group_of, groups_of
from slaterint.runtime import parallel
from slaterint.runtime.shares import gathered
from slaterint.runtime.workspace import workspace

LEAST = 1e-10  # an orbital's coefficient times the size of a pair. Smaller products are left out
_ROWS_AT_ONCE, _COLUMNS_AT_ONCE = 512, 192  # of a product with a triangle


class _Product(NamedTuple):
    """sign left rightᵀ, a part of one density matrix. No `right` means the same as the left."""

    matrix: int
    sign: float
    left: Group
    right: Group | None = None


def in_real_form(form: RealForm, orbitals: np.ndarray) -> np.ndarray:
    return orbitals if form.mixing is None else form.mixing @ orbitals


def row_weights(factor: SparseFactor, matrices: np.ndarray) -> np.ndarray:
    """[matrix, row], whose product with B is Σ_ab D_ab B_ab."""
    (a, b), matrices = factor.pairs.T, factor.form.of_densities(matrices)
    return np.ascontiguousarray((matrices[:, a, b] + matrices[:, b, a]) * np.where(a == b, 0.5, 1.0))


def half_transformed(share: Share, panel: int, group: Group, room: np.ndarray) -> np.ndarray:
    """Σ_b B[ab, Q] C[b, i] as [one of the group's functions, (i, Q)], in that room."""
    shape = len(group.functions), group.orbitals.shape[1], sparse.PANEL
    out = room[: np.prod(shape)].reshape(shape)
    orbitals = group.orbitals.astype(room.dtype, copy=False)
    rows = room[out.size : room_for(group)].reshape(-1, sparse.PANEL)
    panels = share.strong[panel], share.weak[panel]
    sparse.half_transform(*panels, share.partners, group.functions, orbitals, group.least, rows, out)
    return out.reshape(shape[0], shape[1] * shape[2])


def room_for(group: Group | None) -> int:
    if group is None:
        return 0
    return (len(group.functions) * group.orbitals.shape[1] + len(group.orbitals)) * sparse.PANEL


def _of_share(
    share: Share, weights: np.ndarray, products: list[_Product], count: int, dtype: type
) -> tuple[np.ndarray, np.ndarray]:
    size = len(share.partners.first) - 1
    coulomb, exchange = np.zeros(weights.shape), np.zeros((count, size, size))
    for panel in zip(share.strong, share.weak, strict=True):
        for own, out in zip(weights, coulomb, strict=True):
            sparse.add_expansion(*panel, sparse.projections(*panel, own), out)
    for matrix, sign, left, right in products:
        room, local = workspace(room_for(left) + room_for(right), dtype), np.arange(len(left.functions))
        total = np.zeros((len(local),) * 2)
        for k in range(len(share.strong)):
            half = half_transformed(share, k, left, room)
            other = half if right is None else half_transformed(share, k, right, room[half.size :])
            sparse.add_exchange(half, other, local, right is None, total)
        whole = total + np.tril(total, -1).T if right is None else total
        add_among(sign * whole[None], left.functions, exchange[matrix : matrix + 1])
    return coulomb, exchange


def _products(factor: SparseFactor, dm: ArrayLike, matrices: np.ndarray, least: float) -> list[_Product]:
    form, partners, found = factor.form, factor.partners, list[_Product]()
    centers = function_centers(form.shells)
    for k, (matrix, tagged) in enumerate(zip(matrices, tagged_orbitals(dm), strict=True)):
        if tagged is not None or same(matrix, matrix.T):
            for sign, orbitals in signed_orbitals(matrix) if tagged is None else [(1.0, tagged)]:
                own = least * min(np.abs(orbitals).max(initial=0.0), 1.0)
                found += [
                    _Product(k, sign, g)
                    for g in groups_of(in_real_form(form, orbitals), partners, centers, own)
                ]
            continue
        sides = [in_real_form(form, own) for own in low_rank(matrix)]
        found += [
            _Product(k, 1.0, *(group_of(own[:, s], partners, -1.0) for own in sides))
            for s in even_spans(sides[0].shape[1])
        ]
    return found


def coulomb_exchange(
    factor: SparseFactor, dm: ArrayLike, with_j: bool, with_k: bool, dtype: type = float, least: float = 0.0
) -> JK:
    """The products of K have that `dtype`, and leave out what is below `least`."""
    if np.iscomplexobj(dm):
        parts = [
            coulomb_exchange(factor, own, with_j, with_k, dtype, least) for own in (np.real(dm), np.imag(dm))
        ]
        j, k = (None if a is None or b is None else a + 1j * b for a, b in zip(*parts, strict=True))
        return j, k
    form, shape = factor.form, np.shape(dm)
    matrices = np.asarray(dm, float).reshape(-1, *shape[-2:])
    weights = row_weights(factor, matrices[: len(matrices) * with_j])
    products = _products(factor, dm, matrices, max(least, LEAST)) if with_k else []
    rows, exchange = np.zeros(weights.shape), np.zeros((len(matrices) * with_k, form.size, form.size))

    def collect(found: tuple[np.ndarray, np.ndarray]) -> None:
        rows[:] += found[0]
        exchange[:] += found[1]

    factor.shares.each("fitted J and K", _of_share, collect, weights, products, len(exchange), dtype)
    j = _matrices(factor, rows).reshape(shape) if with_j else None
    return j, form.to_basis(exchange, (1,), (2,)).reshape(shape) if with_k else None


def _matrices(factor: SparseFactor, rows: np.ndarray) -> np.ndarray:
    """From [matrix, row]."""
    found, (a, b) = np.zeros((len(rows), factor.form.size, factor.form.size)), factor.pairs.T
    found[:, a, b] = found[:, b, a] = rows
    return factor.form.to_basis(found, (1,), (2,))


def _expansion(share: Share, coefficients: np.ndarray) -> np.ndarray:
    rows = np.zeros(share.strong.shape[1] + share.weak.shape[1])
    for strong, weak, own in zip(share.strong, share.weak, coefficients[share.start :], strict=False):
        sparse.add_expansion(strong, weak, own, rows)
    return rows


def expansion(factor: SparseFactor, coefficients: np.ndarray) -> np.ndarray:
    """Σ B[ab, Q] coefficients[Q], as a matrix."""
    rows, filled = (
        np.zeros((1, len(factor.pairs))),
        np.pad(coefficients, (0, -len(coefficients) % sparse.PANEL)),
    )
    factor.shares.each("potential", _expansion, rows.__iadd__, filled.reshape(-1, sparse.PANEL))
    return _matrices(factor, rows)[0]


def _projections(share: Share, weights: np.ndarray) -> np.ndarray:
    return np.ravel(
        [sparse.projections(*panel, weights) for panel in zip(share.strong, share.weak, strict=True)]
    )


def projections(factor: SparseFactor, density: np.ndarray) -> np.ndarray:
    """Σ D_ab B[ab, Q], with spare columns at the end."""
    return np.concatenate(
        gathered(factor.shares, "fitted density", _projections, row_weights(factor, density[None])[0])
    )


def _transformed(share: Share, group: Group, partners: np.ndarray | None) -> np.ndarray:
    room, count = workspace(room_for(group), float), group.orbitals.shape[1]
    found = np.empty(
        (len(group.functions if partners is None else partners), count, len(share.strong), sparse.PANEL)
    )
    for k in range(len(share.strong)):
        half = half_transformed(share, k, group, room)
        found[:, :, k] = (half if partners is None else partners @ half).reshape(
            len(found), count, sparse.PANEL
        )
    return found.reshape(len(found) * count, len(share.strong) * sparse.PANEL)


def fitted_products(
    factor: SparseFactor, triangle: np.ndarray, group: Group, partners: np.ndarray | None = None
) -> np.ndarray:
    """[k, i, P]: the fit of orbital i of the group times its function k, or times partners[k] over its functions."""
    count = group.orbitals.shape[1]
    rows = count * len(group.functions if partners is None else partners)
    found, filled = np.empty((rows, len(triangle))), 0

    def collect(own: np.ndarray) -> None:
        nonlocal filled
        found[:, filled : filled + own.shape[1]], filled = (
            own[:, : len(triangle) - filled],
            filled + own.shape[1],
        )

    def transform(span: slice) -> None:
        for own in parallel.spans(len(triangle), _COLUMNS_AT_ONCE):  # no later columns need these
            found[span, own] = found[span, own.start :] @ triangle[own.start :, own]

    factor.shares.each("fitted products", _transformed, collect, group, partners)
    parallel.run("fit", transform, lambda span: (span,), parallel.spans(rows, _ROWS_AT_ONCE), lambda *_: None)
    return found.reshape(rows // count, count, len(triangle))
