"""The forces of density-fitted MP2, which PySCF lacks.

For each spin, the energy is stationary as E(HF) + 2 Σ t (ia|jb) + Σ P_pq F_pq. Among the correlated occupied orbitals,
and among the correlated virtual ones, P is MP2's density. Its other blocks are the multipliers that keep F_pq zero.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse.linalg
from pyscf.grad import mp2

from slaterint.errors import InputError
from slaterint.pyscf import exact_forces
from slaterint.pyscf.cholesky import CholeskyDF
from slaterint.pyscf.factor_slopes import blocks_of, half_transformed, one_electron, through_fit
from slaterint.pyscf.fitted_forces import Fit, Spin
from slaterint.pyscf.forces import _contracted

_RESIDUAL = 1e-8  # of the orbitals' response, and about the error that it leaves in a force
_MOST_STEPS = 100  # for that response, which takes 10 to 25


@dataclass
class _Channel:
    """The orbitals of `copies` like spins."""

    orbitals: np.ndarray
    energies: np.ndarray
    filled: np.ndarray
    correlated: np.ndarray
    density: np.ndarray  # P, over the orbitals
    copies: int

    @property
    def occupied(self) -> np.ndarray:
        return self.orbitals[:, self.filled]

    @property
    def virtual(self) -> np.ndarray:
        return self.orbitals[:, ~self.filled]

    @property
    def particles(self) -> np.ndarray:
        return self.orbitals[:, self.correlated & ~self.filled]

    @property
    def holes(self) -> np.ndarray:
        """Which of the occupied orbitals are correlated."""
        return self.correlated[self.filled]

    def over_functions(self, matrix: np.ndarray) -> np.ndarray:
        return self.orbitals @ matrix @ self.orbitals.T


def _channels(mp: Any, t2: Any) -> list[_Channel]:
    parts = mp.mo_coeff, mp._scf.mo_energy, mp.mo_occ, mp.get_frozen_mask(), mp.make_rdm1(t2)
    sets, copies = (zip(*parts, strict=True), 1) if mp._scf.istype("UHF") else ([parts], 2)
    return [
        _Channel(orbitals, energies, filled > 0, correlated, (density - np.diag(filled)) / copies, copies)
        for orbitals, energies, filled, correlated, density in sets
    ]


def _pair_slopes(channels: list[_Channel], halves: list[np.ndarray], t2: Any) -> list[np.ndarray]:
    """The derivative of 2 Σ t (ia|jb) by one spin's B, in the shape of `halves`."""
    factors = [half[:, own.holes] @ own.particles for own, half in zip(channels, halves, strict=True)]
    results = [np.zeros_like(half) for half in halves]
    for spin, own in enumerate(channels):
        for i, place in enumerate(np.flatnonzero(own.holes)):
            if len(channels) == 1:
                partners = [2 * t2[i] - t2[i].swapaxes(1, 2)]
            else:
                partners = [t2[1][:, i].swapaxes(1, 2), t2[2][i]] if spin else [t2[0][i], t2[1][i]]
            pairs = zip(factors, partners, strict=True)
            total = sum(np.tensordot(factor, amplitudes, ((1, 2), (0, 2))) for factor, amplitudes in pairs)
            results[spin][:, place] = 2 * total @ own.particles.T
    return results


