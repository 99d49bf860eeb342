"""`slaterint integrals`: a molecule's one-electron matrices, in an .npz file."""

import argparse
import atexit
import gc
import time
from pathlib import Path
from typing import Any

import numpy as np

from slaterint.basis.shells import HARMONICS
from slaterint.cli import options, scheduler
from slaterint.integrals.one_electron.coulomb import nuclear_attraction
from slaterint.integrals.one_electron.moments import kinetic, overlap
from slaterint.integrals.tolerances import DEFAULT_TOL, TIGHTEST_TOL
from slaterint.molecule import Molecule
from slaterint.runtime import checks
from slaterint.writers.npz import basis_arrays, write_npz


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "integrals",
        help="write a molecule's overlap, kinetic and nuclear attraction matrices",
        description="Write a molecule's overlap, kinetic and nuclear attraction matrices, with function labels "
        "and the geometry, to a file that numpy.load opens. Results are in atomic units.",
        epilog="example: slaterint integrals examples/benzene.xyz --basis TZP -o benzene.npz",
    )
    options.add_molecule(parser, HARMONICS)
    parser.add_argument(
        "-o", "--output", help="the file to write (default: the geometry's name with .npz, here)"
    )
    parser.add_argument(
        "--tol", type=float, default=DEFAULT_TOL, help="the error bound (default: %(default)g)"
    )
    scheduler.add_option(parser)
    parser.set_defaults(run=run)


def _description(molecule: Molecule) -> dict[str, Any]:
    return {
        "labels": molecule.labels,
        "symbols": molecule.symbols,
        "coords": molecule.coords,
        "charges": molecule.charges,
        **({"nuclear_exponents": molecule.nuclear_exponents} if molecule.nucleus != "point" else {}),
        "nuclear_repulsion": molecule.nuclear_repulsion,
        "title": molecule.title,
        "shell_atom": molecule.shell_atoms,
        **basis_arrays(molecule.basis),
    }


def run(args: argparse.Namespace) -> int:
    atexit.register(gc.freeze)  # collecting Numba's objects at exit would take a fifth of a small job's time
    molecule, tol = options.read_molecule(args), checks.tolerance(args.tol, TIGHTEST_TOL)
    output = f"{Path(args.geometry).stem}.npz" if args.output is None else args.output
    options.check_outputs(args, output)
    basis = molecule.basis
    checks.room("three matrices", (len(basis), len(basis)), "use a smaller molecule or basis", copies=5)
    print(options.describe(molecule, args), flush=True)

    start = time.perf_counter()
    settings: dict[str, Any] = {"tol": tol, "executor": args.executor}
    matrices = {
        "overlap": overlap(basis, **settings),
        "kinetic": kinetic(basis, **settings),
        "nuclear_attraction": nuclear_attraction(
            basis, molecule.coords, molecule.charges, exponents=molecule.nuclear_exponents, **settings
        ),
    }
    seconds = time.perf_counter() - start
    write_npz(output, {**matrices, **_description(molecule), "basis": ", ".join(args.basis), "tol": tol})

    print(f"\n{'matrix':<20}{'shape':>12}{'trace':>22}{'largest size':>20}")
    for name, matrix in matrices.items():
        shape = " x ".join(map(str, matrix.shape))
        print(f"{name:<20}{shape:>12}{np.trace(matrix).real:>22.10f}{np.abs(matrix).max():>20.10f}")
    print(f"\nWrote {output} (atomic units, tol {tol:g}, {seconds:.2f} s)")
    return 0
