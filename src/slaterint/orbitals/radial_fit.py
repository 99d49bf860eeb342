"""Fits of one-centre charges f(r) Y_LM by Gaussians, in the Coulomb metric.

With t = ln r and u = f r^(5/2), Slater's integral R^L is ∫∫ u(t) exp(-(L + ½)|t - t'|) u(t'), a convolution. So a
weighted Fourier transform of u, its spectrum, turns the Coulomb metric into the Euclidean one, and a fit into least
squares. A residual then keeps its digits, though it be 1e-12 of the charge's own repulsion.
"""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import loggamma

from slaterint.basis.auxiliary import MAX_EXPONENT, MAX_L, MIN_EXPONENT
from slaterint.basis.fitting_sets import Exponents
from slaterint.orbitals.projection import RADII

_STEP = math.log(RADII[1] / RADII[0])
_WAVES = 2 * np.pi / (_STEP * len(RADII)) * np.arange(160)  # the spectra have died away by the last
_CANDIDATES = np.arange(math.log(MIN_EXPONENT) + 0.1, math.log(MAX_EXPONENT), 0.2)  # ln(exponent)
_CLOSEST = 0.22  # in ln(exponent), between a new Gaussian and the others
_LEAST_NEW = 1e-10  # of a new Gaussian's repulsion must lie outside their span


class Orbital(NamedTuple):
    l: int
    values: np.ndarray  # of the radial part, at RADII


def _real(spectra: np.ndarray, l: int) -> np.ndarray:
    weights = (2 - (_WAVES == 0)) * (2 * l + 1) / (_WAVES**2 + (l + 0.5) ** 2) / (_STEP * len(RADII))
    return np.ascontiguousarray(spectra * np.sqrt(weights)).view(float)


def spectra(densities: np.ndarray, l: int) -> np.ndarray:
    """[charge, component] from f as [charge, radius]. The product of two rows is their R^L."""
    return _real(_STEP * np.fft.rfft(densities * RADII**2.5)[:, : len(_WAVES)], l)


@functools.cache
def _unit_gaussian(l: int) -> np.ndarray:
    spectrum = _real(np.exp(loggamma((l + 2.5 - 1j * _WAVES) / 2)) * RADII[0] ** (1j * _WAVES), l)
    return (spectrum / np.linalg.norm(spectrum)).view(complex)


def gaussians(logs: np.ndarray, l: int, derivative: bool = False) -> np.ndarray:
    """The spectra of r^L exp(-αr²) with unit repulsion, for each ln α; or their derivatives by ln α."""
    shifted = _unit_gaussian(l) * np.exp(0.5j * np.outer(logs, _WAVES))
    return (shifted * (0.5j * _WAVES) if derivative else shifted).view(float)


def residual(charges: np.ndarray, exponents: Sequence[float], l: int) -> np.ndarray:
    """The spectra of what the fit leaves."""
    if not len(exponents):
        return charges
    span = np.linalg.qr(gaussians(np.log(exponents), l).T)[0]
    return charges - charges @ span @ span.T


def shortfall(charges: Sequence[np.ndarray], exponents: Exponents) -> float:
    """By how much the fit underestimates the sum of the repulsions of these charges, which are listed by L."""
    padded = [*exponents, *[()] * len(charges)]
    return float(sum(np.sum(residual(own, padded[l], l) ** 2) for l, own in enumerate(charges)))


@functools.cache
def _coupling(a: int, b: int, c: int) -> float:
    """The square of the 3j symbol with no m."""
    half, odd = divmod(a + b + c, 2)
    if odd or max(a, b, c) > half:
        return 0.0
    return math.prod(math.comb(2 * (half - l), half - l) for l in (a, b, c)) / (
        (2 * half + 1) * math.comb(2 * half, half)
    )


def products(orbitals: Sequence[Orbital], weights: np.ndarray) -> list[np.ndarray]:
    """By L, the charges whose repulsions add up to Σ weights[a, b] (ab|ab), averaged over the m of a and b."""
    a, b = np.nonzero(np.tril(weights))
    values = np.reshape([orbital.values for orbital in orbitals], (-1, len(RADII)))
    found = []
    for l in range(max(MAX_L, 2 * max((orbital.l for orbital in orbitals), default=0)) + 1):
        angular = np.array(
            [_coupling(orbitals[i].l, orbitals[j].l, l) for i, j in np.column_stack([a, b]).tolist()]
        )
        sizes = np.sqrt(angular * weights[a, b] * (2 - (a == b)))
        found.append(spectra(values[a[sizes > 0]] * values[b[sizes > 0]], l) * sizes[sizes > 0, None])
    return found


@functools.cache
def _candidates(l: int) -> np.ndarray:
    return gaussians(_CANDIDATES, l)


def best_addition(charges: np.ndarray, exponents: Sequence[float], l: int) -> tuple[float, float]:
    """The exponent of the one further Gaussian that lowers the shortfall most, and by how much."""
    new = residual(_candidates(l), exponents, l)
    outside = np.sum(new**2, axis=1)
    distances = np.abs(_CANDIDATES[:, None] - np.log(exponents)).min(axis=1, initial=np.inf)
    gains = np.sum((new @ residual(charges, exponents, l).T) ** 2, axis=1) / np.maximum(outside, _LEAST_NEW)
    gains[(distances < _CLOSEST) | (outside < _LEAST_NEW)] = 0
    return float(np.exp(_CANDIDATES[gains.argmax()])), float(gains.max())


def extended(charges: Sequence[np.ndarray], exponents: Iterable[Sequence[float]], worth: float) -> Exponents:
    """With each further shell that lowers the shortfall by more than `worth` (hartree) for each of its functions."""
    found = [list(own) for own in exponents]
    found += [[] for _ in range(MAX_L + 1 - len(found))]
    for l, own in enumerate(found):
        while np.sum(residual(charges[l], own, l) ** 2) > worth * (2 * l + 1):
            exponent, gain = best_addition(charges[l], own, l)
            if gain <= worth * (2 * l + 1):
                break
            own.append(exponent)
    return tuple(tuple(sorted(own)) for own in found)
