"""One-electron integrals by a slow route that shares no code with the library.

A function of whole n is an exact sum of B functions, and each of those a mixture of Gaussians. One of real n is a
mixture whose weights come from an integral of their own. Either is summed by a fine
trapezoidal rule in extended precision. There is no frame, no Hermite expansion and no adaptive rule: the
angular factor is the mean of two solid harmonics over a Gaussian, Σ_k σ^2k/k! ∇^k a · ∇^k b.
"""

import functools
import itertools
import math
from fractions import Fraction

import mpmath
import numpy as np

from slaterint import Shell

LONG = np.longdouble
PI = 4 * np.arctan(LONG(1))


def _long(fraction):
    return LONG(str(fraction.numerator)) / LONG(str(fraction.denominator))


@functools.cache
def solid_harmonics(l):
    """[m, i, j, k]: the coefficient of x^i y^j z^k in r^l Y_lm, by the recurrence in l. PySCF's order."""

    def times(polynomial, axis):
        return np.roll(polynomial, 1, axis=axis)

    one = np.zeros((l + 2,) * 3, dtype=np.clongdouble)
    one[0, 0, 0] = 1
    rows = {}
    for m in range(l + 1):
        previous, current = 0 * one, one
        for k in range(m):
            current = (2 * k + 1) * (times(current, 0) + 1j * times(current, 1))
        for k in range(m, l):
            r2 = sum(times(times(previous, axis), axis) for axis in range(3))
            previous, current = current, ((2 * k + 1) * times(current, 2) - (k + m) * r2) / (k - m + 1)
        square = Fraction((2 * l + 1) * (2 if m else 1) * math.factorial(l - m), 4 * math.factorial(l + m))
        current = current * np.sqrt(_long(square) / PI)
        rows[-m], rows[m] = current.imag, current.real
    return np.array([rows[m] for m in ([1, -1, 0] if l == 1 else range(-l, l + 1))])


def _reduced_bessel(n):
    """The polynomial of exp(x) k̂_(n-1/2)(x)."""
    return [
        Fraction(
            math.factorial(2 * n - 2 - k), math.factorial(k) * math.factorial(n - 1 - k) * 2 ** (n - 1 - k)
        )
        for k in range(n)
    ]


def _b_expansion(shell):
    """{n: c} with radial function = r^l Σ c k̂_(n-1/2)(ζr)."""
    n, l, zeta = shell.n, shell.l, LONG(shell.zeta)
    if shell.kind == "b":
        return {n: zeta**l / (2 ** (n + l) * math.factorial(n + l))}
    rest, terms = [Fraction(0)] * (n - l - 1) + [Fraction(1)], {}
    for order in range(n - l, 0, -1):
        terms[order] = rest[order - 1]
        rest = [left - terms[order] * c for left, c in zip(rest, _reduced_bessel(order), strict=False)]
    scale = np.sqrt((2 * zeta) ** (2 * n + 1) / LONG(math.factorial(2 * n))) / zeta ** (n - l - 1)
    return {order: scale * _long(c) for order, c in terms.items() if c}


def _gamma(x):
    return LONG(mpmath.nstr(mpmath.gamma(x), 22))


def _power_weights(k, u):
    """Of x^k exp(-x). For k < -1, H_(k+1)(u) = ∫ t^(-k-2) exp(-t² - 2tu) dt / Γ(-k-1); higher k by the recurrence."""
    order, step = k - math.floor(k) - 5, LONG(1) / 16
    t = np.exp(step * np.arange(-290, 36))
    kernel = np.exp(-t * (t + 2 * u[:, None])) * step
    lower, upper = (kernel @ t ** -(order + i) / _gamma(-mpmath.mpf(float(order + i))) for i in (0, 1))
    for i in range(math.floor(k) + 5):
        lower, upper = upper, 2 * u * upper - 2 * (order + 1 + i) * lower
    return u**k * upper * np.exp(-u * u) / (2 * np.sqrt(PI))


