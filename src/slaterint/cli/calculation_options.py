"""The options that describe a calculation, in the groups that `--help` shows."""

import argparse
from typing import Any

from slaterint.basis.atoms import UNITS
from slaterint.cli import options, scheduler
from slaterint.integrals.two_electron import factor

SOLVENT_MODELS = ("c-pcm", "ief-pcm", "cosmo", "ss(v)pe", "smd")


def _add_common(parser: argparse.ArgumentParser, methods: str) -> None:
    parser.add_argument("-m", "--method", type=str.lower, default="hf", help=f"{methods} (default: hf)")
    parser.add_argument("--charge", type=int, help="of the molecule (default: as the file states, or 0)")
    parser.add_argument(
        "--spin",
        type=int,
        help="2S, the number of unpaired electrons (default: as the file states, or the lowest)",
    )
    parser.add_argument("--multiplicity", type=int, help="2S + 1, in place of --spin")
    parser.add_argument(
        "--solvent",
        metavar="NAME",
        help="a continuum around the molecule: a name such as water, or a permittivity",
    )
    parser.add_argument(
        "--x2c", action="store_true", help="scalar relativity, by the spin-free X2C Hamiltonian"
    )


def _add_speed(group: Any) -> None:
    factored = group.add_mutually_exclusive_group()
    factored.add_argument(
        "--density-fit",
        action="store_true",
        help="fit the two-electron integrals: the fastest way (the default without --basis)",
    )
    factored.add_argument(
        "--exact", action="store_true", help="use the exact two-electron integrals (the default with --basis)"
    )
    factored.add_argument(
        "--cholesky",
        action="store_true",
        help="use a low-rank factor that keeps each integral within a bound",
    )
    group.add_argument(
        "--cholesky-tol", type=float, metavar="TOL", help=f"that bound (default: {factor.DEFAULT_TOL:g})"
    )
    group.add_argument(
        "--grid",
        metavar="LEVEL",
        help="of DFT: a level from 0 to 9, or each atom's radial and angular points, as 99,590 (default: 3)",
    )
    group.add_argument(
        "--conv-tol",
        type=float,
        metavar="TOL",
        help="the SCF's convergence threshold, in hartree (default: 1e-10)",
    )
    group.add_argument(
        "--max-cycles", type=int, default=100, metavar="N", help="of the SCF (default: %(default)s)"
    )
    scheduler.add_option(group)


def _add_hamiltonian(group: Any) -> None:
    group.add_argument(
        "--dispersion",
        type=str.lower,
        metavar="NAME",
        help="a correction such as d3bj, d3zero or d4; or end the method's name with it, as in b3lyp-d3bj. "
        "none leaves out a functional's own",
    )
    group.add_argument(
        "--solvent-model", type=str.lower, choices=SOLVENT_MODELS, help=f"(default: {SOLVENT_MODELS[0]})"
    )
    group.add_argument(
        "--spin-orbit",
        action="store_true",
        help="X2C with spin-orbit coupling, over spinors: for hf or a functional",
    )
    group.add_argument(
        "--by-atoms",
        action="store_true",
        help="decouple X2C atom by atom, which is faster for a large molecule",
    )
    group.add_argument(
        "--point-charges",
        metavar="FILE",
        help="charges around the molecule, as lines of x y z q, a table with a heading, ORCA's .pc or xtb's pcharge",
    )
    group.add_argument(
        "--point-charge-unit",
        type=options.unit,
        choices=UNITS,
        help="of that file alone (default: as it states, or the geometry's)",
    )


def _add_state(group: Any) -> None:
    group.add_argument(
        "--restricted", action="store_true", help="ROHF or ROKS for an open shell, in place of UHF or UKS"
    )
    search = group.add_mutually_exclusive_group()
    search.add_argument(
        "--follow-instability",
        action="store_true",
        help="search for the lowest SCF state of a closed shell too, which may break its symmetry",
    )
    search.add_argument(
        "--no-stability",
        action="store_true",
        help="take the first SCF solution: open shells and metals otherwise get a search for the lowest",
    )
    group.add_argument("--configuration", metavar="TEXT", help="of one atom, to be held, such as '3d7 4s1'")
    group.add_argument(
        "--cusp",
        action="store_true",
        help="make every orbital obey Kato's cusp condition, as quantum Monte Carlo needs",
    )


def add_options(
    parser: argparse.ArgumentParser, methods: str, restart: bool = False, many: bool = False
) -> None:
    """The common ones come first, then the groups that the parser has already, and then the rest."""
    parser.usage = f"%(prog)s {'FILE [FILE ...] -o FILE' if many else 'FILE'} [options]"
    speed, hamiltonian, state, reading = (
        parser.add_argument_group(name) for name in ("speed and accuracy", "Hamiltonian", "state", "input")
    )
    options.add_molecule(parser, ("real", "cartesian"), reading, many)
    _add_common(parser, methods)
    if "mp2" in methods:
        parser.add_argument(
            "--frozen-core", action="store_true", help="leave the inner shells out of a correlated method"
        )
    if restart:
        parser.add_argument(
            "--restart",
            nargs="?",
            const=True,
            metavar="FILE",
            help="keep the progress in FILE, and go on from what is there (default: NAME-restart.chk, here)",
        )
    _add_speed(speed)
    _add_hamiltonian(hamiltonian)
    _add_state(state)
    parser.set_defaults(frozen_core=False)
