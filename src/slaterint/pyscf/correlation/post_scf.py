"""Methods on top of a mean field follow its record: after a change they take its new orbitals, or raise.

Each of PySCF's methods stores its mean field as `_scf`. That one assignment gives it the classes below.
"""

from typing import Any

import numpy as np
from pyscf import lib, scf
from pyscf.cc.ccsd import CCSDBase
from pyscf.ci.cisd import CISD
from pyscf.mcscf.casci import CASBase
from pyscf.mp import dfmp2, dfump2
from pyscf.mp.mp2 import MP2Base
from pyscf.tdscf.rhf import TDBase

from slaterint.errors import InputError
from slaterint.pyscf.correlation import amplitudes, fitted_mp2
from slaterint.pyscf.grad import correlated
from slaterint.pyscf.jk.interface import factor_of
from slaterint.pyscf.mole import hooks, record, suitability
from slaterint.pyscf.mole.following import Watched
from slaterint.pyscf.mole.pickling import Picklable
from slaterint.pyscf.mole.results import check_orthonormal, check_self_consistent

# The packages of PySCF that take the orbitals for the canonical ones of an SCF. Active spaces and full CI do not.
_NEED_AN_SCF = {
    "adc": "ADC",
    "agf2": "AGF2",
    "cc": "coupled cluster",
    "ci": "CISD",
    "gw": "GW or RPA",
    "mp": "MP2",
    "prop": "a response property",
    "tdscf": "an excited state",
}
_CORRELATED = {"adc", "agf2", "cc", "ci", "gw", "mp"}


class _Converged(Watched):
    def read(self, holder: "PostSCF") -> Any:
        value = vars(holder)[self.name]
        return value if value is None or not holder.changes() else np.zeros_like(value)[()]


class _InnerScanner(Watched):
    """PySCF's wrapper for a solvent reads it in place of calling our `kernel`."""

    def read(self, holder: "PostSCF") -> Any:
        holder._check_copies()
        if holder.with_solvent.v is None:  # with a first reaction field, it runs the SCF itself
            holder._scf.check_current()
        return vars(holder)[self.name]


class PostSCF(Picklable, lib.StreamObject):
    _inputs: record.Inputs | None = None
    _inherited: np.ndarray | None = None  # the SCF's orbitals at that time
    _made_from: tuple[record.MeanField, record.Inputs]
    converged: Any = _Converged()
    _basic_scanner = _InnerScanner()

    def changes(self) -> list[str]:
        return record.differences(self._inputs, record.inputs(self._scf))

    def _outdated(self, changed: list[str] | None = None) -> InputError:
        changed = changed or self.changes()
        cause = "the atoms have moved" if record.ATOMS in changed else f"the {changed[0]} has changed"
        return InputError(
            f"{cause} since this {type(self).__name__} was made or run; run the SCF, and make it anew"
        )

    def check_current(self) -> None:
        if self.changes():
            raise self._outdated()

    def _check_copies(self) -> None:
        """In a solvent, PySCF works on copies that it made with the method."""
        changed = record.differences(self._made_from[1], record.inputs(self._made_from[0]))
        if changed and not isinstance(self, lib.SinglePointScanner):
            raise self._outdated(changed)

    def _take_orbitals(self) -> None:
        """For the methods whose stored results we know."""
        mf, own = self._scf, self.__dict__
        if not isinstance(self, MP2Base | CCSDBase | CISD | TDBase | CASBase):
            raise self._outdated()
        if own.get("mo_coeff") is not mf.mo_coeff:  # a scanner has set them, and keeps its amplitudes
            own.update(dict.fromkeys(own.keys() & {"t1", "t2", "l1", "l2", "xy", "ci"}))
        for name in ("mo_coeff", "mo_occ", "mo_energy"):
            if own.get(name) is not None:
                own[name] = getattr(mf, name)

    def _follow_scf(self, has_new_orbitals: bool = False) -> None:
        mf, own = self._scf, vars(self).get("mo_coeff")
        follows = own is None or own is self._inherited or own is vars(mf).get("mo_coeff")
        if (isinstance(self, CASBase) or not follows) and record.ELECTRONS in self.changes():
            raise self._outdated()
        if {"dRPA", "dTDA"} & {kind.__name__ for kind in type(self).__mro__} and "functional" in mf.changes():
            # Direct RPA works on a copy of the SCF, from which it has taken the functional.
            mf._inputs = record.inputs(mf) | {record.ATOMS: mf._inputs[record.ATOMS]}
        if follows and not hasattr(self, "mc1step") and not has_new_orbitals:
            mf.make_current()
            # A scanner replaces mo_coeff alone, and fitted MP2 also keeps the orbital energies.
            if self.changes() or (isinstance(self, MP2Base) and own is not self._inherited):
                self._take_orbitals()
            self._inherited = vars(self).get("mo_coeff")
        elif own is not None and not has_new_orbitals and self.changes():
            check_orthonormal(self, own)
        if (fit := factor_of(self)) is not None and fit.mol.molecule.basis != mf.mol.molecule.basis:
            self.with_df = fit.copy().reset(mf.mol)
        self.mol, self._inputs = mf.mol, record.inputs(mf)

    def kernel(self, *arguments: Any, **options: Any) -> Any:
        given = options.get("mo_coeff", arguments[0] if arguments and isinstance(self, CASBase) else None)
        if isinstance(self, TDBase) and "with_solvent" in vars(self):
            self._check_copies()
        self._follow_scf(given is not None)
        return super().kernel(*arguments, **options)

    def nuc_grad_method(self, *arguments: Any, **options: Any) -> Any:
        hooks.require("a force")
        return correlated.gradients_of(self, super().nuc_grad_method, *arguments, **options)


