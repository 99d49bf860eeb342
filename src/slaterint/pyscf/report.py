"""The results of a calculation as plain numbers and lists: what `slaterint scf` prints, or writes as JSON."""

from typing import Any

import numpy as np

from slaterint.pyscf import dispersion, properties, solvent
from slaterint.pyscf.results import orbitals
from slaterint.pyscf.shielding import charge_center, nmr_shielding

FORMAT_VERSION = 1


def setting(mf: Any, method: str, frozen: int = 0) -> dict[str, Any]:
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
        "density_fit": hasattr(mf, "with_df") and cholesky_tol is None,
        "cholesky_tol": cholesky_tol,
        "dispersion": dispersion.version(mf),
        "solvent": solvent.summary(mf),
        "frozen_orbitals": frozen,
        "converged": bool(mf.converged),
        "cycles": mf.cycles,
    }


def results(mf: Any, correlation: dict[str, float]) -> dict[str, Any]:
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


def at_nuclei(mf: Any) -> dict[str, Any]:
    tensors = properties.field_gradient_at_nuclei(mf)
    return {
        "density_at_nuclei": properties.density_at_nuclei(mf).tolist(),
        "field_gradient": tensors.tolist(),
        "field_gradient_principal": [
            sorted(values, key=abs) for values in np.linalg.eigvalsh(tensors).tolist()
        ],
    }


def shielding(mf: Any, origin: np.ndarray | None) -> dict[str, Any]:
    origin = charge_center(mf.mol.molecule) if origin is None else origin
    tensors = nmr_shielding(mf, origin)
    principal = np.linalg.eigvalsh(tensors + tensors.swapaxes(1, 2)) / 2
    return {
        "gauge_origin": origin.tolist(),
        "shielding_ppm": tensors.tolist(),
        "shielding_isotropic_ppm": principal.mean(axis=1).tolist(),
        "shielding_anisotropy_ppm": (principal @ [-0.5, -0.5, 1.0]).tolist(),
    }
