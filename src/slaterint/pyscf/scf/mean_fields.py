"""PySCF's mean-field classes, with our integrals wherever theirs would go past the Mole to its Gaussians."""

import functools
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pyscf import dft, lib, scf
from pyscf.df import df_jk

from slaterint.errors import InputError
from slaterint.integrals import first_use
from slaterint.integrals.two_electron import factor
from slaterint.molecule import Molecule
from slaterint.orbitals import lindep
from slaterint.orbitals.cusps import within as with_cusps
from slaterint.orbitals.projection import warn_of_missing_cores
from slaterint.pyscf.dft import coulomb
from slaterint.pyscf.dft.functionals import check_functional, notice, respelled, uses_tau
from slaterint.pyscf.dft.grids import SlaterGrids
from slaterint.pyscf.dft.numint import SlaterNumInt
from slaterint.pyscf.grad.mean_field import gradients_of
from slaterint.pyscf.guess import broken_symmetry, checkpoint, states, two_level
from slaterint.pyscf.guess.solver import State
from slaterint.pyscf.guess.starts import Starts
from slaterint.pyscf.jk.cholesky import CholeskyDF
from slaterint.pyscf.jk.exact_jk import ExactJK
from slaterint.pyscf.jk.fitting import SlaterDF
from slaterint.pyscf.mole import SlaterMole, suitability
from slaterint.pyscf.mole.features import FEATURES, has_own_occupations
from slaterint.pyscf.mole.guard import unavailable
from slaterint.pyscf.mole.results import check_self_consistent
from slaterint.pyscf.mole.threads import on_our_threads
from slaterint.pyscf.scf import cost
from slaterint.pyscf.scf.scanner import Moving
from slaterint.pyscf.scf.wrappers import Fitted, SecondOrder
from slaterint.pyscf.terms import cusps, dispersion, solvent, term, x2c
from slaterint.runtime import compiling


def _of_current_result(name: str) -> Callable[..., Any]:
    """PySCF's method of that name, which takes the SCF's density unless it is given one."""

    @functools.wraps(getattr(scf.hf.SCF, name))
    def method(self: "_Slater", *arguments: Any, **options: Any) -> Any:
        if options.get("dm", arguments[1] if len(arguments) > 1 else None) is None:
            self.make_current()
        return getattr(super(_Slater, self), name)(*arguments, **options)

    return method