class _WithEnergy(PostSCF):
    @property
    def e_tot(self) -> float:
        self.check_current()
        return super().e_tot


class _FromIntegrals(_WithEnergy):
    """For MP2, coupled cluster, CISD and their like, all of whose results come through `ao2mo`."""

    def ao2mo(self, *arguments: Any, **options: Any) -> Any:
        if vars(self).get("e_corr") is not None and self.mo_coeff is self._inherited:
            self.check_current()  # its amplitudes are those of the old orbitals
        self._follow_scf()
        if (fit := factor_of(self)) is not None:
            fit.build()  # or PySCF would make its integrals with its own driver
        elif self._scf._eri is None and not factor_of(self._scf) and self._scf._is_mem_enough():
            self._scf._eri = self.mol.intor("int2e", aosym="s8")  # a pickle and `reset` drop them
        return super().ao2mo(*arguments, **options)


class _Excited(_WithEnergy):
    """Its results are combined with the SCF's as they are read."""

    def kernel(self, *arguments: Any, **options: Any) -> Any:
        # For Casida's equation PySCF compares this with the squares of the roots, and would drop all below 0.86 eV.
        is_squared = any(kind.__name__ == "CasidaTDDFT" for kind in type(self).__mro__)
        with lib.temporary_env(self, positive_eig_threshold=self.positive_eig_threshold ** (1 + is_squared)):
            found = super().kernel(*arguments, **options)
        suitability.check_excitations(self._scf, self.e)
        return found

    def gen_response(self, *arguments: Any, **options: Any) -> Any:
        """For UKS, PySCF would take the functional's kernel at the density of the orbitals that are not frozen."""
        is_cut = len(arguments) == 2 and self.frozen is not None
        return super().gen_response(*() if is_cut else arguments, **options)

    def _contract_multipole(self, *arguments: Any, **options: Any) -> np.ndarray:
        self.check_current()
        return super()._contract_multipole(*arguments, **options)


def adopted(kind: type) -> type:
    mixins = {
        fitted_mp2.WithForces: kind in (dfmp2.DFRMP2, dfump2.DFUMP2),
        amplitudes.CheckedMP2: getattr(kind, "kernel", None) is MP2Base.kernel,
        amplitudes.CheckedCC: issubclass(kind, CCSDBase),
    }
    is_correlated = hasattr(kind, "ao2mo") and isinstance(getattr(kind, "e_tot", None), property)
    base = _Excited if issubclass(kind, TDBase) else _FromIntegrals if is_correlated else PostSCF
    return lib.make_class((base, *filter(mixins.get, mixins), kind), kind.__name__)


def _check_basis(method: lib.StreamObject, mf: record.MeanField, packages: set[str]) -> None:
    """An active space asks little more of a basis than an SCF does."""
    if packages & _CORRELATED:
        suitability.check_correlation(mf)
    if packages & _CORRELATED or isinstance(method, CASBase):
        suitability.check_virtual_orbitals(mf)
    if any("pyscf.prop.polarizability" in kind.__module__ for kind in type(method).__mro__):
        suitability.check_polarisability(mf)


class _Reference:
    """`_scf` of every object of PySCF. On any mean field but ours it is a plain attribute."""

    def __get__(self, method: object, _: object = None) -> Any:
        if method is None or "_scf" not in vars(method):
            raise AttributeError("_scf")
        return vars(method)["_scf"]

    def __delete__(self, method: object) -> None:
        del vars(method)["_scf"]

    def __set__(self, method: lib.StreamObject, mf: object) -> None:
        method.__dict__["_scf"] = mf
        if not isinstance(mf, record.MeanField) or isinstance(method, scf.hf.SCF | PostSCF):
            return
        packages = {
            kind.__module__.split(".")[1] for kind in type(method).__mro__ if "pyscf." in kind.__module__
        }
        if what := next((_NEED_AN_SCF[name] for name in _NEED_AN_SCF if name in packages), None):
            check_self_consistent(mf, what)
        _check_basis(method, mf, packages)
        if what or isinstance(method, CASBase):
            method.__class__ = adopted(type(method))
            method._inputs, method._inherited = mf._inputs, vars(mf).get("mo_coeff")
            method._made_from = mf, record.inputs(mf)


hooks.ADDED[lib.StreamObject, "_scf"] = _Reference()
DFRMP2, DFUMP2 = adopted(dfmp2.DFRMP2), adopted(dfump2.DFUMP2)  # older pickles name them
