"""`slaterint excite`: excited states, K-edges and core ionisation energies."""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np

from slaterint.basis.default import CORRELATED
from slaterint.cli import calculation, calculation_options, options, reporting
from slaterint.cli.response_options import EV, NANOMETRES
from slaterint.errors import InputError
from slaterint.runtime import checks
from slaterint.writers import picture, spectrum


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "excite",
        help="excited states and their spectrum, K-edges and core ionisation (needs PySCF)",
        description="Compute vertical excitations by TDDFT, or by TDHF without a functional.",
        epilog="example: slaterint excite examples/water.xyz -b aug-cSTO-TZ -m pbe0 --density-fit --plot uv.png",
    )
    own = parser.add_argument_group("states")
    own.add_argument("--states", type=int, metavar="N", help="how many (default: 5)")
    own.add_argument("--tda", action="store_true", help="the Tamm-Dancoff approximation")
    own.add_argument("--triplets", action="store_true", help="of a closed shell, in place of its singlets")
    own.add_argument(
        "--core", metavar="ATOMS", help="excite only the 1s electrons of these, as O or 1,3: a K-edge"
    )
    own.add_argument(
        "--ionize", action="store_true", help="with --core: each atom's 1s ionisation energy, by delta-SCF"
    )
    results = reporting.add_group(parser)
    results.add_argument("--plot", metavar="FILE", help="draw the spectrum, as .png, .pdf or .svg")
    calculation_options.add_options(parser, "hf, or a functional such as pbe0", restart=True)
    parser.set_defaults(run=run)


def _hole(record: dict[str, Any], transition: dict[str, Any]) -> str:
    atoms = "/".join(f"{record['symbols'][atom]}{atom + 1}" for atom in transition["atoms"] or ())
    return f"{transition['from'] + 1}{f' ({atoms} 1s)' if atoms else ''}"


def _tables(record: dict[str, Any]) -> Iterator[str]:
    if "ionization_energies" in record:
        yield f"\n1s ionisation by delta-SCF\nAtom{'eV':>16}"
        for atom, energy in zip(record["core_atoms"], record["ionization_energies"], strict=True):
            yield f"{atom + 1:4} {record['symbols'][atom]:<3}{energy * EV:12.3f}"
        return
    kind = {1: "singlets", 3: "triplets", None: "states"}[record["excited_multiplicity"]]
    yield f"\n{record['approximation']} {kind}. The highest occupied orbital is {record['homo'] + 1}"
    yield f"State{'eV':>11}{'nm':>10}{'strength':>11}  leading transitions"
    rows = zip(
        record["excitation_energies"], record["oscillator_strengths"], record["transitions"], strict=True
    )
    for number, (energy, strength, transitions) in enumerate(rows, 1):
        leading = ", ".join(
            f"{_hole(record, own)} -> {own['to'] + 1}{' ' + own['spin'] if own['spin'] else ''} ({own['weight']:.0%})"
            for own in transitions[:3]
        )
        yield f"{number:5}{energy * EV:11.4f}{NANOMETRES / energy:10.2f}{strength:z11.5f}  {leading}"
    if record["core_atoms"]:
        yield "Linear response misplaces an edge by 10 eV or so: shift these as a whole, or compare --ionize."


def _core(args: argparse.Namespace, molecule: Any) -> list[int]:
    words = [] if args.core is None else args.core.split(",")
    atoms = sorted({atom for word in words for atom in options.atoms_named("--core", word.strip(), molecule)})
    if any(molecule.charges[atom] < 3 for atom in atoms):
        raise InputError("--core needs atoms from lithium on; hydrogen and helium have no core")
    if args.ionize and not atoms:
        raise InputError("--ionize needs --core, to say which atoms")
    if args.ionize and (args.tda or args.triplets or args.states is not None or args.plot):
        raise InputError("--tda, --triplets, --states and --plot have no effect with --ionize")
    return atoms


def run(args: argparse.Namespace) -> int:
    if args.method in CORRELATED:
        raise InputError(f"excited states are for hf and functionals, not {args.method}")
    states = checks.integer("--states", 5 if args.states is None else args.states, 1, 10_000)
    mf, show = calculation.prepare(args, geometries=lambda _: 1 + states), reporting.printer(args)
    core = _core(args, mf.mol.molecule)
    reporting.check_outputs(args, args.plot)
    figure = None if args.plot is None else picture.new_figure(args.plot, (8, 4))
    from slaterint.pyscf.jobs import core_holes, excitations, report

    excitations.check_reference(mf, args.triplets)
    show(calculation.describe(mf, args), flush=True)
    calculation.check_converged(calculation.resume(args, mf).run())
    record = report.setting(mf, args.method) | report.results(mf, {}) | {"homo": max(mf.mol.nelec) - 1}
    if args.ionize:
        record |= core_holes.core_ionisation(mf, core)
    else:
        record |= excitations.excitations(mf, states, args.tda, args.triplets, core)
    show(
        f"\n{record['reference']} energy {record['energy']:.8f} hartree",
        *_tables(record),
        sep="\n",
        flush=True,
    )
    reporting.write_json(args, record)
    if figure is not None:
        title = f"{mf.mol.molecule.formula}, {record['approximation']}-{args.method.upper()}/{', '.join(args.basis)}"
        energies, strengths = (
            np.array(record[key]) for key in ("excitation_energies", "oscillator_strengths")
        )
        spectrum.draw_absorption(figure, title, energies * EV, strengths)
        picture.save_figure(figure, args.plot)
        show(f"Wrote {args.plot}")
    return 0
