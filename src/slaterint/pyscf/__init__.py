"""PySCF's methods in a Slater basis. This is the only part of slaterint that imports PySCF."""

# ruff: noqa: E402
from slaterint.runtime.extras import require

require("pyscf", "pyscf", "an SCF calculation")

from slaterint.pyscf.couplings import hyperfine, quadrupole_coupling
from slaterint.pyscf.exponents.search import optimize_exponents
from slaterint.pyscf.export import write_fcidump, write_molden, write_trexio
from slaterint.pyscf.harmonic import frequencies, vibrations
from slaterint.pyscf.optimization import optimize_geometry
from slaterint.pyscf.properties import density_at_nuclei, field_gradient_at_nuclei
from slaterint.pyscf.qmc import write_casino, write_qmctorch
from slaterint.pyscf.reading import read_orbitals
from slaterint.pyscf.scf import RHF, RKS, ROHF, ROKS, UHF, UKS
from slaterint.pyscf.shielding import nmr_shielding
from slaterint.pyscf.space import write_cube

__all__ = [
    "RHF",
    "RKS",
    "ROHF",
    "ROKS",
    "UHF",
    "UKS",
    "density_at_nuclei",
    "field_gradient_at_nuclei",
    "frequencies",
    "hyperfine",
    "nmr_shielding",
    "optimize_exponents",
    "optimize_geometry",
    "quadrupole_coupling",
    "read_orbitals",
    "vibrations",
    "write_casino",
    "write_cube",
    "write_fcidump",
    "write_molden",
    "write_qmctorch",
    "write_trexio",
]
