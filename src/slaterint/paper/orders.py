"""The whole-number parameters of I(s), and the coefficients of its closed form."""

import functools
import math
from typing import NamedTuple


class Orders(NamedTuple):
    """ν - 1/2, n_γ, n_x and λ. The properties are the paper's r, μ and τ."""

    n: int
    n_gamma: int
    n_x: int
    lam: int

    @property
    def r(self) -> int:
        return (self.n_x - self.lam) // 2 - 1

    @property
    def mu(self) -> int:
        return self.n - self.n_gamma // 2

    @property
    def tau(self) -> int:
        return (self.n_x + self.lam + 1 - self.n_gamma) // 2


@functools.cache
def sum_coefficients(orders: Orders) -> tuple[list[int], list[int]]:
    """The closed form's coefficients of (βz)^(2σ) and of (αz)^(2m), which are whole numbers.

    They are (-2)^r C(r,σ) (-λ-r-1/2)_(r-σ) / 2^σ and 2^μ C(μ,m) (ν-μ)_(μ-m) / 2^m. The case r = -1
    integrates the case r = 0, and has its coefficients.
    """
    r, mu = max(orders.r, 0), orders.mu
    over_sigma = [
        (-1) ** sigma
        * math.comb(r, sigma)
        * math.prod(2 * (orders.lam + r - k) + 1 for k in range(r - sigma))
        for sigma in range(r + 1)
    ]
    over_m = [
        math.comb(mu, m) * math.prod(orders.n_gamma + 2 * k for k in range(mu - m)) for m in range(mu + 1)
    ]
    return over_sigma, over_m
