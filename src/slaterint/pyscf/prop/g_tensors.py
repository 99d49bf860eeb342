"""The g-tensor of a radical: the derivative of the energy by a magnetic field, between gauge-including orbitals.

With real orbitals it is of the first order in spin-orbit coupling. Over spinors it is of all orders.
"""

import warnings

import numpy as np
from pyscf import lib

from slaterint.errors import AccuracyError, InputError
from slaterint.integrals import operators
from slaterint.integrals.one_electron import magnetic
from slaterint.integrals.one_electron.driver import evaluate
from slaterint.orbitals.densities import spin_summed
from slaterint.orbitals.screening import screened_nuclei
from slaterint.pyscf.jk.spinors import real_parts
from slaterint.pyscf.mole import features, suitability
from slaterint.pyscf.mole.features import Consumer
from slaterint.pyscf.mole.guard import unavailable
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.mole.results import check_converged, check_self_consistent
from slaterint.pyscf.mole.threads import on_our_threads
from slaterint.pyscf.prop.couplings import ELECTRON_G
from slaterint.pyscf.prop.magnetic_field import InField, charge_center
from slaterint.pyscf.prop.multiplet import Multiplet, multiplet_of
from slaterint.pyscf.terms import x2c

_RUBIDIUM = 37  # from there on, the first order in spin-orbit coupling is too little
_LARGE_SHIFT = 0.5  # its square, the next order, is then as large as most shifts
_UNEVEN = 0.05  # bohr², between two second moments of the density
_TWO_COMPONENTS = "use GHF or GKS with x2c1e(), or --spin-orbit"
_G = Consumer(
    "a g-tensor",
    *("unrestricted", "own get_occ", "grid", "meta-GGA", "X2C"),
    *(*features.FACTORS, *features.CHARGES, *features.SPINORS),
    asks="magnetic",
)


def check_g_tensor(mf: MeanField) -> None:
    """What can be refused before the SCF runs."""
    if not mf.mol.spin:
        raise InputError("a g-tensor needs unpaired electrons, and this state has spin 0")
    if mf.istype("ROHF"):
        raise unavailable(f"a g-tensor on {type(mf).__name__} orbitals", "use UHF or UKS")
    _G.check(mf)
    if mf.istype("GHF") and not x2c.has_spin_orbit(mf):
        raise unavailable(
            "a g-tensor with generalised or complex orbitals and no spin-orbit coupling", "add x2c1e()"
        )
    if mf.istype("GHF") and features.FEATURES["meta-GGA"].present(mf):
        raise unavailable(
            f"a g-tensor with {mf.xc!r} and two components", "use a GGA or a hybrid of one, or UKS"
        )
    x2c.check_smooth(mf.mol, "a g-tensor", 1.0)


def _to_first_order(mf: MeanField) -> np.ndarray:
    """∂E/∂B as [field, axis of spin], without the anomaly."""
    mol, field, c = mf.mol, InField(mf), lib.param.LIGHT_SPEED
    try:
        density, response = (own[0] - own[1:].sum(axis=0) for own in field.response())
    except AccuracyError as error:
        raise AccuracyError(f"{error}. If the state is degenerate, {_TWO_COMPONENTS}") from None
    if mol.nelectron == 1 and not mf.istype("KohnShamDFT"):
        density, response = density * np.sign(mol.spin), response * np.sign(mol.spin)
    if field.dirac:
        weights = field.dirac.weights(density).matrices
        potential = x2c.nuclei_of(mol).attraction(operators.POTENTIAL, field.functions, mol.executor)[0]
        overlap = evaluate(operators.OVERLAP, field.functions, executor=mol.executor)[0, 0]
        zeeman = np.vdot(weights.kinetic, overlap) / 2 + np.vdot(weights.pvp, potential)
        density, response = (
            weights.pvp,
            field.dirac.weights_change(density, response, field.changes, of_pvp=True),
        )
    else:  # with the relativistic mass of Pauli's Hamiltonian
        zeeman = np.vdot(density, mol.intor("int1e_ovlp") - mol.intor("int1e_kin") / c**2) / 2
        density, response = density / (2 * c) ** 2, response / (2 * c) ** 2
    screened = screened_nuclei(mol.molecule, mol.nelectron)
    spin_orbit = screened.attraction(operators.PVXP, field.functions, mol.executor, 1e-9)
    explicit = np.tensordot(
        magnetic.spin_orbit_change(field.functions, screened, field.origin, mol.executor), density
    )
    return zeeman * np.eye(3) + explicit + np.einsum("fab,sba->fs", 1j * response, spin_orbit).real


