"""Excited states by linear response, of all orbitals or of a core; and the ionisation of a core, by ΔSCF."""

import warnings
from collections.abc import Sequence

import numpy as np
from pyscf import lib, tdscf
from pyscf.tdscf import _lr_eig

from slaterint.errors import AccuracyError, InputError
from slaterint.orbitals.projection import blocks, hartree_fock_orbitals, nearest_orbitals
from slaterint.pyscf.jobs.report import Record
from slaterint.pyscf.mole.guard import unavailable
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.response import Response

_SPARE = 3  # more states are sought than are wanted, so that the last is not passed over
_MIXED, _NOISE = 20, 0.1
_OF_CORE = 0.02  # the least share of the chosen 1s orbitals that an orbital of the core has
_LEADING = 0.05  # the least weight of a transition that is listed


def check_reference(mf: MeanField, triplets: bool) -> None:
    if mf.istype("GHF") or mf.istype("ROHF"):
        raise unavailable(
            f"an excited state of {type(mf).__name__}", "leave out --restricted and --spin-orbit"
        )
    if triplets and mf.istype("UHF"):
        raise InputError("triplets are the excitations of a closed shell; an open shell's keep its spin")


def _innermost(mf: MeanField, atoms: Sequence[int]) -> np.ndarray:
    """[function, atom]: S times each atom's 1s orbital."""
    found = np.zeros((mf.mol.nao, len(atoms)))
    for block in blocks(mf.mol.molecule):
        if not block.l and block.atom in atoms:
            orbitals = nearest_orbitals(block.shells, hartree_fock_orbitals(block.element.symbol, 0, 0))
            found[block.rows, atoms.index(block.atom)] = orbitals[:, 0]
    return mf.get_ovlp() @ found


def _by_spin(mf: MeanField) -> list[tuple[np.ndarray, np.ndarray]]:
    occupations = np.atleast_2d(mf.mo_occ)
    return list(
        zip(np.reshape(mf.mo_coeff, (len(occupations), mf.mol.nao, -1)), occupations > 0, strict=True)
    )


def _warn_of_instability(mf: MeanField, triplets: bool) -> None:
    """PySCF leaves out a root that is negative or imaginary."""
    if Response(mf, imaginary=False, triplet=triplets).lowest_eigenvalue() < -1e-3:
        warnings.warn(
            "the ground state is unstable, so a lower state is missing from these and the others are doubtful; "
            "try --tda, or a functional with less exact exchange",
            stacklevel=2,
        )


def _transitions(vectors: tuple, holes: list[np.ndarray], empty: list[np.ndarray]) -> list[Record]:
    """Orbitals count from 0, and the weights X² - Y² of all add up to 1."""
    x, y = (own if len(holes) > 1 else [own] for own in vectors)
    weights = [np.abs(a) ** 2 - np.abs(b) ** 2 for a, b in zip(x, y, strict=True)]
    total, largest = sum(own.sum() for own in weights), max(own.max(initial=0.0) for own in weights)
    found = [
        {
            "from": int(holes[spin][i]),
            "to": int(empty[spin][a]),
            "spin": ("alpha", "beta")[spin] if len(holes) > 1 else None,
            "weight": float(own[i, a] / total),
        }
        for spin, own in enumerate(weights)
        for i, a in np.argwhere(own >= min(_LEADING * total, largest))
    ]
    return sorted(found, key=lambda own: -own["weight"])


def _guess(solver: lib.StreamObject, mf: MeanField) -> np.ndarray:
    """The lowest transitions, each with a little of the next ones: a symmetry that none has would never be found."""
    vectors, count = solver.get_init_guess(mf, _MIXED * solver.nstates), solver.nstates
    others = vectors[count:]
    noise = np.random.default_rng(0).normal(size=(count, len(others))) / np.sqrt(
        np.arange(len(others)) + count
    )
    return np.linalg.qr((vectors[:count] + _NOISE * noise @ others).T)[0].T


