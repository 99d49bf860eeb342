"""What we put in front of the classes with which PySCF wraps a mean field."""

import functools
from typing import Any

import numpy as np
from pyscf.df import df_jk

from slaterint.orbitals.densities import JK
from slaterint.pyscf.correlation.fitted_mp2 import with_own_fit
from slaterint.pyscf.dft import coulomb
from slaterint.pyscf.guess import states
from slaterint.pyscf.jk import spinors
from slaterint.pyscf.jk.exact_jk import ExactJK
from slaterint.pyscf.jk.interface import factor_of
from slaterint.pyscf.mole.features import has_own_occupations
from slaterint.pyscf.mole.guard import unavailable
from slaterint.pyscf.mole.threads import on_our_threads
from slaterint.pyscf.scf.scanner import MovingSolver
from slaterint.pyscf.terms import solvent


class SecondOrder(MovingSolver):
    """PySCF's second-order solver stays in the state where it starts, so it starts in the one that we would find."""

    __name_mixin__ = ""

    def __setattr__(self, name: str, value: Any) -> None:
        """PySCF takes the energy from the object inside, which would not hear of these."""
        super().__setattr__(name, value)
        if name in ("xc", "nlc", "disp", "nelec", "cusp") and "_scf" in vars(self):
            inner: Any = vars(self)["_scf"]
            self.__dict__["_scf"] = inner.copy().set(**{name: value})

    @on_our_threads
    def kernel(self: Any, *start: Any, **options: Any) -> float:
        self._catch_up()
        self._forget_other_electrons()
        # newton().PCM() would iterate without the solvent.
        if hasattr(self, "_scf") and solvent.solvent_of(self._scf) is None:
            self._scf = solvent.in_solvent(self._scf, solvent.solvent_of(self))
        fresh = not start and not options and self.mo_coeff is None and hasattr(self, "_scf")
        if fresh and (self.configuration is not None or states.is_delicate(self)):
            first = self._scf.copy().set(
                configuration=self.configuration,
                follow_instability=self.follow_instability,
                init_guess=self.init_guess,
            )
            self.mo_coeff, self.mo_occ, self._scf._eri = first.run().mo_coeff, first.mo_occ, first._eri
        super().kernel(*start, **options)  # type: ignore[misc]
        self.scf_summary = self.scf_summary | getattr(self, "_scf", self).scf_summary  # the energy's parts
        if self.converged and self.configuration is None and not has_own_occupations(self):
            states.warn_of_holes(self.mo_energy, self.mo_occ)
        return self.e_tot


class Fitted:
    """It comes before PySCF's class for density fitting, whose forces would read Gaussians."""

    __name_mixin__ = ""

    def nuc_grad_method(self: Any) -> Any:
        if self.istype("_Solvation"):
            raise unavailable("a force with the fit outside the solvent", "write density_fit() before PCM()")
        # What the fit wraps, such as the charges of pyscf.qmmm, adds its own part.
        after: Any = df_jk._DFHF if isinstance(self, df_jk._DFHF) else Fitted
        return super(after, self).nuc_grad_method()  # type: ignore[misc]

    Gradients = nuc_grad_method

    def get_jk(
        self: Any,
        mol: Any = None,
        dm: Any = None,
        hermi: int = 1,
        with_j: bool = True,
        with_k: bool = True,
        omega: float | None = None,
    ) -> JK:
        dm = self.make_rdm1() if dm is None else dm
        if np.shape(dm)[-1] == 2 * self.mol.nao:
            build = functools.partial(Fitted.get_jk, self, mol, omega=omega)
            return spinors.coulomb_exchange(build, dm, hermi, with_j, with_k)
        if not with_k and not omega and coulomb.is_on_grid(self):
            return coulomb.coulomb_matrices(self, dm), None
        if not (self.istype("GHF") and factor_of(self)):
            return super().get_jk(mol, dm, hermi, with_j, with_k, omega)  # type: ignore[misc]
        # PySCF would take these matrices for ones over spinors.
        j, k = self.with_df.get_jk(dm, hermi, with_j, with_k and not self.only_dfj, omega=omega)
        return j, ExactJK.get_jk(self, mol, dm, hermi, False, True, omega)[
            1
        ] if with_k and self.only_dfj else k

    def MP2(self: Any, frozen: Any = None, *arguments: Any, **options: Any) -> Any:
        """PySCF's would drop `frozen`, and give its `auxbasis` to the fit that the SCF has used."""
        if not isinstance(self, df_jk._DFHF):
            return super().MP2(frozen, *arguments, **options)  # type: ignore[misc]
        return with_own_fit(self.DFMP2(frozen), *arguments, **options)
