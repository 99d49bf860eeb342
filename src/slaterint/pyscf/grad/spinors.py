"""What the magnetisation and the currents of a state over spinors add to the gradient of its charge density."""

import numpy as np

from slaterint.pyscf.jk import interface
from slaterint.pyscf.jk.spinors import real_parts
from slaterint.pyscf.mole.record import MeanField


def exchange_gradient(mf: MeanField) -> np.ndarray:
    """[atom, axis]. Each real part M of the density matrix has the energy -¼ Σ (ab|cd) M_bc M_ad."""
    parts, counts = real_parts(mf.make_rdm1())
    counts[0, 0], nothing = False, np.zeros((mf.mol.natm, 3))
    if not (counts.any() and interface.has_exchange(mf)):
        return nothing
    return (
        interface.total(mf, lambda part: part.exchange_gradient(parts[counts]) if part.exchange else nothing)
        / -4
    )
