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
from slaterint.integrals.one_electron import fields, magnetic, moments
from slaterint.integrals.one_electron.decoupling import ROUNDING_WARNINGS
from slaterint.integrals.one_electron.driver import evaluate
from slaterint.orbitals.densities import spin_summed
from slaterint.pyscf.mole import features, suitability
from slaterint.pyscf.mole.features import Consumer
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.mole.results import check_self_consistent, own_density
from slaterint.pyscf.mole.threads import on_our_threads
from slaterint.pyscf.prop.magnetic_field import LEAST_N, InField, charge_center
from slaterint.pyscf.prop.multiplet import check_closed
from slaterint.pyscf.response import Response
from slaterint.pyscf.terms import core, x2c
from slaterint.runtime import parallel
from slaterint.runtime.simd import WIDE
from slaterint.special.pauli import spin_traces

_GALLIUM = 31  # from there on, spin-orbit coupling moves the shifts of an atom's neighbours
_TOL = 1e-10  # well below what a converged SCF leaves in the density
_RESIDUAL = 1e-9  # of the response equations, relative to the perturbation
_BLOCK_BYTES = 300_000_000  # of the integrals at a batch of nuclei
_BYTES_PER_PAIR = 600  # at one nucleus: three fields between six times as many derived pairs, and the results

_BOTH = (*features.FACTORS, *features.CHARGES, "own get_occ")
_GIAO = Consumer(
    "a shielding with GIAOs", *_BOTH, "grid", "meta-GGA", "X2C", *features.SPINORS, asks="magnetic"
)
_ALSO = ("own hcore", "own fit", "solvent", "frozen solvent", "dispersion", "cusp")
_ONE_ORIGIN = Consumer("a shielding with one origin", *_BOTH, *_ALSO)


def _with_one_origin(mf: MeanField, density: np.ndarray, origin: ArrayLike) -> np.ndarray:
    basis, tensors = mf.mol.molecule.basis, []
    fock = moments.angular_momentum(basis, origin).imag / 2
    response = Response(mf, imaginary=True).with_moving_basis(fock[None], np.zeros_like(fock), _RESIDUAL)[0]
    for point in mf.mol.molecule.coords:
        diamagnetic = np.tensordot(fields.diamagnetic(basis, [point], origin, tol=_TOL)[0], density)
        paramagnetic = np.einsum("iab,jba->ji", fields.paramagnetic(basis, [point], tol=_TOL)[0], response)
        tensors.append(diamagnetic.reshape(3, 3) + paramagnetic)
    return np.array(tensors)


def _after_x2c(field: InField, density: np.ndarray, response: np.ndarray) -> np.ndarray:
    """The weights of a moment's coupling Λ change with the field, and so does Λ."""
    assert field.dirac is not None
    where, executor = (field.functions, x2c.nuclei_of(field.mf.mol)), field.mf.mol.executor
    changes = field.dirac.weights_change(density, response, field.changes)
    explicit = magnetic.mixed_derivatives(
        *where, field.dirac.weights(density).coupling, field.origin, executor
    )
    return explicit + magnetic.moment_derivatives(*where, changes, executor).sum(axis=-1)


def _with_giao(mf: MeanField) -> np.ndarray:
    molecule, field, tensors = mf.mol.molecule, InField(mf), []
    density, response = (own[0] for own in field.response())
    if field.dirac:
        return _after_x2c(field, density, response)
    if mf.istype("GHF"):
        density, response = spin_summed(density, mf.mol.nao), spin_traces(response)[:, 0]
    origin, response = field.origin, response.imag
    row = functools.partial(evaluate, basis=molecule.basis, tol=core.TOL, executor=mf.mol.executor)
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
    is_alone = (
        giao and mf.mol.nelectron == 1 and not mf.istype("KohnShamDFT") and "with_solvent" not in vars(mf)
    )
    (_GIAO if giao else _ONE_ORIGIN).check(mf, features.OPEN_SHELLS * is_alone, "NMR shielding")
    if mf.mol.spin and not is_alone and mf.istype("GHF"):
        raise InputError("NMR shielding over spinors needs a closed shell: spin 0")
    x2c.check_whole(mf, "NMR shielding", LEAST_N)


@on_our_threads
def nmr_shielding(mf: MeanField, origin: ArrayLike | None = None, *, giao: bool = False) -> np.ndarray:
    """Shielding tensors in ppm, as [atom, field, nuclear moment].

    With `giao`, the orbitals include the gauge, for a closed shell or one electron. Without, the tensors are RHF's
    with one gauge `origin` (bohr; by default the centre of nuclear charge), on which they depend.
    """
    density = own_density(mf)
    check_self_consistent(mf, "NMR shielding")
    check_method(mf, giao)
    if giao and origin is not None:
        raise InputError("gauge-including orbitals have no origin; leave it out")
    if mf.mol.nelectron > 1:
        check_closed(mf, "NMR shielding")
    suitability.check_nuclei(mf)
    suitability.check_relativity(mf, "NMR shielding", _GALLIUM)
    origin = charge_center(mf.mol.molecule) if origin is None else origin
    with warnings.catch_warnings():
        # The error grows as ζ³, and the products of coefficients that weigh it fall faster.
        warnings.filterwarnings("ignore", ROUNDING_WARNINGS)
        tensors = _with_giao(mf) if giao else _with_one_origin(mf, density, origin)
    return tensors * fine_structure**2 * 1e6
