"""Fit the rational minimax approximants of K0 and K1, and write special/bessel_k_table.py.

python tools/fit_bessel_k.py
"""

from pathlib import Path

import mpmath as mp

TABLE = Path(__file__).parents[1] / "src/slaterint/special/bessel_k_table.py"
GRID_POINTS = 400
HEADER = '''"""Rational minimax approximants for K0 and K1. Written by tools/fit_bessel_k.py; do not edit.

Each is (numerator, denominator), highest power first. The errors are relative, and measured with the
coefficients rounded as they stand here.
"""
'''


def of_square(function):
    return lambda y: function(mp.sqrt(y))


def scaled_k(order):
    return lambda t: mp.besselk(order, 1 / t) * mp.exp(1 / t) / mp.sqrt(t)


SMALL, LARGE = "in x², 0 < x <= 1", "in 1/x, x >= 1"
FITS = {
    "I0": (f"I0(x), {SMALL}", of_square(lambda x: mp.besseli(0, x)), 4, 2),
    "I1": (f"I1(x)/x, {SMALL}", of_square(lambda x: mp.besseli(1, x) / x), 4, 2),
    "K0_SMALL": (
        f"K0(x) + ln(x) I0(x), {SMALL}",
        of_square(lambda x: mp.besselk(0, x) + mp.log(x) * mp.besseli(0, x)),
        5,
        2,
    ),
    "K1_SMALL": (
        f"(1/x + ln(x) I1(x) - K1(x))/x, {SMALL}",
        of_square(lambda x: (1 / x + mp.log(x) * mp.besseli(1, x) - mp.besselk(1, x)) / x),
        5,
        2,
    ),
    "K0_LARGE": (f"√x exp(x) K0(x), {LARGE}", scaled_k(0), 8, 8),
    "K1_LARGE": (f"√x exp(x) K1(x), {LARGE}", scaled_k(1), 8, 8),
}


def horner(coefficients, x):
    total = mp.mpf(0)
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


def relative_errors(numerator, denominator, samples):
    return [horner(numerator, x) / horner(denominator, x) / f - 1 for x, f in samples]


def level(reference, top, bottom):
    """The approximant whose error has equal size and alternating sign on the reference samples."""
    denominator = [1]
    for _ in range(8):  # the equations are linear once the error term uses the previous denominator
        rows = [
            [x**k for k in range(top, -1, -1)]
            + [-f * x**k for k in range(bottom, 0, -1)]
            + [(-1) ** i * f * horner(denominator, x)]
            for i, (x, f) in enumerate(reference)
        ]
        solution = list(mp.lu_solve(mp.matrix(rows), mp.matrix([f for _, f in reference])))
        numerator, denominator = solution[: top + 1], [*solution[top + 1 : -1], 1]
    return numerator, denominator


def extrema(errors):
    """The index of the largest error in each run of one sign."""
    peaks = [0]
    for i, error in enumerate(errors):
        if error * errors[peaks[-1]] < 0:
            peaks.append(i)
        elif abs(error) > abs(errors[peaks[-1]]):
            peaks[-1] = i
    return peaks


def remez(samples, top, bottom):
    """Remez's exchange, until the peaks of the error agree to a thousandth."""
    count = top + bottom + 2
    peaks = [round(i * (len(samples) - 1) / (count - 1)) for i in range(count)]
    for _ in range(40):
        approximant = level([samples[i] for i in peaks], top, bottom)
        errors = relative_errors(*approximant, samples)
        peaks = extrema(errors)
        if len(peaks) != count:
            raise ArithmeticError(f"the error has {len(peaks)} peaks, not {count}")
        sizes = [abs(errors[i]) for i in peaks]
        if max(sizes) < 1.001 * min(sizes):
            return approximant
    raise ArithmeticError("the exchange did not settle")


def main():
    mp.mp.dps = 60
    grid = [mp.sinpi(mp.mpf(i or 0.001) / (2 * GRID_POINTS)) ** 2 for i in range(GRID_POINTS + 1)]
    lines = [HEADER]
    for name, (description, function, top, bottom) in FITS.items():
        samples = [(x, function(x)) for x in grid]
        rounded = [[float(c) for c in polynomial] for polynomial in remez(samples, top, bottom)]
        error = float(max(map(abs, relative_errors(*rounded, samples))))
        print(f"{name}: {error:.1e}")
        lines += [f"# {description}: error {error:.1e}", f"{name} = ("]
        for polynomial in rounded:
            lines += ["    (", *(f"        {c!r}," for c in polynomial), "    ),"]
        lines += [")", ""]
    TABLE.write_text("\n".join(lines), encoding="utf-8")


if __name__ == "__main__":
    main()
