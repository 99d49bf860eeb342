"""One description of a calculation, for the commands, batches, ASE and QCSchema."""

import math
import os
import re
import warnings
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyscf import dft

from slaterint.errors import InputError
from slaterint.molecule import Molecule
from slaterint.pyscf.dft.functionals import UnknownFunctional, check_functional, notice, respelled
from slaterint.pyscf.guess import broken_symmetry, checkpoint
from slaterint.pyscf.jobs.methods import CORRELATED, core_orbitals, correlation_cost
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.scf import GHF, GKS, RHF, RKS, ROHF, ROKS, UHF, UKS, cost
from slaterint.pyscf.terms import cusps, dispersion, solvent
from slaterint.readers.text import PathLike
from slaterint.runtime import checks

_FCI_VECTORS = 30  # that Davidson's method holds


def _check_method(name: str) -> None:
    """Any that is not Hartree-Fock or built on it must be a functional."""
    if re.search(r"3c\b", name):
        raise InputError(f"{name!r:.60} is made for one Gaussian basis; use a functional with -d3bj or -d4")
    if text := notice(name):
        warnings.warn(text, stacklevel=2)
    with suppress(UnknownFunctional):
        check_functional(name)
        hybrid, terms = dft.libxc.parse_xc(name)
        if terms or any(hybrid):
            return
    raise InputError(
        f"unknown method {name!r:.60}; use hf, {', '.join(CORRELATED)}, or a functional that PySCF knows, "
        "such as pbe or b3lyp. --spin chooses UHF, and CASSCF is for Python"
    )


def _split_dispersion(given: str, dispersion: str | bool | None) -> tuple[str, str | bool | None]:
    """A functional keeps its suffix, which may change more than the correction. False turns any correction off."""
    method, dispersion = respelled(given), False if dispersion == "none" else dispersion
    base, suffix = re.findall(r"^(.*?)(?:-(d[34].*))?$", method, re.DOTALL)[0]
    if suffix and dispersion not in (None, False, suffix, suffix.partition(":")[0]):
        raise InputError(f"the method {given} and the dispersion correction {dispersion} conflict; give one")
    if base in CORRELATED and (suffix or dispersion):
        raise InputError(f"{base} has dispersion of its own; a correction is for hf and functionals")
    if base == "hf":
        return base, (suffix or None) if dispersion is None else dispersion
    return method, None if suffix and dispersion else dispersion


def _grid_settings(grid: Any) -> dict[str, Any]:
    if grid is None:
        return {}
    if not isinstance(grid, tuple | list):
        return {"level": checks.integer("the grid's level", grid, 0, 9)}
    if len(grid) != 2 or grid[1] not in (counts := dft.gen_grid.LEBEDEV_NGRID[1:].tolist()):
        raise InputError(
            f"a grid has radial and angular points, and the second are one of {str(counts)[1:-1]}; not {grid!r:.40}"
        )
    return {"atom_grid": (checks.integer("the grid's radial points", grid[0], 10, 2000), int(grid[1]))}


