"""The fitted Coulomb energy with no three-index integral: the grid sums them over the deformation density.

The density is ρ = λρ₀ + δ, where ρ₀ = c₀·P is the spherical atoms in the auxiliary functions P, and λ = tr(DS)/N.
With M = (P|Q), the grid's Δ = Σ w δ V_P, and the nuclei's potential U = Σ Z/r,

    E = ½ λ² c₀Mc₀ + λ c₀·Δ + ½ ΔM⁻¹Δ + λ [tr(DU) - λ ∫ρ₀U - Σ w δ U].

The bracket is zero on a perfect grid. It leaves the grid only the potential of neutral atoms, which is short-ranged.
E is a quadratic form in D, and J and the forces are its exact derivatives.
"""

import weakref
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pyscf import lib
from scipy.special import erf

from slaterint.integrals.one_electron.coulomb import nuclear_attraction
from slaterint.integrals.quadrature.expansions import Expansion, densities_of_atoms, potentials_of
from slaterint.integrals.quadrature.kohn_sham import Method, Sampled, with_atoms
from slaterint.integrals.quadrature.layout import densities_of
from slaterint.integrals.quadrature.passes import Functional
from slaterint.integrals.two_electron.coulomb_metric import MetricSolver
from slaterint.orbitals.densities import tagged_orbitals
from slaterint.orbitals.spherical_atoms import gaussian_charges
from slaterint.pyscf.dft.grids import is_fine, moves_with_atoms
from slaterint.pyscf.dft.numint import SlaterNumInt, functional_of
from slaterint.pyscf.dft.on_grid import Quadrature, quadrature
from slaterint.pyscf.jk import stages
from slaterint.pyscf.jk.auxiliary import atoms_at, primitives
from slaterint.pyscf.jk.fitting import SlaterDF
from slaterint.pyscf.jk.interface import factor_of, is_fitted
from slaterint.pyscf.jk.sizes import is_large
from slaterint.pyscf.mole.features import TWO_ELECTRON_METHODS, is_replaced
from slaterint.pyscf.mole.guard import unavailable
from slaterint.pyscf.mole.intor import kept_matrix
from slaterint.pyscf.mole.record import MeanField
from slaterint.runtime.shares import Shares


def is_on_grid(mf: MeanField) -> bool:
    """Whether this mean field's J is. Exact exchange needs the three-index integrals anyway."""
    fit = factor_of(mf)
    if not (is_fitted(mf) and isinstance(fit, SlaterDF) and mf.istype("KohnShamDFT")) or fit.is_given():
        return False
    if fit.algorithm != "grid" and not (
        fit.algorithm == "auto" and fit.auxbasis is None and is_large(mf.mol)
    ):
        return False
    numint = mf._numint
    if not (isinstance(numint, SlaterNumInt) and numint.variables(mf.xc)) or mf.mol.omega:
        return False
    if numint.libxc.is_hybrid_xc(mf.xc) or any(numint.rsh_and_hybrid_coeff(mf.xc, spin=mf.mol.spin)[1:]):
        return False
    return moves_with_atoms(mf.grids) and (fit.algorithm == "grid" or is_fine(mf.grids))


class Fitted(NamedTuple):
    """One density's fit."""

    sampled: Sampled
    energy: float
    share: float  # λ
    coefficients: np.ndarray  # c = λc₀ + M⁻¹Δ
    electrostatic: np.ndarray  # those of v = c·V - λU
    by_share: float  # ∂E/∂λ at a fixed δ


