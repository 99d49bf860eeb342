"""Relativity: spin-free X2C on any of our mean fields, and X2C with spin-orbit coupling on GHF and GKS.

It is a setting, `with_x2c`, where PySCF adds a class. So it lies beneath every wrapper, in whatever order they come.
"""

import functools
from typing import Any, NoReturn

import numpy as np
from pyscf import lib
from pyscf.data import nist
from pyscf.x2c import sfx2c1e

from slaterint.basis.shells import Basis, primitives
from slaterint.errors import InputError
from slaterint.integrals import operators
from slaterint.integrals.one_electron.atomic_dirac import AtomicDirac
from slaterint.integrals.one_electron.decoupling import Decoupling, Nuclei, decouple
from slaterint.integrals.one_electron.dirac import Dirac
from slaterint.integrals.one_electron.driver import evaluate
from slaterint.integrals.one_electron.magnetic import product_weights
from slaterint.orbitals.densities import spin_summed
from slaterint.orbitals.screening import screened_nuclei
from slaterint.pyscf.mole import SlaterMole, hooks
from slaterint.pyscf.mole.features import Feature, declare
from slaterint.pyscf.mole.guard import unavailable
from slaterint.pyscf.mole.record import MeanField
from slaterint.special.cosines import LEVI_CIVITA
from slaterint.special.pauli import dagger, for_spins, from_quaternion, spin_traces


def is_relativistic(method: object) -> bool:
    """Of a mean field, or of a method on top of one."""
    own = getattr(method, "__dict__", {})
    return bool(own.get("with_x2c")) or ("_scf" in own and is_relativistic(own["_scf"]))


def has_spin_orbit(mf: object) -> bool:
    return isinstance(vars(mf).get("with_x2c"), SpinOrbitX2C)


def is_by_atoms(mf: MeanField) -> bool:
    return bool(vars(mf).get("with_x2c")) and str(mf.with_x2c.approx).lower() == "atom1e"


declare(
    Feature(
        "X2C",
        "after X2C",
        is_relativistic,
        "it lacks the X2C Hamiltonian's picture change or derivatives, so leave out sfx2c1e() or --x2c",
        lambda mf: (lib.param.LIGHT_SPEED, getattr(vars(mf).get("with_x2c"), "xuncontract", None)),
    )
)
_SPIN_FREE, _WHOLE = "use spin-free X2C: sfx2c1e() or --x2c", "use approx='1e', or --x2c without --by-atoms"
declare(
    Feature(
        "spin-orbit", "with spin-orbit coupling", has_spin_orbit, _SPIN_FREE, lambda mf: mf.with_x2c.screening
    )
)
declare(Feature("X2C by atoms", "after a decoupling by atoms", is_by_atoms, _WHOLE, lambda _: True))


def nuclei_of(mol: SlaterMole) -> Nuclei:
    return Nuclei(mol.molecule.coords, mol.molecule.charges, mol.molecule.nuclear_exponents)


def check_smooth(mol: SlaterMole, what: str, least: float) -> None:
    """A function with a real n goes as r^(n-1), and the small component takes one more derivative of it."""
    rough = [term.n for shell in mol.molecule.basis.shells for _, term in primitives(shell) if term.n % 1]
    if min(rough, default=least) < least:
        raise InputError(
            f"{what} has integrals that diverge, or nearly, for the function with n = {min(rough):.10g}; use a whole "
            f"n, or one of at least {least:g}"
        )


def check_whole(mf: MeanField, what: str, least: float) -> None:
    """For a magnetic property."""
    if is_relativistic(mf):
        if mf.istype("GHF") and not has_spin_orbit(mf):
            raise unavailable(
                f"{what} with generalised or complex orbitals and spin-free X2C",
                "use x2c1e(), or real orbitals",
            )
        check_smooth(mf.mol, f"{what} after X2C", least)


def component_densities(mf: MeanField, density: np.ndarray) -> tuple[Basis, np.ndarray, np.ndarray]:
    """The decoupling's functions, the weights of ab in the large component, and those of ∇a∘∇b in the small one."""
    found = mf.with_x2c.decoupling(mf.mol)
    density = density if has_spin_orbit(mf) else spin_summed(density, mf.mol.nao)
    large, small = (
        product_weights(own @ density @ dagger(own), len(found.functions))
        for own in (found.large, found.small / (2 * found.light_speed))
    )
    return found.functions, large[0], small


