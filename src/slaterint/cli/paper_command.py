"""`slaterint paper`: the paper's tables, its comparison of methods, and its figure."""

import argparse
from typing import Any

from slaterint.paper import comparison
from slaterint.paper.integral import METHODS
from slaterint.writers import picture

_FIGURE_END = 35.0


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "paper",
        help="recompute the tables and the figure of the paper, and compare its methods",
        description="Recompute the two tables of Slevinsky and Safouhi, J. Math. Chem. 60, 1337 (2022), "
        "beside the printed values, and give each method's error and time on them.",
        epilog="example: slaterint paper --figure integrand.png",
    )
    parser.add_argument("--table", type=int, choices=(1, 2), help="only this table (default: both)")
    parser.add_argument(
        "--method",
        action="append",
        type=str.lower,
        choices=METHODS,
        help="compare only this method with the closed form; may be repeated (default: all)",
    )
    parser.add_argument(
        "--figure", metavar="FILE", help="also draw the integrand, as .png, .pdf or .svg (needs matplotlib)"
    )
    parser.set_defaults(run=run)


def _parameters(row: comparison.Row) -> str:
    s, *_, zeta1, zeta2, r2, v = row.arguments
    return f"s = {s:g}, zeta1 = {zeta1:g}, zeta2 = {zeta2:g}, R2 = {r2:g}, v = {v:g}"


def _print_values(rows: list[comparison.Row]) -> None:
    print(f"  nu n_gamma n_x lam {'computed':>22} {'printed':>22} difference {'printed, by MATLAB':>22}")
    for row in rows:
        value, difference = comparison.recomputed(row)
        orders = "{:4g} {:7g} {:3g} {:3g}".format(*row.arguments[1:5])
        print(f"{orders} {value:22.14e} {row.printed:22.14e} {difference:10.1e} {row.printed_matlab:22.14e}")


def _print_scores(rows: list[comparison.Row], methods: list[str]) -> None:
    print("\nmethod       converged  worst error  microseconds  time / closed form", flush=True)
    for method, score in comparison.scores(rows, methods).items():
        line = f"{method:<12} {f'{score.converged} of {len(rows)}':>9}"
        if score.seconds is not None:
            line += f" {score.worst_error:12.1e} {score.seconds * 1e6:13.3f} {score.ratio:19.0f}"
        print(line)


def _draw(figure: Any, path: str) -> None:
    row = comparison.table(2)[1]
    axes = figure.add_subplot()
    axes.plot(*comparison.integrand_curve(row, _FIGURE_END), linewidth=1.2)
    orders = r"$\nu$ = {:g}, $n_\gamma$ = {:g}, $n_x$ = {:g}, $\lambda$ = {:g}".format(*row.arguments[1:5])
    title = f"Table 2, row 2: {orders}\n{_parameters(row)}; I(s) = {comparison.recomputed(row)[0]:.6e}"
    axes.set(xlabel="x", ylabel="integrand of I(s)", xlim=(0, _FIGURE_END))
    axes.set_title(title, fontsize="medium")
    axes.grid(axis="y", linestyle="--", alpha=0.5)
    picture.save_figure(figure, path)


def run(args: argparse.Namespace) -> int:
    figure = None if args.figure is None else picture.new_figure(args.figure, (7, 4))
    methods = list(dict.fromkeys([METHODS[0], *(args.method or METHODS)]))
    for number in [args.table] if args.table else [1, 2]:
        rows = comparison.table(number)
        print(f"Table {number}: {_parameters(rows[0])}\n")
        _print_values(rows)
        _print_scores(rows, methods)
        print()
    print(
        "Errors are relative: the closed form's to the printed values, the others' to the closed form.\n"
        "Times are for one value in a batch, over the rows on which the method converged."
    )
    if figure is None:
        print("Add --figure integrand.png to draw the paper's figure.")
    else:
        _draw(figure, args.figure)
        print(f"Wrote {args.figure}")
    return 0
