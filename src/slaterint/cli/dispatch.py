"""Parses the command line, runs the subcommand, and turns its errors into one line."""

import argparse
import errno
import os
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from slaterint import __version__
from slaterint.cli import (
    basis_command,
    batch_command,
    compile_command,
    convert_command,
    cube_command,
    excite_command,
    frequencies_command,
    integrals_command,
    optimize_command,
    paper_command,
    run_command,
    scf_command,
    scheduler,
    terminal,
    three_center_command,
)
from slaterint.errors import AccuracyError, InputError, plain_interrupts
from slaterint.runtime import disk
from slaterint.runtime.extras import MissingExtra
from slaterint.writers.output import one_line

_COMMANDS = (
    scf_command,
    optimize_command,
    frequencies_command,
    excite_command,
    batch_command,
    run_command,
    cube_command,
    integrals_command,
    convert_command,
    three_center_command,
    basis_command,
    paper_command,
    compile_command,
)


class _Parser(argparse.ArgumentParser):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        # An abbreviation that works today would break when a flag with the same start is added.
        super().__init__(*args, **{"allow_abbrev": False, **kwargs})
        self._negative_number_matcher = re.compile(r"-\.?\d")  # argparse takes -1e-3 for a flag

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {one_line(message)} (see '{self.prog} --help')\n")


def _fail(message: object) -> int:
    print(f"slaterint: error: {one_line(str(message))}", file=sys.stderr)
    return 1


def _fail_in_system(error: OSError) -> int:
    try:
        sys.stdout.flush()
    except OSError:  # Python would try again as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    place = error.filename or ("cannot write standard output, or a temporary file" if is_full else None)
    return _fail(f"{place}: {disk.cause(error)}" if place else error)


def run(argv: Sequence[str] | None) -> int:
    """Run one command and return its exit status."""
    parser = _Parser(prog="slaterint", description="Quantum chemistry with Slater-type orbitals.")
    parser.add_argument("--version", action="version", version=f"slaterint {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for command in _COMMANDS:
        command.register(commands)
    args = parser.parse_args(argv)
    if "run" not in args:
        parser.print_help(sys.stderr)
        return 2
    try:
        address = getattr(args, "scheduler", None)
        with terminal.reporting(), plain_interrupts(), scheduler.connected(address) as args.executor:
            status = args.run(args)
        sys.stdout.flush()
        return status
    except (InputError, AccuracyError, MissingExtra, NotImplementedError) as error:
        return _fail(error)
    except MemoryError as error:
        return _fail(f"out of memory; use a smaller molecule or basis. {error}")
    except BrokenPipeError:  # as in `slaterint ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:  # standard output on a full disk, or a library's temporary file
        return _fail_in_system(error)
