"""NMR shielding tensors, with gauge-including orbitals or with one gauge origin.

σ = ∂²E/∂B∂m has a diamagnetic part, from the density D, and a paramagnetic part, from its response D¹.
A gauge-including function on A has the phase exp(-i B × A·r/2), so a product takes 1 + i B·(A - B) × r/2.
"""

import functools
import warnings

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import fine_structure

from slaterint.errors import InputError
from slaterint.integrals import operators
from slaterint.integrals.one_electron import fields, moments
from slaterint.integrals.one_electron.driver import evaluate
from slaterint.molecule import Molecule
from slaterint.pyscf.mole import features, suitability
from slaterint.pyscf.mole.features import Consumer
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.mole.results import check_self_consistent, total_density
from slaterint.pyscf.mole.threads import on_our_threads
from slaterint.pyscf.response import Response
from slaterint.pyscf.terms import core, term
from slaterint.runtime import parallel
from slaterint.runtime.simd import WIDE

_TOL = 1e-10  # well below what a converged SCF leaves in the density
_RESIDUAL = 1e-9  # of the response equations, relative to the perturbation
_BLOCK_BYTES = 300_000_000  # of the integrals at a batch of nuclei
_BYTES_PER_PAIR = 600  # at one nucleus: three fields between six times as many derived pairs, and the results

_BOTH = (*features.FACTORS, *features.CHARGES, "own get_occ")
_GIAO = Consumer("a shielding with GIAOs", *_BOTH, "grid", asks="magnetic")
_ALSO = ("own hcore", "own fit", "solvent", "frozen solvent", "dispersion", "cusp")
_ONE_ORIGIN = Consumer("a shielding with one origin", *_BOTH, *_ALSO)


def charge_center(molecule: Molecule) -> np.ndarray:
    return np.average(molecule.coords, axis=0, weights=molecule.charges if molecule.charges.any() else None)


def _magnetic_response(mf: MeanField, fock: np.ndarray, overlap: np.ndarray) -> np.ndarray:
    """D¹ as [field, a, b], where ∂D/∂B = iD¹, from the F¹ and S¹ that are defined likewise."""
    response, energies = Response(mf, imaginary=True), mf.mo_energy[mf.mo_occ > 0]
    occupied, virtual = response.occupied[0], response.virtual[0]
    within = -2 * occupied @ (occupied.T @ overlap @ occupied) @ occupied.T  # keeps the orbitals orthonormal
    if within.any():
        fock = fock + response.potentials(within[None])[0]
    perturbation = virtual.T @ (fock @ occupied - overlap @ occupied * energies)
    amplitudes = response.solve([perturbation], _RESIDUAL * np.abs(perturbation).max(initial=1.0))
    return within + response.densities(amplitudes)[0]


def _with_one_origin(mf: MeanField, density: np.ndarray, origin: ArrayLike) -> np.ndarray:
    basis, tensors = mf.mol.molecule.basis, []
    fock = moments.angular_momentum(basis, origin).imag / 2
    response = _magnetic_response(mf, fock, np.zeros_like(fock))
    for point in mf.mol.molecule.coords:
        diamagnetic = np.tensordot(fields.diamagnetic(basis, [point], origin, tol=_TOL)[0], density)
        paramagnetic = np.einsum("iab,jba->ji", fields.paramagnetic(basis, [point], tol=_TOL)[0], response)
        tensors.append(diamagnetic.reshape(3, 3) + paramagnetic)
    return np.array(tensors)


def _with_giao(mf: MeanField, density: np.ndarray) -> np.ndarray:
    molecule, tensors = mf.mol.molecule, []
    origin = charge_center(molecule)  # any would give the same, and this one keeps the integrals small
    row = functools.partial(evaluate, basis=molecule.basis, tol=core.TOL, executor=mf.mol.executor)
    overlap = row(operators.GAUGE_OVERLAP, origin=origin)
    response = _magnetic_response(mf, term.total(mf, "magnetic", mf, origin), -overlap[0])
    batch = int(np.clip(_BLOCK_BYTES // (_BYTES_PER_PAIR * mf.mol.nao**2), 1, WIDE))
    for span in parallel.spans(len(molecule.coords), batch):
        points = molecule.coords[span]
        diamagnetic = np.tensordot(row(operators.OWN_DIAMAGNETIC, points=points), density).reshape(-1, 3, 3)
        diamagnetic -= np.einsum("nii,jk->njk", diamagnetic, np.eye(3))
        gauged = row(operators.GAUGE_PARAMAGNETIC, points=points, origin=origin)
        diamagnetic += np.tensordot(gauged, density).reshape(-1, 3, 3)
        paramagnetic = np.einsum("niab,jba->nji", row(operators.PARAMAGNETIC, points=points), response)
        tensors.append(diamagnetic + paramagnetic)
    return np.concatenate(tensors)


def check_method(mf: MeanField, giao: bool) -> None:
    """What can be refused before the SCF runs."""
    (_GIAO if giao else _ONE_ORIGIN).check(mf, what="NMR shielding")


@on_our_threads
def nmr_shielding(mf: MeanField, origin: ArrayLike | None = None, *, giao: bool = False) -> np.ndarray:
    """Shielding tensors in ppm, as [atom, field, nuclear moment].

    With `giao`, the orbitals include the gauge, for RHF or RKS. Without, the tensors are RHF's with one gauge `origin`
    (bohr; by default the centre of nuclear charge), on which they depend.
    """
    density = total_density(mf)
    check_self_consistent(mf, "NMR shielding")
    check_method(mf, giao)
    if giao and origin is not None:
        raise InputError("gauge-including orbitals have no origin; leave it out")
    suitability.check_nuclei(mf)
    origin = charge_center(mf.mol.molecule) if origin is None else origin
    with warnings.catch_warnings():
        # The error grows as ζ³, and the products of coefficients that weigh it fall faster.
        warnings.filterwarnings("ignore", ".*: within the function of exponent")
        tensors = _with_giao(mf, density) if giao else _with_one_origin(mf, density, origin)
    return tensors * fine_structure**2 * 1e6
