"""`slaterint frequencies`: harmonic vibrations, the infrared spectrum and thermochemistry."""

import argparse
from collections.abc import Iterator
from typing import Any

from slaterint.cli import calculation, moving, options, reporting
from slaterint.thermo import ideal_gas
from slaterint.writers import picture, spectrum

_JOULES_PER_MOLE = 2625499.639479  # in a hartree (CODATA 2022)


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "frequencies",
        help="harmonic frequencies, infrared intensities and thermochemistry (needs PySCF)",
        description="Compute the vibrations at a geometry that was optimised with the same method and basis. "
        "Masses are those of the commonest isotopes; name an atom D or T for the others of hydrogen.",
        epilog="example: slaterint frequencies best.xyz --method b3lyp --plot ir.png",
    )
    own = parser.add_argument_group("thermochemistry")
    own.add_argument("--temperature", type=float, default=298.15, help="in K (default: %(default)s)")
    own.add_argument("--pressure", type=float, default=101325.0, help="in Pa (default: %(default)g)")
    own.add_argument(
        "--low-modes",
        nargs="?",
        const="grimme",
        type=str.lower,
        choices=ideal_gas.LOW_MODES,
        help="correct the entropy of modes below 100/cm: as free rotors (grimme, the default), or raised to that",
    )
    own.add_argument("--masses", type=float, nargs="+", metavar="M", help="one for each atom, in daltons")
    own.add_argument(
        "--symmetry-number", type=int, metavar="N", help="of the rotations (default: from the geometry)"
    )
    results = reporting.add_group(parser)
    results.add_argument("--plot", metavar="FILE", help="draw the infrared spectrum, as .png, .pdf or .svg")
    moving.add_options(parser, restart=True)
    parser.set_defaults(run=run)


def _tables(record: dict[str, Any]) -> Iterator[str]:
    pairs = zip(record["symbols"], record["masses_dalton"], strict=True)
    yield "Masses    " + ", ".join(dict.fromkeys(f"{symbol} {mass:.6f}" for symbol, mass in pairs if mass))
    yield f"\nLargest force {record['largest_force']:.1e} hartree/bohr"
    intensities = record["intensities_km_per_mol"]
    if record["wavenumbers_per_cm"]:
        yield f"\nMode{'wave number, 1/cm':>20}{'reduced mass':>15}" + f"{'infrared, km/mol':>19}" * bool(
            intensities
        )
    for mode, wavenumber in enumerate(record["wavenumbers_per_cm"]):
        yield (
            f"{mode + 1:4}{wavenumber:20.1f}{record['reduced_masses_dalton'][mode]:15.4f}"
            + (f"{intensities[mode]:19.2f}" if intensities else "")
            + "  imaginary" * (wavenumber < 0)
        )
    if intensities is None:
        yield f"There are no intensities for {record['method']}."
    heat = record["thermochemistry"]
    yield (
        f"\nIdeal gas at {heat['temperature']:g} K and {heat['pressure']:g} Pa, "
        f"symmetry number {heat['symmetry_number']}"
        + (f", with {low.title()}'s entropy for low modes" if (low := record["low_modes"]) else "")
    )
    yield f"{'electronic energy':<20}{record['energy']:18.8f} hartree"
    for name, key in (
        ("zero-point energy", "zero_point_energy"),
        ("enthalpy", "enthalpy"),
        ("Gibbs energy", "gibbs_energy"),
    ):
        yield f"{name:<20}{heat[key]:18.8f} hartree"
    for name, key in (("entropy", "entropy"), ("heat capacity, Cp", "heat_capacity")):
        yield f"{name:<20}{heat[key] * _JOULES_PER_MOLE:18.3f} J/(mol K)"


def run(args: argparse.Namespace) -> int:
    mf, show = calculation.prepare(args, True, lambda atoms: 6 * atoms), reporting.printer(args)
    reporting.check_outputs(args, args.plot)
    figure = None if args.plot is None else picture.new_figure(args.plot, (8, 4))
    from slaterint.pyscf.geometry import harmonic

    conditions = ideal_gas.conditions(args.temperature, args.pressure, args.symmetry_number)
    harmonic.nuclear_masses(mf.mol.molecule, args.masses)
    method, record = moving.start(args, mf)
    found = harmonic.vibrations(method, args.masses, restart=options.restart_file(args))
    record |= {
        "energy": found.energy,
        "largest_force": found.largest_force,
        "masses_dalton": found.masses.tolist(),
        "wavenumbers_per_cm": found.wavenumbers.tolist(),
        "reduced_masses_dalton": found.reduced_masses.tolist(),
        "intensities_km_per_mol": None if found.intensities is None else found.intensities.tolist(),
        "low_modes": args.low_modes,
        "modes": found.modes.tolist(),
        "thermochemistry": found.thermochemistry(*conditions, low_modes=args.low_modes),
    }
    show(*_tables(record), sep="\n", flush=True)
    reporting.write_json(args, record)
    if figure is not None:
        title = f"{mf.mol.molecule.formula}, {args.method.upper()}/{', '.join(args.basis)}"
        spectrum.draw_spectrum(figure, title, found.wavenumbers, found.intensities)
        picture.save_figure(figure, args.plot)
        show(f"Wrote {args.plot}")
    return 0
