"""Properties as plain numbers and lists, for the report. What an atom has no isotope for is null."""

import warnings
from collections.abc import Sequence

import numpy as np
from pyscf.data import radii
from scipy.constants import physical_constants

from slaterint.basis.isotopes import Isotope, choose_isotopes
from slaterint.orbitals.equivalence import equivalent_atoms
from slaterint.pyscf.jobs.report import Record
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.prop import couplings, mossbauer_nuclei, nuclei, spin_spin
from slaterint.pyscf.prop.g_tensors import g_of
from slaterint.pyscf.prop.magnetic_field import charge_center
from slaterint.pyscf.prop.multiplet import Multiplet
from slaterint.pyscf.prop.polarizabilities import polarizability
from slaterint.pyscf.prop.shielding import nmr_shielding
from slaterint.pyscf.terms import x2c

# The atomic unit of a reduced coupling, in 1e19 T²/J
_IN_SI = physical_constants["Hartree energy"][0] / (2 * physical_constants["Bohr magneton"][0]) ** 2 / 1e19


def _listed(values: np.ndarray, isotopes: list[Isotope | None]) -> list:
    return [None if own is None else value.tolist() for value, own in zip(values, isotopes, strict=True)]


def has_contact_density(mf: MeanField) -> bool:
    return not x2c.is_relativistic(mf) or mf.mol.molecule.nucleus != "point"


def at_nuclei(
    mf: MeanField, isotopes: couplings.Choices = None, multiplet: Multiplet | None = None
) -> Record:
    """After X2C the density at point nuclei is null."""
    tensors, atoms = nuclei.field_gradient_at_nuclei(mf), mf.mol.molecule._atoms
    magnetic, quadrupolar = (choose_isotopes(atoms, isotopes, spin) for spin in (0.5, 1.0))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "there is no .*isotope")
        quadrupoles = couplings.quadrupoles_of(mf, tensors, isotopes)
        hyperfine = couplings.hyperfine_of(mf, None, isotopes, multiplet) if mf.mol.spin else None
    densities = nuclei.density_at_nuclei(mf) if has_contact_density(mf) else None
    record = {
        "density_at_nuclei": None if densities is None else densities.tolist(),
        "field_gradient": tensors.tolist(),
        "field_gradient_principal": couplings.principal_values(tensors).tolist(),
        "quadrupole_isotopes": quadrupoles.isotopes,
        "quadrupole_coupling_mhz": _listed(quadrupoles.constants, quadrupolar),
        "quadrupole_asymmetry": quadrupoles.asymmetries.tolist(),
    }
    if densities is not None and mossbauer_nuclei.mossbauer_atoms(mf):
        record |= _mossbauer(mossbauer_nuclei.mossbauer_of(mf, densities, tensors))
    if hyperfine is None:
        return record
    isotropic, symmetric = np.trace(hyperfine, axis1=1, axis2=2) / 3, (hyperfine + hyperfine.mT) / 2
    dipolar = couplings.principal_values(np.nan_to_num(symmetric - isotropic[:, None, None] * np.eye(3)))
    return record | {
        "hyperfine_isotopes": [None if own is None else own.name for own in magnetic],
        "hyperfine_mhz": _listed(hyperfine, magnetic),
        "hyperfine_isotropic_mhz": _listed(isotropic, magnetic),
        "hyperfine_dipolar_principal_mhz": _listed(dipolar, magnetic),
    }


def _mossbauer(found: mossbauer_nuclei.Mossbauer) -> Record:
    keys = "atom", "isotope", "density", "quadrupole_splitting_mm_s", "asymmetry"
    rows = zip(*(np.asarray(column).tolist() for column in found), strict=True)
    return {"mossbauer": [dict(zip(keys, row, strict=True)) for row in rows]}


def mossbauer(mf: MeanField) -> Record:
    return _mossbauer(mossbauer_nuclei.mossbauer(mf))


def _signals(mf: MeanField, isotropic: np.ndarray, references: dict[str, float]) -> list[Record]:
    molecule = mf.mol.molecule
    atoms = np.flatnonzero(molecule.charges)
    numbers = molecule.charges[atoms].astype(int)
    reach = radii.COVALENT[np.minimum(numbers, len(radii.COVALENT) - 1)]
    found = []
    for members in equivalent_atoms(numbers.tolist(), molecule.coords[atoms], reach):
        own, symbol = isotropic[atoms[members]], molecule.symbols[atoms[members[0]]]
        found.append(
            {
                "symbol": symbol,
                "atoms": atoms[members].tolist(),
                "shielding_ppm": float(own.mean()),
                "spread_ppm": float(np.ptp(own)),
                "shift_ppm": references[symbol] - float(own.mean()) if symbol in references else None,
            }
        )
    return found


def shielding(mf: MeanField, origin: np.ndarray | None, giao: bool, references: dict[str, float]) -> Record:
    """`references` are the isotropic shieldings, by element, from which chemical shifts count."""
    molecule = mf.mol.molecule
    origin = charge_center(molecule) if origin is None and not giao else origin
    tensors = nmr_shielding(mf, origin, giao=giao)
    principal = np.linalg.eigvalsh(tensors + tensors.swapaxes(1, 2)) / 2
    isotropic = principal.mean(axis=1).tolist()
    record = {
        "giao": giao,
        "gauge_origin": None if origin is None else origin.tolist(),
        "shielding_ppm": tensors.tolist(),
        "shielding_isotropic_ppm": isotropic,
        "shielding_anisotropy_ppm": (principal @ [-0.5, -0.5, 1.0]).tolist(),
    }
    if giao:
        record["equivalent_nuclei"] = _signals(mf, np.array(isotropic), references)
    if not references:
        return record
    shifts = [
        references[symbol] - own if z and symbol in references else None
        for symbol, z, own in zip(molecule.symbols, molecule.charges, isotropic, strict=True)
    ]
    return record | {"reference_shielding_ppm": references, "chemical_shift_ppm": shifts}


def g_tensor(mf: MeanField, multiplet: Multiplet | None) -> Record:
    values, axes = np.linalg.eigh(g := g_of(mf, multiplet))
    return {"g_tensor": g.tolist(), "g_principal": values.tolist(), "g_axes": axes.T.tolist()}


def spin_spin_couplings(mf: MeanField, isotopes: couplings.Choices, pairs: list[spin_spin.Pair]) -> Record:
    chosen, reduced = (
        choose_isotopes(mf.mol.molecule._atoms, isotopes, 0.5),
        spin_spin.reduced_couplings(mf, pairs),
    )
    found = []
    for pair in pairs:
        first, second = (chosen[k] for k in pair)
        tensor = reduced[pair] * (spin_spin.HERTZ * first.g * second.g) if first and second else None
        found.append(
            {
                "atoms": list(pair),
                "isotopes": [own and own.name for own in (first, second)],
                "tensor_hz": None if tensor is None else tensor.tolist(),
                "isotropic_hz": None if tensor is None else float(np.trace(tensor) / 3),
                "reduced_1e19_t2_j": float(np.trace(reduced[pair]) / 3 * _IN_SI),
            }
        )
    return {"spin_spin": found}


def polarizabilities(mf: MeanField, frequencies: Sequence[float]) -> Record:
    found = []
    for frequency in frequencies:
        values = np.linalg.eigvalsh(tensor := polarizability(mf, frequency))
        anisotropy = float(np.sqrt(4.5 * values.var()))
        found.append(
            {
                "frequency": frequency,
                "tensor": tensor.tolist(),
                "isotropic": float(values.mean()),
                "anisotropy": anisotropy,
            }
        )
    return {"polarizability": found}
