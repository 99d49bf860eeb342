"""What a derivative or a coordinate makes of a shell: other shells, which the kernels integrate as usual."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from slaterint.basis.real_form import Radial, Term, block_diagonal, mix
from slaterint.special.cosines import LEVI_CIVITA, cosine_product, cosines, rotation_generators
from slaterint.special.powers import POWERS_OF, plain_index

_GAIN = 4.0  # about the most that the angular coefficients of one component make of an error


class Derived(NamedTuple):
    """Component c of an action turns function j into Σ_i (function i of `shells`) mixing[c][i, j]; None is 1."""

    shells: Sequence[Radial]
    mixing: list[Any]  # SciPy's sparse arrays, which are slow to import
    gain: float = 1.0

    def combine(self, integrals: np.ndarray, component: int, axis: int) -> np.ndarray:
        """From integrals with `shells` on that axis."""
        return integrals if self.mixing[component] is None else mix(integrals, axis, self.mixing[component])


class Action(NamedTuple):
    """What an operator does to its bra or its ket. `derive` takes the shells and the origin of r."""

    derive: Callable[[Sequence[Radial], np.ndarray], Derived]
    components: int = 1
    differentiates: bool = False
    has_origin: bool = False


def _scaled(term: Term, power: int, factors: ArrayLike) -> Term:
    """With the polynomial's coefficients replaced, and times r^power."""
    polynomial = np.asarray(factors) * float(term.zeta) ** -power
    zeros = int(np.argmax(polynomial != 0))
    return term._replace(lowest=term.lowest + power + zeros, polynomial=polynomial[zeros:])


def _radial_derivative(term: Term, constant: float, power: int) -> Term:
    """r^power (constant + r d/dr) of a term."""
    own = (term.lowest + constant + np.arange(len(term.polynomial))) * term.polynomial
    return _scaled(term, power, np.append(own, 0.0) - np.append(0.0, term.polynomial))


def _each_term(shell: Radial, l: int, change: Callable[[Term], Term]) -> Radial:
    return replace(shell, l=l, terms=tuple(map(change, shell.terms)))


def _derivative_over_r(shell: Radial, l: int) -> Radial:
    return _each_term(shell, l, lambda term: _radial_derivative(term, 0, -2))


def _lowered(shell: Radial, l: int, degree: int) -> Radial:
    return _each_term(shell, l, lambda term: _radial_derivative(term, 2 * degree + 1, 0))


def _laplacian(shells: Sequence[Radial], _: np.ndarray) -> Derived:
    """∇² (r^l Y f) = r^l Y (2l + 3 + r d/dr) f'/r."""
    return Derived(
        [_lowered(_derivative_over_r(shell, shell.l), shell.l, shell.l + 1) for shell in shells], [None]
    )


def _gradient_parts(shell: Radial) -> tuple[list[Radial], np.ndarray]:
    """∇ (r^l Y f) has the radial factor f'/r in degree l + 1, and (2l + 1) f + r f' in degree l - 1."""
    l = shell.l
    parts = [_derivative_over_r(shell, l + 1)] + ([_lowered(shell, l - 1, l)] if l else [])
    return parts, np.concatenate([cosines(part.l, l) for part in parts], axis=1)


def _assembled(parts: Sequence[tuple[list[Radial], np.ndarray]], gain: float) -> Derived:
    """From each shell's derived shells and its [component, derived function, m]."""
    mixing = [block_diagonal(list(column)) for column in zip(*(block for _, block in parts), strict=True)]
    return Derived([shell for own, _ in parts for shell in own], mixing, gain)


@functools.lru_cache(maxsize=2)  # a force asks five times
def _gradient(shells: tuple[Radial, ...]) -> Derived:
    return _assembled([_gradient_parts(shell) for shell in shells], _GAIN)


def farthest(shells: Sequence[Radial], origin: np.ndarray) -> float:
    return float(np.abs([shell.center for shell in shells] - origin).max())


