"""Exchange and correlation from a functional. Its exact exchange belongs to `repulsion.py`."""

import copy
from collections.abc import Callable

import numpy as np
from pyscf.dft.gen_grid import Grids
from pyscf.grad import rks, uks
from pyscf.grad.rhf import GradientsBase

from slaterint.basis.real_form import real_form
from slaterint.integrals.derived import crossed
from slaterint.integrals.two_electron import gauge
from slaterint.orbitals.densities import Spin, tagged
from slaterint.pyscf.dft import noncollinear
from slaterint.pyscf.dft.grids import moves_with_atoms
from slaterint.pyscf.dft.numint import SlaterNumInt
from slaterint.pyscf.dft.xc_gradient import xc_gradient
from slaterint.pyscf.jk.exact_derivatives import contracted
from slaterint.pyscf.mole.features import Feature, declare
from slaterint.pyscf.mole.guard import unavailable
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.terms.grid_coulomb import includes_functional

_GRID_SETTINGS = ("level", "atom_grid", "prune", "radi_method", "becke_scheme", "radii_adjust")


class ExchangeCorrelation(Feature):
    def gradient(self, forces: GradientsBase, spins: list[Spin]) -> np.ndarray:
        mf = forces.base
        if not mf.istype("GHF"):
            return self.of_densities(forces, tagged(spins), not includes_functional(forces))
        total, grids = self.of_densities(forces, tagged(spins), False), rks._initialize_grids(forces)[0]
        if mf._numint._xc_type(mf.xc) == "HF":
            return total
        if forces.grid_response and not moves_with_atoms(grids):
            raise unavailable("a force of GKS with this grid's own cells", "set grid_response=False")
        summands, functional = noncollinear.as_summands(mf._numint, mf.xc, _components(mf))
        return total + xc_gradient(
            mf.mol, grids, mf._numint, mf.xc, summands, forces.grid_response, functional
        )

    def of_densities(self, forces: GradientsBase, matrices: np.ndarray, semilocal: bool = True) -> np.ndarray:
        """The gradient for a total density matrix, or for those of two spins."""
        mf, mol, numint = forces.base, forces.mol, forces.base._numint
        grids, nonlocal_grids = rks._initialize_grids(forces)
        total = np.asarray(matrices).sum(axis=0)
        result = np.zeros((mol.natm, 3))
        is_ours = isinstance(numint, SlaterNumInt) and numint._variables(mol, grids, mf.xc, total, 1, 2)
        if semilocal and is_ours and (moves_with_atoms(grids) or not forces.grid_response):
            result += xc_gradient(mol, grids, numint, mf.xc, matrices, forces.grid_response)
        elif semilocal and numint._xc_type(mf.xc) != "HF":
            module = rks if len(matrices) == 1 else uks
            method = module.get_vxc_full_response if forces.grid_response else module.get_vxc
            result += self._by_pyscf(forces, method, grids, mf.xc, np.asarray(matrices))
        if mf.do_nlc():
            method = rks.get_nlc_vxc_full_response if forces.grid_response else rks.get_nlc_vxc
            nlc = mf.xc if numint.libxc.is_nlc(mf.xc) else mf.nlc
            result += self._by_pyscf(forces, method, nonlocal_grids, nlc, total[None])
        return result

    def _by_pyscf(
        self, forces: GradientsBase, method: Callable[..., tuple], grids: Grids, xc: str, matrices: np.ndarray
    ) -> np.ndarray:
        """For what our quadrature does not do."""
        dms = matrices if len(matrices) > 1 else matrices[0]
        of_grid, derivatives = method(forces.base._numint, forces.mol, grids, xc, dms)
        parts = zip(np.reshape(derivatives, (len(matrices), 3, *matrices.shape[1:])), matrices, strict=True)
        total = np.sum([contracted(forces.mol, *part) for part in parts], axis=0)
        return total if of_grid is None else total + of_grid

    def magnetic(self, mf: MeanField, origin: np.ndarray) -> np.ndarray:
        return gauge_matrices(mf, origin)[0]


def _components(mf: MeanField) -> np.ndarray:
    """The matrices of the charge, and of any components of the magnetisation."""
    dm = np.asarray(mf.make_rdm1())
    if mf.istype("GHF"):
        return noncollinear.components(dm)
    return np.array([dm[0] + dm[1], dm[0] - dm[1]]) if mf.istype("UHF") else dm[None]


def gauge_matrices(mf: MeanField, origin: np.ndarray) -> np.ndarray:
    """F¹ as [component, field, a, b]. The part of τ is in `currents.py`.

    ∫ v r ab + v_∇ · ∇(r ab) is the usual matrix, for the potential with v r + v_∇ and v_∇ r.
    """
    numint, mol, grids, given = mf._numint, mf.mol, mf.grids, _components(mf)
    matrices = np.concatenate([given, np.zeros((2 * len(given), mol.nao, mol.nao))])
    if numint._xc_type(mf.xc) == "HF":
        return 0 * matrices.reshape(len(given), 3, mol.nao, mol.nao)
    if not (
        variables := hasattr(numint, "_variables") and numint._variables(mol, grids, mf.xc, matrices, 1, 3)
    ):
        raise unavailable("a magnetic property with a numerical integrator of your own")
    if mf.istype("RHF"):
        matrices = tagged([Spin(mf.mo_coeff[:, mf.mo_occ > 0], copies) for copies in (2, 0, 0)])
    functional = noncollinear.functional(numint, mf.xc, len(given))

    def potential(points: np.ndarray, densities: np.ndarray) -> np.ndarray:
        derivatives = functional(densities[: len(given)])[1]
        derivatives[:, 4:] = 0.0
        found = (grids.coords[points] - origin).T[:, None, None] * derivatives
        if variables > 1:
            found[:, :, 0] += derivatives[:, 1:4].swapaxes(0, 1)
        return found.reshape(densities.shape)

    centers = gauge.basis_centers(real_form(mol.molecule.basis))
    moments = numint.integrate(mol, grids, matrices, variables, potential).reshape(3, -1, mol.nao, mol.nao)
    return crossed(moments, centers, centers).swapaxes(0, 1)


def _is_dft(mf: MeanField) -> bool:
    return mf.istype("KohnShamDFT")


def _is_meta_gga(mf: MeanField) -> bool:
    return _is_dft(mf) and mf._numint._xc_type(mf.xc) == "MGGA"


def _grids(mf: MeanField) -> list[object]:
    used = [mf.grids, mf.nlcgrids] if mf.do_nlc() else [mf.grids]
    return [copy.copy(getattr(grids, name)) for grids in used for name in _GRID_SETTINGS]


TERM = ExchangeCorrelation(
    "functional",
    "on {kind} orbitals",
    _is_dft,
    "start from RHF or UHF; a shielding needs closed-shell Hartree-Fock, or for RKS use giao=True",
    lambda mf: (mf.xc, mf.nlc, mf._numint.omega),
)
_SEMILOCAL = "use an LDA, a GGA or a hybrid of those, with no non-local correlation"
declare(TERM)
declare(Feature("grid", "on a grid", _is_dft, "use Hartree-Fock", _grids, True))
declare(Feature("meta-GGA", "with {xc!r}", _is_meta_gga, _SEMILOCAL))
_NON_LOCAL = "with {xc!r}, which has non-local correlation,"
declare(Feature("non-local", _NON_LOCAL, lambda mf: _is_dft(mf) and mf.do_nlc(), _SEMILOCAL))
