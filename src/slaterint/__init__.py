"""Molecular integrals over Slater-type orbitals."""

from slaterint.basis.shells import Basis, Shell
from slaterint.errors import AccuracyError, InputError
from slaterint.molecule import Molecule
from slaterint.one_electron.coulomb import nuclear_attraction, potential
from slaterint.one_electron.moments import kinetic, overlap

__version__ = "0.1.0"

__all__ = [
    "AccuracyError",
    "Basis",
    "InputError",
    "Molecule",
    "Shell",
    "kinetic",
    "nuclear_attraction",
    "overlap",
    "potential",
]
