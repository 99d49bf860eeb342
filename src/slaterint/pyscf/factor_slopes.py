"""What the forces of fitted correlated methods share: from an energy's derivatives by the factor B to the atoms'."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pyscf import lib

from slaterint.pyscf.fitted_forces import Fit, Spin
from slaterint.pyscf.forces import _contracted
from slaterint.runtime import parallel

_BLOCK_BYTES = 4_000_000  # of unpacked matrices at a time


def _spans(count: int, size: int) -> list[slice]:
    return parallel.spans(count, 1 + _BLOCK_BYTES // (8 * size * size))


def blocks_of(fit: Fit) -> Iterator[tuple[slice, np.ndarray]]:
    for span in _spans(len(fit.factor), fit.mol.nao):
        yield span, lib.unpack_tril(fit.factor[span])


def half_transformed(fit: Fit, orbitals: np.ndarray) -> np.ndarray:
    """B as [row, orbital, function]."""
    result = np.empty((len(fit.factor), *orbitals.T.shape))
    for span, block in blocks_of(fit):
        result[span] = orbitals.T @ block
    return result


def through_fit(
    fit: Fit, spins: list[Spin], halves: list[np.ndarray], slopes: list[np.ndarray], coulomb: Any = None
) -> np.ndarray:
    """[atom, axis], from the derivatives by `halves` of one spin. `coulomb` is two densities whose energy is added."""
    weights, metric_weights = fit.room_for_weights(), np.zeros((len(fit.factor),) * 2)
    if coulomb is not None:
        packed = lib.pack_tril(np.array(coulomb))
        rows = fit.factor @ lib.pack_tril(np.array(coulomb) * (2 - np.eye(fit.mol.nao))).T
        np.matmul(packed[::-1].T.copy(), fit.lifted(rows).T, out=weights)
        metric_weights -= np.outer(*rows.T)
    for (orbitals, copies), half, slope in zip(spins, halves, slopes, strict=True):
        metric_weights -= copies / 2 * np.tensordot(half, slope, ((1, 2), (1, 2)))
        lifted = fit.lifted(slope)
        for span in _spans(len(lifted), fit.mol.nao):
            matrices = (copies / 2 * orbitals) @ lifted[span]
            weights[:, span] += lib.pack_tril(matrices + matrices.swapaxes(1, 2)).T
    metric_weights = fit.lifted(fit.lifted(metric_weights).T)
    return fit.gradient(weights, (metric_weights + metric_weights.T) / 2)


def one_electron(mf: Any, density: np.ndarray, weighted: np.ndarray) -> np.ndarray:
    """[atom, axis], from the density matrix and the energy-weighted one, with whatever charges wrap the SCF."""
    mean_field = mf.nuc_grad_method()
    core = mean_field.hcore_generator(mf.mol)
    total = np.array([np.tensordot(core(atom), density) for atom in range(mf.mol.natm)])
    return total - _contracted(mf.mol, mean_field.get_ovlp(mf.mol), weighted)
