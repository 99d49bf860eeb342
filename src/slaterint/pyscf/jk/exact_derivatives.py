"""The derivatives of J_ab = Σ (ab|cd) D_cd and K_ad = Σ (ab|cd) D_bc, from exact integrals."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pyscf.grad.rhf import GradientsBase

from slaterint.basis.real_form import real_form
from slaterint.engine.two_electron.charges import Request
from slaterint.integrals.derived import NABLA
from slaterint.integrals.one_electron import short_range
from slaterint.integrals.one_electron.attraction_gradient import attraction_gradient, short_range_gradient
from slaterint.integrals.tangents import Tangents
from slaterint.integrals.two_electron import four_index_derivatives, gauge
from slaterint.integrals.two_electron.blocks import accuracy_for
from slaterint.orbitals.densities import Spin, matrices_of, total_of
from slaterint.pyscf.mole import SlaterMole, hooks
from slaterint.pyscf.mole.guard import unavailable

# The sums in a force get this many times the tol of the SCF's integrals: by default 1e-7 as a bound. That is well below
# what the SCF's own convergence leaves in a force, and the errors seen are a hundred times smaller still.
LOOSER = 1e3
# Of derivatives: far below what an SCF leaves in a force, and 1e-7 ppm in a shielding.
ONE_ELECTRON_TOL = 1e-9


def request_for(mol: SlaterMole, looser: float = LOOSER, omega: float | None = None) -> Request:
    accuracy = accuracy_for(real_form(mol.molecule.basis), min(mol.tol * looser, 1e-4), 2)
    return Request(accuracy, mol.omega if omega is None else omega)


def by_atom(mol: SlaterMole, atoms: np.ndarray, gradients: np.ndarray) -> np.ndarray:
    total = np.zeros((mol.natm, 3))
    np.add.at(total, np.asarray(atoms), gradients)
    return total


def function_atoms(mol: SlaterMole) -> np.ndarray:
    """The atom of each function. The real form of a Cartesian shell has as many functions as the shell."""
    return np.repeat(range(mol.natm), np.diff(mol.aoslice_by_atom()[:, 2:]).ravel())


def contracted(mol: SlaterMole, derivatives: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """∂/∂R tr(M X) as [atom, axis], from derivatives[axis, a, b] of a symmetric X by the centre of a."""
    return 2 * by_atom(mol, function_atoms(mol), np.einsum("xab,ab->ax", derivatives, matrix))


def hcore_gradient(forces: GradientsBase, density: np.ndarray) -> np.ndarray:
    """tr(D ∂h/∂R), through the gradient object, to which pyscf.qmmm adds its charges."""
    derivative = forces.hcore_generator(forces.mol)
    return np.array([np.tensordot(derivative(atom), density) for atom in range(forces.mol.natm)])


def nuclear_attraction_gradient(mol: SlaterMole, density: np.ndarray) -> np.ndarray:
    """tr(D ∂V/∂R), where V is the attraction to point nuclei."""
    form, nuclei = real_form(mol.molecule.basis), (mol.atom_coords(), mol.atom_charges())
    by_function, by_nucleus = attraction_gradient(form, density, *nuclei, ONE_ELECTRON_TOL, mol.executor)
    return by_atom(mol, function_atoms(mol), by_function) + by_nucleus


def nuclear_size_gradient(mol: SlaterMole, density: np.ndarray) -> np.ndarray:
    """What Gaussian nuclei add to that."""
    form, charges, exponents = (
        real_form(mol.molecule.basis),
        mol.atom_charges(),
        mol.molecule.nuclear_exponents,
    )
    if not (sources := short_range.smearings(form.shells, mol.atom_coords(), charges, exponents)):
        return np.zeros((mol.natm, 3))
    by_function, by_nucleus = short_range_gradient(form, density, sources)
    return by_atom(mol, function_atoms(mol), by_function) + by_atom(
        mol, np.flatnonzero(exponents), by_nucleus
    )


def _coulomb_exchange(mol: SlaterMole, dm: ArrayLike, with_k: bool) -> np.ndarray:
    mol.check_operator()
    dm = np.asarray(dm)
    if np.iscomplexobj(dm):
        raise unavailable("a force from a complex density")
    form, request = real_form(mol.molecule.basis), request_for(mol)
    nabla = NABLA.derive(form.shells, np.zeros(3))
    found = four_index_derivatives.coulomb_exchange(
        nabla, form, dm.reshape(-1, mol.nao, mol.nao), request, mol.executor, with_k
    )
    return -found.reshape(2, *dm.shape[:-2], 3, mol.nao, mol.nao)


@hooks.replaces("a correlated force", "pyscf.grad.rhf.get_jk")
def get_jk(mol: SlaterMole, dm: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The derivatives by the centre of the first function alone: [..., axis, n, n]."""
    coulomb, exchange = _coulomb_exchange(mol, dm, True)
    return coulomb, exchange


@hooks.replaces("a correlated force", "pyscf.grad.rhf.get_j")
def get_j(mol: SlaterMole, dm: ArrayLike) -> np.ndarray:
    return _coulomb_exchange(mol, dm, False)[0]


@hooks.replaces("a correlated force", "pyscf.grad.rhf.get_k")
def get_k(mol: SlaterMole, dm: ArrayLike) -> np.ndarray:
    return _coulomb_exchange(mol, dm, True)[1]


class ExactPart(NamedTuple):
    """See `interface.Part`."""

    mol: SlaterMole
    coulomb: float
    exchange: float

    def gradient(self, spins: list[Spin]) -> np.ndarray:
        mol, total, matrices = self.mol, total_of(spins), matrices_of(spins)
        if not self.exchange:
            return self.coulomb * contracted(mol, get_j(mol, total), total)
        found = np.zeros((mol.natm, 3))
        for spin, matrix, j, k in zip(spins, matrices, *get_jk(mol, matrices), strict=True):
            found += spin.copies * (
                self.coulomb * contracted(mol, j, total) - self.exchange * contracted(mol, k, matrix)
            )
        return found

    def exchange_gradient(self, matrices: np.ndarray) -> np.ndarray:
        pairs = zip(get_k(self.mol, matrices), matrices, strict=True)
        return 2 * self.exchange * np.sum([contracted(self.mol, *pair) for pair in pairs], axis=0)

    def _gauged(self, matrices: np.ndarray, origin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mol, form = self.mol, real_form(self.mol.molecule.basis)
        return gauge.coulomb_exchange(
            form, matrices, origin, request_for(mol), mol.executor, bool(self.exchange)
        )

    def magnetic(self, occupied: np.ndarray, origin: np.ndarray) -> np.ndarray:
        (j,), (k,) = self._gauged((occupied @ occupied.T)[None], origin)
        return 2 * self.coulomb * j - self.exchange * (k - k.mT)

    def gauge_exchange(self, matrices: np.ndarray, origin: np.ndarray) -> np.ndarray:
        return self.exchange * self._gauged(matrices, origin)[1]

    def on_tangents(self, tangents: Tangents, spins: list[Spin]) -> np.ndarray:
        tol, omega = self.mol.tol * LOOSER, self.mol.omega
        js, ks = tangents.coulomb_exchange(matrices_of(spins), tol, omega, bool(self.exchange))
        j = self.coulomb * np.tensordot([spin.copies for spin in spins], js, 1)
        return np.hstack([(j - self.exchange * k) @ spin.orbitals for spin, k in zip(spins, ks, strict=True)])
