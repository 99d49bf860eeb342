"""Molecular integrals over Slater-type orbitals."""

from slaterint.basis.functions import STO, BFunction
from slaterint.basis.shells import Basis, Shell
from slaterint.errors import AccuracyError, InputError
from slaterint.formula.integral import bessel_integral
from slaterint.molecule import Molecule
from slaterint.one_electron.coulomb import nuclear_attraction, potential
from slaterint.one_electron.moments import kinetic, overlap
from slaterint.one_electron.three_center import three_center
from slaterint.two_electron.repulsion import electron_repulsion

__version__ = "0.1.0"

__all__ = [
    "AccuracyError",
    "BFunction",
    "Basis",
    "InputError",
    "Molecule",
    "STO",
    "Shell",
    "bessel_integral",
    "electron_repulsion",
    "kinetic",
    "nuclear_attraction",
    "overlap",
    "potential",
    "three_center",
]
