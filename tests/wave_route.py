"""Plane waves between two shells by plain quadrature in prolate spheroidal coordinates, from their definition."""

import math

import numpy as np
from scipy.special import jv, lpmv

import slaterint as si


def _values(shell, offsets):
    """[m, point]. The order is PySCF's: x, y, z for p, and -l to l beyond."""
    r, l = np.linalg.norm(offsets, axis=0), shell.l
    radial = math.sqrt((2 * shell.zeta) ** (2 * shell.n + 1) / math.gamma(2 * shell.n + 1))
    radial = radial * r ** (shell.n - 1) * np.exp(-shell.zeta * r)
    angle, found = np.arctan2(offsets[1], offsets[0]), []
    for m in (1, -1, 0) if l == 1 else range(-l, l + 1):
        norm = math.sqrt((2 * l + 1) / (2 + 2 * (m == 0)) / math.pi / math.perm(l + abs(m), 2 * abs(m)))
        around = np.cos(m * angle) if m >= 0 else np.sin(-m * angle)
        found.append((-1) ** m * norm * lpmv(abs(m), l, offsets[2] / r) * around * radial)
    return np.array(found)


def _panels(edges, count=14):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()


def plane_wave(bra, ket, waves):
    """Around the axis the product has few Fourier terms, and each gives a Bessel function."""
    (a,), (b,) = bra.shells, ket.shells
    bond = np.subtract(b.center, a.center)
    half, top = np.linalg.norm(bond) / 2, a.l + b.l
    axes = np.linalg.svd(bond[None])[2]
    axes[0] = bond / (2 * half)
    pace = 8 / (half * (np.linalg.norm(waves, axis=1).max() + a.zeta + b.zeta) + 8)
    end = math.acosh(1 + (34 + 2.5 * (a.n + b.n)) / (half * (a.zeta + b.zeta)))
    graded = np.append(0, pace * 0.3 ** np.arange(6 if (a.n % 1 or b.n % 1) else 0, 0, -1))
    u, du = _panels(np.arcsinh(np.append(graded, np.arange(pace, math.sinh(end) + pace, pace))))
    count = int(1.6 / pace + half * math.cosh(end) * np.linalg.norm(waves, axis=1).max() / 16) + 2
    v, dv = _panels(
        np.append(graded * math.pi / 2 / count / pace, np.linspace(0, math.pi / 2, count + 1)[1:])
    )
    v, dv = np.append(v, math.pi - v), np.append(dv, dv)
    z, rho = (half * np.outer(*own).ravel() for own in ((np.cosh(u), np.cos(v)), (np.sinh(u), np.sin(v))))
    weights = half**2 * rho * (np.add.outer(np.sinh(u) ** 2, np.sin(v) ** 2) * np.outer(du, dv)).ravel()
    orders, found = np.arange(-top, top + 1), np.zeros((len(waves), len(bra), len(ket)), complex)
    local = waves @ axes.T
    bessels = [
        jv(orders[:, None], math.hypot(*k[1:]) * rho) * np.exp(-1j * k[0] * z) * weights for k in local
    ]
    for angle in 2 * math.pi * np.arange(len(orders)) / len(orders):
        across = np.outer(math.cos(angle) * axes[1] + math.sin(angle) * axes[2], rho)
        left, right = (
            _values(own, across + np.outer(axes[0], z + side * half)) for own, side in ((a, 1), (b, -1))
        )
        for wave, (k, own) in enumerate(zip(local, bessels, strict=True)):
            kernel = np.exp(1j * orders * (angle - math.atan2(k[2], k[1]) - math.pi / 2)) @ own
            found[wave] += left * kernel @ right.T * 2 * math.pi / len(orders)
    return found * np.exp(-0.5j * waves @ np.add(a.center, b.center))[:, None, None]


def random_case(seed, longest=6.0, highest_l=2):
    """Two bases of one shell, and two waves. Every other seed has real n.

    Only a cusp scatters far beyond its exponent, so every third seed has two, and the others get shorter waves.
    """
    random, bases, has_cusps = np.random.default_rng(seed), [], seed % 3 == 2
    zetas = 0.9 * (longest / 2) ** random.uniform(0.2 * has_cusps, 1, 2)
    for zeta in zetas:
        l = int(random.integers(2 if has_cusps else highest_l + 1))
        n = min(l + 1 + random.integers(1 if has_cusps else 3) + seed % 2 * random.uniform(0, 1), 8)
        bases.append(si.Basis([si.Shell(float(n), l, zeta, tuple(random.normal(size=3) / zetas.min()))]))
    waves, longest = random.normal(size=(2, 3)), longest if has_cusps else min(longest, 2 * zetas.sum())
    return *bases, waves * (longest * np.array([random.uniform() ** 2, 1]) / np.linalg.norm(waves, axis=1))[
        :, None
    ]