@dataclass(frozen=True, kw_only=True)
class Job:
    """All but the molecule. The fields are the options of `slaterint scf`."""

    method: str = "hf"
    restricted: bool = False
    density_fit: bool = False
    cholesky: float | None = None  # its tolerance
    dispersion: str | bool | None = None
    solvent: str | float | None = None  # a name or a permittivity
    solvent_model: str = "c-pcm"
    point_charges: tuple[np.ndarray, np.ndarray] | None = None  # in bohr
    x2c: bool = False
    spin_orbit: bool = False  # it brings X2C
    by_atoms: bool = False
    cusp: bool = False
    configuration: str | None = None
    follow_instability: bool | None = None
    frozen_core: bool = False
    max_cycles: int = 100
    grid: int | tuple[int, int] | None = None  # a level, or each atom's radial and angular points
    conv_tol: float | None = None

    def __post_init__(self) -> None:
        checks.integer("max_cycles", self.max_cycles, 1, 100_000)
        if self.conv_tol is not None:
            checks.number("the convergence threshold", self.conv_tol, 1e-13, 1e-3)
        if self.grid is not None and not self.is_dft:
            raise InputError(f"a grid has no effect on {self.method}; it is for functionals")
        _grid_settings(self.grid)
        if self.density_fit and self.cholesky is not None:
            raise InputError("density_fit and cholesky exclude each other; choose one")
        _split_dispersion(self.method, self.dispersion)
        if self.by_atoms and not (self.x2c or self.spin_orbit):
            raise InputError("a decoupling by atoms has no effect without X2C or spin-orbit coupling")
        if self.spin_orbit and (self.method in CORRELATED or self.restricted):
            raise InputError(
                "spin-orbit coupling is for hf and functionals, with orbitals that are not restricted; "
                "X2C without it serves the rest"
            )
        if self.frozen_core and self.method not in CORRELATED:
            raise InputError(f"a frozen core is for {', '.join(CORRELATED)}, not {self.method}")

    @property
    def is_dft(self) -> bool:
        return _split_dispersion(self.method, self.dispersion)[0] not in ("hf", *CORRELATED)

    def checked(self) -> "Job":
        """Refuses a functional that no molecule could have."""
        if self.is_dft:
            _check_method(_split_dispersion(self.method, self.dispersion)[0])
        return self

    def keep_in(self, mf: MeanField, path: PathLike) -> bool:
        """Its SCF is to save its orbitals there, and to start from any that the file has. Whether it has some."""
        own = replace(self, max_cycles=1, conv_tol=None, point_charges=None)
        molecule, around = mf.mol.molecule, [np.asarray(part).tolist() for part in mf.mol.point_charges]
        settings = repr((own, molecule.nucleus, around))
        choice: list[object] = [
            molecule.charge,
            molecule.spin,
            self.restricted,
            self.follow_instability,
            self.configuration,
        ]
        if broken_symmetry.are_wanted(mf):  # with other settings the moments may have vanished
            choice += [settings, molecule.coords.tolist(), list(molecule._moments)]
        found = checkpoint.adopt(path, molecule, settings, repr(choice))
        mf.set(chkfile=os.fspath(path), init_guess="chkfile" if found else mf.init_guess)
        return found

    def frozen_orbitals(self, mf: MeanField) -> int:
        return core_orbitals(mf) if self.frozen_core else 0

    def _reference(self, molecule: Molecule, method: str, executor: Executor | None) -> MeanField:
        if self.restricted and molecule.spin and method in CORRELATED and method != "fci":
            raise InputError(f"restricted open shells are for hf, functionals and fci, not {method}")
        if self.spin_orbit and method == "hf":
            return GHF(molecule, point_charges=self.point_charges, executor=executor)
        if self.spin_orbit:
            _check_method(method)
            return GKS(molecule, method, point_charges=self.point_charges, executor=executor)
        broken = broken_symmetry.are_opposed(molecule) and method != "fci"
        if broken and self.restricted:
            warnings.warn(
                "restricted orbitals cannot have the input's opposed magnetic moments", stacklevel=2
            )
        is_closed = not molecule.spin and (self.restricted or not broken)
        if method in ("hf", *CORRELATED):
            kind = RHF if is_closed else ROHF if self.restricted or method == "fci" else UHF
            return kind(molecule, point_charges=self.point_charges, executor=executor)
        _check_method(method)
        kohn_sham = RKS if is_closed else ROKS if self.restricted else UKS
        return kohn_sham(molecule, method, point_charges=self.point_charges, executor=executor)

    def mean_field(self, molecule: Molecule, executor: Executor | None = None) -> MeanField:
        """The SCF object, not yet run. What is sure to fail later is refused here."""
        method, correction = _split_dispersion(self.method, self.dispersion)
        mf = self._reference(molecule, method, executor)
        dispersion.prepare(mf.set(disp=correction))
        frozen = self.frozen_orbitals(mf)
        if method == "fci":
            shape = tuple(math.comb(mf.mol.nao - frozen, count - frozen) for count in mf.mol.nelec)
            if math.prod(shape) > 1e15:
                raise InputError(
                    "full CI would need more than 1e15 determinants; use ccsd(t) or a smaller basis"
                )
            checks.room("the vectors of full CI", shape, "use ccsd(t) or a smaller basis", _FCI_VECTORS)
        factored = self.density_fit or self.cholesky is not None
        mf.mol.verbose, mf.mol.incore_anyway = 0, method in CORRELATED and not factored
        mf.set(verbose=0, chkfile=None, conv_tol=1e-10, conv_tol_grad=1e-7, max_cycle=self.max_cycles)
        mf.set(follow_instability=self.follow_instability, configuration=self.configuration)
        if self.spin_orbit:  # an open shell has modes so flat that the grid's noise moves them
            mf = mf.set(conv_tol_grad=1e-5 if molecule.spin else 1e-6, conv_tol=1e-9)
        if self.conv_tol is not None:  # the gradient's follows it as at the default
            mf.set(conv_tol=self.conv_tol, conv_tol_grad=self.conv_tol**0.7)
        if self.grid is not None:
            mf.grids.set(**_grid_settings(self.grid))
        mf = mf.x2c() if self.x2c or self.spin_orbit else mf
        if self.by_atoms:
            mf.with_x2c.approx = "atom1e"
        if self.cusp:
            cusps.check(mf.set(cusp=True))
        if factored:
            mf = mf.density_fit() if self.density_fit else mf.cholesky(self.cholesky)
        cost.check(mf, self._cost(mf))
        return mf if self.solvent is None else solvent.named(mf, self.solvent, self.solvent_model)

    def _cost(self, mf: MeanField) -> cost.Cost:
        own = cost.estimate(mf)
        seconds, memory = correlation_cost(mf, self.method, self.frozen_orbitals(mf))
        return own._replace(seconds=own.seconds + seconds, memory=own.memory + memory)

    def notice(self, mf: MeanField, fitting: str, times: float) -> str:
        """As `cost.notice`."""
        return cost.notice(mf, self._cost(mf), fitting, times)
