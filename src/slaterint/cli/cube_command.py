"""`slaterint cube`: the density, an orbital or the electrostatic potential on a grid."""

import argparse
from pathlib import Path
from typing import Any

from slaterint.cli import calculation, calculation_options, options
from slaterint.errors import InputError
from slaterint.runtime import checks
from slaterint.writers import cube, picture


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "cube",
        help="write the density, an orbital or the electrostatic potential as a cube file (needs PySCF)",
        description="Run an SCF, and write its density, one orbital or the total electrostatic potential as a "
        "Gaussian cube file, in atomic units.",
        epilog="example: slaterint cube examples/water.xyz --basis TZP --quantity potential --plot water.png",
    )
    grid = parser.add_argument_group("the cube")
    grid.add_argument(
        "-q",
        "--quantity",
        default="density",
        help="density (the default); potential; or an orbital: homo, lumo+1, homo:beta, or its number from 1",
    )
    grid.add_argument("-o", "--output", help="the file to write (default: GEOMETRY_QUANTITY.cube, here)")
    grid.add_argument(
        "--points",
        type=int,
        nargs="+",
        default=[cube.DEFAULT_POINTS],
        metavar="N",
        help=f"on each axis: one count, or three (default: {cube.DEFAULT_POINTS})",
    )
    grid.add_argument(
        "--margin",
        type=float,
        default=cube.DEFAULT_MARGIN,
        help="around the atoms, in bohr (default: %(default)g)",
    )
    plot = parser.add_argument_group("the picture")
    plot.add_argument(
        "--plot", metavar="FILE", help="also draw one plane, as .png, .pdf or .svg (needs matplotlib)"
    )
    plot.add_argument(
        "--plane",
        type=str.lower,
        choices=picture.PLANES,
        default="atoms",
        help="through the centre of the atoms (default: atoms, the plane nearest to them all, "
        "or one across it if that is nodal)",
    )
    plot.add_argument("--offset", type=float, default=0.0, help="move the plane along its normal, in bohr")
    calculation_options.add_options(parser, "hf, or a functional such as b3lyp", restart=True)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from slaterint.pyscf.io import cubes
    from slaterint.pyscf.jobs import methods
    from slaterint.pyscf.mole import results

    if args.method in methods.CORRELATED:
        raise InputError(
            f"cube takes hf or a functional, not {args.method}; write_cube in Python takes any density"
        )
    if args.plot is None and (args.plane != "atoms" or args.offset):
        raise InputError("--plane and --offset have no effect without --plot")
    quantity, offset = (
        cubes.check_quantity(args.quantity),
        checks.number("--offset", args.offset, -1000, 1000),
    )
    mf = calculation.prepare(args)
    molecule, output = mf.mol.molecule, args.output
    if output is None:
        output = f"{Path(args.geometry).stem}_{quantity.replace(':', '_')}.cube"
    options.check_outputs(args, output, args.plot)
    grid = cube.make_grid(molecule, args.points, args.margin, results.all_charges(mf)[0])
    figure = None if args.plot is None else picture.new_figure(args.plot, (6.2, 5.0))

    print(calculation.describe(mf, args), flush=True)
    calculation.check_converged(calculation.resume(args, mf).run())
    print(f"Energy    {mf.e_tot:.8f} hartree", flush=True)
    label, function = cubes.quantity_in_space(mf, quantity)
    cube.write_cube(output, molecule, grid, label, function)
    print(f"\nWrote {output} ({label.lower()}, {' x '.join(map(str, grid.counts))} points)")
    if figure is not None:
        picture.draw_plane(figure, molecule, label, function, args.plane, offset, args.margin)
        picture.save_figure(figure, args.plot)
        print(f"Wrote {args.plot}")
    return 0
