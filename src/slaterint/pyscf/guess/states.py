"""The search for the lowest SCF state: several starts, a test of stability, and random restarts."""

import warnings
from typing import Any

import numpy as np
from pyscf import lib, scf

from slaterint.orbitals.atoms import metal_orbitals, metals
from slaterint.orbitals.rotations import Determinant, mixed_at_random
from slaterint.orbitals.stability import downhill
from slaterint.pyscf.guess import checkpoint, determinants, diagnosis
from slaterint.pyscf.guess.broken_symmetry import are_wanted
from slaterint.pyscf.guess.diagnosis import is_delicate, warn_of_holes
from slaterint.pyscf.guess.solver import Solver, State
from slaterint.pyscf.jk import stages
from slaterint.pyscf.jk.sizes import is_large
from slaterint.pyscf.mole.record import MeanField
from slaterint.runtime import progress

_WITHIN_REACH = 0.1  # hartree: a saddle further above the best state so far is not followed
# A start is given up once its gradient is this small, if it is still this far (hartree) beyond reach.
# With level gaps of 0.05 hartree or more, it has less than that left to fall.
_NEARLY_THERE, _HOPELESS = 0.05, 0.05
_FAR_OFF = 5.0  # hartree
_MOST_DESCENTS = 8
_SAME_ENERGY = 1e-7  # hartree: a later start must gain more, so that rounding does not pick among equals
_ROUGH = 1e-8, 3e-5  # in the energy and the gradient: enough to compare states, and to test their stability
_STILL_HELD = 0.5  # the least overlap of each orbital with those of a chosen configuration
_MUCH_LOWER = 1e-3  # hartree
_CONTAMINATED = 0.05  # in ⟨S²⟩
_COARSE = stages.Stage(is_rough=True)  # serves a test that only warns
_FRONTIERS = (3, 2), (6, 3)  # how many occupied and empty orbitals a restart mixes, in turn


def _in_order(state: State) -> State:
    """Occupied orbitals first, as PySCF's correlated methods assume."""
    if np.all(np.diff(state.mo_occ) <= 0):
        return state
    order = np.argsort(-np.asarray(state.mo_occ), kind="stable")
    energies = np.take_along_axis(np.asarray(state.mo_energy), order, -1)
    if hasattr(state.mo_energy, "mo_ea"):  # ROHF's alpha and beta energies
        tags = {tag: getattr(state.mo_energy, tag)[order] for tag in ("mo_ea", "mo_eb")}
        energies = lib.tag_array(energies, **tags)
    orbitals = np.take_along_axis(np.asarray(state.mo_coeff), order[..., None, :], -1)
    return State(*state[:2], energies, orbitals, np.take_along_axis(np.asarray(state.mo_occ), order, -1))


def _lowest(states: list[State]) -> State:
    best = states[0]
    for state in states[1:]:
        is_sounder = state.converged > best.converged and state.e_tot < best.e_tot + 1e-6
        if state.e_tot < best.e_tot - _SAME_ENERGY or is_sounder:
            best = state
    return best


def _occupied_levels(state: State) -> np.ndarray:
    return np.sort(np.asarray(state.mo_energy)[np.asarray(state.mo_occ) > 0])


