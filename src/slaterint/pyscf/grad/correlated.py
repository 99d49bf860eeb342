"""The gate before PySCF's gradients of correlated and excited states.

They assume exact integrals and canonical orbitals, and do not check. What would be wrong raises here.
"""

import functools
import importlib
import warnings
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from pyscf import grad, lib, scf
from pyscf.cc import dfuccsd
from pyscf.grad.rhf import GradientsBase
from pyscf.lib import StreamObject
from pyscf.mp.mp2 import MP2Base
from pyscf.tdscf.rhf import TDBase

from slaterint.errors import InputError
from slaterint.pyscf.grad import casscf, mean_field, mp2
from slaterint.pyscf.grad.tddft import MovingGrid
from slaterint.pyscf.jk.interface import is_fitted
from slaterint.pyscf.mole import features, hooks
from slaterint.pyscf.mole.features import Consumer
from slaterint.pyscf.mole.guard import unavailable
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.mole.results import check_orthonormal

# The modules of PySCF that a method's classes may come from. Other variants inherit gradients that are not theirs.
_KNOWN = {
    "lib": ("misc",),
    "qmmm": ("itrf",),
    "mp": ("mp2", "ump2", "dfmp2", "dfump2"),
    "cc": ("ccsd", "uccsd", "dfccsd", "dfuccsd"),
    "ci": ("cisd", "ucisd"),
    "mcscf": ("casci", "mc1step", "newton_casscf", "addons", "df"),
    "tdscf": ("rhf", "uhf", "rks", "uks"),
}
_LEAST_GAP = 1e-6  # hartree. Across a smaller one, rounding decides which orbital is frozen or active
_SAME_ORBITAL = 1e-8  # of a coefficient
_FITTED = mp2.Gradients | casscf.Gradients

_PLAIN = ("unrestricted", "own get_occ", "Cholesky", *features.CHARGES, *features.RELATIVITY)
_CANONICAL = Consumer("the force of MP2, CC or CI", *_PLAIN)
_CASCI = Consumer("the force of CASCI", *_PLAIN, "dispersion")
_REFERENCES = (*features.FUNCTIONALS, "restricted open", "fractional")
_RESIDUAL = 1e-6  # of a Z-vector
_RELAXING = Consumer("the force of CASSCF or TDDFT", *_PLAIN, *_REFERENCES, "dispersion")


def _is(method: StreamObject, *names: str) -> bool:
    return any(kind.__name__ in names for kind in type(method).__mro__)


def _refuse(method: StreamObject) -> NoReturn:
    raise unavailable(
        f"the force of {type(method).__name__}", "docs/pyscf.md lists the methods that have one"
    )


def _check_kind(gradients: GradientsBase, method: StreamObject) -> None:
    what, knows_fits = f"the force of {type(method).__name__}", isinstance(gradients, _FITTED)
    if "with_solvent" in vars(method):
        raise unavailable(f"{what} in a solvent", "only mean fields have one there")
    consumer = (
        _RELAXING if _is(method, "TDBase", "CASSCF") else _CASCI if _is(method, "CASBase") else _CANONICAL
    )
    mean_field.FORCES.check(method._scf, features.OWN)
    consumer.check(method._scf, ["density fit"] * knows_fits, what)
    for kind in type(method).__mro__:
        package, *module = kind.__module__.split(".")
        if package == "pyscf" and module[-1] not in _KNOWN.get(module[0], ()):
            _refuse(method)
    if _is(method, "dRPA", "dTDA") or getattr(method, "cc2", False):
        _refuse(method)
    if is_fitted(method) and not knows_fits:
        raise unavailable(f"{what} with density fitting", features.FEATURES["density fit"].advice)
    if consumer is _RELAXING and getattr(method, "frozen", None) is not None:
        raise unavailable(f"{what} with frozen orbitals", "leave frozen at None")


