"""A tiny molecule in finite magnetic fields, by quadrature of complex functions and a plain SCF of its own.

The decoupling is the textbook's X and R. Only the repulsion integrals and the functions' values are the library's.
"""

import functools
import itertools

import numpy as np
import scipy.linalg
from pyscf import dft

from slaterint import pyscf as sp

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
G_E = 2.00231930436


def both(matrix):
    return np.kron(np.eye(2), matrix)


class Route:
    """c=None is Pauli's theory. Without `spin`, the terms with σ are left out of W and of the field."""

    def __init__(self, molecule, c=None, spin=False, xc=None, grids=None):
        self.mol, self.c, self.spin, self.xc = sp.UHF(molecule).mol, c, spin, xc
        self.grids = grids or sp.UKS(molecule).grids.set(atom_grid=(70, 302), prune=None).build()
        self.points, self.weights = self.grids.coords, self.grids.weights
        self.values = self.mol.eval_gto("GTOval_deriv1", self.points)
        self.offsets = self.points - molecule.coords[:, None]
        self.distances = np.maximum(np.linalg.norm(self.offsets, axis=2), 1e-30)
        self.centers = np.repeat(molecule.coords, np.diff(self.mol.aoslice_by_atom()[:, 2:]).ravel(), axis=0)
        self.repulsion, self.gauged = self.mol.intor("int2e"), self.mol.intor("int2e_ig1")

    def functions(self, field):
        """χ as [point, a], and πχ as [axis, point, a]."""
        phases = np.exp(-0.5j * self.points @ np.cross(field, self.centers).T)
        around = np.cross(field, self.points[:, None] - self.centers).transpose(2, 0, 1) / 2
        return phases * self.values[0], phases * (-1j * self.values[1:] + around * self.values[0])

    def potential_of(self, atom, moment):
        return (np.cross(moment, self.offsets[atom]) / self.distances[atom, :, None] ** 3).T[..., None]

    def between(self, left, weights, right, spin=1.0):
        """σ·left† σ·right, with its terms in σ scaled."""
        pairs = np.einsum("ipa,jpb->ijab", left.conj() * weights[:, None], right, optimize=True)
        crossed = [pairs[j, k] - pairs[k, j] for j, k in ((1, 2), (2, 0), (0, 1))]
        return both(np.trace(pairs)) + 1j * spin * sum(map(np.kron, PAULI, crossed))

    @functools.cache  # noqa: B019
    def matrices(self, field):
        plain, moved = self.functions(np.array(field))
        weights = self.weights * -(self.mol.atom_charges() @ (1 / self.distances))
        s, v = (both(plain.conj().T * own @ plain) for own in (self.weights, weights))
        t, w = (self.between(moved, own, moved, self.spin) for own in (self.weights / 2, weights))
        return s, t, v, w

    def core(self, field=(0, 0, 0), moments=(), anomaly=1.0):
        """S and h. `moments` lists (atom, moment times α²), and `anomaly` scales their terms in σ."""
        s, t, v, w = self.matrices(tuple(field))
        plain, moved = self.functions(np.array(field))
        vector = sum(self.potential_of(*own) for own in moments) * plain + 0 * moved
        coupling = self.between(vector, self.weights / 2, moved, anomaly)
        if self.c is None:
            pairs = itertools.permutations([self.potential_of(*own) * plain for own in moments], 2)
            return s, t + v + coupling + coupling.conj().T + sum(
                self.between(a, self.weights / 2, b, 0) for a, b in pairs
            )
        square, size = (2 * self.c) ** 2, len(s)
        dirac = np.block([[v, t + coupling], [t + coupling.conj().T, w / square - t]])
        vectors = scipy.linalg.eigh(dirac, scipy.linalg.block_diag(s, 2 * t / square))[1][:, size:]
        x = vectors[size:] @ np.linalg.inv(vectors[:size])
        r = scipy.linalg.sqrtm(np.linalg.solve(s + x.conj().T @ t @ x * 2 / square, s))
        spinors = np.vstack([r, x @ r])
        return s, spinors.conj().T @ dirac @ spinors

    def of_functional(self, field, dm):
        """Collinear along z. A meta-GGA has τ - |j|²/2ρ."""
        (plain, moved), size = self.functions(np.array(field)), self.mol.nao
        found = []
        for own in (dm[:size, :size], dm[size:, size:]):
            rho, mixed = ((part @ own * plain.conj()).sum(axis=-1) for part in (plain, moved))
            tau = (moved @ own * moved.conj()).sum(axis=(0, 2)).real / 2
            velocity = mixed.real / np.maximum(rho.real, 1e-12)
            found.append(
                ([rho.real, *(-2 * mixed.imag), tau - (velocity * mixed.real).sum(axis=0) / 2], velocity)
            )
        numint = dft.numint.NumInt()
        count = {"LDA": 1, "GGA": 4, "MGGA": 5}[numint._xc_type(self.xc)]
        derivatives = np.zeros((2, 5, len(self.weights)))
        derivatives[:, :count] = numint.eval_xc_eff(
            self.xc, np.array([own[0][:count] for own in found]), spin=1
        )[1]
        blocks = []
        for own, (_, velocity) in zip(derivatives * self.weights, found, strict=True):
            relative = moved - velocity[..., None] * plain
            half = plain.conj().T @ (
                own[0, :, None] * plain / 2 + 1j * (own[1:4, :, None] * moved).sum(axis=0)
            )
            blocks.append(half + half.conj().T + (relative.conj().mT * own[4] @ relative).sum(axis=0) / 2)
        return scipy.linalg.block_diag(*blocks)

    def density(self, start, field=(0, 0, 0), moments=(), anomaly=1.0):
        """The SCF's, from a matrix over spinors."""
        (s, h), size, dm = self.core(field, moments, anomaly), self.mol.nao, start + 0j
        gauged = np.tensordot(field, self.gauged, 1)
        repulsion = self.repulsion - 1j * (gauged + gauged.transpose(2, 3, 0, 1))
        share = dft.libxc.hybrid_coeff(self.xc) if self.xc else 1.0
        for _ in range(200):
            parts = dm.reshape(2, size, 2, size)
            fock = h + both(np.einsum("abcd,sdsc->ab", repulsion, parts))
            fock -= share * np.einsum("abcd,sbtc->satd", repulsion, parts).reshape(dm.shape)
            fock += self.of_functional(field, dm) if self.xc else 0
            occupied = scipy.linalg.eigh(fock, s)[1][:, : self.mol.nelectron]
            dm, last = occupied @ occupied.conj().T, dm
            if np.abs(dm - last).max() < 1e-11:
                return dm
        raise AssertionError("the route's SCF has not converged")

    def by_moment(self, dm, atom, field=(0, 0, 0), others=(), anomaly=1.0, step=1e-4):
        """∂E/∂m over α²."""
        ends = [
            [self.core(field, [(atom, side * step * axis), *others], anomaly)[1] for side in (1, -1)]
            for axis in np.eye(3)
        ]
        return np.array([np.vdot(up - down, dm).real for up, down in ends]) / (2 * step)

    def shielding(self, start, axis, atom, step=1e-3):
        """Over α²."""
        fields = step * axis, -step * axis
        ends = [self.by_moment(self.density(start, own), atom, own, anomaly=self.spin) for own in fields]
        return np.subtract(*ends) / (2 * step)