class _Search:
    def __init__(self, solver: Solver) -> None:
        self.solver, self.mf = solver, solver.mf
        self.known: list[State] = []  # every solution so far
        self.on_grid = isinstance(self.mf, scf.hf.KohnShamDFT)
        self.is_small = self.mf.mol.nao <= (60 if self.on_grid else 100)

    def is_no_start(self, state: State, gradient: float) -> bool:
        """Iterations that begin far off forget their start. They are a dear random restart, worth it only if small."""
        is_large = not self.is_small and self.mf.mol.natm > 3
        is_far = is_large and any(state.e_tot > other.e_tot + _FAR_OFF for other in self.known)
        return is_far or self.leads_nowhere(state, gradient)

    def leads_nowhere(self, state: State, gradient: float) -> bool:
        """Whether iterations are about to end out of reach, or at a known solution or one of its symmetry's images."""
        best = min((other.e_tot for other in self.known), default=np.inf)
        if gradient < _NEARLY_THERE and state.e_tot > best + _WITHIN_REACH + _HOPELESS:
            return True
        return gradient < 5e-3 and any(
            -1e-6 < state.e_tot - other.e_tot < 2e-4
            and np.allclose(_occupied_levels(state), _occupied_levels(other), rtol=0, atol=3e-3)
            for other in self.known
        )

    def note(self, state: State) -> State:
        self.known += [state] * bool(state.converged)
        return state

    def ways_down(self, state: State) -> list[Determinant]:
        self.solver.stage = "testing stability"
        # A smaller curvature is a rotation among degenerate orbitals. A DFT grid makes those slightly uneven.
        flat = 1e-3 if self.on_grid else 1e-4
        return list(downhill(self.solver.determinant(state.mo_coeff, state.mo_occ), flat))

    def descend(self, state: State) -> State:
        for _ in range(_MOST_DESCENTS):
            ways = self.ways_down(state) if state.converged else []
            self.solver.stage = "following an instability"
            lower = _lowest([state, *(self.note(self.solver.relax(way, self.leads_nowhere)) for way in ways)])
            if lower is state:
                return state
            state = lower
        warnings.warn(
            f"the SCF may still be unstable after {_MOST_DESCENTS} descents; run it again", stacklevel=2
        )
        return state

    def settle(self, states: list[State]) -> State:
        """The lowest of the minima below these."""
        settled: list[State] = []
        for state in sorted(states, key=lambda state: round(state.e_tot, 6)):
            if not settled or (state.converged and state.e_tot < _lowest(settled).e_tot + _WITHIN_REACH):
                settled.append(self.descend(state))
        return _lowest(settled)

    def restart(self, best: State) -> State:
        """Random restarts, until some in a row have gained nothing. Where they are cheap, more are tried."""
        mol, random = self.mf.mol, np.random.default_rng(0)
        atomic = self.mf.get_ovlp() @ metal_orbitals(mol.molecule)
        frontiers: list[np.ndarray | tuple[int, int]] = [atomic] * bool(atomic.size) + list(_FRONTIERS)
        patience = 2 if not self.is_small or mol.natm == 1 else 4 if self.on_grid else 8
        ends: list[float] = []  # since the last real gain
        for number in range(4 * patience):
            self.solver.stage, best = f"random restart {number + 1}", _in_order(best)
            orbitals = mixed_at_random(best.mo_coeff, best.mo_occ, frontiers[number % len(frontiers)], random)
            state = self.solver.relax(self.solver.determinant(orbitals, best.mo_occ), self.leads_nowhere)
            ends = [] if state.e_tot < best.e_tot - _MUCH_LOWER else [*ends, state.e_tot]
            if self.note(state).e_tot < best.e_tot - 1e-6:
                best = self.descend(state)
            elsewhere = sum(end > best.e_tot + _MUCH_LOWER for end in ends)  # a sign of more minima
            if len(ends) >= patience * (2 if elsewhere else 1) and elsewhere < len(ends):
                return best
        if min(ends, default=np.inf) > best.e_tot + _MUCH_LOWER:
            warnings.warn(
                "the SCF has many minima, and its last random restarts did not come back to the lowest that it "
                "found. There may be a lower one: try a start from a neighbouring geometry or another method",
                stacklevel=2,
            )
        return best

    def hold(self) -> State:
        start = determinants.chosen_start(self.mf)
        state = self.solver.begin(start)
        found, overlap = np.array(self.mf.make_rdm1(state.mo_coeff, state.mo_occ)), self.mf.get_ovlp()
        wanted, found = start.densities, found if found.ndim == 3 else found / 2
        if np.einsum("sij,ji->s", wanted - wanted @ overlap @ found, overlap).real.max() > _STILL_HELD:
            warnings.warn("the SCF has left the configuration that it was to hold", stacklevel=2)
            return state._replace(converged=False)
        return state

    def warn_of_saddle(self, state: State) -> None:
        """A closed shell keeps its symmetry, which correlated methods and scans want, unless told otherwise."""
        with stages.at(_COARSE if self.on_grid and is_large(self.mf.mol) else stages.EXACT):
            ways = self.ways_down(state)
        if ways:
            warnings.warn(
                "this closed-shell solution is a saddle point: a state of lower symmetry lies below it. "
                "follow_instability=True or --follow-instability finds that",
                stacklevel=2,
            )

    def lowest(self, density: np.ndarray | None, is_one_more: bool) -> State:
        mf, solver, wanted = self.mf, self.solver, self.solver.tolerances
        delicate, molecule = is_delicate(mf), mf.mol.molecule
        follow = delicate if mf.follow_instability is None else mf.follow_instability
        rough = wanted if callable(mf.check_convergence) else tuple(np.maximum(wanted, _ROUGH))
        solver.tolerances = rough if follow else wanted
        is_atomic = isinstance(mf.init_guess, str) and mf.init_guess.lower() in ("minao", "atom")
        free = is_atomic and (density is None or (is_one_more and follow and not are_wanted(mf)))
        states = [] if density is None else [self.note(solver.iterate(density))]
        if free and delicate and getattr(mf, "init_guess_breaksym", 0) in (None, 0, 1):
            starts = list(determinants.starts(mf))[: None if follow else 1]
            for number, start in enumerate(starts, 1):
                solver.stage = f"start {number} of {len(starts)}"
                states.append(self.note(solver.begin(start, self.is_no_start)))
        elif density is None:
            states = [self.note(solver.iterate(None))]
        first = _lowest(states)
        if not follow:
            if mf.follow_instability is not None or not first.converged:
                return first
            if not solver.has_failed and diagnosis.gap(first.mo_energy, first.mo_occ) > -1e-6:
                is_narrow = diagnosis.has_small_gap(mf, first.mo_energy, first.mo_coeff, first.mo_occ)
                if is_narrow or diagnosis.has_broken_bond(molecule):
                    self.warn_of_saddle(first)
                    solver.determinant(first.mo_coeff, first.mo_occ)  # for the parts of the energy
                return first
        solver.tolerances = rough
        best = self.settle(states)
        if not best.converged:
            return best
        if free and (
            metals(molecule)
            or best.e_tot < first.e_tot - 1e-4
            or diagnosis.has_broken_bond(molecule)
            or diagnosis.spin_contamination(mf, best.mo_coeff, best.mo_occ) > _CONTAMINATED
        ):
            best = self.restart(best)
        solver.tolerances, solver.stage = wanted, "converging"
        return solver.relax(solver.determinant(best.mo_coeff, best.mo_occ))


def find_state(
    mf: MeanField, density: np.ndarray | None, options: dict[str, Any], is_one_more: bool = False
) -> tuple[State, int]:
    """The state, and the Fock builds that it took. A density replaces a search's starts, unless `is_one_more`."""
    if mf.chkfile and "dump_chk" not in options:
        checkpoint.save_molecule(mf)
    with progress.narrated("SCF") as tell, stages.at(stages.EXACT):
        search = _Search(Solver(mf, options, tell))
        state = search.lowest(density, is_one_more) if mf.configuration is None else search.hold()
    if state.converged and mf.configuration is None:
        warn_of_holes(state.mo_energy, state.mo_occ)
    return _in_order(state), search.solver.cycles


def lower_orbitals(mf: MeanField) -> np.ndarray | None:
    """Orbitals some way down an instability of this solution, or None if it has none."""
    with progress.narrated("SCF") as tell:
        search = _Search(Solver(mf, {}, tell))
        ways = search.ways_down(State(True, mf.e_tot, mf.mo_energy, mf.mo_coeff, mf.mo_occ))
        search.solver.determinant(mf.mo_coeff, mf.mo_occ)  # for the parts of the energy
    return ways[0].mo_coeff if ways else None
