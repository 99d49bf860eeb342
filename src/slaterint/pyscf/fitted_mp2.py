"""PySCF's density-fitted MP2, with forces, and fit for a scanner."""

from typing import Any

from pyscf.mp import dfmp2, dfump2

from slaterint.pyscf import hooks
from slaterint.pyscf.cholesky import CholeskyDF


class _WithForces:
    def kernel(self: Any, *arguments: Any, **options: Any) -> Any:
        # PySCF takes the orbital energies once, so a scanner would keep those of its first geometry.
        if vars(self).get("_levels_of", self.mo_coeff) is not self.mo_coeff:
            self.mo_energy = dfmp2.get_mo_energy(self._scf, self.mo_coeff, self.mo_occ)
        self._levels_of = self.mo_coeff
        return super().kernel(*arguments, **options)  # type: ignore[misc]

    def nuc_grad_method(self: Any) -> Any:
        from pyscf.grad import mp2, ump2

        from slaterint.pyscf import mp2_forces

        if not isinstance(self.with_df, CholeskyDF):
            return mp2_forces.Gradients(self)
        return (ump2 if self._scf.istype("UHF") else mp2).Gradients(self)

    Gradients = nuc_grad_method


class DFRMP2(_WithForces, dfmp2.DFRMP2):
    pass


class DFUMP2(_WithForces, dfump2.DFUMP2):
    pass


def become_ours(mp: Any, *arguments: Any, **options: Any) -> None:
    """In place of the constructor, which the two classes share."""
    hooks.original("pyscf.mp.dfmp2.DFRMP2.__init__")(mp, *arguments, **options)
    mp.__class__ = {dfmp2.DFRMP2: DFRMP2, dfump2.DFUMP2: DFUMP2}.get(type(mp), type(mp))
    mp._levels_of = mp.mo_coeff


def with_own_fit(mp: Any, auxbasis: Any = None) -> Any:
    if auxbasis is not None:
        mp.with_df = mp.with_df.copy().reset()
        mp.with_df.auxbasis = auxbasis
    return mp
