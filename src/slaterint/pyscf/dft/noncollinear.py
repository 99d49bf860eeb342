"""A spin-dependent functional of a magnetisation that may point anywhere.

The collinear functional gets |m|, and the gradients' invariants of Scalmani and Frisch, J. Chem. Theory Comput. 8, 2193
(2012): Σ ∇m_k·∇m_k, and the length of u_k = ∇n·∇m_k. They give that length the sign of u·m, which jumps near each node
of m or u, and stalls the SCF. Here both signs count, with the weights (1 ± cos θ)/2 for the angle θ between u and m.
The magnetisation of τ is treated as u is. The result does not change with the axes of spin, and a collinear density
has its usual energy.
"""

import functools
import itertools

import numpy as np
from pyscf import lib
from pyscf.dft.numint import NumInt

from slaterint.integrals.quadrature.passes import Functional
from slaterint.pyscf.dft.numint import functional_of
from slaterint.pyscf.jk.spinors import real_parts

_TINY, _LEAST_DENSITY, _MARGIN = 1e-150, 1e-14, 1e-7
_LEAST_SHARE = 1e-9  # of the charge's value: the direction of a shorter vector is lost in rounding
_LEAST_WEIGHT = 1e-14  # what rounding leaves of the wrong sign of a collinear density


def components(dm: np.ndarray) -> np.ndarray:
    """The matrices of the charge and, unless it vanishes, of the magnetisation. `dm` is over spinors."""
    parts, counts = real_parts(dm)
    return parts[0, : 4 if counts[0, 1:].any() else 1]


