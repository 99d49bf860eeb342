"""A method's energy and gradient as functions of the places of its nuclei, for optimisers and for differences."""

import numpy as np
from pyscf import lib
from pyscf.lib import StreamObject

from slaterint.basis.atoms import SAME_PLACE
from slaterint.errors import AccuracyError, InputError
from slaterint.molecule import Molecule
from slaterint.orbitals.densities import spin_summed
from slaterint.pyscf.mole import SlaterMole
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.scf.scanner import continue_state
from slaterint.pyscf.terms import x2c


def _gradient_scanner(method: StreamObject) -> lib.GradScanner:
    if isinstance(method, Molecule):
        raise InputError("this needs a method, such as RHF(molecule), and not the molecule alone")
    if not isinstance(getattr(method, "mol", None), SlaterMole) or not hasattr(method, "nuc_grad_method"):
        raise InputError(
            f"this needs an object of slaterint.pyscf, or its MP2, CCSD or CASSCF, not {method!r:.80}"
        )
    return _unscanned(method).nuc_grad_method().as_scanner()


def _unscanned(method: StreamObject) -> StreamObject:
    """A copy that is no scanner, as a scanner's `as_scanner` would be the scanner itself."""
    plain = method.undo_scanner() if isinstance(method, lib.SinglePointScanner) else method.copy()
    if hasattr(plain, "_scf"):
        plain._scf = _unscanned(plain._scf)
    return plain


def _chain(method: StreamObject) -> list[StreamObject]:
    """The method and those that it is built on, down to the SCF."""
    return [method, *(_chain(method._scf) if hasattr(method, "_scf") else ())]


def tighten(method: StreamObject, residual: float) -> None:
    """The error of a force is of the first order in what is left of the wave function's equations."""
    energy = max(residual**2, 1e-10)  # any less is lost in the rounding of a large molecule's energy
    if isinstance(method, MeanField):
        method.conv_tol_grad = min(method.conv_tol_grad or method.conv_tol**0.5, residual)
        method.conv_tol = min(method.conv_tol, energy)
        if hasattr(method, "ah_lindep"):  # with its own thresholds the second-order solver stalls at 1e-6
            method.set(ah_conv_tol=1e-20, ah_lindep=1e-24)
    elif hasattr(method, "t1") and hasattr(method, "solve_lambda"):
        method.set(conv_tol=min(method.conv_tol, energy), conv_tol_normt=min(method.conv_tol_normt, residual))
    elif hasattr(method, "ncas"):
        method.fcisolver = method.fcisolver.copy()
        method.fcisolver.conv_tol = min(method.fcisolver.conv_tol, energy / 100)
        if hasattr(method, "mc1step"):
            method.conv_tol = min(method.conv_tol, energy)


class Surface:
    """Works on a quiet copy of the method. Each point starts from the orbitals of the last.

    Coordinates and gradients are those of the nuclei alone, in atomic units. A ghost on a nucleus goes with it.
    Other ghosts stay where they are, as point charges do; unless `ghosts_move`, when they count as nuclei.
    """

    def __init__(self, method: StreamObject, residual: float, ghosts_move: bool = False) -> None:
        self._scanner = _gradient_scanner(method).set(verbose=0)
        self.method, self._mol = self._scanner.base, method.mol.copy()
        self._mol.verbose = 0
        self._settings = [{"verbose": part.verbose} for part in _chain(method)]
        self._verbose = method.mol.verbose
        for part in _chain(self.method):
            tighten(part.set(verbose=0), residual)
            if hasattr(part, "chkfile"):
                part.chkfile = None  # the file is the original's
        start = self.start = method.mol.molecule
        self.ghosts_move, self.nuclei = ghosts_move, np.flatnonzero(start.charges + ghosts_move)
        # [atom, nucleus]: whether the atom moves with the nucleus
        self._riding = np.linalg.norm(start.coords[:, None] - start.coords[self.nuclei], axis=2) < SAME_PLACE
        has_charges = len(method.mol.point_charges[1]) or hasattr(_chain(method)[-1], "mm_mol")
        self.is_free = bool(self._riding.any(axis=1).all() and not has_charges)
        self._last: tuple[np.ndarray, float, np.ndarray] | None = None

    @property
    def molecule(self) -> Molecule:
        return self.method.mol.molecule

    def _solve(self, coords: np.ndarray) -> tuple[float, np.ndarray]:
        shifts = self._riding @ (coords - self.start.coords[self.nuclei])
        if self._last is None and not shifts.any() and isinstance(self.method, MeanField):
            # The integrals of an SCF that has been run still serve.
            self.method._catch_up()
            energy = continue_state(self.method)
            return energy, self._scanner.kernel() if self.method.converged else shifts
        mol = self._mol.copy()
        mol._become(self.start._moved(self.start.coords + shifts))
        return self._scanner(mol)

    def __call__(self, coords: np.ndarray) -> tuple[float, np.ndarray]:
        coords = np.array(coords).reshape(-1, 3)
        if self._last is None or not np.array_equal(coords, self._last[0]):
            energy, gradient = self._solve(coords)
            mean_field = self.method if isinstance(self.method, MeanField) else self.method._scf
            if not mean_field.converged or not np.all(self._scanner.converged):
                what = type(_unscanned(self.method)).__name__ if mean_field.converged else "the SCF"
                raise AccuracyError(
                    f"{what} did not converge (last energy {energy:.6f} hartree); check the geometry, charge and "
                    "spin, or allow more cycles"
                )
            if getattr(self.method, "e_free", None) is not None:
                energy = self.method.e_free  # with smearing, the forces are its derivatives
            self._last = coords, float(energy), self._riding.T @ gradient
        return self._last[1], self._last[2].copy()

    def result(self) -> StreamObject:
        """The method at the last point, as an ordinary object."""
        found, mol = _unscanned(self.method), self.method.mol.copy().set(verbose=self._verbose)
        for part, settings in zip(_chain(found), self._settings, strict=True):
            part.set(mol=mol, **settings)
        return found


def largest(gradient: np.ndarray) -> float:
    """The length of the largest force on an atom."""
    return float(np.linalg.norm(gradient, axis=1).max(initial=0.0))


def relaxed_dipole(method: StreamObject) -> np.ndarray | None:
    """None unless the method is variational, as only then is its density's dipole the derivative of its energy."""
    is_casscf = hasattr(method, "mc1step") and not hasattr(method, "weights")
    if not isinstance(method, MeanField) and not is_casscf:
        return None
    mol = method.mol
    density = spin_summed(method.make_rdm1(), mol.nao)
    if x2c.has_spin_orbit(method):
        return method.dip_moment(mol, None, "au", verbose=0)
    if x2c.is_relativistic(method):
        return getattr(method, "_scf", method).dip_moment(mol, density, "au", verbose=0)
    with mol.with_common_origin((0, 0, 0)):
        return mol.atom_charges() @ mol.atom_coords() - np.tensordot(mol.intor("int1e_r"), density)
