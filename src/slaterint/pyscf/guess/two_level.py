"""DIIS with rough potentials, which a few exact ones correct. It ends at the exact potential's own solution.

The Fock matrix is F_rough(D) + [F(D₀) - F_rough(D₀)], where D₀ is the density of the last exact build. Each such
correction gains about two digits. Only an exact build can end the iterations.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from pyscf import scf

from slaterint.orbitals.subspace import Occupied, diagonalised, improved, residuals
from slaterint.pyscf.jk import stages
from slaterint.pyscf.jk.fitting import SlaterDF
from slaterint.pyscf.jk.interface import factor_of, is_fitted
from slaterint.pyscf.jk.stages import EXACT, Stage
from slaterint.pyscf.mole.features import is_replaced
from slaterint.pyscf.mole.intor import least_overlap
from slaterint.pyscf.mole.record import MeanField

LEAST_FUNCTIONS = 100  # with fewer, a cycle's time is not in its potential
_PATIENCE = 7  # cycles in which the gradient must halve
_FIRST_CORRECTION = 2e-4  # the RMS gradient of an orbital at which it comes
_GAIN = 1e-3  # the share of an exact gradient at which the next correction comes
_MARGIN = 0.3  # of the tolerance: what the rough cycles aim at
_NOISE = 5e-9  # of single precision in the gradient, over the norms of the occupied and of all orbitals
_SINGLE_OVERLAP = 1e-6  # a basis with a smaller overlap eigenvalue magnifies single precision too much
_LEAST_SINGLE, _LEAST_DOUBLE = 1e-6, 1e-8  # products of functions that count in a rough build
_STEERING = ("pre_kernel", "post_kernel", "eig", "_eigh", "get_grad", "get_fock", "make_rdm1")

Build = Callable[[np.ndarray], tuple[float, np.ndarray]]  # the energy and the Fock matrix of a density


def suits(mf: MeanField) -> bool:
    """A fitted SCF of some size, which the user does not steer cycle by cycle."""
    fit = factor_of(mf)
    if not (mf.two_level and is_fitted(mf) and isinstance(fit, SlaterDF)) or mf.only_dfj:
        return False
    if mf.mol.nao < LEAST_FUNCTIONS or mf.istype("ROHF") or mf.istype("GHF") or min(mf.mol.nelec) < 1:
        return False
    has_own_diis = mf.diis is not True or mf.DIIS is not scf.hf.SCF.DIIS or mf.diis_damp or mf.diis_file
    is_steered = callable(mf.callback) or callable(mf.check_convergence) or is_replaced(mf, *_STEERING)
    if has_own_diis or is_steered or np.any(mf.level_shift) or np.any(mf.damp) or mf.diis_start_cycle > 1:
        return False
    return mf.istype("KohnShamDFT") or fit.is_sparse()


class Outcome(NamedTuple):
    """Unless it has converged, the orbitals are the occupied ones of the last cycle."""

    converged: bool
    e_tot: float
    mo_energy: np.ndarray
    mo_coeff: np.ndarray
    mo_occ: np.ndarray
    gradient: float


class _History:
    """Pulay's DIIS. An error is the commutator of F and D, in orthonormal functions."""

    def __init__(self, length: int) -> None:
        self.focks, self._errors = deque[np.ndarray](maxlen=length), deque[np.ndarray](maxlen=length)
        self._products = np.zeros((0, 0))

    def add(self, fock: np.ndarray, error: np.ndarray) -> None:
        kept = self._products[1:, 1:] if len(self.focks) == self.focks.maxlen else self._products
        self.focks.append(fock)
        self._errors.append(error)
        self._products = np.pad(kept, (0, 1))
        self._products[-1] = self._products[:, -1] = [np.vdot(error, own) for own in self._errors]

    def shift(self, fock: np.ndarray, error: np.ndarray) -> None:
        """As if all had had this much more."""
        for own, its in zip(self.focks, self._errors, strict=True):
            own += fock
            its += error
        self._products.flat[:] = [np.vdot(a, b) for a in self._errors for b in self._errors]

    def extrapolated(self) -> tuple[np.ndarray, float]:
        """And the norm that is expected of its error."""
        scales = (self._products.diagonal() + 1e-300) ** -0.5
        weights = scales * np.linalg.lstsq(self._products * np.outer(scales, scales), scales, 1e-12)[0]
        weights /= weights.sum()
        fock = sum((weight * own for weight, own in zip(weights, self.focks, strict=True)), np.zeros(()))
        return fock, max(float(weights @ self._products @ weights), 0.0) ** 0.5


