"""The `slaterint` command: one module for each subcommand, and no arithmetic.

Imports wait until `main` runs, so that it can catch Ctrl-C during them and limit the libraries' threads.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


def _guarded(argv: "Sequence[str] | None") -> int:
    from slaterint.cli.interrupts import Interrupts, ignore_at_exit

    def work() -> int:
        from slaterint.runtime import cores

        with cores.limiting_libraries():
            from slaterint.cli import dispatch

            interrupts.check()
            return dispatch.run(argv)

    interrupts = Interrupts()
    try:
        return interrupts.run(work)
    finally:
        if argv is None:
            ignore_at_exit()


def main(argv: "Sequence[str] | None" = None) -> int:
    """Run one command and return its exit status."""
    try:
        return _guarded(argv)
    except (KeyboardInterrupt, RuntimeError) as error:
        # Python 3.11 wraps an interrupt that lands in the making of a class.
        if isinstance(error, RuntimeError) and not isinstance(error.__cause__, KeyboardInterrupt):
            raise
        print("slaterint: error: interrupted; no file was left half written", file=sys.stderr)
        return 130
