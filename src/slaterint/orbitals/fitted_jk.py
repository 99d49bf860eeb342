"""J and K from any factor L of the integrals, (ab|cd) = Σ_p L[p, ab] L[p, cd], in one pass over it."""

import numpy as np
from numpy.typing import ArrayLike

from slaterint.engine.packed import ROWS, half_transform, in_panels
from slaterint.orbitals.densities import (
    JK,
    low_rank,
    packed,
    same,
    signed_orbitals,
    tagged_orbitals,
    unpacked,
)
from slaterint.runtime import parallel
from slaterint.runtime.simd import LANES

_BATCH_BYTES = 1_000_000  # of L, which the cache keeps from one product to the next
_LEAST_BATCH = 8  # rows, so that adding a batch to K costs little beside making it
_BATCHES_PER_TASK = 4  # some milliseconds of work, or more


def suits(factor: object, dm: ArrayLike) -> bool:
    """Real matrices, with a factor that is an array."""
    matrices = np.asarray(dm)
    if not isinstance(factor, np.ndarray) or factor.dtype != float or matrices.dtype != float:
        return False
    if matrices.ndim < 2 or not matrices.size or (size := matrices.shape[-1]) != matrices.shape[-2]:
        return False
    return (
        size >= ROWS and factor.shape[1:] == (size * (size + 1) // 2,) and bool(np.isfinite(matrices).all())
    )


def _products(matrix: np.ndarray, tagged: np.ndarray | None) -> list[tuple[float, tuple[np.ndarray, ...]]]:
    """Each sign with C, of C Cᵀ; or with the two factors of a matrix that is not symmetric."""
    if tagged is not None:
        return [(1.0, (tagged,))]
    if same(matrix, matrix.T):
        return [(sign, (orbitals,)) for sign, orbitals in signed_orbitals(matrix)]
    return [(1.0, low_rank(matrix))]


def coulomb_exchange(factor: np.ndarray, dm: ArrayLike, with_j: bool, with_k: bool) -> JK:
    """J = Σ_p L_p tr(L_p D), and K = Σ_p (L_p C)(L_p C)ᵀ for D = C Cᵀ."""
    shape, size = np.shape(dm), np.shape(dm)[-1]
    matrices = np.asarray(dm).reshape(-1, size, size)
    pairs = packed(matrices)
    parts = [
        (k, sign, [in_panels(own) for own in sides], sides[0].shape[1])
        for k, tagged in enumerate(tagged_orbitals(dm) if with_k else ())
        for sign, sides in _products(matrices[k], tagged)
        if sides[0].size
    ]
    batch = max(_BATCH_BYTES // (8 * factor.shape[1]), _LEAST_BATCH)
    coulomb, exchange = np.zeros(pairs.shape), np.zeros(matrices.shape)

    def share(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own_j, own_k = np.zeros(pairs.shape), np.zeros(matrices.shape if with_k else 0)
        halves = np.empty((2, size, batch * max((part[-1] for part in parts), default=0) + LANES))
        for span in parallel.spans(len(rows), batch):
            block = np.ascontiguousarray(rows[span])
            if with_j:
                own_j += np.dot(np.dot(pairs, block.T), block)
            for k, sign, sides, count in parts:
                for panels, half in zip(sides, halves, strict=False):
                    half_transform(block, panels, count, half)
                filled = halves[: len(sides), :, : len(block) * count]
                own_k[k] += sign * (filled[0] @ filled[-1].T)
        return own_j, own_k

    def collect(_: slice, found: tuple[np.ndarray, np.ndarray]) -> None:
        coulomb[:] += found[0]
        if with_k:
            exchange[:] += found[1]

    tasks = parallel.spans(len(factor), batch * _BATCHES_PER_TASK)
    parallel.run("fitted J and K", share, lambda span: (factor[span],), tasks, collect)
    return (
        unpacked(coulomb, size).reshape(shape) if with_j else None,
        exchange.reshape(shape) if with_k else None,
    )