class GridCoulomb:
    """What one geometry's densities have in common."""

    def __init__(self, fit: SlaterDF) -> None:
        mol, self.auxmol = fit.mol, fit.auxiliary()
        shells, contraction = primitives(self.auxmol)
        if contraction is not None:
            raise unavailable("algorithm='grid' with contracted auxiliary functions", "use 'sparse'")
        self.nuclei, self.charges = mol.atom_coords(), mol.atom_charges().astype(float)
        l, exponents = np.array([s.l for s in shells]), np.array([s.exponent for s in shells])
        owners = atoms_at(mol, [shell.center for shell in shells])
        by_atom = [np.flatnonzero((l == 0) & (owners == atom)) for atom in range(mol.natm)]
        electrons = gaussian_charges(mol.molecule, [exponents[own] for own in by_atom])
        spherical = np.concatenate(by_atom)
        self._gaussians = owners[spherical], exponents[spherical], np.concatenate(electrons)
        factors = np.zeros(len(shells))
        factors[spherical] = self._gaussians[2] * (exponents[spherical] / (2 * np.pi)) ** 0.75
        self.of_atoms = np.repeat(factors, 2 * l + 1)  # c₀
        self.potentials = potentials_of(shells, self.nuclei)
        listed = [tuple(zip(exponents[own].tolist(), factors[own].tolist(), strict=True)) for own in by_atom]
        self.atoms = Expansion(densities_of_atoms(self.nuclei, listed), np.ones(mol.natm))
        metric = self.auxmol.intor("int2c2e", hermi=1)
        self._atoms_repulsion = self.of_atoms @ metric @ self.of_atoms
        self._metric, self._atoms_attraction = MetricSolver(metric), self.atoms_with_nuclei()[0]
        self.overlap = kept_matrix(mol, "int1e_ovlp")
        if mol.molecule.nucleus == "point":
            self.attraction = kept_matrix(mol, "int1e_nuc")  # -U
        else:
            self.attraction = nuclear_attraction(
                mol.molecule.basis, self.nuclei, self.charges, executor=mol.executor
            )
        self._shares = weakref.WeakKeyDictionary[Shares, Shares]()
        self._neutral = weakref.WeakKeyDictionary[Shares, tuple[np.ndarray, float]]()

    def atoms_with_nuclei(self) -> tuple[float, np.ndarray]:
        """∫ρ₀U, and its gradient as [atom, axis]."""
        owners, exponents, electrons = self._gaussians
        total, gradient, roots = 0.0, np.zeros(self.nuclei.shape), np.sqrt(exponents)
        for atom, charge in enumerate(self.charges):
            apart = self.nuclei[atom] - self.nuclei[owners]
            distances = np.maximum(np.linalg.norm(apart, axis=1), 1e-100)
            energies = charge * electrons * erf(roots * distances) / distances
            edges = charge * electrons * roots * np.exp(-exponents * distances**2) * (2 / np.sqrt(np.pi))
            pulls = apart * ((edges - energies) / distances**2)[:, None]
            total, gradient[atom] = total + energies.sum(), gradient[atom] + pulls.sum(axis=0)
            np.subtract.at(gradient, owners, pulls)
        return total, gradient

    def fitted(
        self, grid: Quadrature, dm: ArrayLike, electrons: int, functional: Functional | None, variables: int
    ) -> Fitted:
        """Of one density matrix, or of the sum of two spins'."""
        if grid.shares not in self._shares:
            self._shares[grid.shares] = grid.shares.derived(
                "atoms on the grid", with_atoms, self.potentials, self.atoms
            )
        matrices = np.asarray(dm).reshape(-1, *self.overlap.shape)
        total = matrices.sum(axis=0)
        share = float(np.vdot(total, self.overlap)) / max(electrons, 1)
        densities = densities_of(grid.form, matrices, tagged_orbitals(dm), grid.precision)
        method = Method(functional, variables, grid.precision, share)
        sampled = Sampled(grid.form, self._shares[grid.shares], densities, method)
        sums, of_nuclei = np.split(sampled.projections(), [len(self.of_atoms)])
        change = self._metric.solve(sums)
        bracket = -np.vdot(total, self.attraction) - share * self._atoms_attraction - self.charges @ of_nuclei
        linear = self.of_atoms @ sums + bracket
        energy = share**2 * self._atoms_repulsion / 2 + share * linear + change @ sums / 2
        coefficients = share * self.of_atoms + change
        by_share = share * (self._atoms_repulsion - self._atoms_attraction) + linear
        return Fitted(
            sampled, energy, share, coefficients, np.append(coefficients, -share * self.charges), by_share
        )

    def _in_single_precision(self, fitted: Fitted) -> tuple[np.ndarray, float, float]:
        """The neutral atoms' potential is most of v. It is summed once, so that its rounding is the same each cycle."""
        sampled, neutral = fitted.sampled, np.append(self.of_atoms, -self.charges)
        if sampled.shares not in self._neutral:
            self._neutral[sampled.shares] = sampled.electrostatic(neutral)
        matrix, number = self._neutral[sampled.shares]
        matrices, _, energy, with_atoms = sampled.potential(fitted.electrostatic - fitted.share * neutral)
        return matrices + fitted.share * matrix, energy, with_atoms + fitted.share * number

    def matrices(self, fitted: Fitted, electrons: int) -> tuple[np.ndarray, float]:
        """J + V_xc for each spin, and E_xc."""
        if fitted.sampled.method.precision.dtype is np.float32:
            matrices, exchange_correlation, with_atoms = self._in_single_precision(fitted)
        else:
            matrices, _, exchange_correlation, with_atoms = fitted.sampled.potential(fitted.electrostatic)
        matrices += (fitted.by_share - with_atoms) / max(electrons, 1) * self.overlap
        matrices -= fitted.share * self.attraction
        return matrices, exchange_correlation


