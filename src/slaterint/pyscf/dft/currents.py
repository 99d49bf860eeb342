"""A meta-GGA in a magnetic field. Its τ depends on the gauge, so it is given τ - |j|²/2ρ, which does not.

That is Dobson's form, J. Chem. Phys. 98, 8870 (1993). To first order the function a has the phase exp(-iθ), with
θ = B × A·r/2, and πa = -i∇a + G, where G = (B × (r - A)) a/2 - θ∇a. Each matrix here is an F¹, as in `term.py`.
"""

from collections.abc import Iterator

import numpy as np

from slaterint.basis.real_form import real_form
from slaterint.integrals.two_electron.gauge import basis_centers
from slaterint.orbitals.densities import spin_summed
from slaterint.pyscf.dft.numint import functional_of
from slaterint.pyscf.mole.record import MeanField
from slaterint.runtime import parallel

_VALUES_AT_ONCE = 400_000
_LEAST_DENSITY = 1e-10


def uses_currents(mf: MeanField) -> bool:
    return mf.istype("KohnShamDFT") and mf._numint._xc_type(mf.xc) == "MGGA"


class Currents:
    """Of each spin for an unrestricted state, and of both together for any other."""

    def __init__(self, mf: MeanField) -> None:
        self._mf, dm = mf, np.asarray(mf.make_rdm1())
        self._densities = dm if mf.istype("UHF") else spin_summed(dm, mf.mol.nao)[None]
        found, functional = [], functional_of(mf._numint, mf.xc)
        for span, values in self._blocks():
            halves = self._densities[:, None] @ values
            rho = np.einsum("sap,xap->sxp", halves[:, 0], values) * np.array([1, 2, 2, 2])[:, None]
            tau = np.einsum("sxap,xap->sp", halves[:, 1:], values[1:]) / 2
            potential = (
                functional(np.concatenate([rho, tau[:, None]], axis=1))[1][:, 4] * mf.grids.weights[span]
            )
            found.append([potential, potential / np.where(rho[:, 0] > _LEAST_DENSITY, rho[:, 0], np.inf)])
        self._potential, self._kernel = np.concatenate(found, axis=-1)

    def _blocks(self) -> Iterator[tuple[slice, np.ndarray]]:
        """[value or gradient, function, point]."""
        mol, points = self._mf.mol, self._mf.grids.coords
        for span in parallel.spans(len(points), 1 + _VALUES_AT_ONCE // mol.nao):
            yield span, mol.eval_gto("GTOval_deriv1", points[span]).mT

    def _of_current(self, spin: int, span: slice, values: np.ndarray, current: np.ndarray) -> np.ndarray:
        return values[0] @ np.einsum("xp,xap->ap", self._kernel[spin, span] * current, values[1:]).T

    def response(self, densities: np.ndarray) -> np.ndarray:
        """To D¹ as [spin, perturbation, a, b]."""
        halves = np.zeros(densities.shape)
        for span, values in self._blocks():
            for index in np.ndindex(densities.shape[:2]):
                current = np.einsum("ap,xap->xp", densities[index] @ values[0], values[1:])
                halves[index] += self._of_current(index[0], span, values, current)
        return (halves - halves.mT) / 2

    def _gauged(self, origin: np.ndarray) -> Iterator[tuple[slice, np.ndarray, int, np.ndarray, np.ndarray]]:
        """The blocks, with each component of the field and its θ and G."""
        centers = basis_centers(real_form(self._mf.mol.molecule.basis)) - origin
        for span, values in self._blocks():
            points = self._mf.grids.coords[span] - origin
            for field, axis in enumerate(np.eye(3) / 2):
                own, around = np.cross(axis, centers), np.cross(axis, points)
                theta = own @ points.T
                yield (
                    span,
                    values,
                    field,
                    theta,
                    (around.T[:, None] - own.T[..., None]) * values[0] - theta * values[1:],
                )

    def of_spin_currents(self, matrices: np.ndarray, origin: np.ndarray) -> np.ndarray:
        """[field, matrix, point]: the change of τ for the imaginary parts of density matrices."""
        found = np.zeros((3, len(matrices), len(self._mf.grids.weights)))
        for span, values, field, _, added in self._gauged(origin):
            found[field, :, span] = [(own @ added * values[1:]).sum(axis=(0, 1)) for own in matrices]
        return found

    def gauge_terms(self, origin: np.ndarray) -> np.ndarray:
        """[spin, field, a, b], at a fixed density matrix."""
        halves = np.zeros((len(self._densities), 3, *self._densities.shape[1:]))
        for span, values, field, theta, added in self._gauged(origin):
            for spin, density in enumerate(self._densities):
                current = np.einsum("ap,xap->xp", density @ values[0], added)
                current += np.einsum("ap,xap->xp", density @ (theta * values[0]), values[1:])
                halves[spin, field] += self._of_current(spin, span, values, current)
                halves[spin, field] += (values[1:] * self._potential[spin, span] @ added.mT).sum(axis=0)
        return (halves - halves.mT) / 2