def _collinear(
    numint: NumInt, xc: str, densities: np.ndarray, axes: np.ndarray, lengths: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """With m, u and the magnetisation of τ taken as parallel, and of those signed lengths along those axes."""
    charge, spin = densities[0], densities[1:]
    difference, found = np.zeros(charge.shape), np.zeros(densities.shape)
    difference[0] = lengths[0]
    if has_gradient := len(charge) > 1:
        gradient, gradients = charge[1:4], spin[:, 1:4]
        slope = np.linalg.norm(gradient, axis=0)
        # Two vectors that have those invariants.
        charge = np.vstack([charge[:1], slope, 0 * slope, 0 * slope, charge[4:]])
        difference[1] = lengths[1] / (slope + _TINY)
        difference[2] = np.sqrt(np.maximum((gradients**2).sum(axis=(0, 1)) - difference[1] ** 2, 0))
    if has_tau := len(charge) > 4:
        difference[4] = lengths[2]
    both = np.array([charge + difference, charge - difference]) / 2
    if has_tau:  # where the axis turns, a spin's τ may fall below von Weizsäcker's, and is raised to that
        densities = np.maximum(both[:, 0], _TINY)
        least = (both[:, 1:4] ** 2).sum(axis=1) / (8 * densities)
        is_raised = (least > both[:, 4] * (1 + _MARGIN)) & (densities > _LEAST_DENSITY)
        both[:, 4] = np.where(is_raised, least, both[:, 4])
    with lib.with_omp_threads(1):
        energies, derivatives = numint.eval_xc(xc, both if has_gradient else both[:, 0], spin=1, deriv=1)[:2]
    if has_tau:
        moved = derivatives[3] * is_raised.T
        derivatives[0][:] -= moved * np.where(is_raised, least / np.maximum(densities, _LEAST_DENSITY), 0.0).T
        derivatives[1][:, ::2] += moved / (8 * np.maximum(densities, _LEAST_DENSITY)).T
        derivatives[3][:] -= moved
    up, down = derivatives[0].T / 2
    found[0, 0], found[1:, 0] = up + down, (up - down) * axes[0]
    if has_gradient:
        up, across, down = derivatives[1].T / 2
        found[0, 1:4] = (up + across + down) * gradient + (up - down) * np.einsum(
            "kp,kxp->xp", axes[1], gradients
        )
        found[1:, 1:4] = (up - across + down) * gradients + (up - down) * axes[1][:, None] * gradient
    if has_tau:
        up, down = derivatives[3].T / 2
        found[0, 4], found[1:, 4] = up + down, (up - down) * axes[2]
    return energies, found


def _vectors(densities: np.ndarray) -> np.ndarray:
    """[vector, density, point]: each density, and if there are such, its gradient times the charge's, and its τ."""
    mixed = [np.einsum("xp,kxp->kp", densities[0, 1:4], densities[:, 1:4])] if densities.shape[1] > 1 else []
    return np.array([densities[:, 0], *mixed, *densities[:, 4:5].swapaxes(0, 1)])


def _of_both_signs(numint: NumInt, xc: str, densities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weighted mean over the signs. The weights depend on the vectors' directions, which gives torques."""
    vectors = _vectors(densities)
    lengths = np.linalg.norm(vectors[:, 1:], axis=1)
    axes = vectors[:, 1:] / (lengths[:, None] + _TINY)
    cosines = np.einsum("ikp,jkp->ijp", axes, axes) * (1 - np.eye(len(axes)))[..., None]
    energies, found, by_cosine = map(np.zeros, (lengths.shape[1:], densities.shape, cosines.shape))
    for others in itertools.product((1.0, -1.0), repeat=len(axes) - 1):
        signs, share = np.array([1.0, *others]), 0.5 ** len(others)
        own, slopes = _collinear(numint, xc, densities, axes * signs[:, None, None], lengths * signs[:, None])
        weights = share * (1 + np.einsum("i,ijp,j->p", signs, cosines, signs) / 2)
        weights[np.abs(weights) < _LEAST_WEIGHT] = 0
        energies += weights * own
        found += weights * slopes
        by_cosine += share * np.outer(signs, signs)[..., None] * own * densities[0, 0]
    by_cosine *= (1 - np.eye(len(axes)))[..., None]
    torques = np.einsum("ijp,jkp->ikp", by_cosine, axes) - (by_cosine * cosines).sum(axis=1)[:, None] * axes
    torques *= ((lengths > _LEAST_SHARE * vectors[:, 0]) / (lengths + _TINY))[:, None]
    found[1:, 0] += torques[0]
    if len(axes) > 1:
        found[0, 1:4] += np.einsum("kp,kxp->xp", torques[1], densities[1:, 1:4])
        found[1:, 1:4] += torques[1][:, None] * densities[0, 1:4]
    if len(axes) > 2:
        found[1:, 4] += torques[2]
    return energies, found


def _evaluate(numint: NumInt, xc: str, densities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The parts of ∇m and of τ's magnetisation that lie across m count with 1 - (m/n)².

    Else a twist would give a gradient to a minority spin that has no density, and Becke's exchange would gain by that.
    """
    inverse = 1 / np.maximum(densities[0, 0], _LEAST_DENSITY)
    share, rest = densities[1:, 0] * inverse, densities[1:, 1:]

    def along(rows: np.ndarray) -> np.ndarray:
        return np.einsum("kp,kxp->xp", share, rows)

    def lost(rows: np.ndarray) -> np.ndarray:
        return (share**2).sum(axis=0) * rows - share[:, None] * along(rows)

    damped = densities.copy()
    damped[1:, 1:] -= lost(rest)
    energies, found = _of_both_signs(numint, xc, damped)
    slopes = found[1:, 1:]
    by_share = (slopes * along(rest) + rest * along(slopes)).sum(axis=1)
    by_share -= 2 * share * (slopes * rest).sum(axis=(0, 1))
    found[1:, 0] += by_share * inverse
    found[0, 0] -= (by_share * share).sum(axis=0) * inverse
    slopes -= lost(slopes)
    return energies, found


def functional(numint: NumInt, xc: str, count: int) -> Functional:
    """Of so many densities: the charge, and then any components of the magnetisation."""
    return functools.partial(_evaluate, numint, xc) if count > 1 else functional_of(numint, xc)


def _of_summands(inner: Functional, densities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    energies, derivatives = inner(np.concatenate([densities.sum(axis=0)[None], densities[1:]]))
    derivatives[1:] += derivatives[0]
    return energies, derivatives


def as_summands(numint: NumInt, xc: str, matrices: np.ndarray) -> tuple[np.ndarray, Functional]:
    """The quadrature takes the charge for the sum of its densities, so the first is the charge less the others."""
    summands = np.concatenate([matrices[:1] - matrices[1:].sum(axis=0), matrices[1:]])
    return summands, functools.partial(_of_summands, functional(numint, xc, len(matrices)))
