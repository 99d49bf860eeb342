"""The options that describe an SCF calculation, which `scf` and `cube` share."""

import argparse
from typing import Any

import numpy as np

from slaterint import checks
from slaterint.basis.atoms import bohr_per
from slaterint.cli import options
from slaterint.errors import AccuracyError
from slaterint.formats.charges import read_point_charges


def add_options(parser: argparse.ArgumentParser, methods: str) -> None:
    options.add_molecule(parser, ("real", "cartesian"))
    parser.add_argument("-m", "--method", type=str.lower, default="hf", help=f"{methods} (default: hf)")
    parser.add_argument("--charge", type=int, default=0, help="of the molecule (default: 0)")
    parser.add_argument("--spin", type=int, help="2S, the number of unpaired electrons (default: 0 or 1)")
    parser.add_argument(
        "--restricted", action="store_true", help="ROHF for an open shell, in place of UHF (hf only)"
    )
    parser.add_argument(
        "--density-fit", action="store_true", help="fit the two-electron integrals: for more than a few atoms"
    )
    parser.add_argument(
        "--point-charges", metavar="FILE", help="charges around the molecule, as lines of x y z q"
    )
    parser.add_argument(
        "--max-cycles", type=int, default=100, metavar="N", help="of the SCF (default: %(default)s)"
    )


def in_bohr(args: argparse.Namespace, lengths: Any) -> np.ndarray:
    return np.array(lengths) * bohr_per(args.unit or "angstrom")


def prepare(args: argparse.Namespace) -> Any:
    """The SCF object, not yet run."""
    molecule, around = options.read_molecule(args, charge=args.charge, spin=args.spin), None
    if args.point_charges is not None:
        points, charges = read_point_charges(args.point_charges)
        around = in_bohr(args, points), charges
    from slaterint.pyscf.methods import mean_field

    mf = mean_field(molecule, args.method, args.density_fit, args.restricted, around)
    return mf.set(max_cycle=checks.integer("--max-cycles", args.max_cycles, 1, 100_000))


def describe(mf: Any, args: argparse.Namespace) -> str:
    molecule, charges = mf.mol.molecule, mf.mol.point_charges[1]
    around = f"\nAround    {options.counted(len(charges), 'point charge')}, {charges.sum():z.4f} in all"
    return (
        f"{options.describe(molecule, args)}\n"
        f"Method    {args.method}{', density-fitted' * args.density_fit}; "
        f"{options.counted(molecule.electrons, 'electron')}, "
        f"charge {molecule.charge}, spin {molecule.spin}{around if len(charges) else ''}"
    )


def check_converged(mf: Any) -> None:
    if not mf.converged:
        raise AccuracyError(
            f"the SCF did not converge in {mf.cycles} cycles (last energy {mf.e_tot:.6f} hartree); "
            "check the geometry, charge and spin, or raise --max-cycles"
        )
