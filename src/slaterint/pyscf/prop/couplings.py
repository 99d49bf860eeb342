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
from slaterint.integrals import operators
from slaterint.integrals.one_electron import magnetic
from slaterint.pyscf.mole import features, suitability
from slaterint.pyscf.mole.features import Consumer
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.mole.results import check_converged
from slaterint.pyscf.prop import nuclei
from slaterint.pyscf.prop.magnetic_field import LEAST_N
from slaterint.pyscf.prop.multiplet import Multiplet, multiplet_of
from slaterint.pyscf.terms import x2c
from slaterint.runtime import checks
from slaterint.special.pauli import spin_traces

MHZ = physical_constants["hartree-hertz relationship"][0] / 1e6
BARN = 1e-28 / physical_constants["Bohr radius"][0] ** 2
ELECTRON_G = -physical_constants["electron g factor"][0]
PROTON_MASS = physical_constants["proton-electron mass ratio"][0]
_MAGNETIC = fine_structure**2 * ELECTRON_G / (4 * PROTON_MASS)  # α² g_e μ_B μ_N, with the free electron's g
_VANISHING = 1e-7  # a field gradient below this is an SCF's noise, and has no asymmetry

_HYPERFINE = Consumer(
    "a hyperfine coupling", *features.ANY_DENSITY, *features.RELATIVITY, *features.SPINORS, asks="matrix"
)

Choices = Mapping[str | int, int] | None


class Quadrupoles(NamedTuple):
    """For each atom: eQV_cc/h in MHz, η = (V_aa - V_bb)/V_cc, and the isotope's name or None."""

    constants: np.ndarray
    asymmetries: np.ndarray
    isotopes: list[str | None]


def nuclear_moments(mf: MeanField, isotopes: list[Isotope | None], field: str, lack: str) -> np.ndarray:
    atoms = zip(mf.mol.molecule.symbols, mf.mol.molecule.charges, isotopes, strict=True)
    missing = dict.fromkeys(symbol if z else f"ghost {symbol}" for symbol, z, own in atoms if own is None)
    if missing:
        warnings.warn(f"{lack} for {', '.join(missing)}, whose couplings are therefore NaN", stacklevel=3)
    return np.array([np.nan if own is None else getattr(own, field) for own in isotopes])


def check_hyperfine(mf: MeanField) -> None:
    """What can be refused before the SCF runs."""
    _HYPERFINE.check(mf)
    if not mf.mol.spin:
        raise InputError("hyperfine couplings need unpaired electrons, and this state has spin 0")
    nuclei.check_finite_at_nuclei("the hyperfine coupling", mf.mol.molecule)
    x2c.check_whole(mf, "a hyperfine coupling", LEAST_N)


def _spin_density(mf: MeanField, density: ArrayLike | None) -> tuple[np.ndarray, int]:
    """Alpha less beta, and the number of unpaired electrons."""
    size, (alpha, beta) = mf.mol.nao, mf.mol.nelec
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


def _without_relativity(mf: MeanField, density: np.ndarray) -> np.ndarray:
    """8π/3 ρ_spin + ⟨(3 r rᵀ - r²)/r⁵⟩_spin."""
    contact = 8 * np.pi / 3 * nuclei.contact_densities(mf, density)[:, None, None] * np.eye(3)
    return contact + nuclei.dipolar_tensors(mf, density)


def _collinear(mf: MeanField, density: ArrayLike | None) -> np.ndarray:
    """That over 2S, or what stands for it after X2C."""
    matrix, unpaired = _spin_density(mf, density)
    if not x2c.is_relativistic(mf):
        return _without_relativity(mf, matrix) / unpaired
    mol, weights = mf.mol, mf.with_x2c.dirac(mf.mol).weights(matrix).coupling
    functions = mf.with_x2c.decoupling(mol).functions
    found = magnetic.traces(
        operators.FIELD_NABLA, functions, x2c.nuclei_of(mol), weights.T[None], mol.executor
    )
    return 2 * np.einsum("mkc,nc->nmk", magnetic.MOMENT[:, 1:].reshape(3, 3, 9), found[..., 0]) / unpaired


