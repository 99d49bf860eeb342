"""SCF iterations over spinors. An open shell's spin turns at almost no cost, which stalls DIIS. So it can be held."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg
from pyscf import lib, scf

from slaterint.errors import AccuracyError
from slaterint.pyscf.mole.record import MeanField
from slaterint.special.pauli import PAULI, dagger, time_reversed

_SHIFT, _LEAST_GAP = 0.1, 0.02  # hartree
_HELD = 1e-9, 1e-6  # the tolerances of the energy and of the gradient, for a property
_KEPT = 0.8  # of its spin: a state that has less is no longer one of the multiplet
_FREE_CYCLES, _MOST_TURNS = 14, 8
_LARGEST_TURN = 0.3  # radians

Iterate = Callable[[np.ndarray | None], object]


def _spin_operators(mf: MeanField) -> np.ndarray:
    """[axis, a, b]: the spin; or for a doublet, the pseudospin of its open Kramers pair."""
    overlap = mf.get_ovlp()
    if abs(mf.mol.spin) > 1:
        return np.kron(PAULI[1:] / 2, overlap[None, : mf.mol.nao, : mf.mol.nao])
    occupied = mf.mo_coeff[:, mf.mo_occ > 0]
    unpaired = occupied @ np.linalg.svd(dagger(occupied) @ overlap @ time_reversed(occupied))[2][-1:].T
    pair = overlap @ np.hstack([unpaired, time_reversed(unpaired)])
    return pair @ (PAULI[1:] / 2) @ dagger(pair)


def _across(direction: np.ndarray) -> np.ndarray:
    return scipy.linalg.null_space(direction[None]).T


def _with_shift(mf: MeanField, iterate: Iterate, start: np.ndarray | None) -> None:
    """If DIIS fails, a level shift keeps a degenerate shell filled alike from cycle to cycle."""
    iterate(start)
    if mf.max_cycle > 0 and not mf.converged and not mf.level_shift:
        cycles = mf.cycles
        with lib.temporary_env(mf, level_shift=_SHIFT):
            iterate(mf.get_init_guess(key=mf.init_guess) if start is None else start)
        mf.cycles += cycles


class _Holder:
    """It holds a state's spin by a penalty on the components across a direction. Only the torque works against that."""

    def __init__(self, mf: MeanField, tolerances: tuple[float, float]) -> None:
        self._operators, self.spin, self._tolerances = _spin_operators(mf), abs(mf.mol.spin) / 2, tolerances
        gap = mf.mo_energy[mf.mo_occ == 0].min(initial=1.0) - mf.mo_energy[mf.mo_occ > 0].max()
        self._stiffness, self.cycles = max(gap, _LEAST_GAP) / self.spin, 0

    def spin_of(self, dm: np.ndarray) -> np.ndarray:
        return np.einsum("xab,ba->x", self._operators, dm).real

    def direction(self, state: MeanField) -> np.ndarray:
        spin = self.spin_of(state.make_rdm1())
        return spin / np.linalg.norm(spin)

    def slope(self, state: MeanField, direction: np.ndarray) -> np.ndarray:
        """Of the energy by the direction, from how far the state has given way."""
        spin = self.spin_of(state.make_rdm1())
        return -self._stiffness * np.linalg.norm(spin) * (spin - spin @ direction * direction)

    def _turned(self, state: MeanField, direction: np.ndarray) -> np.ndarray:
        axis, along = np.cross(own := self.direction(state), direction), own @ direction
        angle = np.arctan2(size := np.linalg.norm(axis), along)
        generator = np.tensordot(axis * angle / max(size, 1e-100), self._operators, 1)
        levels, vectors = np.linalg.eigh(dagger(state.mo_coeff) @ generator @ state.mo_coeff)
        occupied = state.mo_coeff @ (vectors * np.exp(-1j * levels) @ dagger(vectors[state.mo_occ > 0]))
        return occupied @ dagger(occupied)

    def held(self, state: MeanField, direction: np.ndarray) -> MeanField:
        """A copy, converged with its spin in that direction."""
        other = state.copy().set(chkfile=None, callback=None, scf_summary={}, verbose=0)
        other.conv_tol, other.conv_tol_grad = self._tolerances
        if "with_solvent" in vars(state):
            other.with_solvent = state.with_solvent.copy()
        plain = other.get_fock

        def get_fock(
            h1e: np.ndarray, s1e: np.ndarray, vhf: np.ndarray, dm: np.ndarray, *more: Any, **options: Any
        ) -> Any:
            spin = self.spin_of(dm)
            penalty = np.tensordot(
                self._stiffness * (spin - spin @ direction * direction), self._operators, 1
            )
            return plain(h1e + penalty, s1e, vhf, dm, *more, **options)

        with lib.temporary_env(other, get_fock=get_fock):
            _with_shift(other, lambda start: scf.hf.SCF.scf(other, start), self._turned(state, direction))
        self.cycles += other.cycles
        return other


