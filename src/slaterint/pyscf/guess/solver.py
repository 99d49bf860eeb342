"""From one start to one SCF solution: PySCF's DIIS while it does well, and then direct minimisation."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from pyscf import lib, scf
from pyscf.soscf import newton_ah

from slaterint.orbitals.determinants import maximum_overlap
from slaterint.orbitals.rotations import Determinant, minimize
from slaterint.pyscf.guess import two_level
from slaterint.pyscf.guess.determinants import Start
from slaterint.pyscf.mole.record import MeanField

_LEAST_CYCLES = 15  # a smaller max_cycle is meant, and gets no second solver
_PATIENCE = 7  # cycles in which DIIS must halve the gradient
_MOST_MISSES = 4  # cycles in a row whose energy is above an earlier one's
_STEPS_PER_CYCLE = 8  # the minimiser's limit, over max_cycle
_NEAR = 1e-2  # the gradient of a state that is worth going on from
_SWING = 0.05  # hartree, between a level and its value in the Fock matrix that it makes
_CHECKPOINT_INTERVAL = 1.0  # seconds. A file each cycle would cost a small job as much as its J and K

Locals = dict[str, Any]  # the variables of PySCF's kernel, as its callbacks get them
GiveUp = Callable[["State", float], bool]  # of a state on the way, and the norm of its gradient


class State(NamedTuple):
    converged: bool
    e_tot: float
    mo_energy: np.ndarray
    mo_coeff: np.ndarray
    mo_occ: np.ndarray


class _Interrupted(Exception):
    pass


class Solver:
    """`tell` gets the progress. `cycles` counts the Fock builds, and `has_failed` says whether DIIS ever has."""

    def __init__(self, mf: MeanField, options: dict[str, Any], tell: Callable[[str], None]) -> None:
        self.mf, self._options, self._tell = mf, options, tell
        self.tolerances = mf.conv_tol, mf.conv_tol_grad or mf.conv_tol**0.5
        self.stage = "iterating"
        self.cycles = 0
        self.has_failed = False
        self._saved_at = time.monotonic()
        self._one_electron: tuple[np.ndarray, ...] = ()
        self._functions: np.ndarray | None = None

    def _count(self, energy: float) -> None:
        self.cycles += 1
        self._tell(f"{self.stage}, cycle {self.cycles}, E = {energy:.6f}")

    def _save(self, now: Locals) -> None:
        """A user's callback may read the file, and so finds every cycle there."""
        due = callable(self.mf.callback) or time.monotonic() - self._saved_at > _CHECKPOINT_INTERVAL
        if due and self.mf.chkfile and "dump_chk" not in self._options:
            self.mf.dump_chk(now)
            self._saved_at = time.monotonic()

    def _of_density(self, density: np.ndarray) -> tuple[float, np.ndarray]:
        mf = self.mf
        hcore, overlap = self._one_electron = self._one_electron or (mf.get_hcore(), mf.get_ovlp())
        potential = mf.get_veff(mf.mol, density)
        return mf.energy_tot(density, hcore, potential), mf.get_fock(hcore, overlap, potential, density)

    def _build(self, mo_coeff: np.ndarray, mo_occ: np.ndarray) -> tuple[float, np.ndarray]:
        energy, fock = self._of_density(self.mf.make_rdm1(mo_coeff, mo_occ))
        self._count(energy)
        lib.logger.info(self.mf, "%s: cycle= %d E= %.15g", self.stage, self.cycles, energy)
        return energy, fock

    def determinant(self, mo_coeff: np.ndarray, mo_occ: np.ndarray) -> Determinant:
        return Determinant(self._build, mo_coeff, mo_occ)

    def _state(self, point: Determinant, converged: bool) -> State:
        mo_energy, mo_coeff = self.mf.canonicalize(point.mo_coeff, point.mo_occ, point.fock)
        return State(converged, point.e_tot, mo_energy, mo_coeff, point.mo_occ)

    def relax(self, point: Determinant, give_up: GiveUp | None = None) -> State:
        """The minimum below that point."""
        if callable(self.mf.check_convergence):
            return self._newton(point.mo_coeff, point.mo_occ)

        def watch(point: Determinant) -> bool:
            state = self._state(point, False)
            self._save(state._asdict())
            return give_up is not None and give_up(state, float(np.linalg.norm(point.gradient)))

        return self._state(*minimize(point, self.tolerances, _STEPS_PER_CYCLE * self.mf.max_cycle, watch))

    def _newton(self, mo_coeff: np.ndarray, mo_occ: np.ndarray) -> State:
        """PySCF's second-order solver, which can stay at a saddle point and calls a user's `check_convergence`."""
        mf = self.mf
        # With PySCF's own thresholds the inner solver stops at a gradient of about 1e-6.
        solver = newton_ah.newton(mf).set(ah_conv_tol=1e-20, ah_lindep=1e-24, chkfile=None)
        solver.verbose = mf.verbose if mf.verbose > lib.logger.NOTE else 0
        limits = *self.tolerances, mf.max_cycle, False

        def count(now: Locals) -> None:
            self._count(now["e_tot"])

        return State(*newton_ah.kernel(solver, mo_coeff, mo_occ, None, *limits, count, solver.verbose))

    def _by_two_levels(self, density: np.ndarray, give_up: GiveUp | None) -> State | np.ndarray:
        """The state where that ends; or if it stalls, the density from which PySCF's DIIS is to try."""
        mf, hopeless = self.mf, False

        def watch(now: two_level.Outcome) -> bool:
            nonlocal hopeless
            self._count(now.e_tot)
            lib.logger.info(mf, "cycle= %d E= %.15g  |g|= %4.3g", self.cycles, now.e_tot, now.gradient)
            self._save(now._asdict())
            hopeless = give_up is not None and give_up(State(*now[:-1]), now.gradient)
            return hopeless

        if self._functions is None:
            self._functions = mf.check_linear_dependency(mf.get_ovlp())
        end = two_level.TwoLevel(mf, self._of_density, self._functions, watch).run(density, self.tolerances)
        if end.converged:
            self._count(end.e_tot)
        if end.converged or hopeless:
            return State(*end[:-1])
        return mf.make_rdm1(end.mo_coeff, end.mo_occ) if end.gradient < _NEAR else density

    def iterate(
        self, density: np.ndarray | None, held: np.ndarray | None = None, give_up: GiveUp | None = None
    ) -> State:
        """`held` is a determinant's two densities, whose occupations are kept by maximum overlap."""
        mf, gradients = self.mf, list[float]()
        is_plain = held is None and not self._options and (density is None or np.isrealobj(density))
        if is_plain and mf.max_cycle >= _LEAST_CYCLES and two_level.suits(mf):
            found = self._by_two_levels(
                mf.get_init_guess(mf.mol, mf.init_guess) if density is None else density, give_up
            )
            if isinstance(found, State):
                return found
            density = found
        lowest: State | None = None
        misses = 0
        hopeless = swings = False
        patience = _PATIENCE if mf.configuration is None else _LEAST_CYCLES

        def watch(now: Locals) -> None:
            nonlocal lowest, misses, hopeless
            state = State(False, *(now[name] for name in State._fields[1:]))
            self._count(state.e_tot)
            self._save(now)
            if callable(mf.callback):
                mf.callback(now)
            gradients.append(now["norm_gorb"])
            lowest = state if lowest is None or state.e_tot < lowest.e_tot else lowest
            misses = misses + 1 if state.e_tot > lowest.e_tot + 1e-5 and mf.configuration is None else 0
            hopeless = give_up is not None and state is lowest and give_up(state, gradients[-1])
            is_slow = min(gradients) > min(gradients[:-patience], default=np.inf) / 2
            stalled = is_slow or misses >= _MOST_MISSES
            if hopeless or (stalled and not now["scf_conv"] and mf.max_cycle >= _LEAST_CYCLES):
                raise _Interrupted

        def inspect(end: Locals) -> None:
            """Charge can swing between two mirror images, each of which passes the tests of convergence."""
            nonlocal swings
            orbitals = np.asarray(end["mo_coeff"])
            levels = (orbitals.conj() * (end["fock"] @ orbitals)).sum(axis=-2)
            swings = bool((np.abs(levels - end["mo_energy"]) * end["mo_occ"] > _SWING).any())
            post_kernel(end)

        post_kernel, before = mf.post_kernel, dict(vars(mf))
        own: dict[str, Callable] = {"post_kernel": inspect}
        if held is not None:
            overlap, nelec = mf.get_ovlp(), mf.mol.nelec
            own["get_occ"] = lambda _=None, orbitals=None: maximum_overlap(held, overlap, nelec, orbitals)
        options = {"dm0": density, "callback": watch, "conv_check": mf.conv_check, **self._options}
        options.setdefault("dump_chk", "callback" in self._options)
        mf.__dict__.update(own)
        try:
            state = State(*scf.hf.kernel(mf, *self.tolerances, **options))
        except _Interrupted:
            assert lowest is not None
            state = lowest
        finally:
            for name in own:
                delattr(mf, name)
            mf.__dict__.update({name: before[name] for name in own if name in before})
        lowest = lowest or state
        # DIIS can also pass a low state by, and settle on a higher one.
        passed = held is None and (swings or lowest.e_tot < state.e_tot - 1e-5)
        if hopeless or (state.converged and not passed) or mf.max_cycle < _LEAST_CYCLES:
            return state
        self.has_failed = True
        if mf.configuration is not None:
            return self._newton(lowest.mo_coeff, lowest.mo_occ)
        return self.relax(self.determinant(lowest.mo_coeff, lowest.mo_occ), give_up)

    def begin(self, start: Start, give_up: GiveUp | None = None) -> State:
        spin_resolved = self.mf.istype("UHF") or self.mf.istype("ROHF")
        density = start.densities if spin_resolved else start.densities.sum(axis=0)
        return self.iterate(density, start.densities if start.held else None, give_up)
