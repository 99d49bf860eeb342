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


def refined(n, l, shape, start):
    """The least-squares parameters, where ln(exponents) = shape @ parameters, and the size of the residual."""

    def residual(parameters):
        return fitted_coefficients(n, l, np.exp(np.clip(shape @ parameters, -10, 22)))[1]

    scale = np.linalg.norm(residual(start))
    fit = least_squares(lambda x: residual(x) / scale, start, "3-point", diff_step=1e-4, max_nfev=150)
    return fit.x, np.linalg.norm(fit.fun) * scale


@functools.cache
def fitted_exponents(terms, n, l):
    """The least-squares fit with every exponent free, as for STO-nG.

    Free exponents tend to merge, so ln(exponent) is first a polynomial in its index, of ever higher degree.
    """
    smooth, fits = np.polynomial.chebyshev.chebvander(np.linspace(-1, 1, terms), min(terms - 1, 6)), []
    for spacing in (1.2, 2.0):
        half_range = spacing * (terms - 1) / terms**0.5 / 2
        parameters = np.array([half_range - 2 - np.log(n), half_range])
        for degree in range(2, smooth.shape[1]):
            parameters = refined(n, l, smooth[:, : degree + 1], np.append(parameters, 0.01))[0]
        fits.append(refined(n, l, np.eye(terms), smooth @ parameters))
    return np.exp(np.sort(min(fits, key=lambda fit: fit[1])[0])[::-1])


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
