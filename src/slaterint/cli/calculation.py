"""From the options of a calculation to its SCF object, and the lines that describe it."""

import argparse
import math
import re
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from slaterint.basis import default
from slaterint.basis.atoms import bohr_per
from slaterint.cli import options, scf_tables
from slaterint.cli.calculation_options import SOLVENT_MODELS
from slaterint.errors import AccuracyError, InputError
from slaterint.integrals.two_electron import factor
from slaterint.readers.charges import read_charge_file
from slaterint.readers.stated import settle
from slaterint.runtime import checks
from slaterint.writers.output import one_line


def in_bohr(args: argparse.Namespace, lengths: Any) -> np.ndarray:
    """From the geometry's unit."""
    return np.array(lengths) * bohr_per(getattr(args, "geometry_unit", None) or args.unit or "angstrom")


def _point_charges(args: argparse.Namespace) -> tuple[np.ndarray, np.ndarray]:
    """In bohr. How the file was read is noted as `args.charges_read`."""
    found, own = read_charge_file(args.point_charges), getattr(args, "point_charge_unit", None)
    facts, option = found.stated, own or args.unit
    if not any(fact.name == "unit" and fact.firm for fact in facts):
        if found.implied:  # --unit is then for the geometry alone
            facts, option = [found.implied], own
            if not own and args.unit not in (None, found.implied.value):
                warnings.warn(
                    f"--unit does not apply to {found.implied.where} is in {found.implied.value}; "
                    "--point-charge-unit does",
                    stacklevel=2,
                )
        elif not option and args.geometry_unit != "angstrom":
            warnings.warn(
                f"{args.point_charges} states no unit, so it is read in {args.geometry_unit} like the geometry; "
                "state one in its header, or as --point-charge-unit",
                stacklevel=2,
            )
    unit, where = settle("unit", facts, option, args.geometry_unit)
    why = f"from {where}" if where else "as given" if option else "like the geometry"
    args.charges_read = f"{found.order}; lengths in {unit} {why}"
    return found.points * bohr_per(unit), found.charges


def _cholesky_tol(args: argparse.Namespace) -> float | None:
    if args.cholesky_tol is None:
        return factor.DEFAULT_TOL if args.cholesky else None
    if not args.cholesky:
        raise InputError("--cholesky-tol has no effect without --cholesky")
    return checks.number("--cholesky-tol", args.cholesky_tol, factor.TIGHTEST_TOL, 1e-2)


def _solvent(args: argparse.Namespace) -> str | float | None:
    if args.solvent is None:
        if args.solvent_model:
            raise InputError("--solvent-model has no effect without --solvent")
        return None
    try:
        permittivity = float(args.solvent)
    except ValueError:
        return args.solvent
    if not math.isfinite(permittivity):
        raise InputError("the permittivity must be finite; 1e9 serves for a conductor")
    return permittivity


def _grid(text: str | None) -> int | tuple[int, int] | None:
    if text is None:
        return None
    if not (match := re.fullmatch(r"([0-9])|\(?([0-9]{1,5}) *[,x] *([0-9]{1,5})\)?", text.strip())):
        raise InputError(
            f"--grid must be a level from 0 to 9, or two counts such as 99,590, not {text!r:.40}"
        )
    return int(match[1]) if match[1] else (int(match[2]), int(match[3]))


def job_of(args: argparse.Namespace, around: tuple[np.ndarray, np.ndarray] | None) -> Any:
    from slaterint.pyscf.jobs.job import Job

    if args.point_charges is None and getattr(args, "point_charge_unit", None):
        raise InputError("--point-charge-unit has no effect without --point-charges")
    return Job(
        method=args.method,
        restricted=args.restricted,
        density_fit=args.density_fit,
        cholesky=_cholesky_tol(args),
        dispersion=args.dispersion,
        solvent=_solvent(args),
        solvent_model=args.solvent_model or SOLVENT_MODELS[0],
        point_charges=around,
        x2c=args.x2c,
        spin_orbit=args.spin_orbit,
        by_atoms=args.by_atoms,
        cusp=args.cusp,
        configuration=args.configuration,
        follow_instability=False if args.no_stability else args.follow_instability or None,
        frozen_core=args.frozen_core,
        max_cycles=checks.integer("--max-cycles", args.max_cycles, 1, 100_000),
        grid=_grid(args.grid),
        conv_tol=args.conv_tol,
    )


