"""Excited states by linear response, of all occupied orbitals or of a core.

PySCF gives the response and the eigensolvers. Its drivers drop low roots unannounced, and take no localised core.
"""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pyscf import lib, tdscf
from pyscf.tdscf import _lr_eig

from slaterint.errors import AccuracyError, InputError
from slaterint.pyscf.jobs.core_holes import innermost, localised, owners
from slaterint.pyscf.jobs.report import Record
from slaterint.pyscf.mole import suitability
from slaterint.pyscf.mole.guard import unavailable
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.response import Response
from slaterint.pyscf.terms import solvent

_SPARE = 3  # more states are sought than are wanted, so that the last is not passed over
_MIXED, _NOISE = 20, 0.1
_LEADING = 0.05  # the least weight of a transition that is listed
_LOWEST = 1e-3  # hartree: a lower root is not told from a turn of a degenerate ground state
_SOFTEST = 2e-4  # hartree: an eigenvalue of the SCF's Hessian below that may be negative
_SOLVER = {"tol_residual": 1e-4, "lindep": 1e-16, "max_cycle": 200, "verbose": lib.logger.Logger(verbose=0)}


def check_reference(mf: MeanField, triplets: bool) -> None:
    if mf.istype("GHF") or mf.istype("ROHF"):
        raise unavailable(
            f"an excited state of {type(mf).__name__}", "leave out --restricted and --spin-orbit"
        )
    if triplets and mf.istype("UHF"):
        raise InputError("triplets are the excitations of a closed shell; an open shell's keep its spin")


class _Spin(NamedTuple):
    holes: np.ndarray  # [function, orbital]
    particles: np.ndarray
    gaps: np.ndarray  # [hole, particle]
    numbers: tuple[np.ndarray, np.ndarray]  # of the SCF's orbitals that are most like them


class _Transitions:
    """An amplitude is a vector over the spins, the holes and the particles."""

    def __init__(self, mf: MeanField, core: Sequence[int]) -> None:
        filled, self._spins = np.atleast_2d(mf.mo_occ) > 0, list[_Spin]()
        orbitals = np.reshape(mf.mo_coeff, (len(filled), mf.mol.nao, -1))
        chosen = innermost(mf, core)
        for own, levels, full in zip(orbitals, np.atleast_2d(mf.mo_energy), filled, strict=True):
            turn = localised(chosen, own[:, full], levels[full]) if core else np.eye(full.sum())
            numbers = (
                np.flatnonzero(full)[[np.abs(column).argmax() for column in turn.T]],
                np.flatnonzero(~full),
            )
            gaps = levels[~full] - (levels[full] @ turn**2)[:, None]
            self._spins.append(_Spin(own[:, full] @ turn, own[:, ~full], gaps, numbers))
        self._owners = [
            [owners(chosen, core, hole) if core else None for hole in own.holes.T] for own in self._spins
        ]
        self.gaps = np.concatenate([own.gaps.ravel() for own in self._spins])
        self.filling = 2 / len(filled)

    def _split(self, vectors: np.ndarray) -> list[tuple[_Spin, np.ndarray]]:
        parts = zip(self._spins, np.split(vectors, [self._spins[0].gaps.size], axis=1), strict=False)
        return [(own, part.reshape(len(vectors), *own.gaps.shape)) for own, part in parts]

    def densities(self, vectors: np.ndarray) -> np.ndarray:
        """[vector, a, b], after the spin if there are two."""
        found = np.array([own.particles @ part.mT @ own.holes.T for own, part in self._split(vectors)])
        return found if len(found) > 1 else 2 * found[0]

    def elements(self, matrices: np.ndarray) -> np.ndarray:
        """Of matrices in that shape, or of one set for both spins."""
        spins = zip(self._spins, np.broadcast_to(matrices, (2, *matrices.shape[-3:])), strict=False)
        return np.hstack([(own.holes.T @ m.mT @ own.particles).reshape(len(m), -1) for own, m in spins])

    def leading(self, weights: np.ndarray) -> list[Record]:
        """Orbitals count from 0."""
        found = [
            {
                "from": int(own.numbers[0][i]),
                "to": int(own.numbers[1][a]),
                "spin": ("alpha", "beta")[spin] if len(self._spins) > 1 else None,
                "atoms": self._owners[spin][i],
                "weight": float(part[0, i, a]),
            }
            for spin, (own, part) in enumerate(self._split(weights[None]))
            for i, a in np.argwhere(part[0] >= min(_LEADING, weights.max()))
        ]
        return sorted(found, key=lambda own: -own["weight"])


class _Roots(NamedTuple):
    """X² - Y² adds up to 1 for each."""

    energies: np.ndarray
    converged: np.ndarray
    x: np.ndarray
    y: np.ndarray


def _guess(gaps: np.ndarray, count: int) -> np.ndarray:
    """The lowest transitions, each with a little of the next ones: a symmetry that none has would never be found."""
    order, vectors = np.argsort(gaps, kind="stable")[: _MIXED * count], np.zeros((count, len(gaps)))
    noise = np.random.default_rng(0).normal(size=(count, len(order) - count))
    vectors[:, order] = np.hstack([np.eye(count), _NOISE * noise / np.sqrt(np.arange(count, len(order)))])
    return np.linalg.qr(vectors.T)[0].T


