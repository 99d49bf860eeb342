"""`slaterint optimize`: the nearest minimum of the energy."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

from slaterint.basis.atoms import BOHR
from slaterint.cli import calculation, moving, options
from slaterint.errors import AccuracyError
from slaterint.runtime import checks
from slaterint.runtime.extras import require
from slaterint.writers import xyz


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "optimize",
        help="optimise a geometry (needs PySCF and geomeTRIC)",
        description="Move the atoms to the nearest minimum of the energy. The output and the trajectory are whole "
        "after each step, so a run that was stopped can go on from its output. The exit status is 1 if the "
        "geometry does not converge.",
        epilog="example: slaterint optimize examples/water.xyz --basis TZP --method b3lyp --density-fit -o best.xyz",
    )
    results = moving.add_options(parser)
    parser.add_argument(
        "--convergence",
        type=str.lower,
        choices=("loose", "normal", "tight"),
        default="normal",
        help="a largest force of 2.5e-3, 4.5e-4 or 1.5e-5 hartree/bohr (default: %(default)s)",
    )
    parser.add_argument("--max-steps", type=int, default=100, metavar="N", help="(default: %(default)s)")
    results.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="the last geometry, as XYZ in angstrom (default: NAME-optimized.xyz in this folder, numbered if taken)",
    )
    results.add_argument("--trajectory", metavar="FILE", help="every geometry, as XYZ in angstrom")
    parser.set_defaults(run=run)


def _free_name(geometry: str) -> str:
    """A file that the user has not named is never replaced."""
    stem, count = f"{Path(geometry).stem}-optimized", 1
    while os.path.lexists(name := f"{stem}{f'-{count}' * (count > 1)}.xyz"):
        count += 1
    return name


def _show_geometry(show: Any, molecule: Any) -> None:
    show(f"\n{'Atom, angstrom':<16}" + "".join(f"{axis:>14}" for axis in "xyz"))
    for index, (atom, place) in enumerate(zip(molecule._atoms, molecule.coords * BOHR, strict=True), start=1):
        show(f"{index:4} {atom.label:<11}" + "".join(f"{value:z14.6f}" for value in place))


def run(args: argparse.Namespace) -> int:
    mf, show = calculation.prepare(args, True, lambda atoms: 5 + atoms // 2), moving.printer(args)
    output = _free_name(args.geometry) if args.output is None else args.output
    checks.integer("--max-steps", args.max_steps, 1, 100_000)
    moving.check_outputs(args, output, args.trajectory)
    require("geometric", "geometry", "optimising a geometry")
    from slaterint.pyscf.geometry.optimization import Step, optimize_geometry

    steps: list[Step] = []
    log = sys.stderr if args.json == "-" else sys.stdout

    def save(step: Step, converged: bool = False) -> None:
        notes = {"energy_hartree": f"{step.energy:.10f}", "converged": "T" if converged else "F"}
        xyz.write_frames(output, [xyz.frame(step.molecule, **notes)])

    def watch(step: Step) -> None:
        save(step)
        if not steps:
            print(f"\nStep{'energy, hartree':>20}{'change':>12}{'largest force':>16}", file=log)
        change = f"{step.energy - steps[-1].energy:.2e}" if steps else ""
        print(
            f"{step.number:4}{step.energy:20.8f}{change:>12}{step.largest_force:16.2e}", file=log, flush=True
        )
        steps.append(step)

    method, record = moving.start(args, mf)
    failure = None
    try:
        optimize_geometry(
            method,
            convergence=args.convergence,
            max_steps=args.max_steps,
            trajectory=args.trajectory,
            callback=watch,
        )
    except AccuracyError as error:
        if not steps:
            raise
        failure = error
    except KeyboardInterrupt:
        if steps:
            print(f"The last geometry is in {output}", file=sys.stderr)
        raise
    last = steps[-1]
    save(last, failure is None)
    outcome = "Not converged" if failure else "Converged"
    show(f"\n{outcome} after {options.counted(last.number, 'step')}: {last.energy:.8f} hartree")
    _show_geometry(show, last.molecule)
    show("", *(f"Wrote {path}" for path in (output, args.trajectory) if path is not None), sep="\n")
    record |= {
        "converged": failure is None,
        "coords": last.molecule.coords.tolist(),
        "energy": last.energy,
        "largest_force": last.largest_force,
        "convergence": args.convergence,
        "steps": [{"energy": step.energy, "largest_force": step.largest_force} for step in steps],
    }
    moving.write_json(args, record)
    if failure:
        raise AccuracyError(f"{failure}. The last geometry is in {output}")
    return 0
