"""A PySCF Mole whose integrals and orbital values are ours."""

import functools
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyscf import ao2mo, gto

from slaterint import placing
from slaterint.basis.atoms import SAME_PLACE
from slaterint.basis.real_form import real_form
from slaterint.errors import InputError
from slaterint.integrals import grid
from slaterint.integrals.one_electron import coulomb
from slaterint.integrals.tolerances import checked_charges
from slaterint.integrals.two_electron.blocks import DEFAULT_TOL, TIGHTEST_TOL
from slaterint.molecule import Molecule
from slaterint.pyscf.mole import hooks, labels
from slaterint.pyscf.mole.geometry_input import Ready, Unit
from slaterint.pyscf.mole.guard import Environment, NoGaussians, refuse, unavailable
from slaterint.pyscf.mole.intor import integral, least_overlap
from slaterint.runtime import checks
from slaterint.runtime.memory import free_memory

_PYSCF_MAX_MEMORY = 4000
_VALUES = re.compile(r"GTOval(_ip)?(?:_(sph|cart))?(?:_deriv([012]))?")


def bare_mole(molecule: Molecule) -> gto.Mole:
    """The nuclei and electrons, with no functions."""
    mole = gto.M(
        atom=list(zip(labels.names(molecule), molecule.coords.tolist(), strict=True)),
        basis={"default": [[0, [1.0, 1.0]]]},
        unit="bohr",
        charge=molecule.charge,
        spin=molecule.spin,
        dump_input=False,
        parse_arg=False,
    )
    mole.basis, mole._basis, mole._env, mole._bas = (
        {},
        {},
        mole._env[: mole._bas[:, gto.PTR_EXP].min()],
        mole._bas[:0],
    )
    for atom in np.flatnonzero(exponents := molecule.nuclear_exponents):
        mole.set_nuc_mod(atom, exponents[atom])
    return mole


def _checked_charges(point_charges: Any, molecule: Molecule) -> tuple[np.ndarray, np.ndarray]:
    if point_charges is None:
        return np.zeros((0, 3)), np.zeros(0)
    if not isinstance(point_charges, tuple | list) or len(point_charges) != 2:
        raise InputError(f"point_charges must be (points in bohr, charges), not {point_charges!r:.80}")
    points, charges = checked_charges(*point_charges)
    for atom in np.flatnonzero(molecule.charges):
        on_top = (np.linalg.norm(points - molecule.coords[atom], axis=1) < SAME_PLACE) & (charges != 0)
        if on_top.any():
            raise InputError(
                f"point charge {on_top.argmax() + 1} is on atom {atom + 1} ({molecule.symbols[atom]}); "
                "move or remove it"
            )
    points, charges = points[charges != 0], charges[charges != 0]
    points.flags.writeable = charges.flags.writeable = False
    return points, charges


