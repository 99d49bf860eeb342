"""`slaterint basis`: list the built-in sets, show one, write it as JSON or in ADF's format, or optimise it."""

import argparse
import os
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from slaterint.basis import sets
from slaterint.basis.entries import checked_shells, shell_name
from slaterint.basis.relativity import relativity_notice
from slaterint.basis.shells import HARMONICS, AnyShell, Basis, Shell, component_labels
from slaterint.cli import exponents_command
from slaterint.errors import InputError
from slaterint.readers.basis import adf
from slaterint.readers.basis.choice import whole_set
from slaterint.readers.basis.json_basis import BasisSet, is_json
from slaterint.writers.adf_basis import adf_exponents, adf_text
from slaterint.writers.basis_file import write_basis
from slaterint.writers.output import new_folder, write_together


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "basis",
        help="list the built-in basis sets, show one, write it as JSON or ADF files, or optimise it",
        description="List the built-in basis sets, show one, write it as JSON or in ADF's format, or optimise "
        "its exponents for a molecule.",
        epilog="examples: slaterint basis list; slaterint basis show TZP C H; slaterint basis write TZP C H -o my; "
        "slaterint basis write Koga-minimal Fe -o my.json",
    )
    parser.set_defaults(run=_list)
    actions = parser.add_subparsers(title="actions", metavar="ACTION")
    actions.add_parser("list", help="the built-in sets, with their elements and citations (the default)")
    show = actions.add_parser("show", help="the shells and exponents of a set")
    write = actions.add_parser("write", help="a set as a JSON file, or as ADF basis files")
    for action, run in ((show, _show), (write, _write)):
        action.add_argument("name", help="a built-in set, a JSON or ADF basis file, or a folder of them")
        action.add_argument("elements", nargs="*", help="such as C H (default: all)")
        action.set_defaults(run=run)
    write.add_argument(
        "-o",
        "--output",
        help="a .json file; or for ADF's format a folder, to get one file for each element, or a file for one "
        "(default: print that)",
    )
    write.add_argument(
        "--harmonics",
        type=str.lower,
        choices=HARMONICS,
        help="to record in a .json file (default: the source's)",
    )
    exponents_command.register(actions)


def _list(_: argparse.Namespace) -> int:
    citations = list(dict.fromkeys(info.citation for info in sets.SETS.values()))
    print(f"{'set':<21}{'elements':<11}description")
    for name, info in sets.SETS.items():
        print(f"{name:<21}{sets.coverage(name):<11}{info.description} [{citations.index(info.citation) + 1}]")
    print("\nBefore any of them, aug- adds diffuse functions, and core- tight ones and a flexible core.")
    print("All are all-electron sets. Please cite:")
    for number, citation in enumerate(citations, start=1):
        print(f"[{number}] {citation}")
    return 0


def _chosen(args: argparse.Namespace, named: bool) -> Basis | BasisSet:
    """Unless the element must be `named`, an ADF file may go by its own name."""
    labels = [label.strip() for text in args.elements for label in text.split(",")]
    lone_file = not sets.find_set(args.name) and os.path.exists(args.name) and not os.path.isdir(args.name)
    if lone_file and not (labels or named or is_json(args.name)):
        return BasisSet({Path(args.name).name: list(checked_shells(args.name, adf.read_adf(args.name)))})
    return whole_set(args.name, labels)


def _shell_text(shell: AnyShell, placed: bool) -> str:
    place = f"  at {shell.center}" * placed
    if isinstance(shell, Shell):
        return f"  {shell_name(shell)}  {shell.zeta!r}{'  B function' * (shell.kind == 'b')}{place}"
    letter = shell_name(shell)
    terms = "".join(
        f"\n    {n}{letter}  {zeta!r:<12} {coefficient!r:>12}" for n, zeta, coefficient in shell.terms
    )
    return f"  {letter}  contracted, with exponents and coefficients{place}{terms}"


def _show(args: argparse.Namespace) -> int:
    chosen, name = _chosen(args, False), sets.find_set(args.name)
    print(f"{name}: {sets.described(name)}\n{sets.citation(name)}" if name else args.name)
    if chosen.harmonics:
        print(f"Harmonics: {chosen.harmonics}")
    groups = {"Basis": list(chosen.shells)} if isinstance(chosen, Basis) else chosen
    if notice := relativity_notice(groups):
        print(f"Note: {notice}")
    for label, shells in groups.items():
        size = sum(len(component_labels(shell.l, chosen.harmonics or "real")) for shell in shells)
        print(f"\n{label}: {size} functions")
        print("\n".join(_shell_text(shell, isinstance(chosen, Basis)) for shell in shells))
    return 0


def _write(args: argparse.Namespace) -> int:
    name = sets.find_set(args.name)
    source = f"{name}; {sets.citation(name)}" if name else args.name
    if (args.output or "").lower().endswith(".json"):
        write_basis(_chosen(args, True), args.output, harmonics=args.harmonics, title=source)
        print(f"Wrote {args.output}")
        return 0
    if args.harmonics:
        raise InputError("ADF's format cannot hold --harmonics; write a JSON file, as with -o basis.json")
    if isinstance(chosen := _chosen(args, False), Basis):
        raise InputError(
            "ADF's format cannot hold shells with centres; write a JSON file, as with -o basis.json"
        )
    texts = {
        label: adf_text(f"{label} ({source})", adf_exponents(label, shells, chosen.harmonics))
        for label, shells in chosen.items()
    }
    if args.output is None:
        if len(texts) > 1:
            raise InputError("an ADF file holds one element; name one, or give a folder with -o")
        print(*texts.values(), end="")
        return 0
    is_folder = len(texts) > 1 or os.path.isdir(args.output) or args.output.endswith(("/", os.sep))
    files = {Path(args.output, symbol if is_folder else ""): text for symbol, text in texts.items()}
    with new_folder(args.output) if is_folder else nullcontext():
        write_together(files)
    for path in files:
        print(f"Wrote {path}")
    return 0
