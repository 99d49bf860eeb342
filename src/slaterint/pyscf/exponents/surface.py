"""A mean field's energy as a function of its exponents: one SCF after another, all in one state."""

import math
import warnings
from typing import NamedTuple

import numpy as np
from pyscf import lib

from slaterint.basis.entries import fractional_term
from slaterint.errors import InputError
from slaterint.integrals.one_electron.moments import overlap
from slaterint.molecule import Molecule
from slaterint.orbitals.auxiliary_sets import auxiliary_shells
from slaterint.orbitals.exponents.barrier import Spectrum
from slaterint.orbitals.exponents.variables import Variables
from slaterint.orbitals.transfer import projected_occupied
from slaterint.pyscf.exponents import gradient
from slaterint.pyscf.geometry.pes import tighten
from slaterint.pyscf.jk.cholesky import CholeskyDF
from slaterint.pyscf.jk.interface import factor_of, is_fitted
from slaterint.pyscf.mole import SlaterMole, features
from slaterint.pyscf.mole.features import Consumer
from slaterint.pyscf.mole.guard import unavailable
from slaterint.pyscf.mole.record import MeanField

_RESIDUAL = 1e-6  # of the SCF's orbital gradient. A tenth of the default tol, and its square is rounding
_LOOSEST_INTEGRALS, _LOOSEST_FACTOR = 1e-10, 1e-9  # or their errors would hide the gains of the last steps
_FINENESS = 1.5  # of the auxiliary set: it reaches this much further, both ways, than the default one
_DRIFT = 0.4  # in ln ζ or n, after which the auxiliary set is made anew
_EXPONENTS = Consumer(
    "optimising exponents",
    *(*features.OPEN_SHELLS, *features.FACTORS, *features.CHARGES),
    *("functional", "grid", "meta-GGA", "dispersion", "cusp"),
    advice="optimise without it, and then use that basis",
)


def _refuse(what: str, advice: str = "optimise without it, and then use that basis") -> NotImplementedError:
    return unavailable(f"optimising exponents {what}", advice)


def check_method(mf: MeanField, vary_n: bool) -> None:
    """Refuse every energy whose derivative `gradient.py` does not give."""
    if isinstance(mf, Molecule):
        raise InputError("this needs a method, such as RHF(molecule), and not the molecule alone")
    if not isinstance(getattr(mf, "mol", None), SlaterMole):
        raise InputError(f"this needs a mean-field object from slaterint.pyscf, not {mf!r:.80}")
    if not isinstance(mf, MeanField):
        raise _refuse(f"for {type(mf).__name__}", "use Hartree-Fock or a functional")
    if mf.cusp and vary_n:
        raise _refuse("and n with cusp=True", "an s function has a cusp only at n = 1, so leave out vary_n")
    for name in features.ONE_ELECTRON_METHODS + features.TWO_ELECTRON_METHODS:
        if name in vars(mf):  # it would not follow the basis
            raise _refuse(f"with a {name} of your own")
    _EXPONENTS.check(mf)


def solved(method: MeanField, molecule: Molecule, near: MeanField) -> MeanField:
    """A copy of the method in the basis of `molecule`, which has been run in the state of the object `near`."""
    mf = method.copy().set(mo_coeff=None, mo_occ=None, configuration=None)
    held = projected_occupied(molecule, near.mol.molecule, near.mo_coeff, near.mo_occ)
    if factor_of(mf):
        mf.with_df = mf.with_df.copy()
    mf.reset(method.mol.set_geom_(molecule, inplace=False))
    with lib.temporary_env(mf, configuration=held, verbose=0):
        mf.kernel()
    is_determinant = isinstance(method.configuration, tuple | list)
    return mf.set(configuration=(mf.mo_coeff, mf.mo_occ) if is_determinant else method.configuration)


class Point(NamedTuple):
    place: np.ndarray
    mf: MeanField
    spectrum: Spectrum

    @property
    def value(self) -> float:
        """What is minimised."""
        return float(self.mf.e_tot) + self.spectrum.barrier()


class Derivatives(NamedTuple):
    gradient: np.ndarray  # of the energy
    estimate: np.ndarray  # of its Hessian
    barrier_gradient: np.ndarray
    barrier_hessian: np.ndarray


class EnergySurface:
    """A fit's error lowers the Coulomb energy, so a search would steer toward what the auxiliary set fits worst. And
    the default set changes with the exponents, in jumps. So a fitted object is searched with a finer set of our own,
    which stays fixed while the exponents are near those that it was made for.
    """

    def __init__(self, start: MeanField, variables: Variables, floor: float) -> None:
        self.variables, self._floor = variables, floor
        self._method = method = start.copy().set(chkfile=None, callback=None, _eri=None)
        tighten(method, _RESIDUAL)
        method.mol = method.mol.copy()
        if method.mol.tol > _LOOSEST_INTEGRALS:
            method.mol.tol = _LOOSEST_INTEGRALS
        fit, self._is_fitted = factor_of(method), is_fitted(method)
        if fit:
            method.with_df = fit.copy().reset(method.mol)
        if isinstance(fit, CholeskyDF):
            method.with_df.tol = min(fit.tol, _LOOSEST_FACTOR)
        self._fitted_at: tuple[np.ndarray, bool] | None = None

    def refit(self, place: np.ndarray) -> bool:
        """Make the auxiliary set anew if it is due, and say so: earlier energies then no longer compare."""
        if not self._is_fitted:
            return False
        molecule = self.variables.molecule(place)
        whole = fractional_term(molecule.basis.shells) is None  # a real n gets a closer set
        last = self._fitted_at
        if last and last[1] == whole and np.abs(place - last[0]).max() < _DRIFT:
            return False
        self._fitted_at = place, whole
        self._method.with_df.auxbasis = auxiliary_shells(molecule, _FINENESS)
        return True

    def point(self, place: np.ndarray, near: MeanField) -> Point | None:
        """None where there is no energy: beyond the barrier, or if the SCF fails or leaves the state."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the first and the last SCF give those that matter
            try:
                molecule = self.variables.molecule(place)
                spectrum = Spectrum(overlap(molecule.basis), self._floor)
                if math.isinf(spectrum.barrier()):
                    return None
                mf = solved(self._method, molecule, near)
            except (InputError, np.linalg.LinAlgError):  # a contraction cancels, or a cusp or orbital is lost
                return None
        return Point(place, mf, spectrum) if mf.converged else None

    def derivatives(self, point: Point) -> Derivatives:
        """It then frees the point's integrals."""
        mf = point.mf
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            directions = self.variables.directions(mf.mol.molecule, mf.mol.executor)
            of_energy = gradient.derivatives(mf, directions)
            found = Derivatives(*of_energy, *point.spectrum.derivatives(directions))
        mf._eri = None
        mf.__dict__.pop("_attenuated", None)
        if factor_of(mf):
            mf.with_df.reset()
        return found
