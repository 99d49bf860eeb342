"""PySCF's numerical integrator, with the Kohn-Sham potential and its response summed by our own quadrature."""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyscf import gto, lib
from pyscf.dft import libxc, numint
from pyscf.dft.gen_grid import Grids

from slaterint.integrals.quadrature.kohn_sham import Method, Sampled
from slaterint.integrals.quadrature.layout import FULL, densities_of
from slaterint.integrals.quadrature.passes import VARIABLES, Functional
from slaterint.integrals.quadrature.response import Potential, potential_matrices
from slaterint.orbitals.densities import tagged_orbitals
from slaterint.pyscf.dft.on_grid import quadrature
from slaterint.pyscf.mole import SlaterMole
from slaterint.pyscf.mole.guard import unavailable

# Our quadrature does not call these, so it is not for an integrator in which they have been replaced.
_BYPASSED = ("eval_ao", "eval_rho", "eval_rho1", "eval_rho2", "block_loop", "_gen_rho_evaluator")


def _evaluate(
    integrator: numint.NumInt, xc: str, kind: str, densities: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    given, spin = densities[:, 0] if kind == "LDA" else densities, len(densities) - 1
    with lib.with_omp_threads(1):  # a block is too small for libxc's own threads
        found = integrator.eval_xc_eff(xc, given if spin else given[0], deriv=1, xctype=kind, spin=spin)
    return found[0], found[1].reshape(densities.shape)


def functional_of(integrator: numint.NumInt, xc: str) -> Functional:
    return functools.partial(_evaluate, integrator, xc, integrator._xc_type(xc))


class SlaterNumInt(numint.NumInt):
    """Complex densities, Gaussian molecules and all else that is unusual go to PySCF's own methods."""

    def _replaces(self, name: str) -> bool:
        return name in vars(self) or getattr(type(self), name) is not getattr(numint.NumInt, name)

    def variables(self, xc_code: str) -> int:
        """How many the functional has; or 0 if it has none, or if our quadrature may not stand in."""
        return 0 if any(map(self._replaces, _BYPASSED)) else VARIABLES.get(self._xc_type(xc_code), 0)

    def _variables(
        self, mol: gto.Mole, grids: Grids, xc_code: str, dms: ArrayLike, spins: int, most: int
    ) -> int:
        """The same; or 0 if these arguments are not our case, as with over `most` axes."""
        if not isinstance(mol, SlaterMole) or not self.variables(xc_code):
            return 0
        dms = np.asarray(dms)
        if dms.dtype != float or not dms.size or not spins < dms.ndim <= most:
            return 0
        if dms.shape[-2:] != (mol.nao,) * 2 or (spins == 2 and len(dms) != 2):
            return 0
        if grids.coords is None:
            grids.build(with_non0tab=True)
        return self.variables(xc_code) if len(grids.coords) else 0

    def bears_threads(self) -> bool:
        """A user's own functional may not."""
        is_plain = type(self) is SlaterNumInt and self.libxc is libxc
        return is_plain and not any(map(callable, vars(self).values()))

    def sampled(
        self,
        mol: SlaterMole,
        grids: Grids,
        xc_code: str,
        dms: ArrayLike,
        functional: Functional | None = None,
    ) -> Sampled:
        """One density matrix, or those of two spins, with the functional; or any, with a `functional` of them."""
        if not (variables := self.variables(xc_code)):
            raise unavailable("this with a numerical integrator of your own")
        form, shares, precision = quadrature(mol, grids, variables > 1, self.bears_threads())
        matrices = np.asarray(dms).reshape(-1, mol.nao, mol.nao)
        densities = densities_of(form, matrices, tagged_orbitals(dms), precision)
        return Sampled(
            form, shares, densities, Method(functional or functional_of(self, xc_code), variables, precision)
        )

    def integrate(
        self, mol: SlaterMole, grids: Grids, dms: ArrayLike, variables: int, potential: Potential
    ) -> np.ndarray:
        """The matrices of a potential, in the shape of the density matrices that it depends on."""
        form, shares, _ = quadrature(mol, grids, variables > 1, self.bears_threads(), local=True)
        densities = densities_of(
            form, np.asarray(dms).reshape(-1, mol.nao, mol.nao), tagged_orbitals(dms), FULL
        )
        return potential_matrices(form, shares, densities, variables, potential).reshape(np.shape(dms))

    def _ground_state(
        self, mol: SlaterMole, grids: Grids, xc_code: str, dms: ArrayLike, spin: int
    ) -> tuple[np.ndarray, float, np.ndarray]:
        """The electrons (of each spin), E_xc = ∫ ρ ε_xc, and V_ab = ∂E_xc/∂D_ab."""
        matrices, electrons, energy, _ = self.sampled(mol, grids, xc_code, dms).potential()
        return electrons if spin else electrons[0], energy, matrices.reshape(np.shape(dms))

    def _response(
        self, mol: SlaterMole, grids: Grids, dms: ArrayLike, variables: int, kernel: np.ndarray, spins: int
    ) -> np.ndarray:
        """V¹_ab = ∫ ab f_xc ρ¹, summed over the variables and spins of each ρ¹."""
        kernel = np.reshape(kernel, (spins, variables, spins, variables, len(grids.weights)))

        def potential(points: np.ndarray, densities: np.ndarray) -> np.ndarray:
            changes = densities.reshape(spins, -1, *densities.shape[1:])
            found = np.einsum("anxp,axbyp->bnyp", changes, kernel[..., points])
            return found.reshape(densities.shape)

        return self.integrate(mol, grids, dms, variables, potential)

    def nr_rks(
        self, mol: gto.Mole, grids: Grids, xc_code: str, dms: ArrayLike, *more: Any, **options: Any
    ) -> tuple:
        if self._variables(mol, grids, xc_code, dms, spins=1, most=2):
            return self._ground_state(mol, grids, xc_code, dms, 0)
        return super().nr_rks(mol, grids, xc_code, dms, *more, **options)

    def nr_uks(
        self, mol: gto.Mole, grids: Grids, xc_code: str, dms: ArrayLike, *more: Any, **options: Any
    ) -> tuple:
        if self._variables(mol, grids, xc_code, dms, spins=2, most=3):
            return self._ground_state(mol, grids, xc_code, dms, 1)
        return super().nr_uks(mol, grids, xc_code, dms, *more, **options)

    def nr_rks_fxc(
        self,
        mol: gto.Mole,
        grids: Grids,
        xc_code: str,
        dm0: ArrayLike,
        dms: ArrayLike,
        relativity: int = 0,
        hermi: int = 0,
        rho0: np.ndarray | None = None,
        vxc: np.ndarray | None = None,
        fxc: np.ndarray | None = None,
        *more: Any,
        **options: Any,
    ) -> np.ndarray:
        if fxc is not None and (variables := self._variables(mol, grids, xc_code, dms, spins=1, most=3)):
            return self._response(mol, grids, dms, variables, fxc, 1)
        return super().nr_rks_fxc(
            mol, grids, xc_code, dm0, dms, relativity, hermi, rho0, vxc, fxc, *more, **options
        )

    def nr_uks_fxc(
        self,
        mol: gto.Mole,
        grids: Grids,
        xc_code: str,
        dm0: ArrayLike,
        dms: ArrayLike,
        relativity: int = 0,
        hermi: int = 0,
        rho0: np.ndarray | None = None,
        vxc: np.ndarray | None = None,
        fxc: np.ndarray | None = None,
        *more: Any,
        **options: Any,
    ) -> np.ndarray:
        if fxc is not None and (variables := self._variables(mol, grids, xc_code, dms, spins=2, most=4)):
            return self._response(mol, grids, dms, variables, fxc, 2)
        return super().nr_uks_fxc(
            mol, grids, xc_code, dm0, dms, relativity, hermi, rho0, vxc, fxc, *more, **options
        )
