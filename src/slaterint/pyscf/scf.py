"""PySCF's mean-field classes, with our integrals wherever theirs would go past the Mole to its Gaussians."""

import warnings
from concurrent.futures import Executor
from typing import Any

import numpy as np
from pyscf import dft, lib, scf
from pyscf.df import df_jk

from slaterint.basis.relativity import relativity_notice
from slaterint.errors import InputError
from slaterint.integrals import factor
from slaterint.integrals.direct import coulomb_exchange
from slaterint.molecule import Molecule
from slaterint.pyscf import checkpoint, dependence, dispersion, guess, solvent, states
from slaterint.pyscf.cholesky import CholeskyDF
from slaterint.pyscf.exact_jk import StoredIntegrals
from slaterint.pyscf.fitted_mp2 import with_own_fit
from slaterint.pyscf.fitting import SlaterDF
from slaterint.pyscf.functionals import check_functional
from slaterint.pyscf.grids import SlaterGrids
from slaterint.pyscf.guard import unavailable
from slaterint.pyscf.mole import SlaterMole
from slaterint.pyscf.numint import SlaterNumInt
from slaterint.pyscf.projection import warn_of_missing_cores
from slaterint.pyscf.restart import carried_densities
from slaterint.pyscf.scanner import Moving, MovingSolver


class _SecondOrder(MovingSolver):
    """PySCF's second-order solver stays in the state where it starts, so it starts in the one that we would find."""

    __name_mixin__ = ""

    def kernel(self: Any, *start: Any, **options: Any) -> float:
        self._catch_up()
        if (
            hasattr(self, "_scf") and solvent.solvent_of(self._scf) is None
        ):  # newton().PCM() would iterate without it
            self._scf = solvent.in_solvent(self._scf, solvent.solvent_of(self))
        fresh = not start and not options and self.mo_coeff is None and hasattr(self, "_scf")
        if fresh and (self.configuration is not None or states.is_delicate(self)):
            first = self._scf.copy().set(
                configuration=self.configuration,
                follow_instability=self.follow_instability,
                init_guess=self.init_guess,
            )
            self.mo_coeff, self.mo_occ, self._scf._eri = first.run().mo_coeff, first.mo_occ, first._eri
        return super().kernel(*start, **options)  # type: ignore[misc]


class _Fitted:
    """It comes before PySCF's class for density fitting, whose forces would read Gaussians."""

    __name_mixin__ = ""

    def nuc_grad_method(self: Any) -> Any:
        if self.istype("_Solvation"):
            raise unavailable("a force with the fit outside the solvent", "write density_fit() before PCM()")
        # What the fit wraps, such as the charges of pyscf.qmmm, adds its own part.
        after: Any = df_jk._DFHF if isinstance(self, df_jk._DFHF) else _Fitted
        return super(after, self).nuc_grad_method()  # type: ignore[misc]

    Gradients = nuc_grad_method

    def MP2(self: Any, frozen: Any = None, *arguments: Any, **options: Any) -> Any:
        """PySCF's would drop `frozen`, and give its `auxbasis` to the fit that the SCF has used."""
        if not isinstance(self, df_jk._DFHF):
            return super().MP2(frozen, *arguments, **options)  # type: ignore[misc]
        return with_own_fit(self.DFMP2(frozen), *arguments, **options)