class _Slater(Moving, x2c.Relativistic, ExactJK, Starts):
    """mol: a slaterint.Molecule.
    point_charges: (points in bohr, charges) around it.
    tol: of the two-electron integrals; by default 1e-10, or tighter near linear dependence.
    executor: runs the long integral jobs.
    cusp: whether every orbital must obey Kato's cusp condition at every nucleus.

    Attributes beyond PySCF's:
    follow_instability: whether to search for the lowest state. By default, for open shells, transition metals
        and whatever breaks the aufbau rule.
    configuration: a state to hold in place of the lowest: "3d7 4s1" for an atom, or (mo_coeff, mo_occ).
    init_guess: may also be another of these objects that has been run, in any basis and at any geometry.
    two_level: whether the early cycles of a large fitted SCF may use a coarse grid and single precision.
    """

    _keys = {"least_overlap_eigenvalue", "follow_instability", "configuration", "cusp", "two_level"}
    least_overlap_eigenvalue = lindep.LEAST_EIGENVALUE  # combinations of functions below it are left out
    follow_instability: bool | None = None
    configuration: Any = None
    cusp = False
    two_level = True
    _with_spinors: ClassVar[Callable[["_Slater"], "_Slater"]]  # `two_component.py` has it

    def __init__(
        self,
        mol: Molecule | SlaterMole,
        *,
        point_charges: tuple[ArrayLike, ArrayLike] | None = None,
        tol: float | None = None,
        executor: Executor | None = None,
        cusp: bool = False,
    ) -> None:
        if not isinstance(mol, SlaterMole):
            mol = SlaterMole(mol, point_charges, tol, executor)
        elif any(option is not None for option in (point_charges, tol, executor)):
            raise InputError(
                "point_charges, tol and executor go with a slaterint.Molecule, such as mol.molecule"
            )
        super().__init__(mol)
        self._warned: set[str] = set()  # its copies share it
        if (default := vars(self).get("_chkfile")) is not None:
            default.file.close()  # only its name is used, and the collector would warn of the open file
        self._check_electrons()
        if not isinstance(cusp, bool | np.bool_):
            raise InputError(f"cusp must be True or False, not {cusp!r:.60}")
        if cusp:
            self.cusp = True
            cusps.check(self)

    def _check_electrons(self) -> None:
        mol = self.mol
        if mol.spin and isinstance(self, scf.hf.RHF) and not isinstance(self, scf.rohf.ROHF):
            raise InputError(
                f"{type(self).__name__} needs spin 0, not {mol.spin}; use UHF, ROHF, UKS or ROKS"
            )
        if max(mol.nelec) > mol.nao:
            raise InputError(
                f"{mol.nao} functions cannot hold {max(mol.nelec)} electrons of one spin; use a larger basis"
            )

    def build(self, mol: SlaterMole | None = None) -> Self:
        self._check_electrons()
        warn_of_missing_cores(self.mol.molecule)
        suitability.check_scf(self)
        self._catch_up()
        dispersion.prepare(self)
        solvent.check_belongs(self)
        if self.istype("GHF") and (
            self.cusp or "mm_mol" in vars(self) or FEATURES["frozen solvent"].present(self)
        ):
            raise unavailable(
                "GHF with cusp=True, a frozen solvent or pyscf.qmmm", "use UHF, or point_charges="
            )
        if "mm_mol" in vars(self) and term.total(self, "constant", self):  # its energy_nuc bypasses ours
            raise unavailable("pyscf.qmmm with a term that has a constant", "use point_charges=")
        if self.cusp:
            cusps.check(self)
        return super().build(mol)

    @on_our_threads
    def scf(self, dm0: np.ndarray | None = None, **options: Any) -> float:
        self._compile()
        self._forget_other_electrons()
        if self.max_cycle <= 0 or has_own_occupations(self):
            if self.configuration is not None:
                raise InputError(
                    "a configuration cannot be held with smearing, another get_occ or max_cycle=0"
                )
            return super().scf(dm0, **options)
        self.dump_flags()
        self.build(self.mol)
        cost.announce(self)
        if dm0 is None and self.mo_coeff is not None and self.mo_occ is not None:
            dm0 = self.make_rdm1()
        state, cycles = self._find_state(dm0, options)
        self.converged, self.e_tot, self.mo_energy, self.mo_coeff, self.mo_occ = state
        self.cycles = cycles
        lindep.warn_of_large_coefficients(self)
        if "least_overlap_eigenvalue" not in vars(self):
            lindep.drop_noisy_virtuals(self)
        if self.chkfile and options.get("dump_chk", True):
            self.dump_chk(vars(self) | {"finished": self.converged})
        self._finalize()
        return self.e_tot

    def _compile(self) -> None:
        grid = first_use.BOTH_GRIDS if self.mol.nao >= two_level.LEAST_FUNCTIONS else first_use.GRID
        parts = first_use.INTEGRALS + (grid,) * self.istype("KohnShamDFT")
        compiling.ahead(parts, lambda text: lib.logger.note(self, text))

    def _find_state(self, density: np.ndarray | None, options: dict[str, Any]) -> tuple[State, int]:
        guess_name, is_one_more = self.init_guess, False
        if density is None and isinstance(guess_name, str) and guess_name.lower().startswith("chk"):
            try:  # before the search writes to that file
                density = self.init_guess_by_chkfile()
                if is_one_more := not checkpoint.is_finished(self.chkfile):
                    guess_name = "minao"
            except (OSError, KeyError):
                warnings.warn(f"found no orbitals in {self.chkfile}; using the default guess", stacklevel=2)
                guess_name = "minao"
        if density is None and isinstance(guess_name, str) and broken_symmetry.are_wanted(self):
            density = self.get_init_guess(self.mol, guess_name)  # the only start
        with lib.temporary_env(self, init_guess=guess_name), solvent.variational(self) as added:
            state, cycles = states.find_state(self, density, options, is_one_more)
        return state._replace(e_tot=state.e_tot - added(state.mo_coeff, state.mo_occ)), cycles

    def dump_chk(self, envs_or_file: Any) -> Self:
        checkpoint.save(self, envs_or_file)
        return self

    def stability(
        self,
        internal: bool = True,
        external: bool = False,
        verbose: int | lib.logger.Logger | None = None,
        return_status: bool = False,
        **options: Any,
    ) -> tuple:
        """PySCF's test starts with the solution's own symmetry, and can miss what breaks it. So ours follows it."""
        check_self_consistent(self, "a test of stability")
        self.make_current()
        found = list(super().stability(internal, external, verbose, True, **options))
        if internal and found[2] and (lower := states.lower_orbitals(self)) is not None:
            lib.logger.new_logger(self, verbose).note("It has an internal instability that breaks a symmetry")
            found[0], found[2] = lower, False
        return tuple(found if return_status else found[:2])

    dip_moment, quad_moment, mulliken_pop, mulliken_meta, analyze = map(
        _of_current_result, ("dip_moment", "quad_moment", "mulliken_pop", "mulliken_meta", "analyze")
    )

    def get_hcore(self, mol: SlaterMole | None = None) -> np.ndarray:
        return super().get_hcore(mol) + term.total(self, "matrix", self)

    def energy_nuc(self) -> float:
        return super().energy_nuc() + term.total(self, "constant", self)

    def newton(self) -> SecondOrder:
        solver = super().newton()
        return (
            solver if isinstance(solver, SecondOrder) else lib.set_class(solver, (SecondOrder, type(solver)))
        )

    def check_linear_dependency(
        self, s: np.ndarray, verbose: int | lib.logger.Logger | None = None
    ) -> np.ndarray:
        least = self.least_overlap_eigenvalue
        if "least_overlap_eigenvalue" not in vars(self):  # looser integrals bear less
            least = max(least, min(1e3 * self.mol.tol, 1e-7))
        if x2c.is_relativistic(self):
            return lindep.independent_for_x2c(self.mol.molecule.basis, s, least)
        functions = lindep.independent_functions(s, least)
        return with_cusps(self.mol.molecule, functions) if self.cusp else functions

    def _finalize(self) -> Self:
        if self.cusp:
            cusps.check_orbitals(self)
        return super()._finalize()

    def _eigh(
        self, h: np.ndarray, s: np.ndarray, overwrite: bool = False, x: np.ndarray | None = None
    ) -> Any:
        if (
            x is None
            and np.shape(s) == (self.mol.nao,) * 2
            and (self.cusp or np.linalg.eigvalsh(s)[0] < self.least_overlap_eigenvalue)
        ):
            x = self.check_linear_dependency(s)  # PySCF's second-order solver does not ask
        return super()._eigh(h, s, overwrite, x)

    def density_fit(
        self,
        auxbasis: Any = None,
        with_df: SlaterDF | None = None,
        only_dfj: bool = False,
        *,
        algorithm: str | None = None,
    ) -> "_Slater":
        """algorithm: "dense"; "sparse", over the pairs that matter; "grid", which for a functional with no exact
        exchange sums the Coulomb energy on its grid; or by default "auto", which chooses by size.
        """
        # PySCF has forces only with the solvent outermost.
        if (around := solvent.solvent_of(self)) is not None:
            inner = self.undo_solvent().density_fit(auxbasis, with_df, only_dfj, algorithm=algorithm)
            return solvent.in_solvent(inner, around)
        if with_df is None:
            with_df = SlaterDF(self.mol, auxbasis).set(
                max_memory=self.max_memory, stdout=self.stdout, verbose=self.verbose
            )
        if algorithm is not None:
            with_df.algorithm = algorithm
        plain = self
        if isinstance(self, Fitted) and not isinstance(self, df_jk._DFHF):  # after undo_df()
            plain = self.view(lib.drop_class(type(self), Fitted))
        fitted = df_jk.density_fit(plain, auxbasis, with_df, only_dfj)
        if isinstance(self, df_jk._DFHF):
            return fitted
        return lib.set_class(fitted, (Fitted, type(fitted)))

    def nuc_grad_method(self) -> Any:
        self.reconverge()
        return gradients_of(self)

    Gradients = nuc_grad_method

    def cholesky(self, tol: float = factor.DEFAULT_TOL) -> "_Slater":
        """Like `density_fit()`, with every two-electron integral within `tol` of the exact one."""
        with_df = CholeskyDF(self.mol, tol)
        return self.density_fit(
            with_df=with_df.set(max_memory=self.max_memory, stdout=self.stdout, verbose=self.verbose)
        )

    def reset(self, mol: SlaterMole | None = None) -> Self:
        if mol is not None and getattr(mol, "__dict__", None) is not vars(self.mol):
            if not isinstance(mol, SlaterMole):
                raise InputError(
                    f"reset takes the .mol of another of these objects, as in RHF(molecule).mol, not {mol!r:.80}"
                )
            self.converged = False
        return super().reset(mol)

    @property
    def point_charges(self) -> tuple[np.ndarray, np.ndarray]:
        """Read-only: give them to the constructor."""
        return self.mol.point_charges

    def _converted(self, restricted: type, unrestricted: type, restricted_open: type) -> "_Slater":
        if self.istype("GHF") != issubclass(restricted, scf.ghf.GHF) or hasattr(self, "mm_mol"):
            raise unavailable(
                f"this conversion of {type(self).__name__}", "make the RKS, UKS, RHF or UHF object anew"
            )
        kind = unrestricted if self.istype("UHF") else restricted_open if self.istype("ROHF") else restricted
        other, around = (
            self._transfer_attrs_(kind(self.mol)).set(scf_summary={}, cusp=self.cusp),
            solvent.solvent_of(self),
        )
        if x2c.is_relativistic(self):
            other.with_x2c = self.with_x2c
        return solvent.in_solvent(other, around and around.copy())

    def to_ks(self, xc: str = "HF") -> "_Slater":
        return self._converted(RKS, UKS, ROKS).set(xc=xc)

    def to_ghf(self) -> "_Slater":
        return self._with_spinors()

    def to_gks(self, xc: str | None = None) -> "_Slater":
        return self.to_ks(xc or "HF").to_gks()