def function_centers(shells: Sequence[Radial]) -> np.ndarray:
    return np.repeat([shell.center for shell in shells], [2 * shell.l + 1 for shell in shells], axis=0)


def crossed(moments: np.ndarray, bra_centers: np.ndarray, ket_centers: np.ndarray) -> np.ndarray:
    """(A - B) × moments/2, for moments[axis, ..., a, b]."""
    return np.einsum(
        "ijk,abj,k...ab->i...ab", LEVI_CIVITA / 2, bra_centers[:, None] - ket_centers, moments, optimize=True
    )


def _rotation(shells: Sequence[Radial], origin: np.ndarray) -> Derived:
    """(r - origin) × ∇ is (centre - origin) × ∇ plus the rotation about the shell's own centre."""
    parts = []
    for shell in shells:
        own, block = _gradient_parts(shell)
        moved = np.einsum("ijk,j,kab->iab", LEVI_CIVITA, shell.center - origin, block)
        parts.append(([*own, shell], np.concatenate([moved, rotation_generators(shell.l)], axis=1)))
    return _assembled(parts, _GAIN * (1 + 4 * farthest(shells, origin)))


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


@functools.lru_cache(maxsize=64)
def _shifted(order: int, offset: tuple[float, ...]) -> np.ndarray:
    """[monomial of that order in r + offset, monomial up to that order in r]."""
    wanted, result = POWERS_OF[POWERS_OF.sum(axis=1) == order].tolist(), []
    for powers in wanted:
        result.append(row := np.zeros(plain_index(order + 1, 0, 0)))
        for own in itertools.product(*(range(power + 1) for power in powers)):
            factors = zip(powers, own, offset, strict=True)
            row[plain_index(*own)] = math.prod(math.comb(p, k) * x ** (p - k) for p, k, x in factors)
    return np.array(result)


def _times_r(term: Term, power: int) -> Term:
    return _scaled(term, power, term.polynomial)


def _monomials(order: int, shells: Sequence[Radial], origin: np.ndarray | None) -> Derived:
    """With no origin, r is from each shell's own centre."""
    parts = []
    for shell in shells:
        degrees, block = _monomial_parts(shell.l, order)
        own = [
            _each_term(shell, l, functools.partial(_times_r, power=degree + shell.l - l))
            for degree, l in degrees
        ]
        offset = (0.0, 0.0, 0.0) if origin is None else tuple(shell.center - origin)
        parts.append((own, np.tensordot(_shifted(order, offset), block, 1)))
    return _assembled(parts, _GAIN * (1 if origin is None else 1 + farthest(shells, origin)) ** order)


def coordinates(order: int) -> Action:
    """The distinct monomials of one order in r - origin, as xx, xy, xz, yy, yz, zz."""
    return Action(functools.partial(_monomials, order), (order + 1) * (order + 2) // 2, has_origin=True)


def then(first: Action, second: Action) -> Action:
    """The second acts on what the first has made. Its component is the slower index."""

    def derive(shells: Sequence[Radial], origin: np.ndarray) -> Derived:
        inner = first.derive(shells, origin)
        outer = second.derive(inner.shells, origin)
        return Derived(
            outer.shells, [a @ b for a in outer.mixing for b in inner.mixing], inner.gain * outer.gain
        )

    differentiates, has_origin = (
        first.differentiates or second.differentiates,
        first.has_origin or second.has_origin,
    )
    return Action(derive, first.components * second.components, differentiates, has_origin)


ONE = Action(lambda shells, _: Derived(shells, [None]))
NABLA = Action(lambda shells, _: _gradient(tuple(shells)), 3, differentiates=True)
LAPLACIAN = Action(_laplacian, differentiates=True)
R_CROSS_NABLA = Action(_rotation, 3, differentiates=True, has_origin=True)
# The same and r, each from the centre of the function that it acts on.
OWN_R_CROSS_NABLA = Action(
    lambda shells, _: _assembled([([s], rotation_generators(s.l)) for s in shells], _GAIN), 3
)
OWN_R = Action(lambda shells, _: _monomials(1, shells, None), 3)
