"""Seeded shell pairs and points over the whole range, and reference blocks for them in complex harmonics."""

import math
from dataclasses import replace

import mpmath as mp
import numpy as np
import slow_route

from slaterint import Shell
from slaterint.basis.shells import radial_polynomial
from slaterint.special.gaunt import gaunt
from slaterint.special.harmonics import complex_from_real, complex_solid_harmonics

GEOMETRIES = ("bonded", "one centre", "nearly one centre", "far apart")
POINTS = ("on A", "on B", "near A", "near B", "collinear", "general", "far")


def _log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _direction(rng):
    vector = rng.normal(size=3)
    return vector / np.linalg.norm(vector)


def _shell(rng, zeta, center, max_l):
    kind, l = ("b" if rng.random() < 0.25 else "slater"), int(rng.integers(max_l + 1))
    return Shell(int(rng.integers(1 if kind == "b" else l + 1, 9)), l, zeta, tuple(center), kind)


def _with_real_n(rng, shell):
    """Anywhere in its range, or where it is hardest: next to its least value, or to a whole number."""
    least, small = max(shell.l, 0.75), _log_uniform(rng, 1e-9, 0.3)
    choices = [
        rng.uniform(least, 8),
        least + rng.random(),
        least + small,
        shell.n + rng.choice([-1, 1]) * small,
    ]
    return replace(shell, n=float(np.clip(rng.choice(choices), least + 1e-9, 8 - 1e-9)), kind="slater")


def random_case(rng, geometry, max_l=5, max_zeta=1000, real_n=False):
    """Two shells, and a point of each kind in POINTS. With `real_n`, one n or both are not whole."""
    first = _log_uniform(rng, 0.05, max_zeta)
    similar = min(max(first * _log_uniform(rng, 0.2, 5), 0.05), max_zeta)
    second = float(rng.choice([first, similar, _log_uniform(rng, 0.05, max_zeta)], p=[0.15, 0.45, 0.4]))
    soft, hard = min(first, second), max(first, second)
    distance = {
        "bonded": _log_uniform(rng, 0.3, 20) / soft,
        "one centre": 0.0,
        "nearly one centre": _log_uniform(rng, 1e-7 / hard, 0.3 / soft),
        "far apart": _log_uniform(rng, 20, 550) / soft,
    }[geometry]
    a = rng.normal(size=3)
    b = a + distance * _direction(rng)
    points = [
        a,
        b,
        a + _direction(rng) * _log_uniform(rng, 1e-7, 3) / first,
        b + _direction(rng) * _log_uniform(rng, 1e-7, 3) / second,
        a + (b - a) * rng.uniform(-0.3, 1.3),
        (a + b) / 2 + _direction(rng) * (distance + 5 / soft) * rng.random(),
        a + _direction(rng) * (distance + 5 / soft) * _log_uniform(rng, 3, 1e5),
    ]
    shells = [_shell(rng, first, a, max_l), _shell(rng, second, b, max_l)]
    for index in [(0,), (1,), (0, 1)][rng.integers(3)] if real_n else ():
        shells[index] = _with_real_n(rng, shells[index])
    return *shells, np.array(points)


def to_complex(a, b, blocks):
    return complex_from_real(a.l).conj().T @ blocks @ complex_from_real(b.l)


def slow_blocks(a, b, points):
    return to_complex(a, b, slow_route.blocks(a, b, points)[2:])


@mp.workdps(25)
def one_centre_block(a, b, point):
    """By the multipole expansion of 1/|r - point|, whose radial integrals are incomplete gamma functions."""
    block, offset = np.zeros((2 * a.l + 1, 2 * b.l + 1), dtype=complex), np.subtract(point, a.center)
    r, zeta = math.hypot(*offset), mp.mpf(a.zeta) + b.zeta
    lowest, polynomials = mp.mpf(a.l + b.l + 2), []
    for shell in (a, b):
        power, coefficients = radial_polynomial(shell)
        lowest += power
        polynomials.append(
            [c * mp.mpf(shell.zeta) ** (mp.mpf(power) + k) for k, c in enumerate(coefficients)]
        )
    density = {lowest + k: c for k, c in enumerate(np.convolve(*polynomials))}
    x = zeta * r
    for l in range(abs(a.l - b.l), a.l + b.l + 1, 2):
        radial = mp.fsum(
            c
            / zeta**n
            * ((mp.gammainc(n + l + 1, 0, x) / x ** (l + 1) if r else 0) + mp.gammainc(n - l, x) * x**l)
            for n, c in density.items()
        )
        harmonics = (
            complex_solid_harmonics(l, offset / (r or 1)).conj() * float(radial) * 4 * math.pi / (2 * l + 1)
        )
        for i, j in np.ndindex(block.shape):
            if abs(m := (i - a.l) - (j - b.l)) <= l:
                block[i, j] += gaunt(a.l, i - a.l, b.l, j - b.l, l, m) * harmonics[l + m]
    return block
