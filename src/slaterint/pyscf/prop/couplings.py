"""The couplings of a nucleus's moments with the electrons: magnetic hyperfine tensors, and quadrupole constants.

The moments are from Stone's tables for the IAEA, INDC(NDS)-0658 (2014) and INDC(NDS)-0833 (2021).
"""

import warnings
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import fine_structure, physical_constants

from slaterint.basis.isotopes import Isotope, choose_isotopes
from slaterint.errors import InputError
from slaterint.pyscf.mole import features, suitability
from slaterint.pyscf.mole.features import Consumer
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.mole.results import total_density
from slaterint.pyscf.prop import nuclei
from slaterint.runtime import checks

_MHZ = physical_constants["hartree-hertz relationship"][0] / 1e6
_BARN = 1e-28 / physical_constants["Bohr radius"][0] ** 2
_ELECTRON_G = -physical_constants["electron g factor"][0]
_PROTON_MASS = physical_constants["proton-electron mass ratio"][0]
_MAGNETIC = fine_structure**2 * _ELECTRON_G / (4 * _PROTON_MASS)  # α² g_e μ_B μ_N, with the free electron's g
_VANISHING = 1e-7  # a field gradient below this is an SCF's noise, and has no asymmetry

_HYPERFINE = Consumer("a hyperfine coupling", *features.ANY_DENSITY, asks="matrix")

Choices = Mapping[str | int, int] | None


class Quadrupoles(NamedTuple):
    """For each atom: eQV_cc/h in MHz, η = (V_aa - V_bb)/V_cc, and the isotope's name or None."""

    constants: np.ndarray
    asymmetries: np.ndarray
    isotopes: list[str | None]


def _moments(mf: MeanField, isotopes: list[Isotope | None], field: str, lack: str) -> np.ndarray:
    atoms = zip(mf.mol.molecule.symbols, mf.mol.molecule.charges, isotopes, strict=True)
    missing = dict.fromkeys(symbol if z else f"ghost {symbol}" for symbol, z, own in atoms if own is None)
    if missing:
        warnings.warn(f"{lack} for {', '.join(missing)}, whose couplings are therefore NaN", stacklevel=3)
    return np.array([np.nan if own is None else getattr(own, field) for own in isotopes])


def _spin_density(mf: MeanField, density: ArrayLike | None) -> tuple[np.ndarray, int]:
    """Alpha less beta, and the number of unpaired electrons."""
    if isinstance(mf, MeanField):
        _HYPERFINE.check(mf)
    total_density(mf)
    size, (alpha, beta) = mf.mol.nao, mf.mol.nelec
    if alpha == beta:
        raise InputError("hyperfine couplings need unpaired electrons, and this state has spin 0")
    matrix = checks.finite_array("density", mf.make_rdm1() if density is None else density)
    if matrix.shape not in ((size, size), (2, size, size)):
        raise InputError(
            f"density must be the two spins' matrices or their difference, of size {size}, not {matrix.shape}"
        )
    matrix = matrix if matrix.ndim == 2 else matrix[0] - matrix[1]
    if abs((found := np.vdot(matrix, mf.get_ovlp())) - (alpha - beta)) > 1e-3:
        raise InputError(
            f"this spin density holds {found:.3f} unpaired electrons, not {alpha - beta}; give alpha and beta, or "
            "their difference, over the basis functions, as from make_rdm1(ao_repr=True)"
        )
    return matrix, alpha - beta


def hyperfine(mf: MeanField, density: ArrayLike | None = None, *, isotopes: Choices = None) -> np.ndarray:
    """The Fermi contact and spin dipole terms together, in MHz. Shape (atoms, 3, 3); a third of the trace is the first.

    `density` replaces the mean field's: the two spins' matrices, or their difference. `isotopes` gives mass numbers by
    element, label or index; the default is the most abundant with a spin. An atom with none gets NaN, and a warning.
    """
    matrix, unpaired = _spin_density(mf, density)
    chosen = choose_isotopes(mf.mol.molecule._atoms, isotopes, 0.5)
    g = _moments(mf, chosen, "g", "there is no magnetic isotope")
    nuclei.check_finite_at_nuclei("the hyperfine coupling", mf.mol.molecule)
    suitability.check_nuclei(mf)
    # A = α² g_e μ_B g_N μ_N/2S (8π/3 ρ_spin + ⟨(3 r rᵀ - r²)/r⁵⟩_spin)
    contact = 8 * np.pi / 3 * nuclei.contact_densities(mf, matrix)[:, None, None] * np.eye(3)
    factors = g * _MAGNETIC * _MHZ / unpaired
    return (contact + nuclei.dipolar_tensors(mf, matrix)) * factors[:, None, None]


def principal_values(tensors: np.ndarray) -> np.ndarray:
    """[atom, V_aa V_bb V_cc], in order of size."""
    values = np.linalg.eigvalsh(tensors)
    return np.take_along_axis(values, np.abs(values).argsort(axis=1, kind="stable"), axis=1)


def quadrupoles_of(mf: MeanField, tensors: np.ndarray, isotopes: Choices) -> Quadrupoles:
    chosen = choose_isotopes(mf.mol.molecule._atoms, isotopes, 1.0)
    moments = _moments(mf, chosen, "quadrupole", "there is no isotope with a quadrupole moment")
    aa, bb, cc = principal_values(tensors).T
    asymmetries = np.divide(aa - bb, cc, out=np.zeros_like(cc), where=np.abs(cc) > _VANISHING)
    names = [None if own is None else own.name for own in chosen]
    return Quadrupoles(moments * cc * _BARN * _MHZ, np.abs(asymmetries), names)


def quadrupole_coupling(
    mf: MeanField, density: ArrayLike | None = None, *, isotopes: Choices = None
) -> Quadrupoles:
    """From `field_gradient_at_nuclei`. The default isotope is the most abundant with a spin of at least 1.

    An atom with none gets the constant NaN, and a warning.
    """
    return quadrupoles_of(mf, nuclei.field_gradient_at_nuclei(mf, density), isotopes)
