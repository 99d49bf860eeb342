"""Spin-free Dirac theory on one centre in extended precision, from closed forms. No code is shared with the library."""

import math

import mpmath
import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

LIGHT_SPEED = 137.03599967994


def _integrals(functions, l, charge, exponent):
    """S, T, V and p·Vp between normalised functions (n, zeta)."""
    size, known = len(functions), {}
    s, t, v, w = (mpmath.zeros(size) for _ in range(4))

    def plain(k, z):
        return mpmath.gamma(k + 1) / z ** (k + 1)

    def gaussian(k, z):
        """∫ r^k exp(-zr - αr²) dr."""
        root = mpmath.sqrt(2 * mpmath.mpf(exponent))
        return plain(k, root) * mpmath.exp((z / root) ** 2 / 4) * mpmath.pcfd(-k - 1, z / root)

    def screened(k, z):
        """∫ r^k exp(-zr) erf(√α r) dr, by parts for a whole k."""
        if k % 1 or k < 0:
            edges = [0, *sorted([1 / z, 10 / z, exponent**-0.5, 6 * exponent**-0.5]), mpmath.inf]
            root = mpmath.sqrt(exponent)
            return mpmath.quad(lambda r: r**k * mpmath.exp(-z * r) * mpmath.erf(root * r), edges)
        below = k * attraction(k, z) / -charge if k else 0
        return (below + 2 * mpmath.sqrt(exponent / mpmath.pi) * gaussian(k, z)) / z

    def attraction(k, z):
        if (k, z) not in known:
            known[k, z] = -charge * (screened if exponent else plain)(k - 1, z)
        return known[k, z]

    for i, (n, a) in enumerate(functions):
        for j, (m, b) in enumerate(functions[: i + 1]):
            n, m, a, b = map(mpmath.mpf, (n, m, a, b))
            norm = 1 / mpmath.sqrt(plain(2 * n, 2 * a) * plain(2 * m, 2 * b))
            slopes = enumerate([a * b, -(n - 1) * b - (m - 1) * a, (n - 1) * (m - 1) + l * (l + 1)])
            slopes = [(n + m - k, c * norm) for k, c in slopes if c]
            s[i, j] = s[j, i] = norm * plain(n + m, a + b)
            v[i, j] = v[j, i] = norm * attraction(n + m, a + b)
            t[i, j] = t[j, i] = sum(c * plain(k, a + b) for k, c in slopes) / 2
            w[i, j] = w[j, i] = sum(c * attraction(k, a + b) for k, c in slopes)
    return s, t, v, w


def integrals(functions, l, charge, exponent=0.0):
    with mpmath.workdps(25):
        return [np.array(matrix.tolist(), float) for matrix in _integrals(functions, l, charge, exponent)]


def lowest_state(functions, l, charge, exponent=0.0):
    """The energy, and the coefficients of the large and the pseudo-large component, by inverse iteration."""
    with mpmath.workdps(70):
        s, t, v, w = (np.array(own.tolist()) for own in _integrals(functions, l, charge, exponent))
        c = mpmath.mpf(LIGHT_SPEED)
        dirac = np.block([[v, t], [t, w / (4 * c**2) - t]])
        metric = np.block([[s, 0 * s], [0 * s, t / (2 * c**2)]])
        # Dirac's level of j = l + 1/2 is near enough to tell this state from the next.
        energy = c**2 * (mpmath.sqrt(1 - (charge / c / (l + 1)) ** 2) - 1)
        state = np.array([mpmath.mpf(1)] * len(dirac))
        for steps in (12, 4):
            factors, order = mpmath.mp.LU_decomp(mpmath.matrix((dirac - metric * energy).tolist()))
            for _ in range(steps):
                half = mpmath.mp.L_solve(factors, mpmath.matrix((metric @ state).tolist()), order)
                state = np.array(list(mpmath.mp.U_solve(factors, half)))
                state /= mpmath.sqrt(state @ metric @ state)
            energy = mpmath.mpf(float(state @ dirac @ state))  # rounded, or the matrix would be singular
        return float(energy), *np.array(state, float).reshape(2, -1)


def ground_level(charge, exponent):
    """Dirac's 1s level about a Gaussian nucleus, with no basis: the radial equations are integrated outwards."""
    c = LIGHT_SPEED

    def far_value(energy):
        def slopes(x, y):
            r = math.exp(x)
            kinetic = (energy * r + charge * math.erf(math.sqrt(exponent) * r)) / c
            return y[0] + (2 * c * r + kinetic) * y[1], -y[1] - kinetic * y[0]

        return solve_ivp(slopes, (-20, math.log(25 / charge)), (1, 0), "DOP853", rtol=1e-12, atol=1e-16).y[
            0, -1
        ]

    point = c**2 * (math.sqrt(1 - (charge / c) ** 2) - 1)
    return brentq(far_value, point * 1.001, point * 0.99, xtol=1e-8)
