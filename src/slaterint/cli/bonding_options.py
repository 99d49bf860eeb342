"""The options of `slaterint scf` for charges, bond orders and the interaction of fragments."""

import argparse
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from slaterint.cli import scf_tables
from slaterint.errors import InputError

_LEAST_SHOWN = 0.1  # of a bond order
_KCAL = 627.509474


def add_options(results: Any) -> None:
    results.add_argument("--hirshfeld", action="store_true", help="Hirshfeld's charges and spins")
    results.add_argument("--bond-orders", action="store_true", help="Mayer's")
    results.add_argument(
        "--fragments",
        nargs="+",
        metavar="ATOMS",
        help="their counterpoise-corrected interaction and its parts, as 1-3 4,5,6",
    )
    results.add_argument("--fragment-charges", type=int, nargs="+", metavar="Q", help="(default: 0 for each)")
    results.add_argument(
        "--fragment-spins",
        type=int,
        nargs="+",
        metavar="N",
        help="alpha less beta electrons (default: the least)",
    )


def _atoms(text: str, count: int) -> list[int]:
    found: list[int] = []
    for item in text.split(","):
        match = re.fullmatch(r"(\d{1,6})(?:-(\d{1,6}))?", item.strip(), re.ASCII)
        if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]) <= count:
            raise InputError(f"--fragments must list atoms from 1 to {count}, as 1-3 4,5,6, not {text!r:.40}")
        found += range(int(match[1]) - 1, int(match[2] or match[1]))
    return found


def fragments(args: argparse.Namespace, mf: Any) -> list:
    if args.fragments is None:
        if args.fragment_charges or args.fragment_spins:
            raise InputError("--fragment-charges and --fragment-spins have no effect without --fragments")
        return []
    from slaterint.pyscf.jobs.interaction import fragments_of

    if len(args.fragments) < 2:
        raise InputError("--fragments needs two lists of atoms or more, as 1-3 4,5,6")
    lists = [_atoms(text, mf.mol.natm) for text in args.fragments]
    return fragments_of(mf, lists, args.fragment_charges, args.fragment_spins)


def tables(args: argparse.Namespace, mf: Any, record: dict[str, Any]) -> Iterator[str]:
    """Add each result that was asked for to the record, and give its table."""
    from slaterint.pyscf.jobs.interaction import interaction_of
    from slaterint.pyscf.prop import bonding

    symbols = record["symbols"]
    if args.hirshfeld:
        charges, spins = (own.tolist() for own in bonding.charges_and_spins(mf))
        record |= {"hirshfeld_charges": charges, "hirshfeld_spins": spins}
        rows = scf_tables.by_atom(record, ["charge", "spin"], zip(charges, spins, strict=True), 4)
        yield "\n".join([f"\n{record['reference']} Hirshfeld populations", *rows])
    if args.bond_orders:
        record["bond_orders"] = (orders := bonding.bond_orders(mf)).tolist()
        pairs = np.argwhere(np.triu(np.abs(orders) >= _LEAST_SHOWN))
        lines = (f"{a + 1:4} {symbols[a]:<3}{b + 1:4} {symbols[b]:<3}{orders[a, b]:10.4f}" for a, b in pairs)
        yield "\n".join([f"\n{record['reference']} Mayer bond orders, from {_LEAST_SHOWN} on", *lines])
    if parts := fragments(args, mf):
        correlation = record["energy"] - record["energies"]["scf"]
        found = record["interaction_energy"] = interaction_of(
            mf, parts, args.method, args.frozen_core, correlation
        )
        lines = (f"{name:<20}{value:z18.8f}{value * _KCAL:z12.3f}" for name, value in found.items())
        yield "\n".join(
            [f"\n{'Interaction':<20}{'hartree':>18}{'kcal/mol':>12}  (counterpoise-corrected)", *lines]
        )
