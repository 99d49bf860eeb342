"""Potentials that reach no further than the core of one atom, such as what a finite nucleus changes.

The functions of that centre are radial factors times harmonics already. All others are fitted there by a polynomial.
So every integral is a radial sum times an angular one.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from slaterint.basis.real_form import Radial
from slaterint.engine.pairs.groups import function_count
from slaterint.errors import InputError
from slaterint.integrals.derived import function_centers
from slaterint.integrals.one_electron.nuclear_average import directions
from slaterint.special.harmonics import real_solid_harmonics

_STEP, _DECADES = 0.12, 22  # of the trapezoidal rule in ln r
_WIDTHS = 6.2  # of a Gaussian charge, beyond which its potential is that of a point to 1e-17
_FITTED = 0.6  # of the reach: within it lies nearly all of an integral
_TINY, _CLEARANCE = 1e7, 0.1  # an exponent, and bohr: a polynomial of degree 4 is then exact to rounding
_NEGLIGIBLE = 1e-16


class ShortRanged(NamedTuple):
    """radial(r), or with `is_vector` that times each component of the unit vector from the centre."""

    center: np.ndarray
    reach: float
    radial: Callable[[np.ndarray], np.ndarray]
    degree: int  # of the polynomial
    is_vector: bool = False


def _nearest(shells: Sequence[Radial], point: np.ndarray) -> float:
    distances = np.linalg.norm(list({shell.center for shell in shells}) - point, axis=1)
    return float(distances[distances > 0].min(initial=np.inf))


def is_exact(shells: Sequence[Radial], point: np.ndarray, exponent: float) -> bool:
    """Whether a point charge and `smearing` give a Gaussian charge to rounding."""
    center = tuple(point.tolist())
    is_smooth = not any(term.lowest % 1 for shell in shells if shell.center == center for term in shell.terms)
    return exponent >= _TINY and is_smooth and _nearest(shells, point) >= _CLEARANCE


def smearing(
    shells: Sequence[Radial], point: np.ndarray, exponent: float, charge: float = 1.0, of_field: bool = False
) -> ShortRanged:
    """What a Gaussian charge has beyond a point: in its potential, or in its field."""
    from scipy.special import erfc

    root = math.sqrt(exponent)
    reach, nearest = _WIDTHS / root, _nearest(shells, point)
    if nearest < 1.5 * reach:
        raise InputError(
            f"a finite nucleus has another atom's functions {nearest:.1g} bohr from it; put them on it, or further off"
        )

    def radial(r: np.ndarray) -> np.ndarray:
        outside = erfc(root * r) / r
        if of_field:
            return -charge * (outside + 2 * root / math.sqrt(math.pi) * np.exp(-exponent * r**2)) / r
        return -charge * outside

    return ShortRanged(point, reach, radial, 4 if nearest > 50 * reach else 14, of_field)


def smearings(
    shells: Sequence[Radial], points: np.ndarray, charges: np.ndarray, exponents: np.ndarray
) -> list[ShortRanged]:
    """Of the potential of each of these that is a Gaussian charge."""
    return [
        smearing(shells, points[k], exponents[k], charges[k]) for k in np.flatnonzero(exponents * charges)
    ]


def _harmonics(top: int, vectors: np.ndarray) -> np.ndarray:
    """[l² + m, direction]."""
    return np.hstack([real_solid_harmonics(l, vectors) for l in range(top + 1)]).T


@functools.cache
def _angular(top: int, is_vector: bool) -> np.ndarray:
    if not is_vector:
        return np.eye((top + 1) ** 2)[None]
    vectors, weights = directions(2 * top + 1)
    values = _harmonics(top, vectors)
    found = 4 * np.pi * (values * (weights * vectors.T)[:, None]) @ values.T
    return np.where(np.abs(found) < 1e-13, 0.0, found)


@functools.cache
def _polynomials(degree: int) -> tuple[list[tuple[int, int]], np.ndarray, np.ndarray]:
    """The (l, power) of each r^power Y_lm; points in the unit ball; and the least squares, [polynomial, point]."""
    kinds = [(l, power) for l in range(degree + 1) for power in range(l, degree + 1, 2)]
    count, vectors = degree // 2 + 1, directions(2 * degree)[0]
    radii = np.cos(np.pi * (np.arange(count) + 0.5) / (2 * count))
    design = np.hstack(
        [np.kron(radii[:, None] ** power, real_solid_harmonics(l, vectors)) for l, power in kinds]
    )
    return kinds, (radii[:, None, None] * vectors).reshape(-1, 3), np.linalg.pinv(design)


def _radial_factors(shells: Sequence[Radial], radii: np.ndarray) -> np.ndarray:
    """[shell, radius], without r^l."""
    found = np.zeros((len(shells), len(radii)))
    powers = [
        (k, term.zeta, term.lowest + j, factor)
        for k, shell in enumerate(shells)
        for term in shell.terms
        for j, factor in enumerate(term.polynomial)
    ]
    if powers:
        owner, zeta, power, factor = np.array(powers).T[..., None]
        terms = factor * np.exp(power * np.log(zeta * radii) - zeta * radii)
        found = np.add.reduceat(terms, np.searchsorted(owner[:, 0], range(len(shells))))
    return found


def _values(shells: Sequence[Radial], points: np.ndarray, left_out: tuple) -> np.ndarray:
    """[function, point]. The kernel for values takes no derived shells with negative powers of r."""
    found = []
    for center, members in itertools.groupby(shells, lambda shell: shell.center):
        own, offsets = list(members), points - center
        radial = _radial_factors(own, np.maximum(np.linalg.norm(offsets, axis=1), 1e-3)) * (
            center != left_out
        )
        angular = {l: real_solid_harmonics(l, offsets).T for l in {shell.l for shell in own}}
        found += [factor * angular[shell.l] for factor, shell in zip(radial, own, strict=True)]
    return np.vstack(found)


class _Expansion(NamedTuple):
    """Over the functions of the centre, and then the polynomials."""

    functions: np.ndarray  # those of the centre, and then the others that reach it
    radial: np.ndarray  # [shell, radius]
    shell: np.ndarray
    harmonic: np.ndarray
    fit: np.ndarray  # [polynomial, other function]

    def to_functions(self, matrices: np.ndarray) -> np.ndarray:
        """On the last axis."""
        own = len(self.shell) - len(self.fit)
        return np.concatenate([matrices[..., :own], matrices[..., own:] @ self.fit], axis=-1)


def _expansion(shells: Sequence[Radial], source: ShortRanged, radii: np.ndarray) -> _Expansion:
    kinds, points, least_squares = _polynomials(source.degree)
    center, scale = tuple(source.center.tolist()), _FITTED * source.reach
    own, is_own = [s for s in shells if s.center == center], (function_centers(shells) == center).all(axis=1)
    values = _values(shells, source.center + scale * points, center)
    others = np.flatnonzero(np.abs(values).max(axis=1) > _NEGLIGIBLE)
    l = np.array([shell.l for shell in own] + [l for l, _ in kinds])
    return _Expansion(
        np.append(np.flatnonzero(is_own), others),
        np.vstack(
            [
                _radial_factors(own, radii) * radii ** l[: len(own), None],
                *((radii / scale) ** k for _, k in kinds),
            ]
        ),
        np.repeat(np.arange(len(l)), 2 * l + 1),
        np.concatenate([np.arange(degree**2, (degree + 1) ** 2) for degree in l]),
        least_squares @ values[others].T,
    )


def _integrals(
    bra: Sequence[Radial], ket: Sequence[Radial] | None, source: ShortRanged
) -> tuple[_Expansion, _Expansion, np.ndarray]:
    """Both expansions, and [component, a term of the bra's, a function of the ket]."""
    radii = source.reach * np.exp(-np.arange(0, _DECADES * math.log(10), _STEP))
    left = _expansion(bra, source, radii)
    right = left if ket is None else _expansion(ket, source, radii)
    radial = (left.radial * (_STEP * radii**3 * source.radial(radii))) @ right.radial.T
    angular = _angular(math.isqrt(max(left.harmonic.max(), right.harmonic.max())), source.is_vector)
    whole = radial[left.shell[:, None], right.shell] * angular[:, left.harmonic[:, None], right.harmonic]
    return left, right, right.to_functions(whole)


def factors(
    bra: Sequence[Radial], ket: Sequence[Radial], source: ShortRanged
) -> tuple[np.ndarray, np.ndarray]:
    """L and R, where LᵀR has the integrals of a scalar potential for the bra's functions on other centres."""
    left, right, integrals = _integrals(bra, ket, source)
    count, others = left.fit.shape
    found = np.zeros((count, function_count(bra))), np.zeros((count, function_count(ket)))
    found[0][:, left.functions[len(left.functions) - others :]] = left.fit
    found[1][:, right.functions] = integrals[0, -count:]
    return found


def add(
    bra: Sequence[Radial],
    ket: Sequence[Radial] | None,
    source: ShortRanged,
    out: np.ndarray,
    one_center: bool = True,
) -> None:
    """To out[component, a, b]. ket=None means the bra's functions."""
    left, right, integrals = _integrals(bra, ket, source)
    rows, columns, values = left.functions, right.functions, left.to_functions(integrals.mT).mT
    if not one_center:
        values *= (function_centers(bra)[rows, None] != function_centers(ket or bra)[columns]).any(axis=2)
    out[:, rows[:, None], columns] += values