class SlaterMole(gto.Mole):
    """Point charges count as part of `int1e_nuc` and of the nuclear energy, so that every method sees them."""

    _keys = {"molecule", "point_charges", "executor", "tol", "external_potential"}
    unit: Any = Unit()
    _tol_is_derived = _unit_is_chosen = False

    def __init__(
        self,
        molecule: Molecule,
        point_charges: Any = None,
        tol: float | None = None,
        executor: Executor | None = None,
    ) -> None:
        if not isinstance(molecule, Molecule):
            raise InputError(f"the molecule must be a slaterint.Molecule, not {molecule!r:.80}")
        if molecule.basis.harmonics == "complex":
            raise InputError(
                "PySCF needs real functions; make the Molecule with harmonics='real' or 'cartesian'"
            )
        hooks.install()
        self.__dict__.update(bare_mole(molecule).__dict__)
        self.__dict__["molecule"] = molecule
        self.executor, self.cart = executor, molecule.basis.harmonics == "cartesian"
        self.point_charges = _checked_charges(point_charges, molecule)
        if tol is not None:
            self.tol = checks.tolerance(tol, TIGHTEST_TOL)
        beyond, shells = len(self._env), zip(molecule.shell_atoms, molecule.basis.shells, strict=True)
        self._bas = np.array(
            [[atom, shell.l, 1, 1, 0, beyond, beyond, 0] for atom, shell in shells], np.int32
        )
        self._whole_bas = self._bas.copy()
        self._env: Any = Environment(self._env)
        self.basis = self._basis = NoGaussians()
        # Our integrals are worth keeping, and PySCF's out-of-core methods cannot make them again.
        if "PYSCF_MAX_MEMORY" not in os.environ and self.max_memory == _PYSCF_MAX_MEMORY:
            self.max_memory: float = int(0.8 * free_memory() / 1e6)

    def __setattr__(self, name: str, value: object) -> None:
        if name in ("molecule", "point_charges") and name in self.__dict__:
            raise unavailable(f"changing mol.{name}", "move atoms with set_geom_, or make a new SCF object")
        if name == "tol":
            self._tol_is_derived = False
        if name in ("nucmod", "nucprop") and value:
            raise unavailable(f"mol.{name}", "write Molecule(..., nucleus='gaussian')")
        if name in ("symmetry", "ecp", "pseudo") and value:
            raise unavailable(f"mol.{name}")
        super().__setattr__(name, value)

    @property
    def molecule(self) -> Molecule:
        """With the present charge and spin. They are set one at a time, and only a pair that can be is taken up."""
        own = vars(self)["molecule"]
        electrons, spin = self.nelectron, abs(self.spin or 0)
        if (electrons, spin) != (own.electrons, own.spin):
            with suppress(InputError):
                return placing.recharged(own, own.charge + own.electrons - electrons, spin)
        return own

    @contextmanager
    def _TemporaryMoleContext(
        self, method: Callable[..., object], args: tuple, args_bak: tuple
    ) -> Iterator[None]:
        """Behind `with_range_coulomb`, `with_common_origin` and their like. PySCF's own would reach every thread."""
        with self._env.private():
            method(*args)
            yield

    @functools.cached_property
    def tol(self) -> float:
        """Of the two-electron integrals. Near linear dependence magnifies their errors, so it tightens this."""
        self._tol_is_derived = True
        return float(np.clip(1e-6 * least_overlap(self), 1e-12, DEFAULT_TOL))

    @functools.cached_property
    def _matrices(self) -> dict[str, np.ndarray]:
        return {}

    @functools.cached_property
    def external_potential(self) -> np.ndarray:
        return coulomb.nuclear_attraction(self.molecule.basis, *self.point_charges, executor=self.executor)

    def energy_nuc(self, charges: np.ndarray | None = None, coords: np.ndarray | None = None) -> float:
        points, external = self.point_charges
        charges = self.atom_charges() if charges is None else charges
        coords = self.atom_coords() if coords is None else coords
        return super().energy_nuc(charges, coords) + sum(
            z * (external / np.linalg.norm(points - place, axis=1)).sum()
            for z, place in zip(charges, coords, strict=True)
            if z
        )

    def check_operator(self, harmonics: str | None = None) -> None:
        """Refuse the settings that would change what an integral means."""
        own = "cart" if self.molecule.basis.harmonics == "cartesian" else "sph"
        if self.cart != (own == "cart") or harmonics not in (None, own):
            raise unavailable("a change of harmonics", "choose them in Molecule(..., harmonics=)")
        if len(self._atm) != len(self.molecule.coords) or not np.array_equal(self._bas, self._whole_bas):
            raise unavailable("a Mole with a part of the atoms or shells, as some guesses make,")

    def intor(
        self,
        intor: str,
        comp: int | None = None,
        hermi: int = 0,
        aosym: str | int = "s1",
        out: np.ndarray | None = None,
        shls_slice: Sequence[int] | None = None,
        grids: ArrayLike | None = None,
    ) -> np.ndarray:
        return _into(out, integral(self, intor, aosym, shls_slice, grids))

    def eval_gto(
        self,
        eval_name: str,
        coords: ArrayLike,
        comp: int | None = None,
        shls_slice: Sequence[int] | None = None,
        non0tab: np.ndarray | None = None,
        ao_loc: np.ndarray | None = None,
        cutoff: float | None = None,
        out: np.ndarray | None = None,
    ) -> np.ndarray:
        if not (match := _VALUES.fullmatch(eval_name)):
            raise unavailable(
                f"the grid quantity {eval_name}", "there are values, and first and second derivatives"
            )
        self.check_operator(match[2])
        if match[1] and match[3] == "2":
            raise unavailable(f"the grid quantity {eval_name}")
        order, form = 1 if match[1] else int(match[3] or 0), real_form(self.molecule.basis)
        in_place = shls_slice is None and not match[1] and form.mixing is None
        result = grid.evaluate(form, checks.points("coords", coords), order, out if in_place else None)
        if shls_slice is not None:
            result = result[:, slice(*self.ao_loc_nr()[list(shls_slice)])]
        result = result[1:] if match[1] else result if order else result[0]
        return (result if in_place else _into(out, result)).swapaxes(-1, -2)

    eval_ao = eval_gto

    def ao2mo(self, mo_coeffs: ArrayLike, *, intor: str = "int2e", compact: bool = True) -> np.ndarray:
        return ao2mo.kernel(self.intor(intor, aosym="s8"), mo_coeffs, compact=compact)

    def get_overlap_cond(self, shls_slice: Sequence[int] | None = None) -> np.ndarray:
        """No pair of shells is screened on the DFT grid."""
        i, j, k, l = (0, self.nbas) * 2 if shls_slice is None else shls_slice
        return np.zeros((j - i, l - k))

    def search_ao_label(self, label: Any) -> np.ndarray:
        """An element's symbol finds its labelled atoms too."""
        if not isinstance(label, str) and not (isinstance(label, list | tuple) and str in map(type, label)):
            return super().search_ao_label(label)
        plain = self.view(gto.Mole).set(_atom=[(labels.unlabelled(name), r) for name, r in self._atom])
        return np.union1d(super().search_ao_label(label), plain.search_ao_label(label))

    def _atoms_in_unit(self) -> list[tuple[str, list[float]]]:
        places = (self.molecule.coords / placing.bohr_in(self.unit)).tolist()
        return [(label, place) for (label, _), place in zip(self._atom, places, strict=True)]

    def _become(self, molecule: Molecule) -> None:
        """Nothing is written into what a shallow copy shares, and nothing changes if the molecule is refused."""
        new = SlaterMole(molecule, self.point_charges)
        new._env[: gto.PTR_ENV_START] = self._env[: gto.PTR_ENV_START]
        names = ("molecule", "_atom", "_atm", "_bas", "_whole_bas", "_env", "_enuc", "cart")
        self.__dict__.update({name: vars(new)[name] for name in names})
        for name in ("external_potential", "_matrices"):
            self.__dict__.pop(name, None)
        if self._tol_is_derived:
            self.__dict__.pop("tol", None)
        self.atom = self._atoms_in_unit()

    def set_geom_(
        self, atoms_or_coords: Any, unit: Any = None, symmetry: Any = None, inplace: bool = True
    ) -> "SlaterMole":
        """Move the atoms, with their functions. Point charges stay where they are.

        It takes an (atoms, 3) array, the same atoms as text, a list or ASE Atoms, or a whole new Molecule.
        As in PySCF, a `unit` stays in force. Until one is given, an array is in bohr, like `atom_coords()`, and
        named atoms are in the unit that the Molecule was given in.
        """
        if isinstance(atoms_or_coords, Ready):
            return atoms_or_coords.mol
        if symmetry:
            raise unavailable("mol.symmetry")
        if unit is None and (self._unit_is_chosen or atoms_or_coords is self.atom):
            molecule = placing.moved(self.molecule, atoms_or_coords, self.unit)
        else:
            molecule = placing.moved(self.molecule, atoms_or_coords, unit)
        mol = self if inplace else self.copy(deep=False)
        if molecule is not mol.molecule and molecule is not vars(mol)["molecule"]:
            mol._become(molecule)
        if molecule is atoms_or_coords:
            mol.set(charge=molecule.charge, spin=molecule.spin, _nelectron=None)
        if unit is not None:
            mol.unit = unit
        mol.atom = mol._atoms_in_unit()
        return mol

    def build(self, dump_input: bool = True, parse_arg: bool = False, **settings: Any) -> "SlaterMole":
        """Take up a new `atom`, `unit`, `charge` or `spin`. The elements and their functions cannot change."""
        settings = {name: value for name, value in settings.items() if value is not None}
        known = ("atom", "unit", "charge", "spin", "verbose", "max_memory")
        changed = [name for name, value in settings.items() if name not in known and value is not False]
        changed += [name for name in ("basis", "_basis") if not isinstance(vars(self)[name], NoGaussians)]
        if changed:
            raise unavailable(f"rebuilding the Mole with another {changed[0]}", "make a new Molecule")
        wanted = self.copy(deep=False).set(**settings)
        molecule, atom = self.molecule, wanted.atom
        if "unit" in settings and "atom" not in settings and repr(atom) == repr(self._atoms_in_unit()):
            atom = molecule  # only the unit of later geometries changes
        if repr(atom) != repr(wanted._atoms_in_unit()):
            is_new_input = "atom" in settings or isinstance(atom, str)
            unit = None if is_new_input and not wanted._unit_is_chosen else wanted.unit
            molecule = placing.moved(molecule, atom, unit)
        if (wanted.charge, wanted.spin) != (molecule.charge, molecule.spin):
            molecule = placing.recharged(molecule, wanted.charge, wanted.spin)
        self.set_geom_(molecule, settings.get("unit"))
        return self.set(**{name: settings[name] for name in known[4:] if name in settings})

    kernel = build_ = build
    cart2sph_coeff = refuse

    def copy(self, deep: bool = True) -> "SlaterMole":
        other = self.view(type(self))
        if deep:
            other._atm, other._bas, other._env = self._atm.copy(), self._bas.copy(), self._env.copy()
        return other

    __copy__ = copy

    def dumps(self) -> str:
        """For checkpoint files, whose reader would take any functions for Gaussians: the nuclei alone."""
        return bare_mole(self.molecule).dumps()

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "executor": None, "_ctx_lock": None, "stdout": None, "_matrices": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        hooks.install()
        self.__dict__.update(state, stdout=sys.stdout)


