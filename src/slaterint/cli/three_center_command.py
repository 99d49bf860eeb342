"""`slaterint three-center`: one integral, from quantum numbers, exponents and positions."""

import argparse
from typing import Any

from slaterint.basis.functions import STO, BFunction, Function
from slaterint.errors import InputError
from slaterint.paper.three_center import METHODS, three_center

_KINDS = {"slater": STO, "b": BFunction}
_XYZ = ("X", "Y", "Z")


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "three-center",
        help="one nuclear attraction integral, from quantum numbers, exponents and positions",
        description="Print the real and imaginary parts of the integral of conj(a) b / |r - point|, in "
        "hartree. Positions are in bohr. The harmonics are complex, with the Condon-Shortley phase. Slater "
        "functions are normalised, and B functions are not.",
        epilog="example: slaterint three-center -a 2 1 -1 1.5 -b 1 0 0 1 --center-b 0 0 1.4 --point 1 -2 0",
    )
    for name in "ab":
        parser.add_argument(
            f"-{name}",
            required=True,
            nargs=4,
            type=float,
            metavar=("N", "L", "M", "ZETA"),
            help=f"the quantum numbers and exponent of function {name}; a Slater function's N need not be whole",
        )
        parser.add_argument(
            f"--center-{name}",
            nargs=3,
            type=float,
            default=(0, 0, 0),
            metavar=_XYZ,
            help=f"the centre of {name} (default: the origin)",
        )
        parser.add_argument(
            f"--kind-{name}", type=str.lower, choices=_KINDS, help=f"of {name} alone, in place of --kind"
        )
    parser.add_argument(
        "--point", required=True, nargs=3, type=float, metavar=_XYZ, help="of the unit charge"
    )
    parser.add_argument(
        "--kind", type=str.lower, choices=_KINDS, default="slater", help="of both functions (default: slater)"
    )
    parser.add_argument(
        "--method",
        type=str.lower,
        choices=METHODS,
        default=METHODS[0],
        help="gaunt is the paper's sum taken literally, for whole N (default: closed-form)",
    )
    parser.add_argument(
        "--tol",
        type=float,
        default=1e-12,
        help="the error allowed, relative to the largest integral over all m (default: 1e-12)",
    )
    parser.set_defaults(run=run)


def _function(name: str, kind: str, numbers: list[Any], center: Any) -> Function:
    n, l, m, zeta = (int(x) if float(x).is_integer() and abs(x) < 1e9 else x for x in numbers)
    try:
        return _KINDS[kind](n, l, m, zeta, center)
    except InputError as error:
        raise InputError(f"function {name}: {error}") from None


def run(args: argparse.Namespace) -> int:
    a = _function("a", args.kind_a or args.kind, args.a, args.center_a)
    b = _function("b", args.kind_b or args.kind, args.b, args.center_b)
    value = three_center(a, b, args.point, method=args.method, tol=args.tol)
    print(f"{value.real + 0.0:.12e} {value.imag + 0.0:+.12e}i")
    return 0
