"""PySCF's classes for the nuclear gradient of a mean field, with our integrals. A gradient is minus the force.

dE/dR = Σ_terms ∂E/∂R - tr(W ∂S/∂R), whose last part is Pulay's, with the energy-weighted density matrix W.
See Helgaker and Jørgensen, Adv. Quantum Chem. 19, 183 (1988).
"""

import functools
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from pyscf.grad import rhf, rks, rohf, roks, uhf, uks

from slaterint.integrals import operators
from slaterint.integrals.one_electron.driver import evaluate
from slaterint.integrals.one_electron.fields import field
from slaterint.orbitals.densities import averaged, spin_summed, spins_of
from slaterint.pyscf.grad import spinors
from slaterint.pyscf.jk.exact_derivatives import contracted, function_atoms
from slaterint.pyscf.mole import SlaterMole, features, hooks
from slaterint.pyscf.mole.features import Consumer
from slaterint.pyscf.mole.guard import unavailable
from slaterint.pyscf.mole.intor import least_overlap
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.mole.results import check_self_consistent
from slaterint.pyscf.mole.threads import on_our_threads
from slaterint.pyscf.terms import core, term, x2c, x2c_gradient
from slaterint.runtime import parallel
from slaterint.runtime.simd import WIDE

_BLOCK_BYTES = 50_000_000  # of the integrals at point charges

# PySCF's wrappers add the gradients of a solvent and of a dispersion correction.
_WRAPPED = ("solvent", "dispersion")
_STATES = (*features.OPEN_SHELLS, *features.OCCUPATIONS, *features.FUNCTIONALS)
FORCES = Consumer(
    "a force",
    *_STATES,
    *features.FACTORS,
    *features.CHARGES,
    *_WRAPPED,
    *features.RELATIVITY,
    *features.SPINORS,
    asks="gradient",
)
LEFT_OUT = "combinations of nearly dependent functions were left out, and the forces omit how those change"


def _derivative(mol: SlaterMole, row: operators.Operator, **options: Any) -> np.ndarray:
    return evaluate(row, mol.molecule.basis, tol=core.TOL, executor=mol.executor, **options)