def _note(text: str) -> None:
    print(f"slaterint: note: {one_line(text)}", file=sys.stderr, flush=True)


def prepare(
    args: argparse.Namespace, forces: bool = False, geometries: Callable[[int], int] = lambda _: 1
) -> Any:
    """The SCF object, not yet run. `geometries` says about how many the job has, for so many atoms."""
    args.x2c |= args.spin_orbit
    molecule = options.read_molecule(args, charge=args.charge, spin=args.spin, multiplicity=args.multiplicity)
    around = None if args.point_charges is None else _point_charges(args)
    is_chosen = args.density_fit or args.cholesky or args.exact
    args.default_fit = args.default_basis and not is_chosen and default.is_fitted(args.method, forces)
    args.density_fit |= args.default_fit
    job = args.job = job_of(args, around)
    mf = job.mean_field(molecule, getattr(args, "executor", None))
    if text := job.notice(mf, "--density-fit", geometries(len(molecule.coords)) * (1 + forces / 2)):
        _note(text)
    return mf


def resume(args: argparse.Namespace, mf: Any) -> Any:
    """With `--restart`, the SCF keeps its orbitals in that file, and starts from those that are there."""
    if (path := options.restart_file(args)) is not None:
        found = args.job.keep_in(mf, path)
        _note(
            f"going on from {path}"
            if found
            else f"no orbitals to start from yet; the progress is kept in {path}"
        )
    return mf


def describe(mf: Any, args: argparse.Namespace) -> str:
    molecule, charges = mf.mol.molecule, mf.mol.point_charges[1]
    around = f"\nAround    {options.counted(len(charges), 'point charge')}, {charges.sum():z.4f} in all"
    factored = (
        f", Cholesky factor to {mf.with_df.tol:g}" if args.cholesky else ", density-fitted" * args.density_fit
    )
    if hasattr(args, "charges_read"):
        around += f"\nRead      {one_line(args.charges_read)}"
    from slaterint.pyscf.guess.broken_symmetry import are_wanted
    from slaterint.pyscf.jobs.report import functional
    from slaterint.pyscf.terms.solvent import summary

    correction, solvent = f" with {mf.disp}" if args.dispersion and mf.disp else "", ""
    spelled = f"\nXC        {scf_tables.functional(found)}" if (found := functional(mf)) else ""
    broken = ", from opposed magnetic moments" * are_wanted(mf)
    relativity = (
        ", X2C with spin-orbit coupling" if args.spin_orbit else ", spin-free X2C"
    ) + " by atoms" * args.by_atoms
    if found := summary(mf):
        name = f"{found['name']}, " if found["name"] else ""
        solvent = f"\nSolvent   {name}permittivity {found['permittivity']:g}; {found['model'].upper()}"
    return (
        f"{options.describe(molecule, args)}\n"
        f"Method    {args.method}{correction}{factored}{', with cusps' * args.cusp}{relativity * args.x2c}; "
        f"{options.counted(molecule.electrons, 'electron')}, "
        f"charge {molecule.charge}, spin {molecule.spin}{broken}{spelled}{around if len(charges) else ''}{solvent}"
    )


def check_converged(mf: Any) -> None:
    if not mf.converged:
        raise AccuracyError(
            f"the SCF did not converge in {mf.cycles} cycles (last energy {mf.e_tot:.6f} hartree); "
            "check the geometry, charge and spin, or raise --max-cycles"
        )