def _of_multiplet(mf: MeanField, multiplet: Multiplet) -> np.ndarray:
    """The same, with the orbital term. Only the spin's terms have the free electron's anomaly."""
    mol, densities = mf.mol, [state.make_rdm1() for state in multiplet.states]
    if not x2c.is_relativistic(mf):
        return _without_relativity(mf, spin_traces(densities[0])[1:].real.T @ mf.spin_vector()) / (
            mol.spin**2 / 2
        )
    weights = np.array([mf.with_x2c.dirac(mol).weights(density).coupling for density in densities])
    found = magnetic.moment_derivatives(
        mf.with_x2c.decoupling(mol).functions, x2c.nuclei_of(mol), weights, mol.executor
    )
    return (found @ [2 / ELECTRON_G, 1, 1, 1]).swapaxes(1, 2) @ multiplet.to_tensor


def hyperfine_of(
    mf: MeanField, density: ArrayLike | None, isotopes: Choices, multiplet: Multiplet | None = None
) -> np.ndarray:
    if isinstance(mf, MeanField):
        _HYPERFINE.check(mf)
    check_converged(mf, spinors=True)
    check_hyperfine(mf)
    chosen = choose_isotopes(mf.mol.molecule._atoms, isotopes, 0.5)
    if mf.istype("GHF") and density is not None:
        raise InputError("over spinors a hyperfine coupling comes from three states, so leave out density")
    tensors = (
        _of_multiplet(mf, multiplet or multiplet_of(mf)) if mf.istype("GHF") else _collinear(mf, density)
    )
    g = nuclear_moments(mf, chosen, "g", "there is no magnetic isotope")
    suitability.check_nuclei(mf)
    suitability.check_relativity(mf, "a hyperfine coupling")
    return tensors * (g * _MAGNETIC * MHZ)[:, None, None]


def hyperfine(mf: MeanField, density: ArrayLike | None = None, *, isotopes: Choices = None) -> np.ndarray:
    """The Fermi contact and spin dipole terms together, in MHz, as [atom, nuclear spin, electron spin].

    A third of the trace is the first. After X2C they have their picture change, and with spin-orbit coupling the
    orbital term too.

    `density` replaces the mean field's: the two spins' matrices, or their difference. `isotopes` gives mass numbers by
    element, label or index; the default is the most abundant with a spin. An atom with none gets NaN, and a warning.
    """
    return hyperfine_of(mf, density, isotopes)


def principal_values(tensors: np.ndarray) -> np.ndarray:
    """[atom, V_aa V_bb V_cc], in order of size."""
    values = np.linalg.eigvalsh(tensors)
    return np.take_along_axis(values, np.abs(values).argsort(axis=1, kind="stable"), axis=1)


def asymmetries_of(principal: np.ndarray) -> np.ndarray:
    aa, bb, cc = principal.T
    return np.abs(np.divide(aa - bb, cc, out=np.zeros_like(cc), where=np.abs(cc) > _VANISHING))


def quadrupoles_of(mf: MeanField, tensors: np.ndarray, isotopes: Choices) -> Quadrupoles:
    chosen = choose_isotopes(mf.mol.molecule._atoms, isotopes, 1.0)
    moments = nuclear_moments(mf, chosen, "quadrupole", "there is no isotope with a quadrupole moment")
    principal, names = principal_values(tensors), [None if own is None else own.name for own in chosen]
    return Quadrupoles(moments * principal[:, 2] * BARN * MHZ, asymmetries_of(principal), names)


def quadrupole_coupling(
    mf: MeanField, density: ArrayLike | None = None, *, isotopes: Choices = None
) -> Quadrupoles:
    """From `field_gradient_at_nuclei`. The default isotope is the most abundant with a spin of at least 1.

    An atom with none gets the constant NaN, and a warning.
    """
    return quadrupoles_of(mf, nuclei.field_gradient_at_nuclei(mf, density), isotopes)
