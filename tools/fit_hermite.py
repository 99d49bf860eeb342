"""Writes src/slaterint/special/hermite_table.py: the Hermite functions from which those of any real order follow.

python tools/fit_hermite.py
"""

from pathlib import Path

import mpmath
import numpy as np

ORDERS = (-6, -5)
MIDDLE, SHIFT = 2.5, 2.25  # in binary exactly
U_TERMS, ORDER_TERMS = 32, 13
TARGET = Path(__file__).parents[1] / "src" / "slaterint" / "special" / "hermite_table.py"

mpmath.mp.dps = 40


def scaled(order, t):
    u = MIDDLE * (1 + t) / (1 - t)
    return mpmath.hermite(order, u) / (2 * u + SHIFT) ** order


def nodes(count):
    """Chebyshev's points, and the matrix from values there to coefficients."""
    angles = [mpmath.pi * (k + 0.5) / count for k in range(count)]
    rows = [[mpmath.cos(j * angle) * (2 if j else 1) / count for angle in angles] for j in range(count)]
    return [mpmath.cos(angle) for angle in angles], mpmath.matrix(rows)


def fit(order):
    (fractions, by_fraction), (places, by_place) = nodes(ORDER_TERMS), nodes(U_TERMS)
    values = mpmath.matrix([[scaled(order + (1 + f) / 2, t) for t in places] for f in fractions])
    return np.array((by_fraction * values * by_place.T).tolist(), float)


def worst_error(order, table):
    points = np.random.default_rng(0).uniform(-1, 1, (300, 2))
    found = np.polynomial.chebyshev.chebval2d(*points.T, table)
    exact = [scaled(order + (1 + mpmath.mpf(f)) / 2, mpmath.mpf(t)) for f, t in points]
    return max(abs(float(value / right - 1)) for value, right in zip(found, exact, strict=True))


def main():
    tables = [fit(order) for order in ORDERS]
    error = max(map(worst_error, ORDERS, tables))
    numbers = [f"{value:.17g}" if abs(value) > 1e-19 else "0" for value in np.ravel(tables)]
    lines = "\n".join("    " + ", ".join(numbers[k : k + 4]) + "," for k in range(0, len(numbers), 4))
    TARGET.write_text(
        f'''"""Written by tools/fit_hermite.py. For u >= 0 and 0 <= f <= 1, to {error:.0e} relative,

H_(LOWEST_ORDER + i + f)(u) = (2u + SHIFT)^order Σ COEFFICIENTS[i, j, k] T_j(2f - 1) T_k((u - MIDDLE)/(u + MIDDLE)).
"""

import numpy as np

LOWEST_ORDER, MIDDLE, SHIFT = {ORDERS[0]}, {MIDDLE}, {SHIFT}

# fmt: off
COEFFICIENTS = np.array([
{lines}
]).reshape({len(ORDERS)}, {ORDER_TERMS}, {U_TERMS})
# fmt: on
''',
        encoding="utf-8",
    )
    print(f"worst relative error {error:.1e}")


if __name__ == "__main__":
    main()
