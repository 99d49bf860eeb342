"""Mean-field objects that hold a file's orbitals, which need not be self-consistent, until they are run."""

import sys
from typing import Any

from slaterint.integrals.blocks import DEFAULT_TOL
from slaterint.pyscf.following import Watched
from slaterint.pyscf.results import check_self_consistent
from slaterint.pyscf.scf import RHF, ROHF, UHF

# Of J and K in a nearly dependent basis. Only iterations would magnify their error, and the tol that those need takes
# ten times as long.
_FOCK_TOL = 1e-9

# The parts of PySCF that take the orbitals for the canonical ones of an SCF. Active spaces and full CI do not.
_NEED_AN_SCF = {
    "pyscf.adc": "ADC",
    "pyscf.agf2": "AGF2",
    "pyscf.cc": "coupled cluster",
    "pyscf.ci": "CISD",
    "pyscf.grad": "a force",
    "pyscf.gw": "GW or RPA",
    "pyscf.mp": "MP2",
    "pyscf.prop": "a response property",
    "pyscf.scf.stability": "a test of stability",
    "pyscf.tdscf": "an excited state",
}


class _Energy(Watched):
    """It takes the two-electron integrals, which a cube or a conversion can do without, so it waits to be asked for."""

    def read(self, holder: Any) -> Any:
        if vars(holder)[self.name] is None and holder.mo_coeff is not None:
            vars(holder)[self.name] = float(holder.energy_tot())
        return vars(holder)[self.name]


class _Occupations(Watched):
    """Every method on top of an SCF reads them, by whichever of PySCF's many ways it was made."""

    def read(self, holder: Any) -> Any:
        reader = sys._getframe(2).f_globals.get("__name__", "")
        for package, what in _NEED_AN_SCF.items():
            if f"{reader}.".startswith(f"{package}."):
                check_self_consistent(holder, what)
        return vars(holder)[self.name]

    def __set__(self, holder: Any, value: Any) -> None:
        vars(holder)[self.name] = value


class _AsRead:
    __name_mixin__ = ""
    e_tot: Any = _Energy(None)
    mo_occ: Any = _Occupations(None)
    _iterates = False

    def build(self, mol: Any = None) -> Any:
        self._iterates = True
        return super().build(mol)  # type: ignore[misc]

    def _direct_tol(self: Any, mol: Any) -> float | None:
        tightened = mol.tol < DEFAULT_TOL and mol._tol_is_derived
        return _FOCK_TOL if tightened and not self._iterates and self._eri is None else None

    def nuc_grad_method(self) -> Any:
        check_self_consistent(self, "a force")
        return super().nuc_grad_method()  # type: ignore[misc]

    Gradients = nuc_grad_method


class ReadRHF(_AsRead, RHF):
    pass


class ReadUHF(_AsRead, UHF):
    pass


class ReadROHF(_AsRead, ROHF):
    pass