def _check_reference(method: StreamObject) -> None:
    """But for CASSCF, the orbitals follow the atoms as the canonical ones of a converged SCF."""
    mf, name = method._scf, type(method).__name__
    orbitals, energies = np.asarray(mf.mo_coeff), np.asarray(mf.mo_energy)
    mf.check_current()
    _CANONICAL.check(mf, set(features.FEATURES) - {"fractional"}, f"the force of {name}")
    fock = orbitals.swapaxes(-1, -2) @ mf.get_fock(dm=mf.make_rdm1()) @ orbitals
    # An SCF stops at a gradient of √conv_tol.
    canonical = np.allclose(fock, energies[..., None] * np.eye(fock.shape[-1]), 1e-5, 10 * mf.conv_tol**0.5)
    if not mf.converged or not canonical:
        raise InputError(
            f"the force of {name} needs the canonical orbitals of a converged {type(mf).__name__}; "
            "those of ROHF, of another functional or of a localisation will not do"
        )
    if not _is(method, "MP2Base") and (np.diff(mf.mo_occ) > 0).any():
        raise unavailable(f"the force of {name} with an empty orbital below an occupied one", "use MP2")
    if _is(method, "TDBase"):
        return
    if _is(method, "CASBase"):
        own = np.zeros(len(energies), bool)
        own[method.ncore : method.ncore + method.ncas] = True
        cores = [each[:, : method.ncore] for each in (method.mo_coeff, orbitals)]
        pairs = [(method.mo_coeff[:, own], orbitals[:, own]), tuple(core @ core.T for core in cores)]
    else:
        own = np.asarray(method.get_frozen_mask())
        pairs = [(method.mo_coeff, orbitals), (method.mo_occ, mf.mo_occ)]
    if not all(np.shape(a) == np.shape(b) and np.allclose(a, b, 0, _SAME_ORBITAL) for a, b in pairs):
        raise unavailable(
            f"the force of {name} in other orbitals than the SCF's",
            "keep those, in their order and without natorb, or use CASSCF",
        )
    for levels, inside in zip(np.atleast_2d(energies), np.atleast_2d(own), strict=True):
        if (np.abs(levels[inside, None] - levels[~inside]) < _LEAST_GAP).any():
            raise InputError(
                f"{name} correlates only a part of a degenerate level, so its energy has no derivative; "
                "take all of the level or none"
            )


def _warn_of_doubts(gradients: GradientsBase) -> None:
    method, name = gradients.base, type(gradients.base).__name__
    converged = np.atleast_1d(getattr(method, "converged", True))
    if _is(method, "TDBase"):  # whose state 0 is the ground state
        converged = np.append(True, converged)
    if len(converged) > 1 and gradients.state is not None:
        converged = converged[gradients.state]
    lambdas = getattr(method, "l1", None) is None or method.converged_lambda
    response = not isinstance(gradients, grad.lagrange.Gradients) or gradients.converged
    if not (converged.all() and lambdas and response):
        warnings.warn(
            f"{name} or its response has not converged, so these forces are not its energy's derivatives",
            stacklevel=3,
        )
    if np.shape(method._scf.mo_coeff)[-1] < method.mol.nao:
        warnings.warn(mean_field.LEFT_OUT, stacklevel=3)


class _Checked:
    __name_mixin__ = ""
    _keys = {"with_df", "auxbasis_response", "state"}
    base: StreamObject

    def kernel(self: GradientsBase, *arguments: Any, **options: Any) -> np.ndarray:
        method = self.base
        _check_kind(self, method)
        if method._scf.mo_coeff is None:
            method._scf.run()
        if _is(method, "CASBase") and method.ci is None:
            method.run()
        if _is(method, "CASSCF"):
            check_orthonormal(method, method.mo_coeff)
        else:
            _check_reference(method)
        if hasattr(method, "check_current"):
            method.check_current()
        if _is(method, "MP2Base") and not _has_pairs(method):
            atoms = options.get("atmlst", arguments[1] if len(arguments) > 1 else self.atmlst)
            self.de = method._scf.nuc_grad_method().kernel(atmlst=atoms)
            return self.de
        result = super().kernel(*arguments, **options)  # type: ignore[misc]
        _warn_of_doubts(self)
        return result

    def as_scanner(self, *arguments: Any, **options: Any) -> GradientsBase:
        if any(kind.__module__.endswith("ccsd_t") for kind in type(self).__mro__):  # it would leave out (T)
            raise unavailable("a scanner of CCSD(T) forces", "call kernel() at each geometry")
        return super().as_scanner(*arguments, **options)  # type: ignore[misc]


