"""`slaterint basis optimize`: the exponents that give one molecule its lowest energy."""

import argparse
import itertools
import os
import sys
from pathlib import Path
from typing import Any

from slaterint.cli import calculation, calculation_options, options
from slaterint.errors import AccuracyError, InputError
from slaterint.molecule import Molecule
from slaterint.runtime import checks
from slaterint.writers.basis_file import write_basis


def register(actions: Any) -> None:
    parser = actions.add_parser(
        "optimize",
        help="a set's exponents for one molecule, as a JSON file (needs PySCF)",
        description="Lower the energy by varying the exponents. Atoms of one element or label share them. The output "
        "always holds the best basis so far, so a run that was stopped can go on from it. The exit status is 1 if "
        "the exponents do not converge.",
        epilog="example: slaterint basis optimize examples/water.xyz --basis DZP -o water.json",
    )
    calculation_options.add_options(parser, "hf, or a functional such as b3lyp")
    parser.add_argument("--vary-n", action="store_true", help="vary each n too, as a real number")
    parser.add_argument(
        "--gradient-tol",
        type=float,
        default=1e-5,
        metavar="TOL",
        help="on the largest derivative of the energy by a ln(zeta) or an n, in hartree (default: %(default)s)",
    )
    parser.add_argument(
        "--least-eigenvalue",
        type=float,
        default=1e-5,
        metavar="VALUE",
        help="of the overlap matrix, where a barrier against linear dependence sets in (default: %(default)s)",
    )
    parser.add_argument("--max-steps", type=int, default=200, metavar="N", help="(default: %(default)s)")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="the basis, as JSON (default: NAME-basis.json in this folder, numbered if taken)",
    )
    parser.set_defaults(run=run)


def _free_name(geometry: str) -> str:
    """A file that the user has not named is never replaced."""
    names = (f"{Path(geometry).stem}-basis{f'-{count}' * (count > 1)}.json" for count in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def run(args: argparse.Namespace) -> int:
    checks.integer("--max-steps", args.max_steps, 1, 100_000)
    checks.number("--gradient-tol", args.gradient_tol, 1e-8, 1.0)
    checks.number("--least-eigenvalue", args.least_eigenvalue, 1e-7, 0.1)
    mf, output = calculation.prepare(args), _free_name(args.geometry) if args.output is None else args.output
    options.check_outputs(args, output)
    from slaterint.orbitals.exponents.variables import portable_basis
    from slaterint.pyscf.exponents.search import Step, search
    from slaterint.pyscf.exponents.surface import check_method
    from slaterint.pyscf.jobs.methods import CORRELATED

    if args.method in CORRELATED:
        raise InputError(f"exponents cannot be optimised for {args.method}; use hf or a functional")
    check_method(mf, args.vary_n)
    print(calculation.describe(mf, args), flush=True)
    calculation.check_converged(mf.run())
    energies: list[float] = []

    def save(molecule: Molecule, energy: float, converged: bool = False) -> None:
        title = f"Optimised for {molecule.formula} with {args.method}: {energy:.10f} hartree"
        write_basis(portable_basis(molecule), output, title=title + ", not converged" * (not converged))

    def watch(step: Step) -> None:
        if step.energy < min([mf.e_tot, *energies]):
            save(step.molecule, step.energy)
        change = f"{step.energy - energies[-1]:.2e}" if energies else ""
        print(f"{step.number:4}{step.energy:20.10f}{change:>12}{step.largest_gradient:19.2e}", flush=True)
        energies.append(step.energy)

    save(mf.mol.molecule, mf.e_tot)
    try:
        print(f"\nStep{'energy, hartree':>20}{'change':>12}{'largest gradient':>19}", flush=True)
        best, failure = search(
            mf, args.vary_n, args.gradient_tol, args.max_steps, args.least_eigenvalue, watch
        )
    except (KeyboardInterrupt, AccuracyError):
        print(f"The best basis so far is in {output}", file=sys.stderr)
        raise
    save(best.mol.molecule, best.e_tot, not failure)
    print(
        f"\n{'Not converged' if failure else 'Converged'} after {options.counted(len(energies) - 1, 'step')}: "
        f"{best.e_tot:.10f} hartree, {mf.e_tot - best.e_tot:z.2e} below the start\nWrote {output}"
    )
    if failure:
        raise AccuracyError(f"{failure}. The best basis is in {output}")
    return 0
