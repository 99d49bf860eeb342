"""A spin-dependent functional of a magnetisation that may point anywhere.

The collinear functional gets |m|, and the gradients' invariants of Scalmani and Frisch, J. Chem. Theory Comput. 8, 2193
(2012): Σ ∇m_k·∇m_k, and the length of u_k = ∇n·∇m_k with the sign of u·m. The magnetisation of τ is treated as u is.
It does not change with the axes of spin, and a collinear density has its usual energy.
"""

import functools

import numpy as np
from pyscf import lib
from pyscf.dft.numint import NumInt

from slaterint.integrals.quadrature.passes import Functional
from slaterint.pyscf.dft.numint import functional_of
from slaterint.pyscf.jk.spinors import real_parts

_TINY, _LEAST_DENSITY, _MARGIN = 1e-150, 1e-14, 1e-7


def components(dm: np.ndarray) -> np.ndarray:
    """The matrices of the charge and, unless it vanishes, of the magnetisation. `dm` is over spinors."""
    parts, counts = real_parts(dm)
    return parts[0, : 4 if counts[0, 1:].any() else 1]


def _unit(vectors: np.ndarray, along: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """[k, point]: the direction, on the side of `along`; and the length in that direction."""
    lengths = np.linalg.norm(vectors, axis=0)
    signs = 1.0 if along is None else np.where((vectors * along).sum(axis=0) < 0, -1.0, 1.0)
    return signs * vectors / (lengths + _TINY), signs * lengths


def _evaluate(numint: NumInt, xc: str, densities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    charge, spin = densities[0], densities[1:]
    axis, polarisation = _unit(spin[:, 0])
    difference, found = np.zeros(charge.shape), np.zeros(densities.shape)
    difference[0] = polarisation
    if has_gradient := len(charge) > 1:
        gradient, gradients = charge[1:4], spin[:, 1:4]
        mixed_axis, mixed = _unit(np.einsum("xp,kxp->kp", gradient, gradients), axis)
        slope = np.linalg.norm(gradient, axis=0)
        # Two vectors that have those invariants.
        charge = np.vstack([charge[:1], slope, 0 * slope, 0 * slope, charge[4:]])
        difference[1] = mixed / (slope + _TINY)
        difference[2] = np.sqrt(np.maximum((gradients**2).sum(axis=(0, 1)) - difference[1] ** 2, 0))
    if has_tau := len(charge) > 4:
        tau_axis, difference[4] = _unit(spin[:, 4], axis)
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
    found[0, 0], found[1:, 0] = up + down, (up - down) * axis
    if has_gradient:
        up, across, down = derivatives[1].T / 2
        found[0, 1:4] = (up + across + down) * gradient + (up - down) * np.einsum(
            "kp,kxp->xp", mixed_axis, gradients
        )
        found[1:, 1:4] = (up - across + down) * gradients + (up - down) * mixed_axis[:, None] * gradient
    if has_tau:
        up, down = derivatives[3].T / 2
        found[0, 4], found[1:, 4] = up + down, (up - down) * tau_axis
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
