"""The results of a calculation as plain numbers and lists: what `slaterint scf` prints, or writes as JSON."""

from typing import Any

import numpy as np

from slaterint.pyscf.dft import functionals
from slaterint.pyscf.jk.interface import is_fitted
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.mole.results import check_converged
from slaterint.pyscf.terms import dispersion, solvent, x2c

FORMAT_VERSION = 1
_KINDS = "GKS", "GHF", "UKS", "ROKS", "RKS", "UHF", "ROHF", "RHF"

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
        "spin_orbit": x2c.has_spin_orbit(mf),
        "x2c_by_atoms": x2c.is_by_atoms(mf),
        "nucleus": molecule.nucleus,
        "nuclear_exponents": molecule.nuclear_exponents.tolist(),
        "dispersion": dispersion.version(mf),
        "solvent": solvent.summary(mf),
        "frozen_orbitals": frozen,
        "grid": (mf.grids.atom_grid or mf.grids.level) if mf.istype("KohnShamDFT") else None,
        "conv_tol": mf.conv_tol,
        "converged": bool(mf.converged),
        "cycles": mf.cycles,
    }


def results(mf: MeanField, correlation: dict[str, float]) -> Record:
    check_converged(mf, spinors=True)
    energies = {"scf": float(mf.e_tot)}
    energies |= {name: energies["scf"] + energy for name, energy in correlation.items()}
    parts = mf.scf_summary
    return {
        "reference": next(name for name in _KINDS if mf.istype(name)),
        "energy": list(energies.values())[-1],
        "energies": energies,
        "nuclear_repulsion": float(mf.energy_nuc()),
        "dispersion_energy": float(parts.get("dispersion", 0.0)),
        "solvent_energy": float(parts.get("e_solvent", 0.0) + parts.get("e_cds", 0.0)),
        "spin_squared": float(np.real(mf.spin_square()[0])),
        "orbital_energies": np.atleast_2d(mf.mo_energy).tolist(),
        "occupations": np.atleast_2d(mf.mo_occ).astype(float).tolist(),
        "dipole_debye": mf.dip_moment(verbose=0).tolist(),
    }
