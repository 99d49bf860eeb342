"""A mean field in a uniform magnetic field, between gauge-including orbitals: what shieldings and g-tensors share."""

import numpy as np

from slaterint.integrals import operators
from slaterint.integrals.one_electron import magnetic
from slaterint.integrals.one_electron.dirac import Dirac, Transformed
from slaterint.integrals.one_electron.driver import evaluate
from slaterint.molecule import Molecule
from slaterint.pyscf.jk import interface
from slaterint.pyscf.jk.spinors import real_parts
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.response import OneElectron, Response, SpinorResponse
from slaterint.pyscf.terms import core, term, x2c, xc
from slaterint.special.pauli import PAULI, for_spins, from_parts

LEAST_N = 1.4  # of a real n. The field of a nucleus meets r^(2n-3), and the rules end at 1e-18 bohr
_RESIDUAL = 1e-8  # of the response equations, relative to the perturbation
_SPINOR_RESIDUAL = 1e-7


def charge_center(molecule: Molecule) -> np.ndarray:
    return np.average(molecule.coords, axis=0, weights=molecule.charges if molecule.charges.any() else None)


class InField:
    """The derivatives by each component of B, at fixed coefficients. They are complex and Hermitian.

    Without spinors they leave out the spin's own Zeeman term.
    """

    def __init__(self, mf: MeanField) -> None:
        self.mf, mol = mf, mf.mol
        self.origin = charge_center(
            mol.molecule
        )  # any would give the same, and this one keeps the integrals small
        self._spins, basis = 1 + mf.istype("GHF"), mol.molecule.basis
        gauged = evaluate(
            operators.GAUGE_OVERLAP, basis, origin=self.origin, tol=core.TOL, executor=mol.executor
        )
        self.overlap = for_spins(-1j * gauged[0], self._spins)
        self.changes: list[Transformed] = []
        self.dirac: Dirac | None = None
        self.functions, self._beyond_core = basis, np.zeros(self.overlap.shape, complex)
        if x2c.is_relativistic(mf):
            self._add_relativity()
        if self._spins == 2 and not x2c.has_spin_orbit(mf):
            self._beyond_core += np.kron(PAULI[1:] / 2, mol.intor("int1e_ovlp")[None])

    def _add_relativity(self) -> None:
        mol, helper = self.mf.mol, self.mf.with_x2c
        dirac, self.functions = helper.dirac(mol), helper.decoupling(mol).functions
        assert isinstance(dirac, Dirac)
        self.dirac, size = dirac, len(self.functions)
        changes = magnetic.field_changes(
            self.functions, x2c.nuclei_of(mol), helper.screened(mol), self.origin, mol.executor
        )
        for change, total in zip(changes, self._beyond_core, strict=True):
            self.changes.append(dirac.transformed(change))
            plain = (
                1j
                * dirac.contraction.T
                @ (change.kinetic + change.potential)[:size, :size].imag
                @ dirac.contraction
            )
            total += dirac.change(self.changes[-1]) - for_spins(plain, dirac.spins)

    def of_spin(self, mf: MeanField, matrices: np.ndarray) -> np.ndarray:
        """[component, field, a, b]: the F¹ that goes with each real component of the magnetisation."""
        exchange = interface.gauge_exchange(mf, matrices, self.origin)
        found = (exchange.mT - exchange) / 2
        return found + xc.gauge_matrices(mf, self.origin)[1:] if mf.istype("KohnShamDFT") else found

    def fock(self, mf: MeanField) -> np.ndarray:
        """[field, a, b] for this state of the same Hamiltonian, without the terms of the magnetisation."""
        return for_spins(1j * term.total(mf, "magnetic", mf, self.origin), self._spins) + self._beyond_core

    def response(self) -> tuple[np.ndarray, np.ndarray]:
        """D as [spin, a, b], and ∂D/∂B as [spin, field, a, b]. Only an unrestricted state has two spins."""
        mf = self.mf
        if mf.mol.nelectron == 1 and not mf.istype("KohnShamDFT"):
            alone = OneElectron(mf)
            fock = for_spins(1j * core.Core().magnetic(mf, self.origin), self._spins) + self._beyond_core
            return alone.density[None], alone.with_moving_basis(fock[None], self.overlap, 0.0)
        dm, fock = np.asarray(mf.make_rdm1()), self.fock(mf)[None]
        if self._spins == 2:
            paired, spin_currents = SpinorResponse(mf, magnetic=True), real_parts(dm)[0][1, 1:]
            exchange = interface.gauge_exchange(mf, spin_currents, self.origin).swapaxes(0, 1)
            with_spin = (exchange + exchange.mT) / 2 + paired.of_spin_currents(spin_currents, self.origin)
            charge = (
                1j * paired.currents.gauge_terms(self.origin)[0] if paired.currents else 0 * with_spin[:, 0]
            )
            fock += from_parts(np.concatenate([charge[:, None], with_spin], axis=1))
            return dm[None], paired.with_moving_basis(fock, self.overlap, _SPINOR_RESIDUAL)
        response, fock = Response(mf, imaginary=True, magnetic=True), fock.imag
        if mf.istype("UHF"):
            fock = fock + np.array([1, -1])[:, None, None, None] * self.of_spin(mf, (dm[0] - dm[1])[None])
        if response.currents:
            fock = fock + response.currents.gauge_terms(self.origin)
        return dm.reshape(-1, *dm.shape[-2:]), 1j * response.with_moving_basis(
            fock, self.overlap.imag, _RESIDUAL
        )
