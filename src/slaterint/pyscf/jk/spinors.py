"""J and K of matrices over spinors, from those of their real parts along 1, σx, σy and σz."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from slaterint.orbitals.densities import JK
from slaterint.special.pauli import for_spins, from_parts, spin_traces

_NOISE = 1e-9  # of the largest element. Time reversal leaves half of the parts zero but for the eigenvectors' rounding

# J and K of real matrices over the basis, from those, hermi, with_j and with_k.
Build = Callable[[np.ndarray, int, bool, bool], JK]


def real_parts(dm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """[real or imaginary, ..., k, a, b] of `spin_traces`, and which of those matrices are more than noise."""
    traces = spin_traces(dm)
    parts = np.array([traces.real, traces.imag])
    sizes = np.abs(parts).max(axis=(-2, -1))
    return parts, sizes > _NOISE * sizes.max(axis=(0, -1), keepdims=True)


def coulomb_exchange(build: Build, dm: ArrayLike, hermi: int, with_j: bool, with_k: bool) -> JK:
    dm = np.asarray(dm)
    parts, counts = real_parts(dm.reshape(-1, *dm.shape[-2:]))
    coulomb, exchange = np.zeros(parts[:, :, 0].shape), np.zeros(parts.shape)
    for phase, (own, used) in enumerate(zip(parts, counts, strict=True)):
        symmetry = 1 + phase if hermi == 1 else 0
        charged = used[:, 0] * (with_j and symmetry != 2)
        if charged.any():
            j, k = build(np.ascontiguousarray(own[charged, 0]), symmetry, True, with_k)
            coulomb[phase, charged], exchange[phase, charged, 0], used[charged, 0] = (
                j,
                k if with_k else 0.0,
                False,
            )
        if with_k and used.any():
            exchange[phase, used] = build(np.ascontiguousarray(own[used]), symmetry, False, True)[1]
    found = for_spins(coulomb[0] + 1j * coulomb[1]), from_parts(exchange[0] + 1j * exchange[1]) / 2
    j, k = (np.reshape(own if np.iscomplexobj(dm) else own.real, dm.shape) for own in found)
    return j if with_j else None, k if with_k else None
