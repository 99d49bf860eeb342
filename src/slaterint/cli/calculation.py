"""The options that describe an SCF calculation, which `scf` and `cube` share."""

import argparse
import warnings
from typing import Any

import numpy as np

from slaterint.basis.atoms import UNITS, bohr_per
from slaterint.cli import options
from slaterint.errors import AccuracyError, InputError
from slaterint.integrals import factor
from slaterint.readers.charges import read_charge_file
from slaterint.readers.stated import settle
from slaterint.runtime import checks
from slaterint.writers.output import one_line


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
        "--restricted", action="store_true", help="ROHF for an open shell, in place of UHF (hf only)"
    )
    parser.add_argument(
        "--no-stability",
        action="store_true",
        help="take the first SCF solution: open shells and metals otherwise get a search for the lowest",
    )
    parser.add_argument("--configuration", metavar="TEXT", help="of one atom, to be held, such as '3d7 4s1'")
    factored = parser.add_mutually_exclusive_group()
    factored.add_argument(
        "--density-fit", action="store_true", help="fit the two-electron integrals: the fastest way"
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


def prepare(args: argparse.Namespace) -> Any:
    """The SCF object, not yet run."""
    multiplicity = getattr(args, "multiplicity", None)
    molecule = options.read_molecule(args, charge=args.charge, spin=args.spin, multiplicity=multiplicity)
    if args.point_charges is None and getattr(args, "point_charge_unit", None):
        raise InputError("--point-charge-unit has no effect without --point-charges")
    around = None if args.point_charges is None else _point_charges(args)
    from slaterint.pyscf.methods import mean_field

    mf = mean_field(molecule, args.method, args.density_fit, args.restricted, around, _cholesky_tol(args))
    mf.set(follow_instability=False if args.no_stability else None, configuration=args.configuration)
    return mf.set(max_cycle=checks.integer("--max-cycles", args.max_cycles, 1, 100_000))


def describe(mf: Any, args: argparse.Namespace) -> str:
    molecule, charges = mf.mol.molecule, mf.mol.point_charges[1]
    around = f"\nAround    {options.counted(len(charges), 'point charge')}, {charges.sum():z.4f} in all"
    factored = (
        f", Cholesky factor to {mf.with_df.tol:g}" if args.cholesky else ", density-fitted" * args.density_fit
    )
    if hasattr(args, "charges_read"):
        around += f"\nRead      {one_line(args.charges_read)}"
    return (
        f"{options.describe(molecule, args)}\n"
        f"Method    {args.method}{factored}; "
        f"{options.counted(molecule.electrons, 'electron')}, "
        f"charge {molecule.charge}, spin {molecule.spin}{around if len(charges) else ''}"
    )


def check_converged(mf: Any) -> None:
    if not mf.converged:
        raise AccuracyError(
            f"the SCF did not converge in {mf.cycles} cycles (last energy {mf.e_tot:.6f} hartree); "
            "check the geometry, charge and spin, or raise --max-cycles"
        )
