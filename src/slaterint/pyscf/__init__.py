"""PySCF's methods in a Slater basis. This is the only part of slaterint that imports PySCF."""

# ruff: noqa: E402
from slaterint.runtime.extras import require

require("pyscf", "pyscf", "an SCF calculation")

# These declare features and terms, or replace functions of PySCF, as they are imported.
from slaterint.pyscf.correlation import post_scf  # noqa: F401
from slaterint.pyscf.guess import hdf5_files  # noqa: F401
from slaterint.pyscf.jk import ao2mo, three_index  # noqa: F401
from slaterint.pyscf.prop import iao, populations  # noqa: F401
from slaterint.pyscf.terms import repulsion  # noqa: F401

# isort: split
from slaterint.pyscf.exponents.search import optimize_exponents
from slaterint.pyscf.geometry.harmonic import frequencies, vibrations
from slaterint.pyscf.geometry.optimization import optimize_geometry
from slaterint.pyscf.io.cubes import write_cube
from slaterint.pyscf.io.export import write_fcidump, write_molden, write_trexio
from slaterint.pyscf.io.qmc import write_casino, write_qmctorch
from slaterint.pyscf.io.reading import read_orbitals
from slaterint.pyscf.jobs.interaction import interaction_energy
from slaterint.pyscf.prop.bonding import bond_orders, hirshfeld
from slaterint.pyscf.prop.couplings import hyperfine, quadrupole_coupling
from slaterint.pyscf.prop.g_tensors import g_tensor
from slaterint.pyscf.prop.mossbauer_nuclei import mossbauer
from slaterint.pyscf.prop.nuclei import density_at_nuclei, field_gradient_at_nuclei
from slaterint.pyscf.prop.polarizabilities import polarizability
from slaterint.pyscf.prop.shielding import nmr_shielding
from slaterint.pyscf.prop.spin_spin import spin_spin_coupling
from slaterint.pyscf.scf import GHF, GKS, RHF, RKS, ROHF, ROKS, UHF, UKS

__all__ = [
    "GHF",
    "GKS",
    "RHF",
    "RKS",
    "ROHF",
    "ROKS",
    "UHF",
    "UKS",
    "bond_orders",
    "density_at_nuclei",
    "field_gradient_at_nuclei",
    "frequencies",
    "g_tensor",
    "hirshfeld",
    "hyperfine",
    "interaction_energy",
    "mossbauer",
    "nmr_shielding",
    "optimize_exponents",
    "optimize_geometry",
    "polarizability",
    "quadrupole_coupling",
    "read_orbitals",
    "spin_spin_coupling",
    "vibrations",
    "write_casino",
    "write_cube",
    "write_fcidump",
    "write_molden",
    "write_qmctorch",
    "write_trexio",
]
