"""What a derivative or a coordinate makes of a shell: other shells, which the kernels integrate as usual."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from slaterint.basis.real_form import Radial, block_diagonal, mix
from slaterint.special.cosines import cosine_product, cosines
from slaterint.special.powers import POWERS_OF

GAIN = 4.0  # about the most that `Derived.combine` makes of an error


class Derived(NamedTuple):
    """Component c of an operator turns function j into Σ_i (function i of `shells`) mixing[c][i, j]."""

    shells: list[Radial]
    mixing: list[Any]

    def combine(self, integrals: np.ndarray, component: int) -> np.ndarray:
        """From integrals with `shells` on the last axis."""
        return mix(integrals, -1, self.mixing[component])


def _slope(polynomial: np.ndarray) -> np.ndarray:
    """The polynomial of d/dx of exp(-x) Σ polynomial[k + 1] x^k, which has no 1/x term."""
    slope = -polynomial
    slope[:-1] += np.arange(len(polynomial) - 1) * polynomial[1:]
    return slope


def _over_x(polynomial: np.ndarray) -> np.ndarray:
    return np.append(polynomial[1:], 0.0)


def _times_x(polynomial: np.ndarray, power: int) -> np.ndarray:
    return np.append(np.zeros(power), polynomial)


def laplacian(shell: Radial) -> Radial:
    """∇² (r^l Y f) = r^l Y (f'' + 2(l + 1) f'/r)."""
    slope = _slope(shell.polynomial)
    return replace(shell, polynomial=shell.zeta**2 * (_slope(slope) + 2 * (shell.l + 1) * _over_x(slope)))


def gradient(shells: Sequence[Radial]) -> Derived:
    """∇ (r^l Y f) has the radial factor f'/r in degree l + 1, and (2l + 1) f + r f' in degree l - 1."""
    derived, blocks = [], []
    for shell in shells:
        l, slope = shell.l, _slope(shell.polynomial)
        parts = {l + 1: shell.zeta**2 * _over_x(slope)}
        if l:
            parts[l - 1] = (2 * l + 1) * np.append(shell.polynomial, 0.0) + _times_x(slope, 1)
        derived += [replace(shell, l=own, polynomial=polynomial) for own, polynomial in parts.items()]
        blocks.append(np.concatenate([cosines(own, l) for own in parts], axis=1))
    return Derived(derived, [block_diagonal([block[axis] for block in blocks]) for axis in range(3)])


@functools.cache
def _monomial_parts(l: int, order: int) -> tuple[list[tuple[int, int]], np.ndarray]:
    """The (degree of the monomial, l') of the derived shells, and [monomial, derived function, m]."""
    monomials = POWERS_OF[POWERS_OF.sum(axis=1) <= order].tolist()
    products = [{(sum(p), own): block for own, block in cosine_product(l, p).items()} for p in monomials]
    parts = sorted({part for product in products for part in product})
    blocks = [
        [product.get(part, np.zeros((2 * part[1] + 1, 2 * l + 1))) for part in parts] for product in products
    ]
    return parts, np.array([np.concatenate(column) for column in blocks])


def times_monomials(shells: Sequence[Radial], order: int) -> Derived:
    """Each shell times every monomial up to that order, about its own centre. They are numbered as in powers.py."""
    derived, blocks = [], []
    for shell in shells:
        parts, block = _monomial_parts(shell.l, order)
        for degree, l in parts:
            power = degree + shell.l - l
            derived.append(
                replace(shell, l=l, polynomial=_times_x(shell.polynomial, power) / shell.zeta**power)
            )
        blocks.append(block)
    return Derived(derived, [block_diagonal(list(column)) for column in zip(*blocks, strict=True)])
