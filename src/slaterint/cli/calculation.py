"""The options that describe an SCF calculation, which `scf` and `cube` share."""

import argparse
import math
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from slaterint.basis import default
from slaterint.basis.atoms import UNITS, bohr_per
from slaterint.cli import options, scf_tables, scheduler
from slaterint.errors import AccuracyError, InputError
from slaterint.integrals.two_electron import factor
from slaterint.readers.charges import read_charge_file
from slaterint.readers.stated import settle
from slaterint.runtime import checks
from slaterint.writers.output import one_line

_SOLVENT_MODELS = ("c-pcm", "ief-pcm", "cosmo", "ss(v)pe", "smd")


def add_options(parser: argparse.ArgumentParser, methods: str) -> None:
    options.add_molecule(parser, ("real", "cartesian"))
    parser.add_argument("-m", "--method", type=str.lower, default="hf", help=f"{methods} (default: hf)")
    parser.add_argument("--charge", type=int, help="of the molecule (default: as the file states, or 0)")
    parser.add_argument(
        "--spin",
        type=int,
        help="2S, the number of unpaired electrons (default: as the file states, or the lowest)",
    )
    parser.add_argument("--multiplicity", type=int, help="2S + 1, in place of --spin")
    parser.add_argument(
        "--restricted", action="store_true", help="ROHF or ROKS for an open shell, in place of UHF or UKS"
    )
    search = parser.add_mutually_exclusive_group()
    search.add_argument(
        "--follow-instability",
        action="store_true",
        help="search for the lowest SCF state of a closed shell too, which may break its symmetry",
    )
    search.add_argument(
        "--no-stability",
        action="store_true",
        help="take the first SCF solution: open shells and metals otherwise get a search for the lowest",
    )
    parser.add_argument(
        "--x2c",
        action="store_true",
        help="scalar relativity, by the spin-free X2C Hamiltonian",
    )
    parser.add_argument(
        "--spin-orbit",
        action="store_true",
        help="X2C with spin-orbit coupling, over spinors: for hf or a functional",
    )
    parser.add_argument(
        "--by-atoms",
        action="store_true",
        help="decouple X2C atom by atom, which is faster for a large molecule",
    )
    parser.add_argument(
        "--cusp",
        action="store_true",
        help="make every orbital obey Kato's cusp condition, as quantum Monte Carlo needs",
    )
    parser.add_argument("--configuration", metavar="TEXT", help="of one atom, to be held, such as '3d7 4s1'")
    parser.add_argument(
        "--dispersion",
        type=str.lower,
        metavar="NAME",
        help="a correction such as d3bj, d3zero or d4; or end the method's name with it, as in b3lyp-d3bj. "
        "none leaves out a functional's own",
    )
    parser.add_argument(
        "--solvent",
        metavar="NAME",
        help="a continuum around the molecule: a name such as water, or a permittivity",
    )
    parser.add_argument(
        "--solvent-model", type=str.lower, choices=_SOLVENT_MODELS, help=f"(default: {_SOLVENT_MODELS[0]})"
    )
    factored = parser.add_mutually_exclusive_group()
    factored.add_argument(
        "--density-fit",
        action="store_true",
        help="fit the two-electron integrals: the fastest way (the default without --basis)",
    )
    factored.add_argument(
        "--exact", action="store_true", help="use the exact two-electron integrals (the default with --basis)"
    )
    factored.add_argument(
        "--cholesky",
        action="store_true",
        help="use a low-rank factor that keeps each integral within a bound",
    )
    parser.add_argument(
        "--cholesky-tol", type=float, metavar="TOL", help=f"that bound (default: {factor.DEFAULT_TOL:g})"
    )
    parser.add_argument(
        "--point-charges",
        metavar="FILE",
        help="charges around the molecule, as lines of x y z q, a table with a heading, ORCA's .pc or xtb's pcharge",
    )
    parser.add_argument(
        "--point-charge-unit",
        type=options.unit,
        choices=UNITS,
        help="of that file alone (default: as it states, or the geometry's)",
    )
    parser.add_argument(
        "--max-cycles", type=int, default=100, metavar="N", help="of the SCF (default: %(default)s)"
    )
    scheduler.add_option(parser)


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


def prepare(
    args: argparse.Namespace, forces: bool = False, geometries: Callable[[int], int] = lambda _: 1
) -> Any:
    """The SCF object, not yet run. `geometries` says about how many the job has, for so many atoms."""
    multiplicity = getattr(args, "multiplicity", None)
    args.x2c |= args.spin_orbit
    molecule = options.read_molecule(args, charge=args.charge, spin=args.spin, multiplicity=multiplicity)
    if args.point_charges is None and getattr(args, "point_charge_unit", None):
        raise InputError("--point-charge-unit has no effect without --point-charges")
    around = None if args.point_charges is None else _point_charges(args)
    is_chosen = args.density_fit or args.cholesky or args.exact
    args.default_fit = args.default_basis and not is_chosen and default.is_fitted(args.method, forces)
    args.density_fit |= args.default_fit
    from slaterint.pyscf.jobs.job import Job

    job = Job(
        method=args.method,
        restricted=args.restricted,
        density_fit=args.density_fit,
        cholesky=_cholesky_tol(args),
        dispersion=args.dispersion,
        solvent=_solvent(args),
        solvent_model=args.solvent_model or _SOLVENT_MODELS[0],
        point_charges=around,
        x2c=args.x2c,
        spin_orbit=args.spin_orbit,
        by_atoms=args.by_atoms,
        cusp=args.cusp,
        configuration=args.configuration,
        follow_instability=False if args.no_stability else args.follow_instability or None,
        frozen_core=getattr(args, "frozen_core", False),
        max_cycles=checks.integer("--max-cycles", args.max_cycles, 1, 100_000),
    )
    mf = job.mean_field(molecule, getattr(args, "executor", None))
    if text := job.notice(mf, "--density-fit", geometries(len(molecule.coords)) * (1 + forces / 2)):
        print(f"slaterint: note: {text}", file=sys.stderr, flush=True)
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
