"""PySCF's classes for the gradients of a mean field, with our integrals. A gradient is minus the force."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from pyscf.grad import rhf, rks, rohf, roks, uhf, uks

from slaterint.integrals import operators
from slaterint.integrals.driver import evaluate
from slaterint.integrals.fields import field
from slaterint.pyscf import exact_forces, grid_forces, interaction, x2c
from slaterint.pyscf.fitted_forces import Spin, by_atom, coulomb_exchange_gradient, function_atoms
from slaterint.pyscf.guard import unavailable
from slaterint.pyscf.mole import SlaterMole
from slaterint.pyscf.numint import SlaterNumInt
from slaterint.pyscf.threads import on_our_threads
from slaterint.runtime import parallel
from slaterint.runtime.simd import WIDE

_TOL = 1e-9  # of the one-electron integrals: far below what an SCF leaves in a force
_BLOCK_BYTES = 50_000_000  # of the integrals at point charges


def _contracted(mol: SlaterMole, slopes: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """[atom, axis], from slopes[axis, a, b] by the centre of a, and the same again for b."""
    return 2 * by_atom(mol, function_atoms(mol), np.einsum("xab,ab->ax", slopes, matrix))


def _slope(mol: SlaterMole, row: operators.Operator, **options: Any) -> np.ndarray:
    return evaluate(row, mol.molecule.basis, tol=_TOL, executor=mol.executor, **options)


def _spins(mo_coeff: Any, mo_occ: Any, restricted_open: bool) -> list[Spin]:
    if np.iscomplexobj(mo_coeff):
        raise unavailable("a force from complex orbitals")
    if np.ndim(mo_occ) == 2:
        sets = [(orbitals, filled, 1) for orbitals, filled in zip(mo_coeff, mo_occ, strict=True)]
    elif restricted_open:
        sets = [(mo_coeff, 1.0 * (mo_occ > least), 1) for least in (0, 1)]
    else:
        sets = [(mo_coeff, mo_occ / 2, 2)]
    return [
        Spin(orbitals[:, filled > 0] * np.sqrt(filled[filled > 0]), count) for orbitals, filled, count in sets
    ]


def _exact_gradient(mol: SlaterMole, spins: list[Spin], coulomb: float, exchange: float) -> np.ndarray:
    matrices = np.array([spin.orbitals @ spin.orbitals.T for spin in spins])
    total = np.tensordot([spin.copies for spin in spins], matrices, 1)
    if not exchange:
        return coulomb * _contracted(mol, exact_forces.get_j(mol, total), total)
    parts = zip(spins, matrices, *exact_forces.get_jk(mol, matrices), strict=True)
    return np.sum(
        [
            spin.copies * (coulomb * _contracted(mol, j, total) - exchange * _contracted(mol, k, matrix))
            for spin, matrix, j, k in parts
        ],
        axis=0,
    )


class _Forces:
    """Attributes beyond PySCF's:
    grid_response: for DFT, whether the grid moves with the atoms. Unlike in PySCF, it does by default.
    """

    base: Any
    mol: SlaterMole
    _attraction: np.ndarray | None = None  # the nuclei's share of `get_hcore`, where it is known already

    def get_hcore(self, mol: SlaterMole | None = None) -> np.ndarray:
        """Wrappers such as that of pyscf.qmmm add to this."""
        mol = self.mol if mol is None else mol
        places, charges = (
            np.concatenate(both)
            for both in zip((mol.atom_coords(), mol.atom_charges()), mol.point_charges, strict=True)
        )
        exponents = np.append(mol.molecule.nuclear_exponents, np.zeros(len(places) - mol.natm))
        total, first = -_slope(mol, operators.KINETIC_SLOPE_BETWEEN_CENTERS)[0], 0
        if self._attraction is not None:
            total, first = total + self._attraction, mol.natm
        if first < len(places):
            total += _slope(
                mol,
                operators.POTENTIAL_SLOPE,
                points=places[first:],
                charges=charges[first:],
                exponents=exponents[first:],
            )[0]
        return total

    def hcore_generator(self: Any, mol: SlaterMole | None = None) -> Callable[[int], np.ndarray]:
        """As PySCF's, but the nuclei share the work on each pair of functions."""
        x2c.refuse_forces(self.base)
        mol = self.mol if mol is None else mol

        @functools.lru_cache(maxsize=1)
        def batch(first: int) -> np.ndarray:
            points, exponents = (
                own[first : first + WIDE] for own in (mol.atom_coords(), mol.molecule.nuclear_exponents)
            )
            return _slope(mol, operators.POTENTIAL_SLOPE, points=points, exponents=exponents)

        informed = self.copy()
        if mol.natm <= WIDE:
            informed._attraction = np.tensordot(mol.atom_charges(), batch(0), 1)
        moving, atoms = informed.get_hcore(mol), function_atoms(mol)

        def derivative(atom: int) -> np.ndarray:
            half = -mol.atom_charge(atom) * batch(atom // WIDE * WIDE)[atom % WIDE]
            half[:, atoms == atom] += moving[:, atoms == atom]
            return half + half.swapaxes(1, 2)

        return derivative

    def _two_electron(self, spins: list[Spin]) -> np.ndarray:
        def term(part: interaction.Part) -> np.ndarray:
            if part.fit is None:
                return _exact_gradient(self.mol, spins, part.coulomb, part.exchange)
            return coulomb_exchange_gradient(part.fit, spins, part.coulomb, part.exchange)

        return interaction.total(self.base, term)

    def _exchange_correlation(self: Any, matrices: np.ndarray) -> np.ndarray:
        mf, mol, total = self.base, self.mol, matrices.sum(axis=0)
        numint, (grids, nonlocal_grids) = mf._numint, rks._initialize_grids(self)
        result = np.zeros((mol.natm, 3))
        if (
            isinstance(numint, SlaterNumInt)
            and numint._variables(mol, grids, mf.xc, total, 1, 2)
            and (grid_forces.can_move(grids) or not self.grid_response)
        ):
            result += grid_forces.xc_gradient(mol, grids, numint, mf.xc, matrices, self.grid_response)
        elif numint._xc_type(mf.xc) != "HF":
            module = rks if len(matrices) == 1 else uks
            method = module.get_vxc_full_response if self.grid_response else module.get_vxc
            result += self._by_pyscf(method, grids, mf.xc, matrices)
        if mf.do_nlc():
            method = rks.get_nlc_vxc_full_response if self.grid_response else rks.get_nlc_vxc
            result += self._by_pyscf(
                method, nonlocal_grids, mf.xc if numint.libxc.is_nlc(mf.xc) else mf.nlc, total[None]
            )
        return result

    def _by_pyscf(self, method: Callable[..., Any], grids: Any, xc: str, matrices: np.ndarray) -> np.ndarray:
        """For what our quadrature does not do."""
        of_grid, slopes = method(
            self.base._numint, self.mol, grids, xc, matrices if len(matrices) > 1 else matrices[0]
        )
        parts = zip(np.reshape(slopes, (len(matrices), 3, *matrices.shape[1:])), matrices, strict=True)
        return np.sum([_contracted(self.mol, *part) for part in parts], axis=0) + (
            0.0 if of_grid is None else of_grid
        )

    @on_our_threads
    def grad_elec(
        self: Any, mo_energy: Any = None, mo_coeff: Any = None, mo_occ: Any = None, atmlst: Any = None
    ) -> np.ndarray:
        mf, mol = self.base, self.mol
        mo_energy = mf.mo_energy if mo_energy is None else mo_energy
        mo_coeff = mf.mo_coeff if mo_coeff is None else mo_coeff
        mo_occ = mf.mo_occ if mo_occ is None else mo_occ
        if "get_hcore" in vars(mf) and "get_hcore" not in vars(self):
            raise unavailable(
                "a force with a get_hcore of your own", "replace get_hcore of the gradients too"
            )
        _warn_of_doubts(mf)
        spins = _spins(mo_coeff, mo_occ, mf.istype("ROHF"))
        matrices = np.array([spin.copies * spin.orbitals @ spin.orbitals.T for spin in spins])
        weighted = np.reshape(self.make_rdm1e(mo_energy, mo_coeff, mo_occ), (-1, mol.nao, mol.nao)).sum(
            axis=0
        )
        core, density = self.hcore_generator(mol), matrices.sum(axis=0)
        total = np.array([np.tensordot(core(atom), density) for atom in range(mol.natm)])
        total += self._two_electron(spins) - _contracted(mol, self.get_ovlp(mol), weighted)
        if mf.istype("KohnShamDFT"):
            total += self._exchange_correlation(matrices)
        return total if atmlst is None else total[list(atmlst)]

    def point_charge_gradient(self) -> np.ndarray:
        """[charge, axis]: the derivative of the energy by the place of each of `point_charges`, in their order."""
        mol, (points, charges) = self.mol, self.mol.point_charges
        if self.base.mo_coeff is None:
            self.base.run()
        _warn_of_doubts(self.base)
        density = np.reshape(self.base.make_rdm1(), (-1, mol.nao, mol.nao)).sum(axis=0)
        result = exact_forces.coulomb_slopes(points, charges, mol.atom_coords(), mol.atom_charges()).sum(
            axis=1
        )
        for span in parallel.spans(len(points), WIDE * (1 + _BLOCK_BYTES // (24 * WIDE * mol.nao**2))):
            fields = field(mol.molecule.basis, points[span], tol=_TOL, executor=mol.executor)
            result[span] -= charges[span, None] * np.tensordot(fields, density)
        return result


def _warn_of_doubts(mf: Any) -> None:
    if not mf.converged:
        warnings.warn(
            "the SCF has not converged, so these forces are not its energy's derivatives", stacklevel=5
        )
    if np.linalg.eigvalsh(mf.get_ovlp())[0] < mf.least_overlap_eigenvalue:
        warnings.warn(
            "combinations of nearly dependent functions were left out, and the forces omit how those change",
            stacklevel=5,
        )


class _KohnShamForces(_Forces):
    grid_response = True


class RHFGradients(_Forces, rhf.Gradients):
    pass


class UHFGradients(_Forces, uhf.Gradients):
    pass


class ROHFGradients(_Forces, rohf.Gradients):
    pass


class RKSGradients(_KohnShamForces, rks.Gradients):
    pass


class UKSGradients(_KohnShamForces, uks.Gradients):
    pass


class ROKSGradients(_KohnShamForces, roks.Gradients):
    pass


def gradients_of(mf: Any) -> Any:
    if mf.cusp:
        raise unavailable("a force with cusp=True", "find the geometry without the constraint")
    x2c.refuse_forces(mf)
    if mf.istype("GHF"):
        raise unavailable("a force in generalised Hartree-Fock theory")
    kinds = {
        "UHF": (UHFGradients, UKSGradients),
        "ROHF": (ROHFGradients, ROKSGradients),
        "RHF": (RHFGradients, RKSGradients),
    }
    return next(pair for name, pair in kinds.items() if mf.istype(name))[mf.istype("KohnShamDFT")](mf)