def _symmetric(solver: lib.StreamObject, space: _Transitions, count: int, is_casida: bool) -> _Roots:
    """The eigenvectors of A; or without exact exchange, where A - B is diagonal, of Casida's matrix.

    An imaginary root comes back as a negative one.
    """
    response = solver.gen_response(**_spin_option(solver), hermi=int(is_casida))
    scales = np.sqrt(space.gaps) if is_casida else 1.0
    diagonal = space.gaps * scales**2

    def product(vectors: np.ndarray) -> np.ndarray:
        densities = space.densities(vectors * scales)
        potentials = response(densities + densities.mT if is_casida else densities)
        return diagonal * vectors + scales * space.elements(np.asarray(potentials))

    converged, values, vectors = _lr_eig.eigh(
        product,
        _guess(space.gaps, count),
        solver.get_precond(diagonal),
        nroots=count,
        pick=lambda values, vectors, *_: (values, vectors, np.arange(len(values))),
        max_memory=solver.max_memory,
        **_SOLVER,
    )
    if not is_casida:
        return _Roots(values, converged, vectors, 0 * vectors)
    energies = np.sqrt(np.abs(values))
    ratios = np.sqrt(space.gaps / np.maximum(energies, _LOWEST)[:, None])
    x, y = (vectors * (ratios + sign / ratios) / 2 for sign in (1, -1))
    return _Roots(energies * np.sign(values), converged, x, y)


def _paired(solver: lib.StreamObject, space: _Transitions, count: int) -> _Roots:
    """The real roots of the whole problem, for X and Y together."""
    response, diagonal = solver.gen_response(**_spin_option(solver), hermi=0), np.r_[space.gaps, -space.gaps]

    def product(vectors: np.ndarray) -> np.ndarray:
        x, y = np.hsplit(vectors, 2)
        potentials = np.asarray(response(space.densities(x) + space.densities(y).mT))
        return diagonal * vectors + np.hstack([space.elements(potentials), -space.elements(potentials.mT)])

    start = _guess(space.gaps, count)
    converged, energies, vectors = _lr_eig.real_eig(
        product,
        np.hstack([start, 0 * start]),
        solver.get_precond(diagonal),
        nroots=count,
        max_memory=solver.max_memory,
        **_SOLVER,
    )
    x, y = np.hsplit(vectors, 2)
    lengths = np.sqrt(np.abs((x**2 - y**2).sum(axis=1)))[:, None]
    return _Roots(energies, converged, x / lengths, y / lengths)


def _spin_option(solver: lib.StreamObject) -> dict[str, bool]:
    return {} if solver.singlet is None else {"singlet": solver.singlet}


def _lowest_roots(
    solver: lib.StreamObject, space: _Transitions, states: int, form: str
) -> tuple[_Roots, int]:
    """Those above the ground state, and how many others there were."""
    below = 0
    while True:
        count = min(below + states + _SPARE, len(space.gaps))
        # PySCF would add 20 vectors a step, for any count.
        with lib.temporary_env(_lr_eig, MAX_SPACE_INC=None):
            roots = (
                _paired(solver, space, count)
                if form == "paired"
                else _symmetric(solver, space, count, form == "casida")
            )
        below = int((roots.energies < _LOWEST).sum())
        if below + states < count or count == len(space.gaps):
            return _Roots(*(own[below : below + states] for own in roots)), below


def excitations(mf: MeanField, states: int, tda: bool, triplets: bool, core: Sequence[int] = ()) -> Record:
    """With `core`, only the 1s electrons of those atoms are excited."""
    space, is_dft = _Transitions(mf, core), mf.istype("KohnShamDFT")
    if states > (most := len(space.gaps)):
        raise InputError(f"this basis has only {most} such excitations; ask for fewer, or use a larger basis")
    solvent.warn_of_unknown_index(mf)
    solver = (tdscf.TDA if tda else tdscf.TDDFT)(mf.copy().set(verbose=0))
    solver.singlet = None if mf.istype("UHF") else not triplets
    form = "tda" if tda else "casida" if is_dft and not mf._numint.is_hybrid_xc(mf.xc) else "paired"
    advice = "try --follow-instability, another spin" + ", or --tda" * (not tda)
    if form == "casida" and space.gaps.min() <= 0:
        raise AccuracyError(f"an empty orbital lies no higher than an occupied one; {advice}")
    if is_soft := form == "paired" and not core:
        hessian = Response(mf, imaginary=False, triplet=triplets, nonlocal_part=not solver.exclude_nlc)
        is_soft = hessian.lowest_eigenvalue(1e-6) < _SOFTEST
    try:
        roots, below = _lowest_roots(solver, space, states, form)
    except NotImplementedError:
        raise
    except (RuntimeError, np.linalg.LinAlgError):
        raise AccuracyError(
            f"the excited states failed, as they do for an unstable state; {advice}"
        ) from None
    if below or is_soft:
        lost = f"{below} root{'s' * (below > 1)} at or below it" if below else "any root at or below it"
        warnings.warn(
            f"the ground state is unstable or degenerate: this list leaves out {lost}, and the others may be "
            f"doubtful; {advice}",
            stacklevel=2,
        )
    if len(roots.energies) < states or not roots.converged.all():
        raise AccuracyError("the excited states did not converge; try --tda, or another number of states")
    suitability.check_excitations(mf, roots.energies)
    dipoles = (roots.x + roots.y) @ space.elements(mf.mol.intor("int1e_r")).T
    strengths = 2 / 3 * space.filling * roots.energies * (dipoles**2).sum(axis=1) * (not triplets)
    return {
        "approximation": "TDA" if tda else "TDDFT" if is_dft else "TDHF",
        "excited_multiplicity": None if mf.istype("UHF") else 3 if triplets else 1,
        "core_atoms": list(core),
        "excitation_energies": roots.energies.tolist(),
        "oscillator_strengths": strengths.tolist(),
        "transitions": [space.leading(own) for own in roots.x**2 - roots.y**2],
    }
