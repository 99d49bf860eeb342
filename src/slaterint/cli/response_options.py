"""The options of `slaterint scf` for g-tensors, spin-spin couplings and polarisabilities."""

import argparse
import itertools
import re
from typing import Any

from scipy.constants import physical_constants

from slaterint.cli import options
from slaterint.errors import InputError

EV = physical_constants["hartree-electron volt relationship"][0]
NANOMETRES = 1e9 / physical_constants["hartree-inverse meter relationship"][0]


def add_options(results: Any) -> None:
    results.add_argument("--g-tensor", action="store_true", help="of a radical, free of the gauge origin")
    results.add_argument(
        "--spin-spin",
        nargs="?",
        const="all",
        metavar="PAIRS",
        help="NMR couplings J, for pairs of atoms or elements such as 1-2,C-H (default: all)",
    )
    results.add_argument(
        "--polarizability",
        nargs="?",
        const="0",
        metavar="LIST",
        help="static, or at frequencies in hartree, eV or nm, as 0,0.1,2.5eV,589nm",
    )


def pairs(args: argparse.Namespace, mf: Any) -> list[tuple[int, int]]:
    from slaterint.pyscf.prop.spin_spin import chosen_pairs

    if args.spin_spin.lower() == "all":
        return chosen_pairs(mf, None)
    found = []
    for item in args.spin_spin.split(","):
        if not (match := re.fullmatch(r"(\w{1,9})\s*-\s*(\w{1,9})", item.strip(), re.ASCII)):
            raise InputError(f"--spin-spin must be a list such as 1-2,C-H, not {item!r:.40}")
        own = [
            (a, b)
            for a, b in itertools.product(
                *(options.atoms_named("--spin-spin", word, mf.mol.molecule) for word in match.groups())
            )
            if a != b
        ]
        if not own:
            raise InputError(f"--spin-spin {item.strip()} is not two different nuclei")
        found += own
    return chosen_pairs(mf, found)


def frequencies(args: argparse.Namespace) -> list[float]:
    """In hartree."""
    found = []
    for item in args.polarizability.split(","):
        match = re.fullmatch(
            r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(ev|nm)?", item.strip().lower(), re.ASCII
        )
        if not match or (match[2] == "nm" and not float(match[1])):
            raise InputError(f"--polarizability must be a list such as 0,0.1,2.5eV,589nm, not {item!r:.40}")
        value = float(match[1])
        if not match[2] and value > 100:
            raise InputError(
                f"--polarizability {value:g} would be in hartree; for a wavelength write {value:g}nm"
            )
        found.append(NANOMETRES / value if match[2] == "nm" else value / EV if match[2] else value)
    return found


def check(args: argparse.Namespace, mf: Any) -> None:
    """Before the SCF runs."""
    from slaterint.pyscf.prop import g_tensors, polarizabilities

    if args.g_tensor:
        g_tensors.check_g_tensor(mf)
    if args.spin_spin is not None:
        pairs(args, mf)
    for frequency in () if args.polarizability is None else frequencies(args):
        polarizabilities.check_polarizability(mf, frequency)
