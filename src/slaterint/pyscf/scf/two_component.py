"""Hartree-Fock and Kohn-Sham theory over spinors, which `x2c1e()` gives spin-orbit coupling."""

import functools
import warnings
from typing import Any, NoReturn, Self

import numpy as np
from pyscf import dft, lib, scf

from slaterint.errors import BasisWarning
from slaterint.pyscf.dft import noncollinear
from slaterint.pyscf.guess import broken_symmetry, spinors
from slaterint.pyscf.guess.diagnosis import is_delicate
from slaterint.pyscf.jk import interface
from slaterint.pyscf.mole import SlaterMole
from slaterint.pyscf.mole.guard import unavailable
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.mole.threads import on_our_threads
from slaterint.pyscf.scf import cost
from slaterint.pyscf.scf.mean_fields import RHF, RKS, ROHF, ROKS, UHF, UKS, _KohnSham, _Slater
from slaterint.pyscf.terms import solvent
from slaterint.special.pauli import for_spins, from_parts, spin_traces


class _Spinors(_Slater):
    """Its orbitals are complex, with the coefficients of spin α above those of β. `mol.spin` chooses the start."""

    def spin_vector(self, dm: np.ndarray | None = None) -> np.ndarray:
        """⟨S⟩."""
        traces = spin_traces(np.asarray(self.make_rdm1() if dm is None else dm))
        return np.tensordot(traces[1:].real, self.mol.intor("int1e_ovlp")) / 2

    def check_linear_dependency(
        self, s: np.ndarray, verbose: int | lib.logger.Logger | None = None
    ) -> np.ndarray:
        """Both spins keep the same functions."""
        return for_spins(super().check_linear_dependency(s[: self.mol.nao, : self.mol.nao], verbose))

    def build(self, mol: SlaterMole | None = None) -> Self:
        if self.istype("_SmearingSCF"):  # PySCF's would count the electrons wrongly
            raise unavailable("GHF with smearing", "use UHF or UKS")
        return super().build(mol)

    stability = scf.ghf.GHF.stability

    def _collinear(self) -> MeanField:
        """An unrestricted copy, with the spin-free part of the Hamiltonian, that shares the integrals."""
        ours, other = (GKS, UKS) if self.istype("KohnShamDFT") else (GHF, UHF)
        plain = self.undo_scanner() if isinstance(self, lib.SinglePointScanner) else self
        found = plain.view(lib.replace_class(type(plain), ours, other))
        vars(found).update(
            mo_coeff=None,
            mo_occ=None,
            mo_energy=None,
            chkfile=None,
            _inputs=None,
            _nelec=None,
            scf_summary={},
        )
        if (around := solvent.solvent_of(self)) is not None:
            found.with_solvent = around.copy()
        return found.set(conv_tol=1e-7, conv_tol_grad=None, callback=None, init_guess_breaksym=0)

    def _start(self) -> np.ndarray | None:
        """The lowest collinear state, wherever there may be several."""
        if self.mo_coeff is not None and self.mo_occ is not None:
            return self.make_rdm1()
        is_plain = isinstance(self.init_guess, str) and self.init_guess.lower() in ("minao", "atom")
        if not (is_plain and self.max_cycle > 0 and isinstance(self, GHF | GKS)):
            return None
        start = self._collinear()
        is_chosen = (
            self.configuration is not None or self.follow_instability or broken_symmetry.are_wanted(start)
        )
        if not (is_chosen or self.mol.spin or is_delicate(start)):
            return None
        if not (is_chosen or self.mol.spin):
            start.follow_instability = False  # a closed shell stays closed
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            warnings.simplefilter("ignore", BasisWarning)
            alpha, beta = start.run().make_rdm1()
        self.__dict__.update(_eri=vars(start).get("_eri"))
        return from_parts(np.array([alpha + beta, 0 * alpha, 0 * alpha, alpha - beta])) / 2

    @on_our_threads
    def scf(self, dm0: np.ndarray | None = None, **options: Any) -> float:
        self._compile()
        self._forget_other_electrons()
        self.build(self.mol)
        cost.announce(self)
        start = self._start() if dm0 is None else dm0
        with lib.temporary_env(self, configuration=None):
            spinors.converge(self, functools.partial(super().scf, **options), start)
        return self.e_tot


