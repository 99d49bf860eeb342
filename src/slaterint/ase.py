"""A calculator for ASE, in its units: eV and angstrom."""

# ruff: noqa: E402
from slaterint.runtime.extras import require

require("ase", "ase", "the ASE calculator")

import copy
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from ase import units
from ase.calculators import calculator

from slaterint.basis.atoms import BOHR
from slaterint.basis.default import default_basis, is_fitted
from slaterint.errors import AccuracyError, InputError
from slaterint.integrals.two_electron.factor import DEFAULT_TOL
from slaterint.molecule import Molecule
from slaterint.pyscf.jobs.calculation import Calculation
from slaterint.pyscf.jobs.job import Job
from slaterint.readers.geometry import ase_atoms
from slaterint.runtime import checks

__all__ = ["Slaterint"]


class Slaterint(calculator.Calculator):
    """Energy, forces and dipole in a Slater basis. Each geometry starts from the orbitals of the last.

    basis: as for a Molecule. Without one it takes the commands' default, with fitting unless `density_fit=False`.
    method: "hf", a functional such as "b3lyp" or "pbe0-d3bj", "mp2" or "ccsd".
    charge, and spin (2S) or multiplicity: by default from `atoms.info`, or the initial charges and magnetic moments.
    Opposed moments start a broken-symmetry state.
    point_charges: (points in angstrom, charges), which stay in place.
    The other options are those of `slaterint scf`. After a calculation, `mean_field` is its SCF object.
    """

    implemented_properties = ["energy", "free_energy", "forces", "dipole"]
    default_parameters: dict[str, Any] = {
        "basis": None,
        "method": "hf",
        "charge": None,
        "spin": None,
        "multiplicity": None,
        "harmonics": None,
        "nucleus": "point",
        "x2c": False,
        "spin_orbit": False,
        "by_atoms": False,
        "restricted": False,
        "density_fit": None,
        "cholesky": None,
        "dispersion": None,
        "solvent": None,
        "solvent_model": "c-pcm",
        "frozen_core": False,
        "point_charges": None,
        "max_cycles": 100,
        "grid": None,
        "conv_tol": None,
    }
    discard_results_on_any_change = True
    _calculation: Calculation | None = None
    _identity: Any = None
    _given: dict[str, Any] = {}

    def __init__(self, basis: Any = None, method: str = "hf", *, atoms: Any = None, **options: Any) -> None:
        super().__init__(atoms=atoms, basis=basis, method=method, **options)

    def set(self, **options: Any) -> dict[str, Any]:
        for name in options.keys() - self.default_parameters.keys():
            hint = (
                "the functional is the method"
                if name == "xc"
                else f"it has {', '.join(self.default_parameters)}"
            )
            raise InputError(f"Slaterint has no option {name!r}; {hint}")
        if not isinstance(options.get("method", ""), str):
            raise InputError(f"method must be a name such as 'hf' or 'b3lyp', not {options['method']!r:.60}")
        # We keep copies too, since a value that its owner has changed in place would still equal itself.
        olds = self.parameters, self.default_parameters | self._given
        changed = {key: new for key, new in options.items() if not all(_same(new, old[key]) for old in olds)}
        self._given = {**self._given, **copy.deepcopy(changed)}
        self.parameters.update(options)
        if changed:
            self.reset()
        return changed

    def todict(self, skip_default: bool = True) -> dict[str, Any]:
        """For ASE's trajectories and databases, which hold JSON. What has no such form is described in words."""
        kept = {
            name: value
            for name, value in self.parameters.items()
            if not skip_default or value is not self.default_parameters[name]
        }
        return json.loads(json.dumps(kept, default=_plain, skipkeys=True))

    def reset(self) -> None:
        super().reset()
        self._calculation = None

    @property
    def mean_field(self) -> Any:
        return None if self._calculation is None else self._calculation.mean_field

    def check_state(self, atoms: Any, tol: float = 1e-15) -> list[str]:
        """ASE does not watch `info`, which may hold the charge and the spin."""
        changes = super().check_state(atoms, tol)
        return (
            changes + ["info"] if self.atoms is not None and _facts(atoms) != _facts(self.atoms) else changes
        )

    def _option(self, name: str) -> Any:
        """Names are in either case, as on the command line. None is the default."""
        value = self.default_parameters[name] if self.parameters[name] is None else self.parameters[name]
        return value.lower() if isinstance(value, str) and name != "basis" else value

    def _molecule(self) -> Molecule:
        if self.atoms.pbc.any():
            raise InputError(
                "Slaterint is for molecules, and these atoms are periodic; set atoms.pbc = False"
            )
        if (basis := self._option("basis")) is None:
            symbols = (atom.element.symbol for atom in ase_atoms.from_ase(self.atoms).atoms)
            basis = default_basis(symbols, *map(self._option, ("method", "x2c", "spin_orbit")))
        names = ("charge", "spin", "multiplicity", "harmonics", "nucleus")
        return Molecule(self.atoms, basis, **{name: self._option(name) for name in names})

    def _new_calculation(self, molecule: Molecule) -> Calculation:
        given = self.parameters
        around = given["point_charges"]
        if around is not None:
            if not isinstance(around, tuple | list) or len(around) != 2:
                raise InputError(f"point_charges must be (points in angstrom, charges), not {around!r:.80}")
            around = checks.points("the points", around[0]) / BOHR, around[1]
        names = (
            "method",
            "restricted",
            "dispersion",
            "solvent",
            "solvent_model",
            "frozen_core",
            "x2c",
            "spin_orbit",
            "by_atoms",
            "grid",
            "conv_tol",
        )
        cholesky = self._option("cholesky")
        if (density_fit := self._option("density_fit")) is None:
            density_fit = given["basis"] is None and not cholesky and is_fitted(self._option("method"), True)
        job = Job(
            density_fit=density_fit,
            **{name: self._option(name) for name in names},
            cholesky={True: DEFAULT_TOL, False: None}[cholesky] if isinstance(cholesky, bool) else cholesky,
            point_charges=around,
            max_cycles=checks.integer("max_cycles", given["max_cycles"], 1, 100_000),
        )
        return Calculation(molecule, job)

    def calculate(
        self,
        atoms: Any = None,
        properties: Sequence[str] | None = None,
        system_changes: Sequence[str] = tuple(calculator.all_changes),
    ) -> None:
        properties = properties or ("energy",)
        super().calculate(atoms, properties, system_changes)
        try:
            if system_changes or self._calculation is None or "energy" not in self.results:
                self.results = {}
                self._solve()
            self._collect(properties)
        except BaseException as error:
            if "energy" not in self.results:  # a property that is refused leaves the others good
                self.reset()
            if isinstance(error, AccuracyError):
                raise _Failed(str(error)) from error
            raise

    def _solve(self) -> None:
        molecule = self._molecule()
        identity = molecule.symbols, molecule.charge, molecule.spin, molecule._moments
        if self._calculation is None or identity != self._identity:
            self._calculation, self._identity = self._new_calculation(molecule), identity
        energy = self._calculation.energy(molecule) * units.Hartree
        self.results.update(energy=energy, free_energy=energy)

    def _collect(self, properties: Sequence[str]) -> None:
        assert self._calculation is not None
        if (dipole := self._calculation.dipole()) is not None:
            self.results["dipole"] = dipole * BOHR
        elif "dipole" in properties:
            raise calculator.PropertyNotImplementedError(
                f"there is no dipole for {self.parameters['method']}; calc.mean_field.dip_moment() is the SCF's"
            )
        if "forces" in properties:
            self.results["forces"] = -self._calculation.gradient() * units.Hartree / BOHR


class _Failed(calculator.SCFError, AccuracyError):
    """Both ASE's error and ours."""


def _same(new: Any, old: Any) -> bool:
    """ASE's own comparison cannot take ragged values, such as point charges and lists of shells."""
    new, old = (value.tolist() if isinstance(value, np.ndarray) else value for value in (new, old))
    if isinstance(new, dict) and isinstance(old, dict):
        return new.keys() == old.keys() and all(_same(new[key], old[key]) for key in new)
    if isinstance(new, list | tuple) and isinstance(old, list | tuple):
        return len(new) == len(old) and all(map(_same, new, old))
    return isinstance(new, bool) == isinstance(old, bool) and bool(new == old)


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _facts(atoms: Any) -> list[tuple[str, Any]]:
    return [fact[:2] for fact in ase_atoms._facts(atoms.copy(), "")]
