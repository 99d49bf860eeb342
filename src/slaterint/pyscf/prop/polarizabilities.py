"""The dipole polarisability, static or at a frequency."""

import numpy as np

from slaterint.pyscf.mole import features, suitability
from slaterint.pyscf.mole.features import Consumer
from slaterint.pyscf.mole.guard import unavailable
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.mole.results import check_converged, check_self_consistent
from slaterint.pyscf.mole.threads import on_our_threads
from slaterint.pyscf.prop.magnetic_field import charge_center
from slaterint.pyscf.prop.multiplet import check_closed
from slaterint.pyscf.response import Response, SpinorResponse
from slaterint.pyscf.terms import x2c
from slaterint.pyscf.terms.solvent import solvent_of
from slaterint.runtime import checks
from slaterint.special.pauli import for_spins

_RESIDUAL = 1e-6  # the error is of the order of its square
_POLARISABILITY = Consumer(
    "a polarisability",
    *("unrestricted", "own get_occ", "functional", "grid", "meta-GGA", "own hcore", "own fit"),
    *("solvent", "frozen solvent", "dispersion", "cusp"),
    *(*features.FACTORS, *features.CHARGES, *features.RELATIVITY, *features.SPINORS),
    asks="matrix",
)


def check_polarizability(mf: MeanField, frequency: float) -> float:
    """What can be refused before the SCF runs."""
    frequency = checks.number("frequency", frequency, -1e4, 1e4)
    if mf.istype("ROHF"):
        raise unavailable(f"a polarisability on {type(mf).__name__} orbitals", "use UHF or UKS")
    _POLARISABILITY.check(mf)
    if mf.istype("GHF") and mf.mol.spin:
        raise unavailable(
            "a polarisability with generalised or complex orbitals of an open shell", "use UHF or UKS"
        )
    if frequency and (solvent := solvent_of(mf)) and not solvent.frozen:
        raise unavailable(
            "a polarisability at a frequency in a solvent", "the solvent would not keep up; use the gas phase"
        )
    return frequency


@on_our_threads
def polarizability(mf: MeanField, frequency: float = 0.0) -> np.ndarray:
    """α(-ω; ω) in atomic units, for the `frequency` ω in hartree. Shape (3, 3). After X2C it has its picture change."""
    check_converged(mf, spinors=True)
    check_self_consistent(mf, "a polarisability")
    frequency, mol = check_polarizability(mf, frequency), mf.mol
    check_closed(mf, "a polarisability")
    suitability.check_polarisability(mf)
    with mol.with_common_origin(charge_center(mol.molecule)):
        position = mf.with_x2c.position(mol) if x2c.is_relativistic(mf) else mol.intor("int1e_r")
    has_spinors = mf.istype("GHF")
    response = SpinorResponse(mf) if has_spinors else Response(mf, imaginary=False)
    sides = response.right_sides(for_spins(position, len(response.occupied[0]) // position.shape[-1]))
    if frequency:
        partner = (
            SpinorResponse(mf, magnetic=True, currents=False) if has_spinors else Response(mf, imaginary=True)
        )
        amplitudes = response.solve_at(frequency, partner, sides, _RESIDUAL)
    else:
        amplitudes = response.solve(sides, _RESIDUAL)
    found = -response.products(sides, amplitudes)
    return (found + found.T) / 2