def _real_weights(shell, exponents, step, laplacian):
    n, l, zeta = LONG(shell.n), shell.l, LONG(shell.zeta)
    k, u = n - 1 - l, zeta / (2 * np.sqrt(exponents))
    terms = (
        {k: zeta**2, k - 1: -2 * n * zeta**2, k - 2: k * (k + 2 * l + 1) * zeta**2} if laplacian else {k: 1}
    )
    scale = np.sqrt((2 * zeta) ** (2 * n + 1) / _gamma(2 * mpmath.mpf(shell.n) + 1)) / zeta**k
    return scale * step * sum(c * _power_weights(power, u) for power, c in terms.items())


@mpmath.workdps(25)
def _weights(shell, exponents, step, laplacian=False):
    if shell.n % 1:
        return _real_weights(shell, exponents, step, laplacian)
    zeta2 = LONG(shell.zeta) ** 2
    x, total = zeta2 / (2 * exponents), 0
    for n, c in _b_expansion(shell).items():
        total = total + c * x**n * (zeta2 * (1 - 2 * (n + shell.l) / x) if laplacian else 1)
    return total * np.exp(-x / 2) / np.sqrt(2 * PI * x) * step


def _boys(top, argument):
    """F_0 to F_top: a series and the downward recurrence, or for large arguments the upward one."""
    values, small, decay = np.empty((top + 1, len(argument)), LONG), argument < 48, np.exp(-argument)
    for low, high, terms in ((-1, 1, 28), (1, 8, 62), (8, 48, 150)):
        part = small & (argument > low) & (argument <= high)
        twice, total = 2 * argument[part], LONG(0)
        for n in range(top + terms, -1, -1):
            total = (twice * total + 1) / (2 * n + 1)
            if n <= top:
                values[n, part] = total * decay[part]
    large = argument[~small]
    values[0, ~small] = np.sqrt(PI / large) / 2
    for n in range(top):
        values[n + 1, ~small] = ((2 * n + 1) * values[n, ~small] - decay[~small]) / (2 * large)
    return values


def _along_plane(l, first, second):
    """{k: [m, i]}: the coefficient of α^i β^(l - |k| - i) in ∂^k/√k! of each harmonic at α first + β second."""
    powers = [[np.ones(1, LONG)] for _ in range(3)]
    for axis, _ in itertools.product(range(3), range(l)):
        powers[axis].append(np.convolve(powers[axis][-1], [second[axis], first[axis]]))
    harmonics, result = solid_harmonics(l), {}
    for full in itertools.product(range(l + 1), repeat=3):
        if sum(full) == l:
            for k in itertools.product(*(range(power + 1) for power in full)):
                line = functools.reduce(np.convolve, (powers[x][full[x] - k[x]] for x in range(3)))
                factor = math.prod(map(math.perm, full, k)) / np.sqrt(LONG(math.prod(map(math.factorial, k))))
                result[k] = result.get(k, 0) + np.outer(harmonics[(..., *full)] * factor, line)
    return result


def _block(la, lb, bond, from_a, from_b, fraction, rest, exponent, t_integrals):
    """Σ over Gaussians of the angular factor; t_integrals[n] is the weight times ∫ t^2n ... dt."""
    table = [list(t_integrals)]  # [m][n] has a further (1 - t²)^m
    for _ in range(la + lb):
        table.append([low - high for low, high in itertools.pairwise(table[-1])])
    moments = [np.zeros((la - k + 1, lb - k + 1), LONG) for k in range(min(la, lb) + 1)]
    for k, moment in enumerate(moments):
        left = (2 * exponent) ** -k
        for i in range(la - k + 1):
            both = left
            for j in range(lb - k + 1):
                moment[i, j] = (both * table[i + j + k][la + lb - 2 * k - i - j]).sum()
                both = both * rest
            left = left * fraction
    on_a, on_b = _along_plane(la, bond, from_a), _along_plane(lb, -bond, from_b)
    return sum(on_a[k] @ moments[sum(k)] @ on_b[k].T for k in on_a if k in on_b)


