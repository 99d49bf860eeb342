"""PySCF's mean-field classes, with our integrals wherever theirs would go past the Mole to its Gaussians."""

import warnings
from concurrent.futures import Executor
from typing import Any

import numpy as np
from pyscf import dft, scf
from pyscf.df import df_jk

from slaterint.errors import InputError
from slaterint.molecule import Molecule
from slaterint.pyscf.atoms import atomic_density
from slaterint.pyscf.fitting import SlaterDF
from slaterint.pyscf.grids import SlaterGrids
from slaterint.pyscf.guard import unavailable
from slaterint.pyscf.mole import SlaterMole
from slaterint.two_electron.direct import coulomb_exchange

_NOISY_EIGENVALUE = 3e-6  # rounding over its square is then 1e-7 hartree in CCSD


class _Slater(scf.hf.SCF):
    """mol: a slaterint.Molecule.
    point_charges: (points in bohr, charges) around it.
    tol: of the two-electron integrals; by default 1e-10, or tighter near linear dependence.
    executor: runs the long integral jobs.
    """

    _keys = {"least_overlap_eigenvalue"}
    least_overlap_eigenvalue = 1e-7  # combinations of functions below it are left out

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
            raise InputError(f"{type(self).__name__} needs spin 0, not {mol.spin}; use UHF, ROHF or UKS")
        if mol.nelec[0] > mol.nao:
            raise InputError(
                f"{mol.nao} functions cannot hold {mol.nelec[0]} electrons of one spin; use a larger basis"
            )
        super().__init__(mol)

    def check_linear_dependency(self, s: np.ndarray, verbose: Any = None) -> np.ndarray:
        eigenvalues, vectors = np.linalg.eigh(s)
        kept = eigenvalues > self.least_overlap_eigenvalue
        if not kept.all():
            warnings.warn(
                f"the basis is nearly linearly dependent: {(~kept).sum()} of its {len(s)} combinations have an "
                f"overlap eigenvalue below {self.least_overlap_eigenvalue:g} (the least is {eigenvalues[0]:.1e}) "
                "and are left out",
                stacklevel=2,
            )
        if (least := eigenvalues[kept].min(initial=1.0)) < _NOISY_EIGENVALUE:
            warnings.warn(
                f"the basis is nearly linearly dependent (an overlap eigenvalue is {least:.1e}): the SCF is sound, "
                f"but rounding may change correlated energies by {1e-18 / least**2:.0e} hartree",
                stacklevel=2,
            )
        return vectors[:, kept] / np.sqrt(eigenvalues[kept])

    def init_guess_by_minao(self, mol: SlaterMole | None = None, breaksym: Any = None) -> np.ndarray:
        mol = self.mol if mol is None else mol
        density = atomic_density(mol.molecule)
        if not isinstance(self, scf.uhf.UHF | scf.rohf.ROHF):
            return density
        return self._spin_broken(np.array([density / 2] * 2), breaksym)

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
        mol.check_operator(omega=omega)
        if self._eri is not None or mol.incore_anyway or self._is_mem_enough():
            return super().get_jk(mol, dm, hermi, with_j, with_k)
        coulomb, exchange = coulomb_exchange(mol.molecule.basis, dm, tol=mol.tol, executor=mol.executor)
        return coulomb if with_j else None, exchange if with_k else None

    def density_fit(self, auxbasis: Any = None, with_df: Any = None, only_dfj: bool = False) -> Any:
        if with_df is None:
            with_df = SlaterDF(self.mol, auxbasis).set(
                max_memory=self.max_memory, stdout=self.stdout, verbose=self.verbose
            )
        return df_jk.density_fit(self, auxbasis, with_df, only_dfj)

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

    def _converted(self, kind: type) -> Any:
        if isinstance(self, scf.rohf.ROHF | scf.ghf.GHF) or hasattr(self, "mm_mol"):
            raise unavailable(
                f"this conversion of {type(self).__name__}", "make the RKS, UKS, RHF or UHF object anew"
            )
        return self._transfer_attrs_(kind(self.mol))

    def to_ks(self, xc: str = "HF") -> Any:
        return self._converted(UKS if isinstance(self, scf.uhf.UHF) else RKS).set(xc=xc)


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

    def build(self, mol: SlaterMole | None = None) -> Any:
        self.mol.check_operator(omega=self._numint.rsh_and_hybrid_coeff(self.xc, spin=self.mol.spin)[0])
        return super().build(mol)

    def to_hf(self) -> Any:
        return self._converted(UHF if isinstance(self, scf.uhf.UHF) else RHF)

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
