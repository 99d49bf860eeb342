"""The Coulomb and exact exchange energies, by whichever integrals the SCF has used."""

import numpy as np
from pyscf.grad.rhf import GradientsBase

from slaterint.orbitals.densities import Spin, averaged
from slaterint.pyscf.dft.coulomb import is_on_grid
from slaterint.pyscf.jk import interface
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.terms import grid_coulomb
from slaterint.pyscf.terms.term import ALWAYS


class Repulsion:
    def gradient(self, forces: GradientsBase, spins: list[Spin]) -> np.ndarray:
        if is_on_grid(forces.base):
            return grid_coulomb.gradient(forces, spins)
        return interface.total(forces.base, lambda part: part.gradient(spins))

    def magnetic(self, mf: MeanField, origin: np.ndarray) -> np.ndarray:
        if is_on_grid(mf):
            return grid_coulomb.magnetic(mf, origin)
        occupied = (
            mf.mo_coeff[:, mf.mo_occ > 0]
            if mf.istype("RHF")
            else averaged(mf.make_rdm1(), mf.mol.nao).orbitals
        )
        return interface.total(mf, lambda part: part.magnetic(occupied, origin))


ALWAYS.append(Repulsion())
