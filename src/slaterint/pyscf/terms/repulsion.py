"""The Coulomb and exact exchange energies, by whichever integrals the SCF has used."""

import numpy as np
from pyscf.grad.rhf import GradientsBase

from slaterint.orbitals.densities import Spin, spin_summed
from slaterint.pyscf.dft.coulomb import is_on_grid
from slaterint.pyscf.jk import interface
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.terms import grid_coulomb
from slaterint.pyscf.terms.term import ALWAYS

_LEAST_WEIGHT = 1e-9


def _half_density(mf: MeanField) -> np.ndarray:
    """The C for which C Cᵀ is the mean of the two spins' density matrices."""
    values, vectors = np.linalg.eigh(spin_summed(mf.make_rdm1(), mf.mol.nao) / 2)
    return vectors[:, values > _LEAST_WEIGHT] * np.sqrt(values[values > _LEAST_WEIGHT])


class Repulsion:
    def gradient(self, forces: GradientsBase, spins: list[Spin]) -> np.ndarray:
        if is_on_grid(forces.base):
            return grid_coulomb.gradient(forces, spins)
        return interface.total(forces.base, lambda part: part.gradient(spins))

    def magnetic(self, mf: MeanField, origin: np.ndarray) -> np.ndarray:
        if is_on_grid(mf):
            return grid_coulomb.magnetic(mf, origin)
        occupied = mf.mo_coeff[:, mf.mo_occ > 0] if mf.istype("RHF") else _half_density(mf)
        return interface.total(mf, lambda part: part.magnetic(occupied, origin))


ALWAYS.append(Repulsion())