class TwoLevel:
    """`watch` gets each cycle's outcome, and may end the iterations by returning True."""

    def __init__(
        self, mf: MeanField, build: Build, functions: np.ndarray, watch: Callable[[Outcome], bool]
    ) -> None:
        self.mf, self._build, self._functions, self._watch = mf, build, functions, watch
        self._filling, self._history = 1 if mf.istype("UHF") else 2, _History(max(mf.diis_space * 3 // 2, 2))
        self._correction = self._anchor = np.zeros(())
        self._offset, least = 0.0, least_overlap(mf.mol)
        self._double = (
            Stage(True, np.float64, min(_LEAST_DOUBLE, least / 1000)) if mf.istype("KohnShamDFT") else EXACT
        )
        self._stage = (
            Stage(True, np.float32, min(_LEAST_SINGLE, least / 100))
            if least > _SINGLE_OVERLAP
            else self._double
        )

    def _plain(self, arrays: np.ndarray) -> np.ndarray:
        """Without the axis of spin, for a closed shell."""
        return arrays if self._filling == 1 else arrays[0]

    def _at(self, stage: Stage, density: np.ndarray) -> tuple[float, np.ndarray]:
        with stages.at(stage):
            energy, fock = self._build(density)
        return energy, np.array(fock).reshape(-1, *np.shape(fock)[-2:])

    def _diagonalised(self, focks: np.ndarray) -> list[Occupied]:
        return [
            diagonalised(fock, self._functions, n) for fock, n in zip(focks, self.mf.mol.nelec, strict=False)
        ]

    def _outcome(self, spaces: list[Occupied]) -> Outcome:
        most = max(own.orbitals.shape[1] for own in spaces)
        orbitals = np.array(
            [np.pad(own.orbitals, ((0, 0), (0, most - own.orbitals.shape[1]))) for own in spaces]
        )
        filling = np.array(
            [(np.arange(most) < own.orbitals.shape[1]) * float(self._filling) for own in spaces]
        )
        levels = np.array([own.levels[:most] for own in spaces])
        return Outcome(False, 0.0, self._plain(levels), self._plain(orbitals), self._plain(filling), np.inf)

    def _errors(self, focks: np.ndarray, spaces: list[Occupied]) -> np.ndarray:
        """Their norm is that of PySCF's orbital gradient."""
        halves = np.array(
            [residuals(f, self._functions, s) @ s.vectors.T for f, s in zip(focks, spaces, strict=True)]
        )
        return (halves - halves.mT) * (self._filling / 2**0.5)

    def _solution(
        self, energy: float, focks: np.ndarray, spaces: list[Occupied], tolerance: float
    ) -> Outcome | None:
        """With canonical orbitals of the same density, unless a Newton step would still gain the `tolerance`."""
        levels, orbitals, gain = list[np.ndarray](), list[np.ndarray](), 0.0
        for fock, space in zip(focks, spaces, strict=True):
            own, vectors, lowering = space.canonical(fock, self._functions)
            levels, orbitals, gain = [*levels, own], [*orbitals, vectors], gain + self._filling * lowering
        counts = np.array([own.orbitals.shape[1] for own in spaces])
        filling = (np.arange(len(levels[0])) < counts[:, None]) * float(self._filling)
        mo_energy, mo_coeff = self._plain(np.array(levels)), self._plain(np.array(orbitals))
        return (
            Outcome(True, energy, mo_energy, mo_coeff, self._plain(filling), 0.0)
            if gain < tolerance
            else None
        )

    def _correct(self, density: np.ndarray, spaces: list[Occupied], rough: tuple, exact: tuple) -> None:
        change = exact[1] - rough[1] - self._correction
        self._history.shift(change, self._errors(change, spaces))
        self._offset, self._correction, self._anchor = (
            exact[0] - rough[0],
            exact[1] - rough[1],
            np.asarray(density),
        )

    def run(self, density: np.ndarray, tolerances: tuple[float, float]) -> Outcome:
        spaces = self._diagonalised(first := self._at(self._stage, density)[1])
        occupied = sum(own.orbitals.shape[1] for own in spaces)
        aim = _MARGIN * min(tolerances[1], tolerances[0] ** 0.5)
        goal, expected, gradients = max(aim, _FIRST_CORRECTION * occupied**0.5), np.inf, list[float]()
        noise = _NOISE * np.linalg.norm(self._functions) * np.linalg.norm(spaces[0].orbitals)
        if self._double == EXACT:  # with no grid there is nothing to correct, and rounding alone ends the stage
            goal = max(aim, 10 * noise)
        for cycle in range(self.mf.max_cycle):
            now = self._outcome(spaces)
            density = self.mf.make_rdm1(now.mo_coeff, now.mo_occ)
            is_stuck = len(gradients) > 2 and 0.7 * min(gradients[:-2]) < min(gradients[-2:]) < 30 * noise
            is_due, rough = expected < goal or is_stuck or self._stage == EXACT, None
            if not is_due:
                rough = self._at(self._stage, density)
                energy = rough[0] + self._offset + (self._correction * (density - self._anchor)).sum()
                error = self._errors(fock := rough[1] + self._correction, spaces)
            if is_due or np.linalg.norm(error) < goal:
                energy, fock = exact = self._at(EXACT, density)
                gradient = np.linalg.norm(error := self._errors(fock, spaces))
                if gradient < tolerances[1] and (
                    found := self._solution(energy, fock, spaces, tolerances[0])
                ):
                    return found
                goal = max(min(aim, gradient / 3), _GAIN * gradient)
                if self._stage != self._double and (is_stuck or goal < noise or self._double == EXACT):
                    self._stage, rough = self._double, None
                if self._stage != EXACT or self._correction.any() or not is_due:
                    rough = exact if self._stage == EXACT else rough or self._at(self._stage, density)
                    self._correct(density, spaces, rough, exact)
                    gradients.clear()
            gradients.append(float(np.linalg.norm(error)))
            now = now._replace(e_tot=energy, gradient=gradients[-1])
            if self._watch(now) or min(gradients) > min(gradients[:-_PATIENCE], default=np.inf) / 2:
                break
            self._history.add(fock, error)
            fock, expected = self._history.extrapolated()
            if not cycle and not self._correction.any():  # the first step overshoots
                fock = (fock + first) / 2
            spaces = [improved(own, self._functions, space) for own, space in zip(fock, spaces, strict=True)]
        return now
