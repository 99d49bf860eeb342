"""The pieces that all of PySCF's gradients ask for: the derivatives of J and K, and of the nuclei's own energy."""

from typing import Any

import numpy as np

from slaterint.basis.real_form import real_form
from slaterint.engine.two_electron.charges import Request
from slaterint.integrals import acted
from slaterint.integrals.blocks import accuracy_for
from slaterint.integrals.derived import NABLA
from slaterint.pyscf.guard import unavailable
from slaterint.pyscf.mole import SlaterMole

# The sums in a force get this many times the tol of the SCF's integrals: by default 1e-7 as a bound. That is well below
# what the SCF's own convergence leaves in a force, and the errors seen are a hundred times smaller still.
LOOSER = 1e3


def _coulomb_exchange(mol: SlaterMole, dm: Any, with_k: bool) -> np.ndarray:
    mol.check_operator()
    dm, form = np.asarray(dm), real_form(mol.molecule.basis)
    if np.iscomplexobj(dm):
        raise unavailable("a force from a complex density")
    request = Request(accuracy_for(form, min(mol.tol * LOOSER, 1e-4), 2), mol.omega)
    slopes = NABLA.derive(form.shells, np.zeros(3))
    found = acted.coulomb_exchange(
        slopes, form, dm.reshape(-1, mol.nao, mol.nao), request, mol.executor, with_k
    )
    return -found.reshape(2, *dm.shape[:-2], 3, mol.nao, mol.nao)


def get_jk(mol: SlaterMole, dm: Any) -> tuple[np.ndarray, np.ndarray]:
    """The derivatives by the centre of the first function alone: [..., axis, n, n]."""
    coulomb, exchange = _coulomb_exchange(mol, dm, True)
    return coulomb, exchange


def get_j(mol: SlaterMole, dm: Any) -> np.ndarray:
    return _coulomb_exchange(mol, dm, False)[0]


def get_k(mol: SlaterMole, dm: Any) -> np.ndarray:
    return _coulomb_exchange(mol, dm, True)[1]


def coulomb_slopes(
    places: np.ndarray, charges: np.ndarray, others: np.ndarray, theirs: np.ndarray
) -> np.ndarray:
    """[charge, other charge, axis]: the derivative of their energy by the first's place. 0 where they coincide."""
    apart = places[:, None] - others
    cubes = np.linalg.norm(apart, axis=2) ** 3
    return (
        -apart
        * np.divide(np.outer(charges, theirs), cubes, out=np.zeros_like(cubes), where=cubes > 0)[..., None]
    )


def grad_nuc(mol: SlaterMole, atmlst: Any = None) -> np.ndarray:
    """Of `mol.energy_nuc()`, so with the point charges."""
    nuclei = mol.atom_coords(), mol.atom_charges()
    total = coulomb_slopes(*nuclei, *nuclei).sum(axis=1) + coulomb_slopes(*nuclei, *mol.point_charges).sum(
        axis=1
    )
    return total if atmlst is None else total[list(atmlst)]