class GHF(_Spinors, scf.ghf.GHF):
    __doc__ = f"Generalised Hartree-Fock. {_Spinors.__doc__}\n\n{_Slater.__doc__}"

    def to_ks(self, xc: str = "HF") -> _Slater:
        return self._converted(GKS, GKS, GKS).set(xc=xc)


class GKS(_Spinors, _KohnSham, dft.gks.GKS):
    __doc__ = (
        f"Non-collinear Kohn-Sham theory with the functional `xc`. {_Spinors.__doc__}\n\n{_Slater.__doc__}"
    )

    @property
    def collinear(self) -> str:
        return "ncol"

    @collinear.setter
    def collinear(self, value: str) -> None:
        if str(value).lower()[:1] != "n":
            raise unavailable(
                f"collinear={value!r}", "GKS is non-collinear for every functional, and UKS collinear"
            )

    def dump_flags(self, verbose: int | None = None) -> MeanField:
        with lib.temporary_env(self._numint, collinear=self.collinear):
            return super().dump_flags(verbose)

    def initialize_grids(self, mol: SlaterMole | None = None, dm: Any = None) -> MeanField:
        return super().initialize_grids(
            mol, None if dm is None else noncollinear.components(np.asarray(dm))[0]
        )

    def get_veff(
        self, mol: SlaterMole | None = None, dm: Any = None, *_: Any, hermi: int = 1, **__: Any
    ) -> np.ndarray:
        mol, numint = self.mol if mol is None else mol, self._numint
        dm = np.asarray(self.make_rdm1() if dm is None else dm)
        if dm.shape != (2 * mol.nao,) * 2:
            raise unavailable("get_veff of GKS for anything but one density matrix over spinors")
        self.initialize_grids(mol, dm)
        matrices, parts, energy = noncollinear.components(dm), np.zeros((4, mol.nao, mol.nao)), 0.0
        if numint._xc_type(self.xc) != "HF":
            summands, functional = noncollinear.as_summands(numint, self.xc, matrices)
            sampled = numint.sampled(mol, self.grids, self.xc, summands, functional)
            found, energy = sampled.potential()[::2]
            parts[: len(matrices)] = found
            parts[1 : len(matrices)] -= parts[0]
        if self.do_nlc():
            name = self.xc if numint.libxc.is_nlc(self.xc) else self.nlc
            _, more, potential = numint.nr_nlc_vxc(mol, self.nlcgrids, name, matrices[0])
            energy, parts[0] = energy + more, parts[0] + potential
        coulomb, exchange = interface.coulomb_exchange(self, dm, hermi)
        total = from_parts(parts) + coulomb - exchange
        ecoul, exchanged = (np.vdot(own + 0 * dm, dm).real / 2 for own in (coulomb, exchange))
        return lib.tag_array(total, ecoul=ecoul, exc=energy - exchanged, vj=coulomb, vk=exchange)

    def gen_response(self, *_: Any, **__: Any) -> NoReturn:
        raise unavailable(
            "PySCF's response of GKS, for excited states, newton() or stability(),", "use RKS or UKS"
        )

    def to_hf(self) -> _Slater:
        return self._converted(GHF, GHF, GHF)


def with_spinors(mf: _Slater) -> _Slater:
    """A copy as GHF or GKS, with the same orbitals."""
    found = scf.addons.convert_to_ghf(mf)
    if not mf.istype("GHF"):
        plain = mf.undo_soscf() if hasattr(mf, "undo_soscf") else mf
        ours = next(kind for kind in (ROKS, UKS, RKS, ROHF, UHF, RHF) if isinstance(mf, kind))
        found.__class__ = lib.replace_class(type(plain), ours, GKS if mf.istype("KohnShamDFT") else GHF)
        if mf.istype("KohnShamDFT"):
            found._numint = mf._numint
    return found


_Slater._with_spinors = with_spinors
