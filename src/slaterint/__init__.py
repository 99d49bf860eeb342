"""Molecular integrals over Slater-type orbitals."""

# Names load on first use, so that the command is in charge of Ctrl-C and of threads before NumPy and Numba load.
from slaterint import _moved  # noqa: F401

TYPE_CHECKING = False
if TYPE_CHECKING:
    from slaterint.basis.auxiliary import GaussianShell
    from slaterint.basis.extrapolation import extrapolate
    from slaterint.basis.functions import STO, BFunction
    from slaterint.basis.recipes import even_tempered, slater_rules
    from slaterint.basis.shells import Basis, Contracted, Shell
    from slaterint.errors import AccuracyError, BasisWarning, InputError
    from slaterint.integrals.fourier.scattering import form_factors, momentum_density, plane_wave
    from slaterint.integrals.grid import contact, gradients, values
    from slaterint.integrals.one_electron.coulomb import nuclear_attraction, potential, pvp
    from slaterint.integrals.one_electron.electrostatic import electrostatic_potential
    from slaterint.integrals.one_electron.fields import diamagnetic, field, field_gradient, paramagnetic
    from slaterint.integrals.one_electron.moments import (
        angular_momentum,
        kinetic,
        momentum,
        multipole,
        overlap,
    )
    from slaterint.integrals.two_electron.direct import coulomb_exchange
    from slaterint.integrals.two_electron.factor import cholesky
    from slaterint.integrals.two_electron.repulsion import electron_repulsion
    from slaterint.integrals.two_electron.three_index import three_index
    from slaterint.molecule import Molecule
    from slaterint.orbitals.auxiliary_sets import auxiliary_shells
    from slaterint.paper.integral import bessel_integral
    from slaterint.paper.three_center import three_center
    from slaterint.readers.basis.json_basis import read_basis
    from slaterint.writers.basis_file import write_basis

__version__ = "0.1.0"

__all__ = [
    "AccuracyError",
    "BFunction",
    "Basis",
    "BasisWarning",
    "Contracted",
    "GaussianShell",
    "InputError",
    "Molecule",
    "STO",
    "Shell",
    "angular_momentum",
    "auxiliary_shells",
    "bessel_integral",
    "cholesky",
    "contact",
    "coulomb_exchange",
    "diamagnetic",
    "electron_repulsion",
    "electrostatic_potential",
    "even_tempered",
    "extrapolate",
    "field",
    "field_gradient",
    "form_factors",
    "gradients",
    "kinetic",
    "momentum",
    "momentum_density",
    "multipole",
    "nuclear_attraction",
    "overlap",
    "paramagnetic",
    "plane_wave",
    "potential",
    "pvp",
    "read_basis",
    "slater_rules",
    "three_center",
    "three_index",
    "values",
    "write_basis",
]

_MODULES = {
    "basis.extrapolation": ["extrapolate"],
    "basis.functions": ["STO", "BFunction"],
    "basis.shells": ["Basis", "Contracted", "Shell"],
    "errors": ["AccuracyError", "BasisWarning", "InputError"],
    "paper.integral": ["bessel_integral"],
    "molecule": ["Molecule"],
    "integrals.one_electron.coulomb": ["nuclear_attraction", "potential", "pvp"],
    "integrals.one_electron.electrostatic": ["electrostatic_potential"],
    "integrals.two_electron.factor": ["cholesky"],
    "integrals.one_electron.fields": ["diamagnetic", "field", "field_gradient", "paramagnetic"],
    "integrals.fourier.scattering": ["form_factors", "momentum_density", "plane_wave"],
    "integrals.grid": ["contact", "gradients", "values"],
    "integrals.one_electron.moments": ["angular_momentum", "kinetic", "momentum", "multipole", "overlap"],
    "paper.three_center": ["three_center"],
    "basis.auxiliary": ["GaussianShell"],
    "orbitals.auxiliary_sets": ["auxiliary_shells"],
    "integrals.two_electron.direct": ["coulomb_exchange"],
    "integrals.two_electron.repulsion": ["electron_repulsion"],
    "integrals.two_electron.three_index": ["three_index"],
    "basis.recipes": ["even_tempered", "slater_rules"],
    "readers.basis.json_basis": ["read_basis"],
    "writers.basis_file": ["write_basis"],
}


def _load(name: str) -> object:
    from importlib import import_module

    for module, names in _MODULES.items():
        if name in names:
            return globals().setdefault(name, getattr(import_module(f"{__name__}.{module}"), name))
    if name in {module.partition(".")[0] for module in _MODULES}:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__} - {"TYPE_CHECKING"})


if not TYPE_CHECKING:  # a type checker would take it to mean that every name exists
    __getattr__ = _load
