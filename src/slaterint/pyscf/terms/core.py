"""The core Hamiltonian: the kinetic energy, and the attraction to the nuclei and to point charges."""

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np
from pyscf.grad.rhf import GradientsBase

from slaterint.integrals import operators
from slaterint.integrals.one_electron.driver import evaluate
from slaterint.orbitals.densities import Spin, total_of
from slaterint.pyscf.jk.exact_derivatives import (
    ONE_ELECTRON_TOL,
    contracted,
    hcore_gradient,
    nuclear_attraction_gradient,
    nuclear_size_gradient,
)
from slaterint.pyscf.mole import SlaterMole, hooks
from slaterint.pyscf.mole.features import Feature, declare
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.mole.results import all_charges, charge_exponents, surrounding_charges
from slaterint.pyscf.terms import x2c, x2c_gradient
from slaterint.pyscf.terms.grid_coulomb import cancels_attraction, has_plain_attraction
from slaterint.pyscf.terms.term import ALWAYS

TOL = ONE_ELECTRON_TOL


def attracting(mf: MeanField) -> dict[str, Any]:
    """The nuclei and the charges around them, as the sources of a one-electron operator."""
    points, charges = all_charges(mf)
    return {"points": points, "charges": charges, "exponents": charge_exponents(mf)}


class Core:
    def gradient(self, forces: GradientsBase, spins: list[Spin]) -> np.ndarray:
        mf, mol, density = forces.base, forces.mol, total_of(spins)
        total = np.zeros((mol.natm, 3))
        if x2c.has_spin_orbit(mf):
            total += x2c_gradient.gradient(mf.with_x2c, mol, mf.make_rdm1())
        if not has_plain_attraction(forces):
            return total + hcore_gradient(forces, density)
        if x2c.is_relativistic(mf) and not x2c.has_spin_orbit(mf):
            total += x2c_gradient.gradient(mf.with_x2c, mol, density)
        total += contracted(mol, forces.copy().set(_attraction=0.0).get_hcore(mol), density)
        total += nuclear_size_gradient(mol, density)
        return total if cancels_attraction(forces) else total + nuclear_attraction_gradient(mol, density)

    def magnetic(self, mf: MeanField, origin: np.ndarray) -> np.ndarray:
        """The gauge factor in T and V, and the orbital Zeeman term about each function's own centre."""
        basis, executor = mf.mol.molecule.basis, mf.mol.executor
        row = functools.partial(evaluate, basis=basis, origin=origin, tol=TOL, executor=executor)
        potential = row(operators.GAUGE_POTENTIAL, **attracting(mf))[0]
        return potential - row(operators.GAUGE_KINETIC)[0] - row(operators.OWN_ROTATION)[0] / 2


ALWAYS.append(Core())
declare(
    Feature(
        "point charges",
        "with point charges",
        lambda mf: surrounding_charges(mf)[1].any(),
        settings=lambda mf: [array.tobytes() for array in surrounding_charges(mf)],
    )
)


def pair_gradients(
    places: np.ndarray, charges: np.ndarray, others: np.ndarray, theirs: np.ndarray
) -> np.ndarray:
    """[charge A, charge B, axis]: ∂/∂A of q_A q_B/|A - B|, or 0 where they coincide."""
    apart = places[:, None] - others
    cubes = np.linalg.norm(apart, axis=2) ** 3
    strengths = np.divide(np.outer(charges, theirs), cubes, out=np.zeros_like(cubes), where=cubes > 0)
    return -apart * strengths[..., None]


@hooks.replaces("a force", "pyscf.grad.rhf.grad_nuc")
def grad_nuc(mol: SlaterMole, atmlst: Iterable[int] | None = None) -> np.ndarray:
    """Of `mol.energy_nuc()`, so with the point charges."""
    nuclei = mol.atom_coords(), mol.atom_charges()
    total = pair_gradients(*nuclei, *nuclei).sum(axis=1)
    total += pair_gradients(*nuclei, *mol.point_charges).sum(axis=1)
    return total if atmlst is None else total[list(atmlst)]
