"""`slaterint basis`: list the built-in sets, show one, or write it in ADF's format."""

import argparse
import os
from pathlib import Path
from typing import Any

from slaterint.basis import sets
from slaterint.basis.atoms import make_atom
from slaterint.basis.shells import L_LETTERS
from slaterint.errors import InputError
from slaterint.readers import adf
from slaterint.readers.basis_choice import shells_of
from slaterint.writers.adf_basis import adf_text
from slaterint.writers.output import check_writable, replacing


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "basis",
        help="list the built-in basis sets, show one, or write it as ADF files",
        description="List the built-in basis sets, show one, or write it in ADF's format.",
        epilog="examples: slaterint basis list; slaterint basis show TZP C H; slaterint basis write TZP C H -o my",
    )
    parser.set_defaults(run=_list)
    actions = parser.add_subparsers(title="actions", metavar="ACTION")
    actions.add_parser("list", help="the built-in sets, with their elements and citations (the default)")
    show = actions.add_parser("show", help="the shells and exponents of a set")
    write = actions.add_parser("write", help="a set as ADF basis files")
    for action, run in ((show, _show), (write, _write)):
        action.add_argument("name", help="a built-in set, an ADF basis file, or a folder of them")
        action.add_argument("elements", nargs="*", help="such as C H (default: all)")
        action.set_defaults(run=run)
    write.add_argument(
        "-o",
        "--output",
        help="a folder, to get one file for each element; or a file for one (default: print it)",
    )


def _list(_: argparse.Namespace) -> int:
    citations = list(dict.fromkeys(info.citation for info in sets.SETS.values()))
    print(f"{'set':<6}{'elements':<10}description")
    for name, info in sets.SETS.items():
        print(f"{name:<6}{sets.coverage(name):<10}{info.description} [{citations.index(info.citation) + 1}]")
    print("\nAll are all-electron sets. Please cite:")
    for number, citation in enumerate(citations, start=1):
        print(f"[{number}] {citation}")
    return 0


def _chosen(args: argparse.Namespace) -> dict[str, sets.Exponents]:
    elements = [make_atom(label, (0, 0, 0)).element for text in args.elements for label in text.split(",")]
    if not elements:
        if args.name.upper() in sets.SETS or not os.path.exists(args.name):
            return sets.built_in(args.name)
        if not (path := Path(args.name)).is_dir():
            return {path.name: adf.read_adf(path)}
        elements = sorted(set(filter(None, map(adf.named_element, path.iterdir()))))
        if not elements:
            raise InputError(f"{path} has no file that is named for an element, such as O or O.basis")
    return {element.symbol: shells_of(args.name, element) for element in elements}


def _show(args: argparse.Namespace) -> int:
    chosen, info = _chosen(args), sets.SETS.get(args.name.upper())
    print(f"{args.name.upper()}: {info.description}\n{info.citation}" if info else args.name)
    for symbol, shells in chosen.items():
        print(f"\n{symbol}: {sum(2 * l + 1 for _, l, _ in shells)} functions")
        print("\n".join(f"  {n}{L_LETTERS[l]}  {zeta!r}" for n, l, zeta in shells))
    return 0


def _write(args: argparse.Namespace) -> int:
    info = sets.SETS.get(args.name.upper())
    source = f"{args.name.upper()}; {info.citation}" if info else args.name
    texts = {symbol: adf_text(f"{symbol} ({source})", shells) for symbol, shells in _chosen(args).items()}
    if args.output is None:
        if len(texts) > 1:
            raise InputError("an ADF file holds one element; name one, or give a folder with -o")
        print(*texts.values(), end="")
        return 0
    files = {Path(args.output): text for text in texts.values()}
    if len(texts) > 1 or os.path.isdir(args.output) or args.output.endswith(("/", os.sep)):
        try:
            os.makedirs(args.output, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {args.output}: {error.strerror}") from None
        files = {Path(args.output, symbol): text for symbol, text in texts.items()}
    for path in files:
        check_writable(path)
    for path, text in files.items():
        with replacing(path) as draft:
            draft.write_text(text, encoding="utf-8")
        print(f"Wrote {path}")
    return 0
