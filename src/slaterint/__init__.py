"""Molecular integrals over Slater-type orbitals."""

# Names load on first use, so that the command is in charge of Ctrl-C and of threads before NumPy and Numba load.
TYPE_CHECKING = False
if TYPE_CHECKING:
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

_MODULES = {
    "basis.functions": ["STO", "BFunction"],
    "basis.shells": ["Basis", "Shell"],
    "errors": ["AccuracyError", "InputError"],
    "formula.integral": ["bessel_integral"],
    "molecule": ["Molecule"],
    "one_electron.coulomb": ["nuclear_attraction", "potential"],
    "one_electron.electrostatic": ["electrostatic_potential"],
    "one_electron.fields": ["diamagnetic", "field", "field_gradient", "paramagnetic"],
    "one_electron.grid": ["contact", "gradients", "values"],
    "one_electron.moments": ["kinetic", "overlap"],
    "one_electron.multipoles": ["angular_momentum", "momentum", "multipole"],
    "one_electron.three_center": ["three_center"],
    "two_electron.auxiliary": ["GaussianShell", "auxiliary_shells"],
    "two_electron.direct": ["coulomb_exchange"],
    "two_electron.repulsion": ["electron_repulsion"],
    "two_electron.three_index": ["three_index"],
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