def _has_pairs(mp: MP2Base) -> bool:
    """Whether two electrons can be excited."""
    occupied = np.atleast_1d(mp.nocc)
    excitable = np.minimum(occupied, np.atleast_1d(mp.nmo) - occupied)
    return bool(excitable.sum() * (2 // len(occupied)) > 1)


class _Quiet:
    """PySCF's CCSD would take a Cholesky factor for a fit, and warn that these are not the energy's derivatives."""

    __name_mixin__ = ""

    def grad_elec(self, *arguments: Any, **options: Any) -> np.ndarray:
        if "verbose" in options:
            options["verbose"] = lib.logger.ERROR
        return super().grad_elec(*arguments, **options)  # type: ignore[misc]


class _ResidualLog(lib.logger.Logger):
    """PySCF's Krylov solver prints any residual above 1e-9 on standard output, however quiet its method is."""

    def warn(self, message: str, *values: Any) -> None:
        if not values or values[0] > _RESIDUAL:
            warnings.warn(
                f"a response has not converged, so its result is doubtful: {message % values}", stacklevel=2
            )


def _solve_quietly(name: str, *arguments: Any, **options: Any) -> Any:
    log = {} if len(arguments) > 8 else {"verbose": _ResidualLog(verbose=0)}
    return hooks.original(name)(*arguments, **log | options)


for _name in ("pyscf.scf.cphf.solve", "pyscf.scf.ucphf.solve"):
    hooks.replaces("a checked response", _name, by_callers=True)(functools.partial(_solve_quietly, _name))


@hooks.replaces("a force", "pyscf.grad.rhf.GradientsBase.__init__")
def check_gradients(gradients: GradientsBase, method: StreamObject) -> None:
    """In place of the constructor that PySCF's gradients have in common."""
    if isinstance(method, MeanField):
        mean_field.check(method, features.OWN)
    hooks.original("pyscf.grad.rhf.GradientsBase.__init__")(gradients, method)
    if isinstance(method, scf.hf.SCF) or isinstance(gradients, _Checked):
        return
    kind = type(gradients)
    if kind.__module__.startswith("pyscf.df."):  # these read Gaussians. A Cholesky factor takes exact ones
        kind = importlib.import_module(kind.__module__.replace(".df.", ".")).Gradients
    one_state = _is(method, "_DFCASSCF") and not _is(method, "StateAverageMCSCFSolver")
    if kind is grad.casscf.Gradients and one_state and is_fitted(method):
        kind = casscf.Gradients
    quiet = (_Quiet,) if _is(method, "CCSDBase") and hasattr(method._scf, "with_df") else ()
    lib.set_class(gradients, (_Checked, *quiet, kind))
    _check_kind(gradients, method)


@hooks.replaces("a force", "pyscf.grad.tdrhf.Gradients.__init__")
def check_excited_gradients(gradients: GradientsBase, td: TDBase) -> None:
    """The same for TDHF and TDDFT, whose constructor would take a Cholesky factor for a fit."""
    _check_kind(gradients, td)
    plain = td.copy().set(_scf=td._scf.undo_df()) if hasattr(td._scf, "with_df") else td
    hooks.original("pyscf.grad.tdrhf.Gradients.__init__")(gradients, plain)
    gradients.base = td
    if not isinstance(gradients, _Checked):
        grid = (MovingGrid,) if td._scf.istype("KohnShamDFT") else ()
        lib.set_class(gradients, (_Checked, *grid, type(gradients)))


@hooks.replaces("a force of a fitted active space", "pyscf.mcscf.df._DFCAS.nuc_grad_method")
def of_fitted(method: StreamObject, state: int | None = None) -> GradientsBase:
    """PySCF has none. With a Cholesky factor, the exact ones serve."""
    return grad.casci.Gradients(method)


def gradients_of(
    method: StreamObject, theirs: Callable[..., GradientsBase], *arguments: Any, **options: Any
) -> GradientsBase:
    """`theirs` is PySCF's `nuc_grad_method`, which for some methods fails without a word."""
    mean_field.FORCES.check(method._scf, features.OWN)
    _CANONICAL.check(
        method._scf, set(features.FEATURES) - {"generalised"}, f"the force of {type(method).__name__}"
    )
    if _is(method, "ROMP2"):
        _refuse(method)
    if isinstance(method, dfuccsd.UCCSD):
        return grad.uccsd.Gradients(method)
    return theirs(*arguments, **options)
