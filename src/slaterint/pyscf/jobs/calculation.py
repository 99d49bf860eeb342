"""The methods that have forces, by name, as the command line and the ASE calculator run them."""

import numpy as np
from pyscf import cc, mp
from pyscf.lib import StreamObject

from slaterint.errors import AccuracyError, InputError
from slaterint.molecule import Molecule
from slaterint.pyscf.geometry.pes import relaxed_dipole, tighten
from slaterint.pyscf.guess import broken_symmetry
from slaterint.pyscf.jk.interface import is_fitted
from slaterint.pyscf.jobs import methods
from slaterint.pyscf.jobs.job import Job
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.terms.solvent import solvent_of

_SOLVERS = {"mp2": mp.MP2, "ccsd": cc.CCSD}
_RESIDUAL = 1e-6  # of the orbital gradient: forces are then good to about 5e-5 eV/Å


def with_forces(mf: MeanField, name: str, frozen: int = 0) -> StreamObject:
    """The object whose energy the name means. What is sure to fail is refused before the SCF is run."""
    if name not in methods.CORRELATED:
        return mf
    if name not in _SOLVERS:
        raise InputError(f"{name} has no forces; use hf, a functional, {' or '.join(_SOLVERS)}")
    if solvent_of(mf) is not None:
        raise InputError(f"{name} has no forces in a solvent; use hf or a functional")
    if name == "ccsd" and is_fitted(mf):
        raise InputError(
            "ccsd has no forces with density fitting; use a Cholesky factor or the exact integrals"
        )
    if methods.is_one_determinant(mf, frozen, mf.mol.nao):
        return mf
    if mf.mo_coeff is None:
        mf.run()
    return _SOLVERS[name](mf, frozen or None).set(max_cycle=200)


class Calculation:
    """One molecule at one geometry after another. Forces are computed only if they are asked for."""

    def __init__(self, molecule: Molecule, job: Job) -> None:
        mf = job.mean_field(molecule)
        self._name, self._frozen = job.method, job.frozen_orbitals(mf)
        self.mean_field = mf.set(conv_tol_grad=max(mf.conv_tol_grad, _RESIDUAL)).as_scanner()
        self._method: StreamObject = None

    def energy(self, molecule: Molecule) -> float:
        mf = self.mean_field
        if broken_symmetry.are_wanted(mf) and mf.mo_coeff is not None and not broken_symmetry.are_left(mf):
            mf.mo_coeff = mf.mo_occ = None  # so that it starts from the opposed moments again
        mf(molecule)
        if not mf.converged:
            raise AccuracyError(
                f"the SCF did not converge in {mf.cycles} cycles; check the geometry, charge and spin, or raise "
                "max_cycles"
            )
        self._method = with_forces(mf, self._name, self._frozen)
        if self._method is not mf:
            tighten(self._method, _RESIDUAL)
            self._method.run()
            if self._name == "ccsd" and not self._method.converged:
                raise AccuracyError("CCSD did not converge")
        return float(self._method.e_tot)

    def gradient(self) -> np.ndarray:
        found = self._method.nuc_grad_method().kernel()
        if not getattr(self._method, "converged_lambda", True):
            raise AccuracyError("the equations for the CCSD forces did not converge")
        return found

    def dipole(self) -> np.ndarray | None:
        return relaxed_dipole(self._method)