def terms(shell):
    """The (coefficient, Shell) of a Shell or a Contracted, normalised by quadrature."""
    if not hasattr(shell, "terms"):
        return [(1.0, shell)]
    parts = [(c, Shell(n, shell.l, zeta, shell.center)) for n, zeta, c in shell.terms]
    radii = np.exp(np.arange(-2000, 450) / LONG(48))
    total = sum(
        c
        * np.sqrt((2 * LONG(s.zeta)) ** (2 * LONG(s.n) + 1) / _gamma(2 * s.n + 1))
        * radii**s.n
        * np.exp(-s.zeta * radii)
        for c, s in parts
    )
    return [(float(c / np.sqrt((total**2 * radii).sum() / 48)), part) for c, part in parts]


def blocks(first, second, points):
    """[overlap, kinetic, then the potential at each point][m_a, m_b], for two shells in real harmonics."""
    if hasattr(first, "terms") or hasattr(second, "terms"):
        return sum(
            c * d * blocks(a, b, points) for (c, a), (d, b) in itertools.product(terms(first), terms(second))
        )
    if second.zeta > first.zeta:  # the softer function takes the Laplacian
        return blocks(second, first, points).transpose(0, 2, 1)
    center_a, center_b = np.array(first.center, LONG), np.array(second.center, LONG)
    bond = center_b - center_a
    distance = np.sqrt(bond @ bond)
    decay = float(second.zeta * distance)
    step = LONG(min(1 / 6, 0.6 / math.sqrt(decay + 1)))

    tail = max(140 if shell.n % 1 and shell.n < shell.l + 2 else 44 for shell in (first, second))

    def lattice(zeta):
        low, high = math.log(zeta**2 / (4 * (100 + decay))), math.log(first.zeta**2) + tail
        return np.exp(step * np.arange(math.floor(low / step), math.ceil(high / step)))

    a, b = lattice(first.zeta), lattice(second.zeta)
    weights_a, weights_b = _weights(first, a, step), _weights(second, b, step)
    curvature_b = _weights(second, b, step, laplacian=True)
    p = a[:, None] + b
    width = 1 / np.sqrt(p)
    charge = weights_a[:, None] * np.exp(-np.outer(a, b) / p * distance**2) * (np.sqrt(PI) * width) ** 3
    reach = (width + b / p * distance) ** first.l * (width + a[:, None] / p * distance) ** second.l
    values = (charge * weights_b, charge * curvature_b)

    def summed(sizes, t_integrals, point):
        i, j = np.nonzero(np.any([size >= 1e-21 * size.max() for size in sizes], axis=0))
        kept = p[i, j]
        from_a, from_b = point - center_a, point - center_b
        integrals = t_integrals(i, j, kept, from_a, from_b)
        return _block(first.l, second.l, bond, from_a, from_b, b[j] / kept, a[i] / kept, kept, integrals)

    def plain(value):
        return lambda i, j, *_: [value[i, j]] + [LONG(0)] * (first.l + second.l)

    def coulomb(i, j, kept, from_a, from_b):
        offset = (a[i, None] * from_a + b[j, None] * from_b) / kept[:, None]
        boys = _boys(first.l + second.l, kept * (offset**2).sum(axis=1))
        return boys * (values[0][i, j] * 2 * np.sqrt(kept / PI))

    sizes = [np.abs(value) * reach for value in values]
    result = [summed([size], plain(value), center_a) for size, value in zip(sizes, values, strict=True)]
    result[1] = -result[1] / 2
    result += [summed([sizes[0], sizes[0] / width], coulomb, np.array(point, LONG)) for point in points]
    return np.array(result, dtype=float)