class WithElectrons(SlaterMole):
    """A Mole as a mean field with its own `nelec` sees it. All else is shared, and goes on changing with it."""

    __slots__ = ("_electrons",)
    nelectron = property(lambda self: int(sum(self._electrons)), lambda *_: None)
    spin = property(lambda self: int(self._electrons[0] - self._electrons[1]), lambda *_: None)
    charge = property(lambda self: int(self.atom_charges().sum()) - self.nelectron, lambda *_: None)

    def __init__(self, mol: SlaterMole, electrons: tuple[int, int]) -> None:
        self.__dict__, self._electrons = mol.__dict__, tuple(electrons)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, WithElectrons) and vars(other) is vars(self) and other.nelec == self.nelec

    def __hash__(self) -> int:
        return id(vars(self))

    def __reduce_ex__(self, protocol: Any) -> Any:
        return SlaterMole.copy, (self.copy(),)

    def view(self, kind: type) -> Any:
        plain = super().view(SlaterMole if kind is WithElectrons else kind)
        return plain.set(charge=self.charge, spin=self.spin, _nelectron=None)


def _into(out: np.ndarray | None, result: np.ndarray) -> np.ndarray:
    """PySCF's callers may pass a buffer, whose alignment its C code then relies on."""
    if out is None:
        return result
    target = np.ndarray(result.shape, buffer=out)
    target[:] = result
    return target
