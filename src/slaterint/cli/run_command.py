"""`slaterint run`: a job in QCSchema."""

import argparse
import json
import os
import sys
from typing import Any

from slaterint.errors import InputError
from slaterint.readers.text import read_text
from slaterint.writers.output import check_writable, one_line, replacing


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "run",
        help="run a QCSchema input (needs PySCF and QCEngine)",
        description="Read an AtomicInput of QCSchema 1 or 2, and give its AtomicResult in the same version. A job that "
        "fails gives a FailedOperation, and the exit status 1.",
        epilog="example: slaterint run examples/water_job.json -o result.json",
    )
    parser.add_argument("job", help="a JSON file, or - for standard input")
    parser.add_argument("-o", "--output", metavar="FILE", help="(default: standard output)")
    parser.set_defaults(run=run)


def _read(name: str) -> dict[str, Any]:
    try:
        content = json.loads(sys.stdin.read() if name == "-" else read_text(name))
    except (ValueError, RecursionError) as error:
        raise InputError(
            str(error) if isinstance(error, InputError) else f"{name} is not valid JSON: {error}"
        ) from None
    if not isinstance(content, dict):
        raise InputError(f"{name} must hold one AtomicInput, as a JSON object")
    return content


def run(args: argparse.Namespace) -> int:
    if args.output is not None and str(check_writable(args.output)) == os.path.realpath(args.job):
        raise InputError(f"{args.output} is the input of this command; choose another name")
    import slaterint.qcengine

    result: dict[str, Any]
    try:
        job = _read(args.job)
    except InputError as error:
        result = {
            "success": False,
            "input_data": None,
            "error": {"error_type": "input_error", "error_message": str(error)},
        }
    else:
        result = slaterint.qcengine.as_json(job)
    text = json.dumps(result, indent=1)
    if args.output is None:
        print(text)
    else:
        with replacing(args.output) as draft:
            draft.write_text(f"{text}\n", encoding="utf-8")
        print(f"Wrote {args.output}")
    if not result["success"]:
        print(f"slaterint: error: {one_line(result['error']['error_message']):.500}", file=sys.stderr)
    return int(not result["success"])
