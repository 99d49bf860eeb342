"""The options of `slaterint optimize` for constraints and relaxed scans."""

import argparse
import os
import re
import sys
from typing import Any

import numpy as np

from slaterint.basis.atoms import BOHR
from slaterint.cli import moving, reporting
from slaterint.errors import AccuracyError, InputError
from slaterint.writers import xyz

Held = dict[tuple[int, ...], float | None]

_NUMBER, _ATOMS = r"[-+]?(?:\d+\.?\d*|\.\d+)", r"\d{1,6}(?:[,-]\d{1,6}){0,3}"
_KCAL = 627.509474


def add_options(group: Any) -> None:
    group.add_argument(
        "--constrain",
        action="append",
        metavar="ATOMS[=VALUE]",
        help="hold an atom (3), a distance (1,2=1.5), an angle (1,2,3=109) or a dihedral angle, in angstrom and "
        "degrees; without a value, as it is. It may be repeated",
    )
    group.add_argument(
        "--scan",
        metavar="ATOMS=FROM:TO:POINTS",
        help="a relaxed scan of such a coordinate, as 1,2,3,4=0:180:7",
    )


def _atoms(text: str, count: int) -> tuple[int, ...]:
    atoms = tuple(int(word) - 1 for word in re.split("[,-]", text))
    if not all(0 <= atom < count for atom in atoms):
        raise InputError(f"the atoms {text} are not all among 1 to {count}")
    return atoms


def _in_atomic_units(atoms: tuple[int, ...], value: float) -> float:
    return value / BOHR if len(atoms) == 2 else value


def constraints(args: argparse.Namespace, molecule: Any) -> Held:
    from slaterint.pyscf.geometry.constraints import checked

    found: Held = {}
    for text in args.constrain or ():
        if not (match := re.fullmatch(f"({_ATOMS})(?:=({_NUMBER}))?", text.replace(" ", ""), re.ASCII)):
            raise InputError(f"--constrain must be such as 3, 1,2 or 1,2,3=109.5, not {text!r:.40}")
        if (atoms := _atoms(match[1], len(molecule.coords))) in found:
            raise InputError(f"--constrain names {match[1]} twice")
        found[atoms] = None if match[2] is None else _in_atomic_units(atoms, float(match[2]))
    return checked(molecule, found)


def listed(held: Held) -> list[dict[str, Any]]:
    return [{"atoms": list(atoms), "value": value} for atoms, value in held.items()]


def _points(args: argparse.Namespace, molecule: Any, held: Held) -> list[tuple[float, Held]]:
    """Each value as the user counts it, with all the constraints there."""
    from slaterint.pyscf.geometry.constraints import checked

    match = re.fullmatch(
        rf"({_ATOMS})=({_NUMBER}):({_NUMBER}):(\d{{1,4}})", args.scan.replace(" ", ""), re.ASCII
    )
    if not match or int(match[4]) < 2:
        raise InputError(
            f"--scan must be such as 1,2=1.0:2.0:11, with two points or more, not {args.scan!r:.40}"
        )
    if (atoms := _atoms(match[1], len(molecule.coords))) in held:
        raise InputError(f"--scan and --constrain both name {match[1]}")
    values = np.linspace(float(match[2]), float(match[3]), int(match[4])).tolist()
    return [(value, checked(molecule, held | {atoms: _in_atomic_units(atoms, value)})) for value in values]


def _relaxed(
    args: argparse.Namespace, method: Any, wanted: list[tuple[float, Held]], output: str, frames: list[str]
) -> list[dict[str, Any]]:
    """Each point starts from the last. One that does not converge is marked, and the scan goes on."""
    from slaterint.pyscf.geometry.optimization import NotConverged, optimize_geometry

    found, log = list[dict[str, Any]](), sys.stderr if args.json == "-" else sys.stdout
    print(f"\nPoint{'value':>12}{'energy, hartree':>20}{'kcal/mol':>12}", file=log)
    for number, (value, held) in enumerate(wanted, 1):
        try:
            method, converged = (
                optimize_geometry(
                    method, convergence=args.convergence, max_steps=args.max_steps, constraints=held
                ),
                True,
            )
        except NotConverged as error:
            if error.last is None:
                raise AccuracyError(f"the scan stopped at point {number}: {error}") from None
            method, converged = error.last, False
        molecule, energy = method.mol.molecule, float(method.e_tot)
        found.append(
            {"value": value, "energy": energy, "converged": converged, "coords": molecule.coords.tolist()}
        )
        frames.append(
            xyz.frame(
                molecule, value=f"{value:g}", energy_hartree=f"{energy:.10f}", converged="FT"[converged]
            )
        )
        xyz.write_frames(output, frames)
        relative = (energy - found[0]["energy"]) * _KCAL
        print(
            f"{number:5}{value:12.4f}{energy:20.8f}{relative:z12.3f}{'  not converged' * (not converged)}",
            file=log,
            flush=True,
        )
    return found


def run(args: argparse.Namespace, mf: Any, held: Held, output: str) -> int:
    if args.trajectory is not None:
        raise InputError("--trajectory has no effect with --scan, whose output has every point")
    wanted = _points(args, mf.mol.molecule, held)
    method, record = moving.start(args, mf)
    frames: list[str] = []
    try:
        found = _relaxed(args, method, wanted, output, frames)
    except KeyboardInterrupt:
        if frames:
            print(f"The points up to {wanted[len(frames) - 1][0]:g} are in {output}", file=sys.stderr)
        raise
    failed = sum(not own["converged"] for own in found)
    reporting.printer(args)(f"\nWrote {output}")
    if 0 < (top := int(np.argmax([own["energy"] for own in found]))) < len(found) - 1:
        xyz.write_frames(path := moving.free_name(f"{os.path.splitext(output)[0]}-top"), [frames[top]])
        reporting.printer(args)(f"Wrote {path}: the highest point, a start for --transition-state")
    reporting.write_json(args, record | {"converged": not failed, "constraints": listed(held), "scan": found})
    if failed:
        raise AccuracyError(
            f"{failed} of the scan's points did not converge; raise --max-steps, or take more points"
        )
    return 0