def excitations(mf: MeanField, states: int, tda: bool, triplets: bool, core: Sequence[int] = ()) -> Record:
    """With `core`, only the 1s electrons of those atoms are excited."""
    spins, chosen = _by_spin(mf), _innermost(mf, core)
    active = [
        full & (((chosen.T @ own) ** 2).sum(axis=0) > _OF_CORE if core else True) for own, full in spins
    ]
    holes, empty = [np.flatnonzero(own) for own in active], [np.flatnonzero(~full) for _, full in spins]
    if states > (most := sum(len(i) * len(a) for i, a in zip(holes, empty, strict=True))):
        raise InputError(f"this basis has only {most} such excitations; ask for fewer, or use a larger basis")
    frozen = [np.flatnonzero(full & ~own).tolist() for own, (_, full) in zip(active, spins, strict=True)]
    solver = (tdscf.TDA if tda else tdscf.TDDFT)(mf)
    solver.set(nstates=min(states + _SPARE, most), max_cycle=200, conv_tol=1e-4, verbose=0)
    solver.frozen = (frozen if len(spins) > 1 else frozen[0]) if any(frozen) else None
    if len(spins) == 1:
        solver.singlet = not triplets
    if not core and (triplets or len(spins) > 1):
        _warn_of_instability(mf, triplets)
    try:
        with lib.temporary_env(
            _lr_eig, MAX_SPACE_INC=None
        ):  # PySCF would add 20 vectors a step, for any nstates
            solver.kernel(x0=_guess(solver, mf))
    except (RuntimeError, np.linalg.LinAlgError) as error:
        if isinstance(error, NotImplementedError):
            raise
        raise AccuracyError(
            f"the excited states failed, as they do for an unstable state ({error}); try --tda"
        ) from None
    if len(solver.e) < states or not np.all(solver.converged[:states]):
        raise AccuracyError("the excited states did not converge; try --tda, or another number of states")
    return {
        "approximation": "TDA" if tda else "TDDFT" if mf.istype("KohnShamDFT") else "TDHF",
        "excited_multiplicity": None if len(spins) > 1 else 3 if triplets else 1,
        "core_atoms": list(core),
        "excitation_energies": solver.e[:states].tolist(),
        "oscillator_strengths": [0.0] * states
        if triplets
        else solver.oscillator_strength()[:states].tolist(),
        "transitions": [_transitions(own, holes, empty) for own in solver.xy[:states]],
    }


def _with_hole(mf: MeanField, core: np.ndarray, spin: int) -> tuple[np.ndarray, np.ndarray]:
    """The hole is that 1s orbital's part among the occupied ones, and so lies on one of several like atoms."""
    orbitals, filled = (np.array(own) for own in zip(*(_by_spin(mf) * 2)[:2], strict=True))
    occupied = np.flatnonzero(filled[spin])
    orbitals[spin][:, occupied] = (
        orbitals[spin][:, occupied] @ np.linalg.svd((core @ orbitals[spin][:, occupied])[None])[2].T
    )
    filled[spin, occupied[0]] = False
    return orbitals, filled.astype(float)


def core_ionisation(mf: MeanField, atoms: Sequence[int]) -> Record:
    """An open shell loses a β electron, which leaves the higher spin."""
    if not mf.mol.nelec[1]:
        raise InputError("there is no closed core to ionise")
    found = []
    for atom, core in zip(atoms, _innermost(mf, atoms).T, strict=True):
        ion = (mf.to_uks() if mf.istype("KohnShamDFT") else mf.to_uhf()).set(
            chkfile=None, init_guess="minao", scf_summary={}
        )
        ion.set(nelec=(mf.mol.nelec[0], mf.mol.nelec[1] - 1), configuration=_with_hole(mf, core, 1))
        if not ion.set(conv_tol_grad=max(mf.conv_tol_grad or 0.0, 1e-5)).run().converged:
            raise AccuracyError(f"the SCF with a hole in the core of atom {atom + 1} did not converge")
        found.append(float(ion.e_tot - mf.e_tot))
    return {"core_atoms": list(atoms), "ionization_energies": found}