class SlaterX2C(sfx2c1e.SpinFreeX2CHelper):
    """Of PySCF's settings there are `xuncontract=False`, and `approx="atom1e"` for a decoupling by atoms.

    The speed of light is `pyscf.lib.param.LIGHT_SPEED`.
    """

    _kept: tuple[tuple, Decoupling] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_kept": None}

    def screened(self, mol: SlaterMole) -> Nuclei | None:
        """The nuclei whose field couples spin and orbit."""
        return None

    def decoupling(self, mol: SlaterMole | None = None) -> Decoupling:
        mol = self.mol if mol is None else mol
        mol.check_operator()
        if (
            str(self.approx).lower() not in ("1e", "atom1e")
            or self.basis is not None
            or "get_xmat" in vars(self)
        ):
            raise unavailable(
                "X2C with another approx, basis or get_xmat",
                "approx may be '1e' or 'atom1e'; leave the others",
            )
        if self.xuncontract not in (True, False, None):
            raise unavailable("uncontracting only some atoms for X2C", "set xuncontract to True or False")
        molecule, screened = vars(mol)["molecule"], self.screened(mol)
        settings = lib.param.LIGHT_SPEED, bool(self.xuncontract), self.approx.lower() == "atom1e"
        inputs = molecule, settings, screened and screened.charges.tobytes()
        if self._kept is None or self._kept[0] != inputs:
            self._kept = None
            self._kept = inputs, decouple(molecule.basis, nuclei_of(mol), screened, *settings, mol.executor)
        return self._kept[1]

    def dirac(self, mol: SlaterMole) -> Dirac | AtomicDirac:
        found = self.decoupling(mol).dirac
        assert found is not None
        return found

    def get_hcore(self, mol: SlaterMole | None = None) -> np.ndarray:
        """Point charges are added after the decoupling, as those of pyscf.qmmm are."""
        mol = self.mol if mol is None else mol
        core = self.decoupling(mol).hamiltonian
        return core + (
            for_spins(mol.external_potential, len(core) // mol.nao) if len(mol.point_charges[1]) else 0.0
        )

    def position(self, mol: SlaterMole) -> np.ndarray:
        """[axis, a, b]: r with its picture change, L† r L + S† (σ·p r σ·p/4c²) S over the two components."""
        found = self.decoupling(mol)
        row = functools.partial(evaluate, basis=found.functions, origin=np.zeros(3), executor=mol.executor)
        plain, half = row(operators.MULTIPOLES[1])[0], row(operators.HALF_PRP)[0]
        between = half + half.mT
        if len(found.large) > len(found.functions):  # ∇a × r_i ∇b is -a e_i × ∇b, by parts
            crossed = np.tensordot(LEVI_CIVITA.swapaxes(0, 1), row(operators.MINUS_NABLA)[0], 1)
            plain, between = (
                for_spins(plain),
                from_quaternion(np.concatenate([between[:, None], crossed], axis=1)),
            )
        large, small = found.large, found.small / (2 * found.light_speed)
        return dagger(large) @ plain @ large + dagger(small) @ between @ small

    def hcore_deriv_generator(self, *_: Any, **__: Any) -> NoReturn:
        raise unavailable("PySCF's own derivative of X2C", "nuc_grad_method().hcore_generator() has ours")

    def get_xmol(self, *_: Any, **__: Any) -> NoReturn:
        raise unavailable("PySCF's own picture change", "with_x2c.decoupling() has both components")

    get_xmat = picture_change = get_xmol


class SpinOrbitX2C(SlaterX2C):
    """screening: whether the atoms' electrons screen the nuclei in the spin-orbit term, for its two-electron part."""

    _keys = {"screening"}
    screening = True

    def screened(self, mol: SlaterMole) -> Nuclei:
        return screened_nuclei(mol.molecule, mol.nelectron) if self.screening else nuclei_of(mol)


def _with_helper(mf: MeanField, helper: SlaterX2C | None) -> MeanField:
    """A copy. Its orbitals are only a start, since its Hamiltonian is another."""
    other = mf.copy().set(converged=False, scf_summary={})
    if helper is None:
        other.__dict__.pop("with_x2c", None)
    else:
        other.with_x2c = helper
    if "_scf" in vars(other):  # the object inside a second-order solver
        other._scf = _with_helper(other._scf, helper)
    return other


def _as_kind(mf: MeanField, kind: type[SlaterX2C]) -> MeanField:
    old = vars(mf).get("with_x2c")
    if old and isinstance(old, SpinOrbitX2C) == (kind is SpinOrbitX2C):
        return mf
    settings = {name: vars(old)[name] for name in vars(old).keys() & {"approx", "xuncontract"}} if old else {}
    return _with_helper(mf, kind(mf.mol).set(**settings))


@hooks.replaces("X2C", "pyscf.x2c.sfx2c1e.sfx2c", "pyscf.x2c.sfx2c1e.sfx2c1e")
def scalar_relativistic(mf: MeanField) -> MeanField:
    if not hasattr(mf, "undo_x2c"):
        raise unavailable(f"X2C for PySCF's own {type(mf).__name__}")
    return _as_kind(mf, SlaterX2C)


@hooks.replaces("X2C", "pyscf.x2c.x2c.x2c1e_ghf")
def spin_orbit(mf: MeanField) -> MeanField:
    if not hasattr(mf, "spin_vector"):
        raise unavailable(f"spin-orbit coupling for {type(mf).__name__}", "use GHF or GKS of slaterint.pyscf")
    return _as_kind(mf, SpinOrbitX2C)


class Relativistic(MeanField):
    """What `sfx2c1e()` changes in a mean field."""

    _keys = {"with_x2c"}
    with_x2c: SlaterX2C

    def sfx2c1e(self) -> MeanField:
        """A copy with the spin-free X2C Hamiltonian for one electron."""
        return scalar_relativistic(self)

    sfx2c = sfx2c1e

    def undo_x2c(self) -> MeanField:
        return _with_helper(self, None)

    def get_hcore(self, mol: SlaterMole | None = None) -> np.ndarray:
        if not vars(self).get("with_x2c"):
            return super().get_hcore(mol)
        core = self.with_x2c.get_hcore(self.mol if mol is None else mol)
        if has_spin_orbit(self):  # an SCF over spinors starts from one without them
            return core if self.istype("GHF") else spin_traces(core)[0].real / 2
        return for_spins(core) if self.istype("GHF") else core

    def dump_flags(self, verbose: int | None = None) -> MeanField:
        super().dump_flags(verbose)
        if vars(self).get("with_x2c"):
            self.with_x2c.dump_flags(verbose)
        return self

    def reset(self, mol: SlaterMole | None = None) -> MeanField:
        if vars(self).get("with_x2c"):
            self.with_x2c = self.with_x2c.copy().reset(mol)  # other objects may share it
        return super().reset(mol)

    def dip_moment(
        self,
        mol: SlaterMole | None = None,
        dm: np.ndarray | None = None,
        unit: str = "Debye",
        *others: Any,
        **options: Any,
    ) -> np.ndarray:
        """After X2C it has its picture change, unless `picture_change=False`."""
        plain = super().dip_moment
        if not options.pop("picture_change", True) or not vars(self).get("with_x2c"):
            return plain(mol, dm, unit, *others, **options)
        mol = self.mol if mol is None else mol
        dm = self.make_rdm1() if dm is None else dm
        position = self.with_x2c.position(mol)
        density = spin_summed(dm, mol.nao)
        with mol.with_common_origin((0, 0, 0)):
            change = -np.tensordot(mol.intor("int1e_r"), density).real
        change += np.einsum("xab,ba->x", position, dm if has_spin_orbit(self) else density).real
        log = lib.logger.new_logger(mol, options.pop("verbose", others[-1] if others else lib.logger.NOTE))
        dipole = plain(mol, dm, unit, verbose=0, **options)
        dipole = dipole - change * (nist.AU2DEBYE if unit.upper() == "DEBYE" else 1.0)
        log.note("Dipole moment with picture change (X, Y, Z, %s): %8.5f, %8.5f, %8.5f", unit, *dipole)
        return dipole