class _Gradients:
    """Attributes beyond PySCF's:
    grid_response: for DFT, whether the grid moves with the atoms. Unlike in PySCF, it does by default.
    """

    base: MeanField
    mol: SlaterMole
    _attraction: np.ndarray | None = None  # the nuclei's share of `get_hcore`, where it is known already

    def get_hcore(self, mol: SlaterMole | None = None) -> np.ndarray:
        """Wrappers such as that of pyscf.qmmm add to this."""
        mol = self.mol if mol is None else mol
        places = np.concatenate([mol.atom_coords(), mol.point_charges[0]])
        charges = np.concatenate([mol.atom_charges(), mol.point_charges[1]])
        exponents = np.append(mol.molecule.nuclear_exponents, np.zeros(len(places) - mol.natm))
        total, first = -_derivative(mol, operators.KINETIC_DERIVATIVE_BETWEEN_CENTERS)[0], 0
        if self._attraction is not None:
            total, first = total + self._attraction, mol.natm
        if first < len(places):
            sources = {"points": places[first:], "charges": charges[first:], "exponents": exponents[first:]}
            total += _derivative(mol, operators.POTENTIAL_DERIVATIVE, **sources)[0]
        return total

    def hcore_generator(
        self: rhf.GradientsBase, mol: SlaterMole | None = None
    ) -> Callable[[int], np.ndarray]:
        """As PySCF's, but the nuclei share the work on each pair of functions."""
        mol = self.mol if mol is None else mol

        @functools.lru_cache(maxsize=1)
        def batch(first: int) -> np.ndarray:
            span = slice(first, first + WIDE)
            points, exponents = mol.atom_coords()[span], mol.molecule.nuclear_exponents[span]
            return _derivative(mol, operators.POTENTIAL_DERIVATIVE, points=points, exponents=exponents)

        informed = self.copy()
        if mol.natm <= WIDE:
            informed._attraction = np.tensordot(mol.atom_charges(), batch(0), 1)
        moving, atoms = informed.get_hcore(mol), function_atoms(mol)
        is_scalar = x2c.is_relativistic(self.base) and not x2c.has_spin_orbit(self.base)
        relativity = x2c_gradient.generator(self.base.with_x2c, mol) if is_scalar else lambda _: 0.0

        def derivative(atom: int) -> np.ndarray:
            half = -mol.atom_charge(atom) * batch(atom // WIDE * WIDE)[atom % WIDE]
            half[:, atoms == atom] += moving[:, atoms == atom]
            return half + half.swapaxes(1, 2) + relativity(atom)

        return derivative

    @on_our_threads
    def grad_elec(
        self: rhf.GradientsBase,
        mo_energy: np.ndarray | None = None,
        mo_coeff: np.ndarray | None = None,
        mo_occ: np.ndarray | None = None,
        atmlst: Iterable[int] | None = None,
    ) -> np.ndarray:
        mf, mol = self.base, self.mol
        if mf.istype("GHF") and mo_coeff is not None and mo_coeff is not mf.mo_coeff:
            raise unavailable("a force from other spinors than the SCF's")
        mo_energy = mf.mo_energy if mo_energy is None else mo_energy
        mo_coeff = mf.mo_coeff if mo_coeff is None else mo_coeff
        mo_occ = mf.mo_occ if mo_occ is None else mo_occ
        check(mf, also=features.OWN if self._has_own_terms() else ())
        _warn_of_doubts(mf)
        weighted = spin_summed(self.make_rdm1e(mo_energy, mo_coeff, mo_occ), mol.nao)
        pulay = -contracted(mol, self.get_ovlp(mol), weighted)
        if mf.istype("GHF"):
            spins, total = [averaged(mf.make_rdm1(), mol.nao)], pulay + spinors.exchange_gradient(mf)
        else:
            spins, total = spins_of(mo_coeff, mo_occ, mf.istype("ROHF")), pulay
        total = total + term.total(mf, "gradient", self, spins)
        if features.is_replaced(self, "extra_force"):
            variables = {"dm0": mf.make_rdm1(mo_coeff, mo_occ), **locals()}
            total += [self.extra_force(atom, variables) + np.zeros(3) for atom in range(mol.natm)]
        return total if atmlst is None else total[list(atmlst)]

    def _has_own_terms(self) -> bool:
        """Whether the user answers for what they have added to the energy."""
        names = "get_hcore", "hcore_generator", "extra_force", "grad_nuc", "grad_elec"
        return features.is_replaced(self, *names)

    def point_charge_gradient(self) -> np.ndarray:
        """[charge, axis]: the derivative of the energy by the place of each of `point_charges`, in their order."""
        mol, (points, charges) = self.mol, self.mol.point_charges
        if self.base.mo_coeff is None:
            self.base.run()
        _warn_of_doubts(self.base)
        density = spin_summed(self.base.make_rdm1(), mol.nao)
        result = core.pair_gradients(points, charges, mol.atom_coords(), mol.atom_charges()).sum(axis=1)
        for span in parallel.spans(len(points), WIDE * (1 + _BLOCK_BYTES // (24 * WIDE * mol.nao**2))):
            fields = field(mol.molecule.basis, points[span], tol=core.TOL, executor=mol.executor)
            result[span] -= charges[span, None] * np.tensordot(fields, density)
        return result


def _warn_of_doubts(mf: MeanField) -> None:
    mf.check_current()
    if not mf.converged:
        warnings.warn(
            "the SCF has not converged, so these forces are not its energy's derivatives", stacklevel=5
        )
    if least_overlap(mf.mol) < mf.least_overlap_eigenvalue:
        warnings.warn(LEFT_OUT, stacklevel=5)


class _KohnShamGradients(_Gradients):
    grid_response = True


class RHFGradients(_Gradients, rhf.Gradients):
    pass


class UHFGradients(_Gradients, uhf.Gradients):
    pass


class ROHFGradients(_Gradients, rohf.Gradients):
    pass


class RKSGradients(_KohnShamGradients, rks.Gradients):
    pass


class UKSGradients(_KohnShamGradients, uks.Gradients):
    pass


class ROKSGradients(_KohnShamGradients, roks.Gradients):
    pass


class GHFGradients(_Gradients, rhf.Gradients):
    def make_rdm1e(self, mo_energy: np.ndarray, mo_coeff: np.ndarray, mo_occ: np.ndarray) -> np.ndarray:
        """From the Fock matrix, since a level shift may be left in the orbital energies."""
        dm = self.base.make_rdm1(mo_coeff, mo_occ)
        return dm @ self.base.get_fock(dm=dm) @ dm


class GKSGradients(_KohnShamGradients, rks.Gradients):
    make_rdm1e = GHFGradients.make_rdm1e


def check(mf: MeanField, also: tuple[str, ...] = ()) -> None:
    hooks.require("a force")
    FORCES.check(mf, also)
    if features.FEATURES["generalised"].present(mf) and not hasattr(mf, "spin_vector"):
        raise unavailable(
            "a force with generalised or complex orbitals of this class", "use GHF or GKS of slaterint.pyscf"
        )
    if x2c.is_relativistic(mf):
        x2c.check_smooth(mf.mol, "a force after X2C", 1.0)
    check_self_consistent(mf, "a force")


def gradients_of(mf: MeanField) -> rhf.GradientsBase:
    check(mf, features.OWN)  # their gradients can be added only to the object that this returns
    kinds = {
        "GHF": (GHFGradients, GKSGradients),
        "UHF": (UHFGradients, UKSGradients),
        "ROHF": (ROHFGradients, ROKSGradients),
        "RHF": (RHFGradients, RKSGradients),
    }
    return next(pair for name, pair in kinds.items() if mf.istype(name))[mf.istype("KohnShamDFT")](mf)
