"""The option `--json`, and the tables that it replaces."""

import argparse
import json
from collections.abc import Callable
from typing import Any

from slaterint.cli import options
from slaterint.writers.output import replacing


def add_group(parser: argparse.ArgumentParser) -> Any:
    results = parser.add_argument_group("results")
    results.add_argument(
        "--json",
        nargs="?",
        const="-",
        metavar="FILE",
        help="print JSON in place of the tables, or write it to FILE",
    )
    return results


def printer(args: argparse.Namespace) -> Callable[..., None]:
    return (lambda *_, **__: None) if args.json == "-" else print


def check_outputs(args: argparse.Namespace, *outputs: str | None) -> None:
    options.check_outputs(args, None if args.json == "-" else args.json, *outputs)


def write_json(args: argparse.Namespace, record: dict[str, Any]) -> None:
    basis = {"basis": ", ".join(args.basis), "default_basis": args.default_basis}
    text = json.dumps(record | basis, indent=1, allow_nan=False)
    if args.json == "-":
        print(text)
    elif args.json is not None:
        with replacing(args.json) as draft:
            draft.write_text(f"{text}\n", encoding="utf-8")
        print(f"Wrote {args.json}")
