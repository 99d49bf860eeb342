"""Error against time for `potential`: ours by `tol`, and libcint's on Gaussian expansions of 3 to 30 terms."""

import functools

import numpy as np
from common import (
    ROOT,
    best_seconds,
    fitted_coefficients,
    gaussian_mole,
    molecule,
    scattered_points,
    table,
    threads,
)
from matplotlib.figure import Figure
from scipy.optimize import least_squares

import slaterint as si

TERMS = (3, 4, 6, 8, 10, 14, 18, 24, 30)
TOLERANCES = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12)


@functools.cache
def fitted_exponents(terms, n, l):
    """The least-squares fit with every exponent free, as for STO-nG. Each starts from the next shorter one."""
    if terms == 2:
        start = np.log([1.0, 0.15]) - np.log(n)
    else:
        shorter = np.log(fitted_exponents(terms - 1, n, l))
        stretched = shorter + np.linspace(0.5, -0.05, terms - 1)
        start = np.interp(np.linspace(0, 1, terms), np.linspace(0, 1, terms - 1), stretched)
    scale = np.linalg.norm(fitted_coefficients(n, l, np.exp(start))[1])
    fit = least_squares(
        lambda x: fitted_coefficients(n, l, np.exp(x))[1] / scale, start, "3-point", method="lm", max_nfev=600
    )
    return np.exp(np.sort(fit.x)[::-1])


def measure():
    water, points = molecule("water", "TZ2P"), scattered_points(2000)
    exact = si.potential(water.basis, points, tol=1e-13)

    def point(work):
        return best_seconds(work)[0] * 1e3, float(np.abs(work() - exact).max())

    ours = [point(functools.partial(si.potential, water.basis, points, tol=tol)) for tol in TOLERANCES]
    moles = [gaussian_mole(water, functools.partial(fitted_exponents, terms)) for terms in TERMS]
    return ours, [
        point(functools.partial(mole.intor, "int1e_grids", grids=points, hermi=1)) for mole in moles
    ]


def main():
    with threads(1):
        ours, theirs = measure()
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    curves = {
        "slaterint, by tol": (ours, [f"{tol:.0e}" for tol in TOLERANCES]),
        "libcint, by Gaussians a function": (theirs, TERMS),
    }
    for name, (points, labels) in curves.items():
        axes.loglog(*np.transpose(points), "o-", label=name)
        for label, place in zip(labels, points, strict=True):
            axes.annotate(str(label), place, (6, 3), textcoords="offset points", fontsize=8)
        table(
            name, ["", "ms", "Largest error"], ((label, *p) for label, p in zip(labels, points, strict=True))
        )
    axes.set(xlabel="time on one thread (ms)", ylabel="largest error (hartree)")
    axes.set_title("Potential matrices of water in TZ2P at 2,000 points")
    axes.legend()
    axes.grid(alpha=0.3)
    figure.savefig(ROOT / "docs" / "error_against_time.png", dpi=110)


if __name__ == "__main__":
    main()