class _Slater(Moving, scf.hf.SCF):
    """mol: a slaterint.Molecule.
    point_charges: (points in bohr, charges) around it.
    tol: of the two-electron integrals; by default 1e-10, or tighter near linear dependence.
    executor: runs the long integral jobs.

    Attributes beyond PySCF's:
    follow_instability: whether to search for the lowest state. By default, for open shells and transition metals.
    configuration: a state to hold in place of the lowest: "3d7 4s1" for an atom, or (mo_coeff, mo_occ).
    init_guess: may also be another of these objects that has been run, in any basis and at any geometry.
    """

    _keys = {"least_overlap_eigenvalue", "follow_instability", "configuration"}
    least_overlap_eigenvalue = dependence.LEAST_EIGENVALUE  # combinations of functions below it are left out
    follow_instability: bool | None = None
    configuration: Any = None
    mo_coeff: Any
    mo_occ: Any

    def __init__(
        self,
        mol: Molecule | SlaterMole,
        *,
        point_charges: Any = None,
        tol: float | None = None,
        executor: Executor | None = None,
    ) -> None:
        if not isinstance(mol, SlaterMole):
            mol = SlaterMole(mol, point_charges, tol, executor)
        elif any(option is not None for option in (point_charges, tol, executor)):
            raise InputError(
                "point_charges, tol and executor go with a slaterint.Molecule, such as mol.molecule"
            )
        if mol.spin and isinstance(self, scf.hf.RHF) and not isinstance(self, scf.rohf.ROHF):
            raise InputError(
                f"{type(self).__name__} needs spin 0, not {mol.spin}; use UHF, ROHF, UKS or ROKS"
            )
        if mol.nelec[0] > mol.nao:
            raise InputError(
                f"{mol.nao} functions cannot hold {mol.nelec[0]} electrons of one spin; use a larger basis"
            )
        super().__init__(mol)

    def build(self, mol: SlaterMole | None = None) -> Any:
        warn_of_missing_cores(self.mol.molecule)
        self._warn_of_relativity()
        self._catch_up()
        dispersion.prepare(self)
        solvent.check_belongs(self)
        return super().build(mol)

    def _warn_of_relativity(self) -> None:
        molecule = self.mol.molecule
        if notice := relativity_notice(molecule.symbols[atom] for atom in guess.nuclei(molecule)):
            warnings.warn(notice, stacklevel=2)

    def scf(self, dm0: Any = None, **options: Any) -> float:
        if self.max_cycle <= 0 or states.has_own_occupations(self):
            if self.configuration is not None:
                raise InputError(
                    "a configuration cannot be held with smearing, another get_occ or max_cycle=0"
                )
            return super().scf(dm0, **options)
        self.dump_flags()
        self.build(self.mol)
        if dm0 is None and self.mo_coeff is not None and self.mo_occ is not None:
            dm0 = self.make_rdm1()
        state, cycles = self._find_state(dm0, options)
        self.converged, self.e_tot, self.mo_energy, self.mo_coeff, self.mo_occ = state
        self.cycles = cycles
        if "least_overlap_eigenvalue" not in vars(self):
            dependence.drop_noisy_virtuals(self)
        if self.chkfile and options.get("dump_chk", True):
            self.dump_chk(vars(self))
        self._finalize()
        return self.e_tot

    def _find_state(self, density: Any, options: dict[str, Any]) -> tuple[states.State, int]:
        guess_name = self.init_guess
        if density is None and isinstance(guess_name, str) and guess_name.lower().startswith("chk"):
            try:  # before the search writes to that file
                density = self.init_guess_by_chkfile()
            except (OSError, KeyError):
                warnings.warn(f"found no orbitals in {self.chkfile}; using the default guess", stacklevel=2)
                guess_name = "minao"
        with lib.temporary_env(self, init_guess=guess_name), solvent.relaxing(self):
            return states.find_state(self, density, options)

    def dump_chk(self, envs_or_file: Any) -> Any:
        super().dump_chk(envs_or_file)
        if path := envs_or_file if isinstance(envs_or_file, str) else self.chkfile:
            checkpoint.add_basis(path, self.mol.molecule)
        return self

    def newton(self) -> Any:
        solver = super().newton()
        return (
            solver
            if isinstance(solver, _SecondOrder)
            else lib.set_class(solver, (_SecondOrder, type(solver)))
        )

    def check_linear_dependency(self, s: np.ndarray, verbose: Any = None) -> np.ndarray:
        least = self.least_overlap_eigenvalue
        if "least_overlap_eigenvalue" not in vars(self):  # looser integrals bear less
            least = max(least, min(1e3 * self.mol.tol, 1e-7))
        return dependence.independent_functions(s, least)

    def _eigh(self, h: np.ndarray, s: np.ndarray, overwrite: bool = False, x: Any = None) -> Any:
        if (
            x is None
            and np.shape(s) == (self.mol.nao,) * 2
            and np.linalg.eigvalsh(s)[0] < self.least_overlap_eigenvalue
        ):
            x = self.check_linear_dependency(s)  # PySCF's second-order solver does not ask
        return super()._eigh(h, s, overwrite, x)

    def get_init_guess(self, mol: SlaterMole | None = None, key: Any = "minao", **options: Any) -> np.ndarray:
        if isinstance(key, lib.StreamObject):
            return self.init_guess_by_projection(key)
        return super().get_init_guess(mol, key, **options)

    def init_guess_by_projection(self, other: Any) -> np.ndarray:
        """The density to start from, out of the orbitals of another method, basis or geometry."""
        if not isinstance(getattr(other, "mol", None), SlaterMole) or not hasattr(other, "mo_occ"):
            raise InputError(f"a start must be a mean-field object from slaterint.pyscf, not {other!r:.80}")
        if other.mo_coeff is None or other.mo_occ is None:
            raise InputError("the calculation to start from has no orbitals; call its .run() first")
        return self._carried(other.mol.molecule, other.mo_coeff, other.mo_occ)

    def init_guess_by_chkfile(self, chkfile: Any = None, project: Any = None) -> np.ndarray:
        """The same out of a checkpoint file. The orbitals are projected if the basis differs, and only then."""
        return self._carried(*checkpoint.read(chkfile or self.chkfile, self.mol.molecule))

    def _carried(self, old: Molecule, mo_coeff: Any, mo_occ: Any) -> np.ndarray:
        nelec = getattr(self, "nelec", self.mol.nelec)
        densities = carried_densities(self.mol.molecule, nelec, old, mo_coeff, mo_occ)
        if not isinstance(self, scf.uhf.UHF | scf.rohf.ROHF):
            return densities.sum(axis=0)
        return self._spin_broken(densities, None)

    def init_guess_by_minao(self, mol: SlaterMole | None = None, breaksym: Any = None) -> np.ndarray:
        mol = self.mol if mol is None else mol
        densities = guess.atomic_densities(mol.molecule, getattr(self, "nelec", mol.nelec))
        if not isinstance(self, scf.uhf.UHF | scf.rohf.ROHF):
            return densities.sum(axis=0)
        return self._spin_broken(densities, breaksym)

    def _spin_broken(self, densities: np.ndarray, breaksym: Any) -> np.ndarray:
        """PySCF's default, which keeps the atoms' own blocks, changes nothing in this guess."""
        choice, (alpha, beta) = (
            getattr(self, "init_guess_breaksym", 0) if breaksym is None else breaksym,
            self.nelec,
        )
        if choice in (None, 0, 1) or alpha != beta or alpha in (0, self.mol.nao):
            return densities
        if choice != "mix":
            raise unavailable(f"init_guess_breaksym={choice!r}", "use 'mix'")
        overlap, fock = self.get_ovlp(), self.get_hcore() + self.get_veff(self.mol, densities)
        orbitals = self.eig(fock, overlap, x=self.check_linear_dependency(overlap))[1][0]
        core, homo, lumo = orbitals[:, : alpha - 1], orbitals[:, alpha - 1], orbitals[:, alpha]
        return np.array([core @ core.T + np.outer(mixed, mixed) / 2 for mixed in (homo + lumo, homo - lumo)])

    init_guess_by_atom = init_guess_by_minao

    def init_guess_by_1e(self, mol: SlaterMole | None = None, breaksym: Any = None) -> np.ndarray:
        hcore, overlap = self.get_hcore(mol), self.get_ovlp(mol)
        fock = np.array([hcore, hcore]) if isinstance(self, scf.uhf.UHF) else hcore
        energies, orbitals = self.eig(fock, overlap, x=self.check_linear_dependency(overlap))
        densities = self.make_rdm1(orbitals, self.get_occ(energies, orbitals))
        return self._spin_broken(densities, breaksym) if isinstance(self, scf.uhf.UHF) else densities

    def get_jk(
        self,
        mol: SlaterMole | None = None,
        dm: Any = None,
        hermi: int = 1,
        with_j: bool = True,
        with_k: bool = True,
        omega: float | None = None,
    ) -> tuple[Any, Any]:
        mol, dm = self.mol if mol is None else mol, self.make_rdm1() if dm is None else dm
        mol.check_operator()
        omega, can_store = mol.omega if omega is None else omega, mol.incore_anyway or self._is_mem_enough()
        if omega != mol.omega:
            stored = self.__dict__.setdefault("_attenuated", StoredIntegrals())
            if can_store or stored.has(mol, omega):
                return stored.get_jk(mol, dm, hermi, with_j, with_k, omega)
        elif self._eri is not None or can_store:
            return super().get_jk(mol, dm, hermi, with_j, with_k)
        coulomb, exchange = coulomb_exchange(
            mol.molecule.basis, dm, omega=omega, tol=mol.tol, executor=mol.executor
        )
        return coulomb if with_j else None, exchange if with_k else None

    def density_fit(self, auxbasis: Any = None, with_df: Any = None, only_dfj: bool = False) -> Any:
        if (
            around := solvent.solvent_of(self)
        ) is not None:  # PySCF has forces only with the solvent outermost
            return solvent.in_solvent(self.undo_solvent().density_fit(auxbasis, with_df, only_dfj), around)
        if with_df is None:
            with_df = SlaterDF(self.mol, auxbasis).set(
                max_memory=self.max_memory, stdout=self.stdout, verbose=self.verbose
            )
        plain = self
        if isinstance(self, _Fitted) and not isinstance(self, df_jk._DFHF):  # after undo_df()
            plain = self.view(lib.drop_class(type(self), _Fitted))
        fitted = df_jk.density_fit(plain, auxbasis, with_df, only_dfj)
        if isinstance(self, df_jk._DFHF):
            return fitted
        return lib.set_class(fitted, (_Fitted, type(fitted)))

    def nuc_grad_method(self) -> Any:
        from slaterint.pyscf.forces import gradients_of

        return gradients_of(self)

    Gradients = nuc_grad_method

    def cholesky(self, tol: float = factor.DEFAULT_TOL) -> Any:
        """Like `density_fit()`, with every two-electron integral within `tol` of the exact one."""
        with_df = CholeskyDF(self.mol, tol)
        return self.density_fit(
            with_df=with_df.set(max_memory=self.max_memory, stdout=self.stdout, verbose=self.verbose)
        )

    def reset(self, mol: SlaterMole | None = None) -> Any:
        if mol is not None and mol is not self.mol:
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

    def _converted(self, restricted: type, unrestricted: type, restricted_open: type) -> Any:
        if isinstance(self, scf.ghf.GHF) or hasattr(self, "mm_mol"):
            raise unavailable(
                f"this conversion of {type(self).__name__}", "make the RKS, UKS, RHF or UHF object anew"
            )
        kind = unrestricted if self.istype("UHF") else restricted_open if self.istype("ROHF") else restricted
        other, around = self._transfer_attrs_(kind(self.mol)).set(scf_summary={}), solvent.solvent_of(self)
        return solvent.in_solvent(other, around and around.copy())

    def to_ks(self, xc: str = "HF") -> Any:
        return self._converted(RKS, UKS, ROKS).set(xc=xc)


class _KohnSham(_Slater):
    def __init__(
        self,
        mol: Molecule | SlaterMole,
        xc: str = "LDA,VWN",
        *,
        point_charges: Any = None,
        tol: float | None = None,
        executor: Executor | None = None,
    ) -> None:
        super().__init__(mol, point_charges=point_charges, tol=tol, executor=executor)
        self.xc, self.grids, self.nlcgrids = xc, SlaterGrids(self.mol), SlaterGrids(self.mol)
        self._numint = SlaterNumInt()

    def build(self, mol: SlaterMole | None = None) -> Any:
        check_functional(self.xc, self._numint)
        return super().build(mol)

    def to_hf(self) -> Any:
        return self._converted(RHF, UHF, ROHF)

    def to_ghf(self, *_: Any, **__: Any) -> Any:
        raise unavailable("generalised Kohn-Sham theory")

    to_gks = to_ghf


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
