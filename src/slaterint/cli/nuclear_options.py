"""The options of `slaterint scf` for properties at the nuclei, and the tables of all properties."""

import argparse
import re
from collections.abc import Iterator
from typing import Any

from slaterint.basis.atoms import find_element
from slaterint.basis.isotopes import choose_isotopes
from slaterint.cli import calculation, response_options, scf_tables
from slaterint.errors import InputError
from slaterint.runtime import checks


def add_options(results: Any) -> None:
    results.add_argument(
        "--at-nuclei",
        action="store_true",
        help="the density, field gradient, and quadrupole and hyperfine couplings at each nucleus",
    )
    results.add_argument(
        "--mossbauer",
        action="store_true",
        help="the contact density and the quadrupole splitting of 57Fe, 119Sn, 125Te, 193Ir and 197Au",
    )
    results.add_argument(
        "--isotopes",
        metavar="LIST",
        help="for --at-nuclei and --spin-spin, as 2H,15N (default: the most abundant with that moment)",
    )
    results.add_argument(
        "--giao",
        action="store_true",
        help="NMR shielding with gauge-including orbitals, for a closed shell",
    )
    results.add_argument(
        "--reference-shielding",
        metavar="LIST",
        help="in ppm, as H=31.7,C=184.1, from the same method: chemical shifts count from these",
    )
    results.add_argument(
        "--nmr", action="store_true", help="RHF shielding with one gauge origin, on which it depends"
    )
    results.add_argument(
        "--gauge-origin",
        type=float,
        nargs=3,
        metavar=("X", "Y", "Z"),
        help="for --nmr, in the geometry's unit (default: the centre of nuclear charge)",
    )
    response_options.add_options(results)


def _by_element(
    flag: str, text: str | None, pattern: str, example: str, symbols: tuple[str, ...], spare: bool = False
) -> dict[str, str]:
    """With `spare`, some of the elements may be absent."""
    found: dict[str, str] = {}
    for item in [] if text is None else text.split(","):
        match = re.fullmatch(pattern, item.strip(), re.ASCII)
        if not match or not (element := find_element(match["element"])):
            raise InputError(f"{flag} must be a list such as {example}, not {item!r:.40}")
        if element.symbol in found:
            raise InputError(f"{flag} names {element.symbol} twice")
        found[element.symbol] = match["value"]
    absent = [symbol for symbol in found if symbol not in symbols]
    if absent and (not spare or len(absent) == len(found)):
        raise InputError(f"{flag} names {absent[0]}, which is not in the molecule")
    return {symbol: value for symbol, value in found.items() if symbol in symbols}


def _isotopes(args: argparse.Namespace, mf: Any) -> dict[str | int, int]:
    pattern = r"(?P<value>\d{1,3})-?(?P<element>[A-Za-z]+)"
    found = _by_element("--isotopes", args.isotopes, pattern, "2H,15N", mf.mol.molecule.symbols)
    return {symbol: int(mass) for symbol, mass in found.items()}


def _references(args: argparse.Namespace, mf: Any) -> dict[str, float]:
    pattern = r"\d*(?P<element>[A-Za-z]+)\s*=\s*(?P<value>[-+]?(?:\d{1,6}\.?\d*|\.\d+))"
    found = _by_element(
        "--reference-shielding",
        args.reference_shielding,
        pattern,
        "H=31.7,C=184.1",
        mf.mol.molecule.symbols,
        True,
    )
    return {symbol: float(value) for symbol, value in found.items()}


def check(args: argparse.Namespace, mf: Any) -> None:
    """Before the SCF runs."""
    from slaterint.pyscf.jobs import properties
    from slaterint.pyscf.prop import couplings, mossbauer_nuclei, nuclei, shielding

    response_options.check(args, mf)
    if args.at_nuclei:
        if properties.has_contact_density(mf):
            nuclei.check_density_at_nuclei(mf)
        nuclei.check_field_gradient(mf)
        if mf.mol.spin:
            couplings.check_hyperfine(mf)
    if args.mossbauer:
        mossbauer_nuclei.check_mossbauer(mf)
    if args.isotopes is not None and not args.at_nuclei and args.spin_spin is None:
        raise InputError("--isotopes has no effect without --at-nuclei or --spin-spin")
    choose_isotopes(mf.mol.molecule._atoms, _isotopes(args, mf), 0.5)
    if args.giao:
        if mf.mol.spin and mf.mol.nelectron > 1:
            raise InputError("--giao needs a closed shell: spin 0")
        shielding.check_method(mf, True)
    elif args.nmr and (mf.mol.spin or mf.istype("RKS")):
        raise InputError(
            "--nmr needs closed-shell Hartree-Fock: spin 0, and no functional; --giao takes a functional"
        )
    elif args.nmr:
        shielding.check_method(mf, False)
    if args.gauge_origin is not None:
        checks.point("--gauge-origin", args.gauge_origin)
        if args.giao or not args.nmr:
            raise InputError(
                f"--gauge-origin has no effect {'with --giao' if args.giao else 'without --nmr'}"
            )
    if _references(args, mf) and not (args.nmr or args.giao):
        raise InputError("--reference-shielding has no effect without --giao or --nmr")


def tables(args: argparse.Namespace, mf: Any, record: dict[str, Any]) -> Iterator[str]:
    """Add each property that was asked for to the record, and give its table."""
    from slaterint.pyscf.jobs import properties
    from slaterint.pyscf.prop.multiplet import multiplet_of

    is_turned = mf.istype("GHF") and mf.mol.spin and (args.at_nuclei or args.g_tensor)
    multiplet = multiplet_of(mf) if is_turned else None
    if args.at_nuclei:
        record |= properties.at_nuclei(mf, _isotopes(args, mf), multiplet)
        yield "\n".join(scf_tables.at_nuclei(record))
    elif args.mossbauer:
        record |= properties.mossbauer(mf)
    if "mossbauer" in record:
        yield "\n".join(scf_tables.mossbauer(record))
    if args.nmr or args.giao:
        origin = args.gauge_origin and calculation.in_bohr(args, args.gauge_origin)
        record |= properties.shielding(mf, origin, args.giao, _references(args, mf))
        yield "\n".join(scf_tables.shielding(record))
    if args.spin_spin is not None:
        record |= properties.spin_spin_couplings(mf, _isotopes(args, mf), response_options.pairs(args, mf))
        yield "\n".join(scf_tables.spin_spin(record))
    if args.g_tensor:
        record |= properties.g_tensor(mf, multiplet)
        yield "\n".join(scf_tables.g_tensor(record))
    if args.polarizability is not None:
        record |= properties.polarizabilities(mf, response_options.frequencies(args))
        yield "\n".join(scf_tables.polarizability(record))
