"""The two-electron part of spin-orbit coupling, as each atom's own electrons screening its nucleus.

They have their Hartree-Fock density, within a bohr. Up to argon the K shell lies on the nucleus itself, which makes up
for the exchange and spin-other-orbit terms that a potential lacks; those fall as 1/Z. Since this is a potential, and no
factor on matrix elements, it keeps the gauge, and a nearly dependent basis cannot turn it into a spurious state.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from slaterint.basis import configurations
from slaterint.basis.atoms import Element, find_element
from slaterint.integrals.one_electron.decoupling import Nuclei
from slaterint.integrals.one_electron.short_range import ShortRanged
from slaterint.molecule import Molecule
from slaterint.orbitals.projection import RADII, element_of, hartree_fock_orbitals

_REACH, _DEGREE = 1.0, 6
_K_SHELL, _ARGON, _LAST = 2.0, 18, "Lr"  # later elements take its density


@functools.cache
def _cloud(element: Element) -> tuple[float, Callable[[np.ndarray], np.ndarray]]:
    """Its electrons, and their potential less that of as many on the nucleus, times r."""
    from scipy.interpolate import CubicSpline

    last = find_element(_LAST)
    element = element if last is None or element.number <= last.number else last
    density = np.zeros(len(RADII))  # in ln r, up to a factor
    for (n, l), count in configurations.ground(element).items():
        if (n > 1 or element.number > _ARGON) and (
            own := hartree_fock_orbitals(element.symbol, 0, l)[:, n - l - 1 : n - l]
        ).size:
            density += count * own[:, 0] ** 2
    logs = np.log(RADII)
    density *= np.clip(1 - (RADII / _REACH) ** 6, 0, 1) ** 3 / (logs[1] - logs[0])
    within, outside = (CubicSpline(logs, own).antiderivative() for own in (density, density / RADII))

    def deficit(r: np.ndarray) -> np.ndarray:
        at, end = np.log(np.maximum(r, RADII[0])), math.log(_REACH)
        return within(at) - within(end) + r * (outside(end) - outside(at))

    return float(within(math.log(_REACH))), deficit


def _potential(element: Element, share: float, exponent: float, r: np.ndarray) -> np.ndarray:
    """The charge that has been taken from a Gaussian nucleus was as wide as that."""
    from scipy.special import erfc

    electrons, deficit = _cloud(element)
    return -share * (deficit(r) + (electrons * erfc(math.sqrt(exponent) * r) if exponent else 0.0)) / r


def screened_nuclei(molecule: Molecule, electrons: int) -> Nuclei:
    """No more electrons screen than there are beside the one that feels it, so for one electron none do."""
    inner = np.where((molecule.charges > _K_SHELL) & (molecule.charges <= _ARGON), _K_SHELL, 0.0)
    atoms = np.flatnonzero(molecule.charges > _K_SHELL).tolist()
    outer, spare = np.zeros(len(inner)), max(electrons - 1, 0)
    outer[atoms] = [_cloud(element_of(molecule, atom))[0] for atom in atoms]
    share = float(np.clip((spare - inner.sum()) / max(outer.sum(), 1e-9), 0, 1))
    charges = molecule.charges - inner * min(spare / max(inner.sum(), 1), 1) - share * outer
    clouds = [
        ShortRanged(
            molecule.coords[atom],
            _REACH,
            functools.partial(
                _potential, element_of(molecule, atom), share, molecule.nuclear_exponents[atom]
            ),
            _DEGREE,
        )
        for atom in atoms * bool(share)
    ]
    return Nuclei(molecule.coords, charges, molecule.nuclear_exponents, clouds)