def turned(mf: MeanField) -> tuple[list[MeanField], np.ndarray]:
    """This state and two more of its multiplet, at right angles; and their spin or pseudospin, as [state, axis]."""
    holder = _Holder(mf, (max(mf.conv_tol, _HELD[0]), _HELD[1]))
    states = [mf, *(holder.held(mf, direction) for direction in _across(holder.direction(mf)))]
    if not all(state.converged for state in states):
        raise AccuracyError("the SCF did not converge with the spin held along another axis; raise max_cycle")
    if min(np.linalg.norm(holder.spin_of(state.make_rdm1())) for state in states) < _KEPT * holder.spin:
        raise AccuracyError(
            f"this state is not one of a multiplet of spin {holder.spin:g}: as its spin turns, it falls into another; "
            "check the spin, and that no other state lies as low"
        )
    return states, holder.spin * np.array([holder.direction(state) for state in states])


def _along_easy_axis(mf: MeanField) -> tuple[np.ndarray, int]:
    """A density with no torque on its spin, and the cycles that it took. The energy is nearly quadratic in the spin."""
    tolerance = mf.conv_tol_grad or mf.conv_tol**0.5
    holder = _Holder(mf, (mf.conv_tol, tolerance / 3))
    axes = np.vstack([first := holder.direction(mf), _across(first)])
    states = [holder.held(mf, axis) for axis in axes]
    slopes = np.array([holder.slope(*own) for own in zip(states, axes, strict=True)]) @ axes.T
    energies = np.array([state.e_tot for state in states])
    form = axes.T @ (np.diag(energies - energies.min()) + (slopes + slopes.T) / 4) @ axes
    direction = np.linalg.eigh(form)[1][:, 0]
    state = states[np.abs(axes @ direction).argmax()]
    direction *= np.sign(direction @ holder.direction(state))
    for _ in range(_MOST_TURNS):
        state, across = holder.held(state, direction), _across(direction)
        slope = across @ holder.slope(state, direction)
        if not state.converged or np.linalg.norm(slope) < holder.spin**0.5 * tolerance / 2:
            break
        curvatures, modes = np.linalg.eigh(
            2 * (across @ form @ across.T - direction @ form @ direction * np.eye(2))
        )
        least = max(np.linalg.norm(slope) / _LARGEST_TURN, curvatures[1] / 10)
        direction = holder.direction(state) - modes @ (slope @ modes / np.maximum(curvatures, least)) @ across
        direction /= np.linalg.norm(direction)
    return state.make_rdm1(), holder.cycles


def converge(mf: MeanField, iterate: Iterate, start: np.ndarray | None) -> None:
    """By PySCF's iterations. If an open shell's are slow, they go on from where its spin feels no torque."""
    if not mf.mol.spin or mf.max_cycle <= _FREE_CYCLES:
        return _with_shift(mf, iterate, start)
    with lib.temporary_env(mf, max_cycle=_FREE_CYCLES, _finalize=lambda: mf):
        iterate(start)
    if mf.converged:
        mf._finalize()
    else:
        start, cycles = _along_easy_axis(mf) if np.isin(mf.mo_occ, (0, 1)).all() else (mf.make_rdm1(), 0)
        _with_shift(mf, iterate, start)
        mf.cycles += _FREE_CYCLES + cycles
