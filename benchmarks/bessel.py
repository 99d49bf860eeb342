"""`bessel_integral` beside one call of `scipy.special.kv`, and beside the older methods. One thread."""

import statistics

import numpy as np
import scipy.special
from common import best_seconds

from slaterint import bessel_integral
from slaterint.paper import comparison
from slaterint.paper.integral import METHODS

VALUES = 200_000


def against_kv(nu, n_gamma, n_x, lam, zeta1, zeta2, r2, v) -> tuple[float, float]:
    """Our time for one value, and its ratio to that of K_τ at the closed form's own arguments."""
    s = np.linspace(0.001, 0.999, VALUES)
    x = np.sqrt((zeta1**2 / s + zeta2**2 / (1 - s)) * (r2**2 * s * (1 - s) + v**2))
    order = abs(n_x + lam + 1 - n_gamma) / 2
    ours, theirs = best_seconds(
        lambda: bessel_integral(s, nu, n_gamma, n_x, lam, zeta1, zeta2, r2, v),
        lambda: scipy.special.kv(order, x),
    )
    return ours / VALUES, ours / theirs


def main() -> None:
    tables = {number: comparison.table(number) for number in (1, 2)}
    groups = {f"Table {number}": [row.arguments[1:] for row in rows] for number, rows in tables.items()}
    groups["r = -1: every fourth row of both, with λ = n_x"] = [
        (nu, n_gamma, n_x, n_x, *rest)
        for nu, n_gamma, n_x, _, *rest in (groups["Table 1"] + groups["Table 2"])[::4]
    ]
    print(f"`bessel_integral` on {VALUES:,} values of s, over one `scipy.special.kv` call on as many:\n")
    print("| Rows | Median ns a value | Least ratio | Median ratio | Greatest ratio |\n|---|---|---|---|---|")
    for name, rows in groups.items():
        seconds, ratios = zip(*(against_kv(*row) for row in rows), strict=True)
        spread = " | ".join(f"{pick(ratios):.3f}" for pick in (min, statistics.median, max))
        print(f"| {name} | {statistics.median(seconds) * 1e9:.0f} | {spread} |")

    print("\nEach method on the paper's tables, over the rows on which it converges:\n")
    print("| Table | Method | Converged | Worst error | µs a value | Time over the closed form's |")
    print("|---|---|---|---|---|---|")
    for number, rows in tables.items():
        for method, score in comparison.scores(rows, METHODS).items():
            cells = "- | - | -"
            if score.seconds is not None:
                cells = f"{score.worst_error:.0e} | {score.seconds * 1e6:.3g} | {score.ratio:.0f}"
            print(f"| {number} | `{method}` | {score.converged} of {len(rows)} | {cells} |")


if __name__ == "__main__":
    main()
