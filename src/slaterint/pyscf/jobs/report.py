"""The results of a calculation as plain numbers and lists: what `slaterint scf` prints, or writes as JSON."""

import warnings
from typing import Any

import numpy as np

from slaterint.basis.isotopes import Isotope, choose_isotopes
from slaterint.pyscf.dft import functionals
from slaterint.pyscf.jk.interface import is_fitted
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.mole.results import orbitals
from slaterint.pyscf.prop import couplings, nuclei
from slaterint.pyscf.prop.magnetic_field import charge_center
from slaterint.pyscf.prop.shielding import nmr_shielding
from slaterint.pyscf.terms import dispersion, solvent, x2c

FORMAT_VERSION = 1

Record = dict[str, Any]  # of whatever JSON holds


def functional(mf: MeanField) -> Record | None:
    """What is computed, whatever its name. None for Hartree-Fock."""
    if not mf.istype("KohnShamDFT"):
        return None
    omega, long_range, short_range = map(float, mf._numint.rsh_and_hybrid_coeff(mf.xc))
    vv10 = mf._numint.nlc_coeff(mf.xc if mf._numint.is_nlc(mf.xc) else mf.nlc)[0][0] if mf.do_nlc() else None
    return {
        "components": functionals.components(mf),
        "exact_exchange": short_range,
        "long_range_exact_exchange": long_range if omega else short_range,
        "omega": omega,
        "vv10": vv10 and dict(zip("bC", vv10, strict=True)),
        "dispersion": dispersion.version(mf),
        "dispersion_parameters": dispersion.parameters(mf),
    }


def setting(mf: MeanField, method: str, frozen: int = 0) -> Record:
    molecule, cholesky_tol = mf.mol.molecule, getattr(getattr(mf, "with_df", None), "tol", None)
    return {
        "format_version": FORMAT_VERSION,
        "title": molecule.title,
        "symbols": list(molecule.symbols),
        "coords": molecule.coords.tolist(),
        "charge": molecule.charge,
        "spin": molecule.spin,
        "harmonics": molecule.basis.harmonics,
        "functions": len(molecule.basis),
        "point_charges": len(mf.mol.point_charges[1]),
        "method": method,
        "functional": functional(mf),
        "density_fit": is_fitted(mf),
        "cholesky_tol": cholesky_tol,
        "cusp": bool(mf.cusp),
        "x2c": x2c.is_relativistic(mf),
        "nucleus": molecule.nucleus,
        "nuclear_exponents": molecule.nuclear_exponents.tolist(),
        "dispersion": dispersion.version(mf),
        "solvent": solvent.summary(mf),
        "frozen_orbitals": frozen,
        "converged": bool(mf.converged),
        "cycles": mf.cycles,
    }


def results(mf: MeanField, correlation: dict[str, float]) -> Record:
    found, energies = orbitals(mf), {"scf": float(mf.e_tot)}
    energies |= {name: energies["scf"] + energy for name, energy in correlation.items()}
    parts = mf.scf_summary
    return {
        "reference": found.method,
        "energy": list(energies.values())[-1],
        "energies": energies,
        "nuclear_repulsion": float(mf.energy_nuc()),
        "dispersion_energy": float(parts.get("dispersion", 0.0)),
        "solvent_energy": float(parts.get("e_solvent", 0.0) + parts.get("e_cds", 0.0)),
        "spin_squared": float(mf.spin_square()[0]),
        "orbital_energies": [found.energies[found.spins == spin].tolist() for spin in np.unique(found.spins)],
        "occupations": [found.occupations[found.spins == spin].tolist() for spin in np.unique(found.spins)],
        "dipole_debye": mf.dip_moment(verbose=0).tolist(),
    }


def _listed(values: np.ndarray, isotopes: list[Isotope | None]) -> list:
    return [None if own is None else value.tolist() for value, own in zip(values, isotopes, strict=True)]


def at_nuclei(mf: MeanField, isotopes: couplings.Choices = None) -> Record:
    """What an atom has no isotope for is null. After X2C there is only the density."""
    if x2c.is_relativistic(mf):
        return {"density_at_nuclei": nuclei.density_at_nuclei(mf).tolist()}
    tensors, atoms = nuclei.field_gradient_at_nuclei(mf), mf.mol.molecule._atoms
    magnetic, quadrupolar = (choose_isotopes(atoms, isotopes, spin) for spin in (0.5, 1.0))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "there is no .*isotope")
        quadrupoles = couplings.quadrupoles_of(mf, tensors, isotopes)
        hyperfine = couplings.hyperfine(mf, isotopes=isotopes) if mf.mol.spin else None
    record = {
        "density_at_nuclei": nuclei.density_at_nuclei(mf).tolist(),
        "field_gradient": tensors.tolist(),
        "field_gradient_principal": couplings.principal_values(tensors).tolist(),
        "quadrupole_isotopes": quadrupoles.isotopes,
        "quadrupole_coupling_mhz": _listed(quadrupoles.constants, quadrupolar),
        "quadrupole_asymmetry": quadrupoles.asymmetries.tolist(),
    }
    if hyperfine is None:
        return record
    isotropic = np.trace(hyperfine, axis1=1, axis2=2) / 3
    dipolar = couplings.principal_values(np.nan_to_num(hyperfine - isotropic[:, None, None] * np.eye(3)))
    return record | {
        "hyperfine_isotopes": [None if own is None else own.name for own in magnetic],
        "hyperfine_mhz": _listed(hyperfine, magnetic),
        "hyperfine_isotropic_mhz": _listed(isotropic, magnetic),
        "hyperfine_dipolar_principal_mhz": _listed(dipolar, magnetic),
    }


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
    if not references:
        return record
    shifts = [
        references[symbol] - own if z and symbol in references else None
        for symbol, z, own in zip(molecule.symbols, molecule.charges, isotropic, strict=True)
    ]
    return record | {"reference_shielding_ppm": references, "chemical_shift_ppm": shifts}
