"""Molecular integrals over Slater-type orbitals."""

from slaterint.basis.functions import STO, BFunction
from slaterint.basis.shells import Basis, Shell
from slaterint.errors import AccuracyError, InputError
from slaterint.formula.integral import bessel_integral
from slaterint.molecule import Molecule
from slaterint.one_electron.coulomb import nuclear_attraction, potential
from slaterint.one_electron.electrostatic import electrostatic_potential
from slaterint.one_electron.fields import diamagnetic, field, field_gradient, paramagnetic
from slaterint.one_electron.grid import contact, gradients, values
from slaterint.one_electron.moments import kinetic, overlap
from slaterint.one_electron.multipoles import angular_momentum, momentum, multipole
from slaterint.one_electron.three_center import three_center
from slaterint.two_electron.auxiliary import GaussianShell, auxiliary_shells
from slaterint.two_electron.direct import coulomb_exchange
from slaterint.two_electron.repulsion import electron_repulsion
from slaterint.two_electron.three_index import three_index

__version__ = "0.1.0"

__all__ = [
    "AccuracyError",
    "BFunction",
    "Basis",
    "GaussianShell",
    "InputError",
    "Molecule",
    "STO",
    "Shell",
    "angular_momentum",
    "auxiliary_shells",
    "bessel_integral",
    "contact",
    "coulomb_exchange",
    "diamagnetic",
    "electron_repulsion",
    "electrostatic_potential",
    "field",
    "field_gradient",
    "gradients",
    "kinetic",
    "momentum",
    "multipole",
    "nuclear_attraction",
    "overlap",
    "paramagnetic",
    "potential",
    "three_center",
    "three_index",
    "values",
]
