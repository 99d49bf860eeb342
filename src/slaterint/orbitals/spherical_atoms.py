"""The density of a neutral, spherical atom in its own s auxiliary functions."""

import numpy as np

from slaterint.basis.atoms import Element
from slaterint.basis.radial_factors import shape_of
from slaterint.basis.real_form import Radial, real_form
from slaterint.molecule import Molecule
from slaterint.orbitals import fit_error, radial_fit
from slaterint.orbitals.projection import RADII, element_of

_CHARGE_WEIGHT = 1e3  # of the condition that the charge be right, in the least squares
_LEAST_SINGULAR = 1e-9  # relative to the largest


def _fitted(element: Element, shells: list[Radial], exponents: np.ndarray) -> np.ndarray:
    density = sum((count * own.values**2 for own, count in fit_error.occupied(element, shells)), 0 * RADII)
    roots = (2 * exponents / np.pi) ** 0.25  # of a unit charge's repulsion with itself
    design = np.vstack([radial_fit.gaussians(np.log(exponents), 0).T, _CHARGE_WEIGHT / roots])
    wanted = np.append(radial_fit.spectra(density[None], 0), _CHARGE_WEIGHT * element.number)
    return np.linalg.lstsq(design, wanted, _LEAST_SINGULAR)[0] / roots


def gaussian_charges(molecule: Molecule, exponents: list[np.ndarray]) -> list[np.ndarray]:
    """For each atom, the electrons in the s Gaussians of its exponents. A ghost has none."""
    on_center: dict[tuple, list[Radial]] = {}
    for shell in real_form(molecule.basis).shells:
        on_center.setdefault(shell.center, []).append(shell)
    known: dict[tuple, np.ndarray] = {}
    found = []
    for atom, own in enumerate(exponents):
        element, shells = element_of(molecule, atom), on_center.get(tuple(molecule.coords[atom].tolist()))
        if not (molecule.charges[atom] and shells and len(own)):
            found.append(np.zeros(len(own)))
            continue
        if (key := (element, own.tobytes(), *map(shape_of, shells))) not in known:
            known[key] = _fitted(element, shells, own)
        found.append(known[key])
    return found
