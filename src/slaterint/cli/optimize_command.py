"""`slaterint optimize`: the nearest minimum or transition state, or a relaxed scan."""

import argparse
import sys
from pathlib import Path
from typing import Any

from slaterint.basis.atoms import BOHR
from slaterint.cli import calculation, moving, options, reporting, scan, scf_tables
from slaterint.errors import AccuracyError, InputError
from slaterint.runtime import checks
from slaterint.runtime.extras import require
from slaterint.writers import xyz


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "optimize",
        aliases=["optimise"],
        help="optimise a geometry, find a transition state, or scan (needs PySCF and geomeTRIC)",
        description="Move the atoms to the nearest minimum of the energy. The output and the trajectory are whole "
        "after each step, so a run that was stopped can go on from its output. The exit status is 1 if the "
        "geometry does not converge.",
        epilog="example: slaterint optimize examples/water.xyz --method b3lyp -o best.xyz",
    )
    own = parser.add_argument_group("search")
    own.add_argument(
        "--transition-state",
        action="store_true",
        help="climb to a saddle, and check that it has one imaginary mode",
    )
    scan.add_options(own)
    own.add_argument(
        "--convergence",
        type=str.lower,
        choices=("loose", "normal", "tight"),
        default="normal",
        help="a largest force of 2.5e-3, 4.5e-4 or 1.5e-5 hartree/bohr (default: %(default)s)",
    )
    own.add_argument("--max-steps", type=int, default=100, metavar="N", help="(default: %(default)s)")
    results = reporting.add_group(parser)
    results.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="the last geometry, or each point of a scan, as XYZ in angstrom (default: NAME-optimized.xyz or "
        "NAME-scan.xyz in this folder, numbered if taken)",
    )
    results.add_argument("--trajectory", metavar="FILE", help="every geometry, as XYZ in angstrom")
    moving.add_options(parser)
    parser.set_defaults(run=run)


def _show_geometry(show: Any, molecule: Any) -> None:
    show(f"\n{'Atom, angstrom':<16}" + "".join(f"{axis:>14}" for axis in "xyz"))
    for index, (atom, place) in enumerate(zip(molecule._atoms, molecule.coords * BOHR, strict=True), start=1):
        show(f"{index:4} {atom.label:<11}" + "".join(f"{value:z14.6f}" for value in place))


def _check_saddle(method: Any, record: dict[str, Any], show: Any) -> AccuracyError | None:
    from slaterint.pyscf.geometry.saddle import saddle_modes

    found, failure = saddle_modes(method)
    record |= {"transition_state": failure is None, "wavenumbers_per_cm": found.wavenumbers.tolist()}
    show(
        "\nWave numbers, 1/cm: "
        + " ".join(f"{abs(own):.1f}{'i' * int(own < 0)}" for own in found.wavenumbers)
    )
    if failure is None:
        record["imaginary_mode"] = found.modes[0].tolist()
        show(
            f"A transition state. Its imaginary mode, at {-found.wavenumbers[0]:.1f}i /cm, moves the atoms by"
        )
        show(*scf_tables.by_atom(record, list("xyz"), record["imaginary_mode"], 4), sep="\n")
    return failure


def run(args: argparse.Namespace) -> int:
    mf, show = calculation.prepare(args, True, lambda atoms: 5 + atoms // 2), reporting.printer(args)
    output = (
        moving.free_name(f"{Path(args.geometry).stem}-{'optimized' if args.scan is None else 'scan'}")
        if args.output is None
        else args.output
    )
    checks.integer("--max-steps", args.max_steps, 1, 100_000)
    reporting.check_outputs(args, output, args.trajectory)
    require("geometric", "geometry", "optimising a geometry")
    from slaterint.pyscf.geometry.optimization import Step, stationary_point

    held = scan.constraints(args, mf.mol.molecule)
    if args.transition_state and (held or args.scan is not None):
        raise InputError("--transition-state takes no --constrain or --scan; start it from the top of a scan")
    if args.scan is not None:
        return scan.run(args, mf, held, output)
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
        best = stationary_point(
            method, args.convergence, args.max_steps, args.trajectory, watch, held, args.transition_state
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
    record["constraints"] = scan.listed(held)
    if args.transition_state and not failure:
        failure = _check_saddle(best, record, show)
    reporting.write_json(args, record)
    if failure:
        raise AccuracyError(f"{failure}. The last geometry is in {output}")
    return 0
