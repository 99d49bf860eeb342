"""SCF iterations over spinors. An open shell's spin can turn at almost no cost, which stalls DIIS, so it can be held."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg
from pyscf import lib, scf

from slaterint.errors import AccuracyError
from slaterint.pyscf.mole.record import MeanField
from slaterint.special.pauli import PAULI, dagger, time_reversed

_SHIFT = 0.1  # hartree
_LEAST_GAP = 0.02  # hartree
_KEPT = 0.8  # of its spin: a state that has less is no longer one of the multiplet


def spin_operators(mf: MeanField) -> np.ndarray:
    """[axis, orbital, orbital]: the spin; or for a doublet, the pseudospin of its open Kramers pair."""
    orbitals, overlap = mf.mo_coeff, mf.mol.intor("int1e_ovlp")
    if abs(mf.mol.spin) > 1:
        return dagger(orbitals) @ np.kron(PAULI[1:] / 2, overlap[None]) @ orbitals
    filled = mf.mo_occ > 0
    partners = dagger(orbitals) @ mf.get_ovlp() @ time_reversed(orbitals[:, filled])
    unpaired = np.linalg.svd(partners[filled])[2][-1]  # the combination whose partner is empty
    pair = np.column_stack([np.eye(len(filled))[:, filled] @ unpaired, partners @ unpaired.conj()])
    return pair @ (PAULI[1:] / 2) @ dagger(pair)


def expectation(operators: np.ndarray, dm: np.ndarray) -> np.ndarray:
    return np.einsum("xab,ba->x", operators, dm).real


def turned(mf: MeanField) -> tuple[list[MeanField], np.ndarray]:
    """This state and two more of its multiplet, at right angles; and each one's spin or pseudospin, as [state, axis]."""
    among, filled, duals = spin_operators(mf), mf.mo_occ > 0, mf.get_ovlp() @ mf.mo_coeff
    operators, spin = duals @ among @ dagger(duals), abs(mf.mol.spin) / 2
    own = expectation(operators, mf.make_rdm1())
    gap = mf.mo_energy[~filled].min() - mf.mo_energy[filled].max()
    states = [mf]
    for direction in scipy.linalg.null_space(own[None]).T:
        levels, vectors = np.linalg.eigh(
            np.tensordot(np.cross(own / np.linalg.norm(own), direction), among, 1)
        )
        start = mf.mo_coeff @ (vectors * np.exp(-0.5j * np.pi * levels) @ dagger(vectors[filled]))
        across = np.tensordot(scipy.linalg.null_space(direction[None]).T, operators, 1)
        states.append(_held(mf, start @ dagger(start), across, max(gap, _LEAST_GAP) / spin))
    spins = np.array([expectation(operators, state.make_rdm1()) for state in states])
    if not all(state.converged for state in states):
        raise AccuracyError("the SCF did not converge with the spin held along another axis; raise max_cycle")
    if np.linalg.norm(spins, axis=1).min() < _KEPT * spin:
        raise AccuracyError(
            f"this state is not one of a multiplet of spin {spin:g}: as its spin turns, it falls into another; "
            "check the spin, and that no other state lies as low"
        )
    return states, spins * (spin / np.linalg.norm(spins, axis=1))[:, None]


def _held(mf: MeanField, start: np.ndarray, across: np.ndarray, stiffness: float) -> MeanField:
    """A copy, converged with a penalty on these components of the spin. Only the anisotropy's torque works against it."""
    other = mf.copy().set(chkfile=None, callback=None, scf_summary={})
    if "with_solvent" in vars(mf):
        other.with_solvent = mf.with_solvent.copy()
    plain = other.get_fock

    def get_fock(
        h1e: np.ndarray, s1e: np.ndarray, vhf: np.ndarray, dm: np.ndarray, *more: Any, **options: Any
    ) -> Any:
        penalty = stiffness * np.tensordot(expectation(across, dm), across, 1)
        return plain(h1e + penalty, s1e, vhf, dm, *more, **options)

    with lib.temporary_env(other, get_fock=get_fock):
        converge(other, lambda start, **_: scf.hf.SCF.scf(other, start), start, {})
    return other


def converge(
    mf: MeanField, iterate: Callable[..., float], start: np.ndarray | None, options: dict[str, Any]
) -> float:
    """By PySCF's iterations; and if they fail, again with a level shift, which keeps a degenerate shell filled alike."""
    iterate(start, **options)
    if mf.max_cycle > 0 and not mf.converged and not mf.level_shift:
        cycles = mf.cycles
        with lib.temporary_env(mf, level_shift=_SHIFT):
            iterate(mf.get_init_guess(key=mf.init_guess) if start is None else start, **options)
        mf.cycles += cycles
    return vars(mf)["e_tot"]