def _field_derivative(field: InField, state: MeanField) -> np.ndarray:
    """∂E/∂B of a state over spinors. Exchange is bilinear in a density's real and imaginary parts, so one will do."""
    dm, occupied = state.make_rdm1(), state.mo_coeff[:, state.mo_occ > 0]
    (real, imaginary), weighted = real_parts(dm)[0], dm @ state.get_fock(dm=dm) @ occupied @ occupied.conj().T
    found = np.einsum("fab,ba->f", field.fock(state), dm) - np.einsum("fab,ba->f", field.overlap, weighted)
    return found.real - np.einsum("kfab,kba->f", field.of_spin(state, real[1:]), imaginary[1:])


def _warn_of_degeneracy(mf: MeanField) -> None:
    """A density that is less symmetric than its nuclei is one member of a degenerate state."""
    mol, center = mf.mol, charge_center(mf.mol.molecule)
    offsets = mol.atom_coords() - center
    nuclear, axes = np.linalg.eigh(offsets.T * mol.atom_charges() @ offsets)
    with mol.with_common_origin(center):
        electronic = np.tensordot(mol.intor("int1e_rr"), spin_summed(mf.make_rdm1(), mol.nao)).reshape(3, 3)
    for first in np.flatnonzero(np.diff(nuclear) < 1e-4 * (1 + nuclear[1:])):
        plane = axes[:, first : first + 2]
        if np.ptp(np.linalg.eigvalsh(plane.T @ electronic @ plane)) > _UNEVEN and not len(
            mol.point_charges[1]
        ):
            warnings.warn(
                "this state is degenerate in its orbitals, and one determinant has quenched their angular momentum; "
                "its g-tensor is not that of the free molecule",
                stacklevel=5,
            )
            return


def g_of(mf: MeanField, multiplet: Multiplet | None = None) -> np.ndarray:
    check_converged(mf, spinors=True)
    check_self_consistent(mf, "a g-tensor")
    check_g_tensor(mf)
    suitability.check_relativity(mf, "a g-tensor", _RUBIDIUM)
    _warn_of_degeneracy(mf)
    if mf.istype("GHF"):
        (states, to_tensor), field = multiplet or multiplet_of(mf), InField(mf)
        moments = [2 * _field_derivative(field, own) + (ELECTRON_G - 2) * own.spin_vector() for own in states]
        g = np.transpose(moments) @ to_tensor
    else:
        g = 4 / mf.mol.spin * _to_first_order(mf) + (ELECTRON_G - 2) * np.eye(3)
        if (shift := np.linalg.norm(g - ELECTRON_G * np.eye(3), 2)) > _LARGE_SHIFT:
            warnings.warn(
                f"g is shifted by {shift:.2g}, too much for the first order in spin-orbit coupling; {_TWO_COMPONENTS}",
                stacklevel=4,
            )
    axes, values, _ = np.linalg.svd(g)
    return axes * values @ axes.T


@on_our_threads
def g_tensor(mf: MeanField) -> np.ndarray:
    """g itself, near 2.0023, as the symmetric (g gᵀ)^½ that a spectrum shows. Shape (3, 3).

    For UHF and UKS it comes from perturbation theory. For GHF and GKS with `x2c1e()` it takes two more SCFs.
    """
    return g_of(mf)