class _KohnSham(_Slater):
    def __init__(
        self,
        mol: Molecule | SlaterMole,
        xc: str = "LDA,VWN",
        *,
        point_charges: tuple[ArrayLike, ArrayLike] | None = None,
        tol: float | None = None,
        executor: Executor | None = None,
        cusp: bool = False,
    ) -> None:
        super().__init__(mol, point_charges=point_charges, tol=tol, executor=executor, cusp=cusp)
        self.grids, self.nlcgrids, self.xc = SlaterGrids(self.mol), SlaterGrids(self.mol), xc
        self._numint, self.nlcgrids.prune = SlaterNumInt(), dft.gen_grid.nwchem_prune

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, respelled(value) if name == "xc" else value)
        if name == "xc" and isinstance(grids := vars(self).get("grids"), SlaterGrids) and uses_tau(self.xc):
            super().__setattr__("grids", grids.for_tau())

    def build(self, mol: SlaterMole | None = None) -> Self:
        check_functional(self.xc, self._numint)
        if text := notice(self.xc):
            lib.logger.warn(self, text)
        return super().build(mol)

    def get_veff(
        self, mol: SlaterMole | None = None, dm: Any = None, *last: Any, **options: Any
    ) -> np.ndarray:
        if dm is not None and coulomb.shares_density(self, dm):
            self.initialize_grids(mol, dm)
            return coulomb.effective_potential(self, dm)
        return super().get_veff(mol, dm, *last, **options)

    def to_hf(self) -> "_Slater":
        return self._converted(RHF, UHF, ROHF)

    def to_ghf(self) -> "_Slater":
        return self.to_hf()._with_spinors()

    def to_gks(self, xc: str | None = None) -> "_Slater":
        return self._with_spinors().set(xc=xc or self.xc)


class RHF(_Slater, scf.hf.RHF):
    __doc__ = f"Restricted Hartree-Fock.\n\n{_Slater.__doc__}"


class UHF(_Slater, scf.uhf.UHF):
    __doc__ = f"Unrestricted Hartree-Fock.\n\n{_Slater.__doc__}"


class ROHF(_Slater, scf.rohf.ROHF):
    __doc__ = f"Restricted open-shell Hartree-Fock.\n\n{_Slater.__doc__}"


class RKS(_KohnSham, dft.rks.RKS):
    __doc__ = f"Restricted Kohn-Sham theory with the functional `xc`.\n\n{_Slater.__doc__}"


class UKS(_KohnSham, dft.uks.UKS):
    __doc__ = f"Unrestricted Kohn-Sham theory with the functional `xc`.\n\n{_Slater.__doc__}"


class ROKS(_KohnSham, dft.roks.ROKS):
    __doc__ = f"Restricted open-shell Kohn-Sham theory with the functional `xc`.\n\n{_Slater.__doc__}"
