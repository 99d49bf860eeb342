"""Linear molecules in their pools, by spin-restricted PBE with smeared occupations, on a grid in r and θ alone.

That is some thirty times cheaper than a general SCF, which is what makes the heavy elements affordable. Only the
matrices are wanted, so their quadrature need not give a good total energy. The Hartree potential is that of the free
atoms, and of the rest of the density in multipoles (Delley, J. Chem. Phys. 92, 508 (1990)).
"""

import math

import numpy as np
import scipy.linalg
from pyscf.dft import libxc
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.special import eval_legendre, expit, lambertw, sph_legendre_p

from training import atoms
from training.pool import RADII, WIDTHS, number, pool
from training.records import Record, block, orthonormaliser

_MULTIPOLES = 10
_TEMPERATURE = 0.008  # hartree
_PER_LOG, _PER_ROOT = 5.0, 14.0  # the radii are evenly spaced in 5 ln r + 14 √r


def _index(r):
    return _PER_LOG * np.log(r) + _PER_ROOT * np.sqrt(r)


class _Sphere:
    """One atom's points."""

    def __init__(self, symbol, kind, place):
        inside = 0.004 / max(zeta for _, zeta in pool(symbol, kind)[0])
        self.steps = np.arange(_index(inside), _index(40.0))
        ratio = _PER_ROOT / (2 * _PER_LOG)
        self.radii = (lambertw(ratio * np.exp(self.steps / (2 * _PER_LOG))).real / ratio) ** 2
        self.widths = self.radii / (_PER_LOG + _PER_ROOT / 2 * np.sqrt(self.radii))
        rules = [np.polynomial.legendre.leggauss(count) for count in (6, 14, 34)]
        rules = [rules[int(r > 0.08) + int(0.6 < r < 14)] for r in self.radii]
        self.shell = np.repeat(np.arange(len(rules)), [len(own[0]) for own in rules])
        self.cosines, self.angular = (np.concatenate(own) for own in zip(*rules, strict=True))
        r = self.radii[self.shell]
        self.rho, self.z = r * np.sqrt(1 - self.cosines**2), place + r * self.cosines
        self.weights = 2 * math.pi * self.angular * (self.widths * self.radii**2)[self.shell]
        self.kernels = [atoms.coulomb_kernel(k, self.radii, self.widths) for k in range(_MULTIPOLES)]
        orders = np.arange(_MULTIPOLES)[:, None]
        resolved = orders < np.bincount(self.shell)[self.shell]
        self.projectors = 2 * math.pi * self.angular * eval_legendre(orders, self.cosines) * resolved

    def multipole_potentials(self, density):
        """A spline in `_index`, with a column for each Legendre polynomial."""
        parts = [np.bincount(self.shell, row * density) for row in self.projectors]
        return CubicSpline(self.steps, np.array([k @ f for k, f in zip(self.kernels, parts, strict=True)]).T)


def _becke(distances, places):
    """[atom, point]: each atom's share of a point."""
    mu = (distances[:, None] - distances) / (np.abs(places[:, None] - places) + np.eye(len(places)))[
        ..., None
    ]
    for _ in range(3):
        mu = 1.5 * mu - 0.5 * mu**3
    cells = ((1 - mu) / 2).prod(axis=1)
    return cells / cells.sum(axis=0)


