"""I(s) in mpmath, and seeded parameters over its whole domain."""

import csv
import functools
import math
from pathlib import Path

import mpmath as mp
import numpy as np

ARGUMENTS = ("s", "nu", "n_gamma", "n_x", "lam", "zeta1", "zeta2", "r2", "v")


def reference_rows():
    """(source, the nine arguments, value, printed value) for each row of the reference file."""
    with (Path(__file__).parent / "reference/bessel_integral.csv").open(encoding="utf-8") as file:
        return [
            (row["source"], [float(row[name]) for name in ARGUMENTS], float(row["value"]), row["printed"])
            for row in csv.DictReader(file)
        ]


def by_definition(s, nu, n_gamma, n_x, lam, zeta1, zeta2, r2, v):
    """The defining integral, for parameters at which it oscillates only a few times."""

    def integrand(x):
        gamma = mp.sqrt((1 - s) * zeta1**2 + s * zeta2**2 + s * (1 - s) * x * x)
        reduced = (r2 * gamma) ** nu * mp.besselk(nu, r2 * gamma)
        return x**n_x * reduced / gamma**n_gamma * mp.besselj(lam + 0.5, v * x) / mp.sqrt(v * x)

    with mp.workdps(20):
        return float(
            mp.quad(
                integrand, mp.linspace(0, 80 / (r2 * math.sqrt(s * (1 - s))), 12), method="gauss-legendre"
            )
        )


def by_mixture(s, nu, n_gamma, n_x, lam, zeta1, zeta2, r2, v):
    """I(s) without a Bessel function, from the integrand as a mixture of Gaussians exp(-x²/4p).

    k̂_ν(αg)/g^n_γ, with g² = x² + z², is Σ_m C(μ,m) (n_γ/2)_(μ-m) α^2m ∫ p^(m-n_γ/2-1) exp(-α²p - g²/4p) dp
    times 2^(μ-n_γ/2)/√(2π), and the integral of a Gaussian over x is a confluent hypergeometric function.
    """
    with mp.workdps(40):
        s, zeta1, zeta2, r2, v = map(mp.mpf, (s, zeta1, zeta2, r2, v))
        half, mu = mp.mpf(n_gamma) / 2, round(nu - n_gamma / 2)
        alpha2, z2 = r2**2 * s * (1 - s), zeta1**2 / s + zeta2**2 / (1 - s)
        first, second = mp.mpf(n_x + lam + 1) / 2, lam + mp.mpf(3) / 2
        polynomial = [mp.binomial(mu, m) * mp.rf(half, mu - m) for m in range(mu + 1)]

        def integrand(log_p):
            p = mp.exp(log_p)
            weight = functools.reduce(lambda total, c: total * alpha2 * p + c, reversed(polynomial))
            transform = mp.hyp1f1(first, second, -p * v * v, zeroprec=400)
            return weight * p ** (first - half) * mp.exp(-alpha2 * p - z2 / (4 * p)) * transform

        rho2 = alpha2 + (v * v if n_x > lam else 0)
        x = mp.sqrt(z2 * rho2)
        step = min(mp.mpf(1) / 10, 0.4 / mp.sqrt(x))
        low, high = mp.log(z2 / (4 * (x + 250))), mp.log((x + 250) / rho2)
        total = step * mp.fsum(integrand(low + k * step) for k in range(int((high - low) / step)))
        constant = 2 ** (mu - half + n_x - 1.5) * mp.gamma(first) / mp.gamma(second)
        return float(constant * v**lam * total / (s * (1 - s)) ** half)


def random_arguments(rng):
    """Arguments over the whole domain, at which the exponential factor does not underflow."""

    def log_uniform(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    n, n_x = int(rng.integers(27)), int(rng.integers(11))
    lam = n_x if rng.random() < 0.4 else n_x - 2 * int(rng.integers(n_x // 2 + 1))
    s = rng.uniform(0.01, 0.99) if rng.random() < 0.6 else log_uniform(1e-15, 0.01)
    s = 1 - s if rng.random() < 0.5 else s
    zeta1, zeta2 = log_uniform(0.05, 1000), log_uniform(0.05, 1000)
    gamma = math.sqrt((1 - s) * zeta1**2 + s * zeta2**2)
    r2 = max(log_uniform(*((1e-6, 1) if rng.random() < 0.3 else (0.3, 400))) / gamma, 1e-6)
    b = log_uniform(*((1e-8, 1) if rng.random() < 0.3 else (0.3, 1e5 if lam == n_x else 400)))
    v = 0.0 if rng.random() < 0.05 else min(b * math.sqrt(s * (1 - s)) / gamma, 1e6)
    return [s, n + 0.5, 2 * int(rng.integers(n + 1)) + 1, n_x, lam, zeta1, zeta2, r2, v]