def coulomb_of(mf: MeanField) -> GridCoulomb:
    return mf.with_df.kept("grid", GridCoulomb)


def coulomb_matrices(mf: MeanField, dm: ArrayLike) -> np.ndarray:
    """J of each matrix."""
    dm = np.asanyarray(dm)
    if np.iscomplexobj(dm):
        return coulomb_matrices(mf, np.asarray(dm).real) + 1j * coulomb_matrices(mf, np.asarray(dm).imag)
    if dm.ndim > 2:
        return np.array([coulomb_matrices(mf, own) for own in np.asarray(dm)]).reshape(dm.shape)
    coulomb, grid, electrons = coulomb_of(mf), quadrature(mf.mol, mf.grids, False), mf.mol.nelectron
    return coulomb.matrices(coulomb.fitted(grid, dm, electrons, None, 1), electrons)[0][0]


def with_functional(mf: MeanField, dm: ArrayLike) -> Fitted:
    """The density is found once for both."""
    variables = mf._numint.variables(mf.xc)
    grid = quadrature(mf.mol, mf.grids, variables > 1, mf._numint.bears_threads())
    return coulomb_of(mf).fitted(grid, dm, mf.mol.nelectron, functional_of(mf._numint, mf.xc), variables)


def shares_density(mf: MeanField, dm: ArrayLike) -> bool:
    """Whether `effective_potential` may stand in for PySCF's, which has J apart for the user to read."""
    shape = (2,) * (not mf.istype("RHF") or mf.istype("ROHF")) + (mf.mol.nao,) * 2
    if not stages.is_within_scf() or np.shape(dm) != shape or np.iscomplexobj(dm) or not is_on_grid(mf):
        return False
    is_watched = callable(mf.callback) or is_replaced(mf, *TWO_ELECTRON_METHODS)
    return not (is_watched or mf.do_nlc() or is_replaced(mf._numint, "nr_rks", "nr_uks"))


def effective_potential(mf: MeanField, dm: ArrayLike) -> np.ndarray:
    """J + V_xc, with the energies as PySCF's tags."""
    fitted = with_functional(mf, dm)
    matrices, energy = coulomb_of(mf).matrices(fitted, mf.mol.nelectron)
    return lib.tag_array(matrices.reshape(np.shape(dm)), ecoul=fitted.energy, exc=energy, vj=None, vk=None)