class _Molecule:
    def __init__(self, symbols, places, kind):
        self.symbols = symbols
        self.spheres = [_Sphere(symbol, kind, place) for symbol, place in zip(symbols, places, strict=True)]
        self.rho, z = (np.concatenate([getattr(own, name) for own in self.spheres]) for name in ("rho", "z"))
        self.owner = np.repeat(np.arange(len(symbols)), [len(own.z) for own in self.spheres])
        self.r = np.hypot(self.rho, z - places[:, None])
        self.cosines = (z - places[:, None]) / self.r
        self.shares = _becke(self.r, places)[self.owner, np.arange(len(z))]
        self.weights = self.shares * np.concatenate([own.weights for own in self.spheres])
        self.legendre = eval_legendre(np.arange(_MULTIPOLES), self.cosines[..., None])
        self.free, self.free_potential = np.zeros((3, len(z))), np.zeros(len(z))
        for symbol, r, cosine in zip(symbols, self.r, self.cosines, strict=True):
            density = atoms.solve(symbol, kind).density
            hartree = 4 * math.pi * atoms.coulomb_kernel(0, RADII, WIDTHS) @ density[0]
            value, slope, potential = CubicSpline(np.log(RADII), [*density, hartree], axis=1)(np.log(r))
            self.free += value, slope * self.rho / r, slope * cosine
            self.free_potential += potential
        self.attraction = sum(
            atoms.nuclear_potential(s, kind, r) for s, r in zip(symbols, self.r, strict=True)
        )
        self.radial = {
            (atom, l): atoms.functions(symbol, kind, l, self.r[atom])
            for atom, symbol in enumerate(symbols)
            for l in range(len(pool(symbol, kind)))
        }

    def functions(self, m):
        """The shells that have this m, and [value or derivative by ρ or z, point, function]."""
        shells, columns = [], []
        for (atom, l), (values, slopes) in self.radial.items():
            if l >= m:
                r, cosine = self.r[atom][:, None], self.cosines[atom][:, None]
                sine = self.rho[:, None] / r
                angular, turning = sph_legendre_p(l, m, np.arctan2(sine, cosine), diff_n=1)
                along, across = slopes * angular, values * (turning / r)
                columns.append(
                    [values * angular, along * sine + across * cosine, along * cosine - across * sine]
                )
                shells.append((self.symbols[atom], l, 1))
        return shells, np.concatenate(columns, axis=2)

    def potential(self, density):
        """What multiplies a product of functions, and its derivatives by ρ and z."""
        rest, total = (density[0] - self.free[0]) * self.shares, self.free_potential.copy()
        for atom, sphere in enumerate(self.spheres):
            steps = np.clip(_index(self.r[atom]), sphere.steps[0], sphere.steps[-1])
            total += (sphere.multipole_potentials(rest[self.owner == atom])(steps) * self.legendre[atom]).sum(
                axis=1
            )
        found = libxc.eval_xc("pbe", np.vstack([np.maximum(density[0], 0), density[1:], 0 * total]))[1]
        return np.vstack([(total + found[0]) / 2, 2 * found[1] * density[1:]]) * self.weights


def _smeared(levels, electrons):
    def filled(fermi):
        return [(4 if m else 2) * expit((fermi - own) / _TEMPERATURE) for m, own in enumerate(levels)]

    return filled(brentq(lambda fermi: sum(own.sum() for own in filled(fermi)) - electrons, -10, 5))


def record(name, symbols, places, charge, kind):
    """Of the atoms at those places on the axis, in bohr."""
    molecule, parts = _Molecule(symbols, np.asarray(places, float), kind), []
    for m in range(4):
        shells, own = molecule.functions(m)
        overlap = own[0].T @ (molecule.weights[:, None] * own[0])
        gradients = [*own[1:], m * own[0] / molecule.rho[:, None]]
        core = atoms.core_hamiltonian(own[0], gradients, molecule.weights, molecule.attraction, kind)
        parts.append((shells, own, overlap, core, orthonormaliser(overlap)))
    # The mixing weighs the valence region, where the potential follows the density most.
    mixer = atoms.Anderson(0.3, np.sqrt(molecule.weights / (molecule.free[0] + 0.02)) * [[1], [0], [0]])
    density, electrons = molecule.free, sum(map(number, symbols)) - charge
    for _ in range(100):
        potential, focks, solutions = molecule.potential(density), [], []
        for _, own, _, core, basis in parts:
            half = own[0].T @ np.einsum("cp,cpa->pa", potential, own)
            focks.append(core + half + half.T)
            solutions.append(scipy.linalg.eigh(basis.T @ focks[-1] @ basis))
        occupations, found = _smeared([own[0] for own in solutions], electrons), np.zeros_like(density)
        for (_, own, _, _, basis), (_, vectors), filled in zip(parts, solutions, occupations, strict=True):
            orbitals = own @ (basis @ vectors[:, filled > 1e-7] * np.sqrt(filled[filled > 1e-7]))
            found += np.einsum("cpi,pi->cp", orbitals, orbitals[0]) * [[1], [2], [2]]
        density = mixer(density, found)
        if mixer.error < 1e-3:
            matrices = zip(parts, focks, occupations, strict=True)
            blocks = [
                block(own[0], fock, own[2], filled) for own, fock, filled in matrices if filled[0] > 1e-4
            ]
            return Record(name, "pbe", symbols, blocks)
    raise RuntimeError(f"{name} did not converge")