def _orbital_slopes(fit: Fit, channel: _Channel, half: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """[p, q]: the derivative of 2 Σ t (ia|jb) as orbital p is mixed into q."""
    orbitals, size = channel.orbitals, fit.mol.nao
    duals = fit.mol.intor("int1e_ovlp") @ orbitals
    result = orbitals.T @ (half.reshape(-1, size).T @ slopes.reshape(-1, size)) @ duals
    for span, block in blocks_of(fit):
        result[:, channel.filled] += orbitals.T @ np.tensordot(block, slopes[span], ((0, 1), (0, 2)))
    return result


def _potentials(mf: Any, channels: list[_Channel], densities: Any) -> list[np.ndarray]:
    """J - K over the orbitals of each spin."""
    found = mf.get_veff(mf.mol, densities).reshape(len(channels), mf.mol.nao, mf.mol.nao)
    return [own.orbitals.T @ matrix @ own.orbitals for own, matrix in zip(channels, found, strict=True)]


def _response(mf: Any, channels: list[_Channel]) -> list[np.ndarray]:
    """J - K of P."""
    matrices = np.array([own.copies * own.over_functions(own.density) for own in channels])
    return _potentials(mf, channels, matrices if len(channels) > 1 else matrices[0])


def _relax(mf: Any, channels: list[_Channel], by_orbitals: list[np.ndarray]) -> None:
    """Fill in the multipliers of P, so that no rotation of the orbitals changes the energy."""
    blocks = [np.ix_(~own.filled, own.filled) for own in channels]
    gaps = [np.subtract.outer(own.energies, own.energies) for own in channels]
    torques = [(slopes.T - slopes) / 2 for slopes in by_orbitals]
    for own, gap, torque in zip(channels, gaps, torques, strict=True):
        frozen = np.equal.outer(own.filled, own.filled) & np.not_equal.outer(own.correlated, own.correlated)
        own.density[frozen] = torque[frozen] / gap[frozen]

    def flat(matrices: list[np.ndarray]) -> np.ndarray:
        return np.concatenate([matrix[block].ravel() for matrix, block in zip(matrices, blocks, strict=True)])

    def split(vector: np.ndarray) -> list[np.ndarray]:
        parts = np.split(vector, [gaps[0][blocks[0]].size])
        return [part.reshape(gap[block].shape) for part, gap, block in zip(parts, gaps, blocks, strict=False)]

    def potential(vector: np.ndarray) -> np.ndarray:
        turned = np.array([own.orbitals for own in channels])
        for orbitals, own, angles in zip(turned, channels, split(vector), strict=True):
            orbitals[:, own.filled] += own.virtual @ angles
        density = mf.make_rdm1(turned if len(channels) > 1 else turned[0], mf.mo_occ)
        return flat(_potentials(mf, channels, density))

    def hessian(vector: np.ndarray) -> np.ndarray:
        # The difference is exact, and K is much cheaper from two sets of orbitals than from one full matrix.
        return (diagonal * vector + (potential(vector) - potential(-vector)) / 2) / scale

    diagonal = flat(gaps)
    scale = np.maximum(np.abs(diagonal), 0.1)  # any positive scale gives the same solution
    operator = scipy.sparse.linalg.LinearOperator((len(scale),) * 2, hessian, dtype=float)
    source = (flat(torques) - flat(_response(mf, channels))) / scale
    solution, failed = scipy.sparse.linalg.gmres(
        operator, source, rtol=0.0, atol=_RESIDUAL, restart=_MOST_STEPS, maxiter=2
    )
    if failed:
        raise InputError(
            "the response of the orbitals did not converge, so there are no MP2 forces; check the SCF with stability()"
        )
    for own, block, angles in zip(channels, blocks, split(solution), strict=True):
        own.density[block] = own.density.T[block] = angles


def _two_electron(
    mf: Any, fit: Fit, channels: list[_Channel], halves: list[np.ndarray], slopes: list[np.ndarray]
) -> np.ndarray:
    """[atom, axis]. The mean field's part, J[D, Q] - K[D, Q] with Q = D/2 + P, takes the SCF's integrals."""
    mol, copies = mf.mol, channels[0].copies
    with_df: Any = getattr(mf, "with_df", None)
    spins = [Spin(own.occupied, copies) for own in channels]
    plain = np.array([own.occupied @ own.occupied.T for own in channels])
    partner = plain / 2 + [own.over_functions(own.density) for own in channels]
    totals = copies * plain.sum(axis=0), copies * partner.sum(axis=0)
    fitted = bool(with_df) and not isinstance(with_df, CholeskyDF)
    result = np.zeros((mol.natm, 3))
    if not fitted or mf.only_dfj:
        coulomb, exchange = exact_forces.get_jk(mol, np.array([partner, plain]))
        for j, k, total, matrices in zip(coulomb, exchange, totals, (plain, partner), strict=True):
            result -= copies * sum(_contracted(mol, *pair) for pair in zip(k, matrices, strict=True))
            if not fitted:
                result += copies * _contracted(mol, j.sum(axis=0), total)
    if not fitted:
        return result + through_fit(fit, spins, halves, slopes)
    if with_df is not fit.with_df:
        result += through_fit(fit, spins, halves, slopes)
        fit = Fit(with_df)
        halves = [half_transformed(fit, own.occupied) for own in channels]
        slopes = [np.zeros_like(half) for half in halves]
    if not mf.only_dfj:
        slopes = [
            slope - 2 * half @ matrix for slope, half, matrix in zip(slopes, halves, partner, strict=True)
        ]
    return result + through_fit(fit, spins, halves, slopes, totals)


class Gradients(mp2.Gradients):
    """Restricted or unrestricted. The SCF may have the same fit, another, or none."""

    def grad_elec(self, t2: Any, atmlst: Any = None, verbose: Any = None) -> np.ndarray:
        mf, mol, fit, channels = self.base._scf, self.mol, Fit(self.base.with_df), _channels(self.base, t2)
        halves = [half_transformed(fit, own.occupied) for own in channels]
        slopes = _pair_slopes(channels, halves, t2)
        by_orbitals = [_orbital_slopes(fit, *each) for each in zip(channels, halves, slopes, strict=True)]
        _relax(mf, channels, by_orbitals)
        density, weighted = np.zeros((2, mol.nao, mol.nao))
        for own, mixing, response in zip(channels, by_orbitals, _response(mf, channels), strict=True):
            relaxed = own.density + np.diag(own.filled)
            lagrangian = mixing / 2 + own.energies[:, None] * relaxed + response * own.filled
            density += own.copies * own.over_functions(relaxed)
            weighted += own.copies * own.over_functions((lagrangian + lagrangian.T) / 2)
        total = one_electron(mf, density, weighted) + _two_electron(mf, fit, channels, halves, slopes)
        return total if atmlst is None else total[list(atmlst)]
