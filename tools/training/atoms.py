"""Spherical atoms in their pools, on a radial grid."""

import functools
import math
from typing import NamedTuple

import numpy as np
import scipy.linalg
from pyscf import lib
from pyscf.dft import libxc
from scipy.special import erf, eval_legendre

from slaterint.basis import configurations, koga
from slaterint.basis.atoms import find_element, make_atom
from slaterint.basis.nuclei import gaussian_exponent, mass_numbers
from slaterint.integrals.one_electron.dirac import Dirac, Matrices
from training.pool import FINE, RADII, WIDTHS, X2C, number, pool, radial
from training.records import Record, block

_VOLUMES = WIDTHS * RADII**2
_HALF_AND_HALF = "0.5*HF + 0.5*PBE, PBE"


class Atom(NamedTuple):
    """Each list is over l. Matrices are in the basis of the `orthonormal` columns."""

    energy: float
    fock: list  # [spin, a, b]
    occupations: list  # [spin, orbital], for the whole subshell
    density: np.ndarray  # [value or derivative, radius]


def nuclear_potential(symbol, kind, r):
    """X2C goes with a Gaussian nucleus."""
    if kind != X2C:
        return -number(symbol) / r
    exponent = gaussian_exponent(mass_numbers("gaussian", [make_atom(symbol, (0, 0, 0))])[0])
    return -number(symbol) * erf(math.sqrt(exponent) * r) / r


def core_hamiltonian(values, gradients, weights, potential, kind):
    """From the functions [point, a] and their gradients [component, point, a] on a grid."""
    kinetic = sum(part.T @ (weights[:, None] * part) for part in gradients) / 2
    attraction = values.T @ ((weights * potential)[:, None] * values)
    if kind != X2C:
        return kinetic + attraction
    pvp = sum(part.T @ ((weights * potential)[:, None] * part) for part in gradients)
    overlap = values.T @ (weights[:, None] * values)
    return Dirac(
        Matrices(overlap, kinetic, attraction, pvp), np.eye(len(pvp)), lib.param.LIGHT_SPEED
    ).hamiltonian


def coulomb_kernel(k, radii, widths):
    """Its product with f(r) is ∫ f(s) r<^k / r>^(k+1) s² ds. The diagonal mends the trapezoidal rule at the kink."""
    larger = np.maximum.outer(radii, radii)
    kernel = (np.minimum.outer(radii, radii) / larger) ** k / larger * (widths * radii**2)
    return kernel - np.diag((2 * k + 1) / 12 * widths**2)


@functools.cache
def _kernel(k):
    return coulomb_kernel(k, RADII, WIDTHS)


@functools.cache
def _coupling(l, k, other):
    """The square of the 3j symbol with m = 0."""
    x, weights = np.polynomial.legendre.leggauss(12)
    return weights @ (eval_legendre(l, x) * eval_legendre(k, x) * eval_legendre(other, x)) / 2


@functools.cache
def orthonormal(symbol, kind):
    """For each l, [primitive, function]: Gram and Schmidt from the outermost, so no soft function holds a tight one."""
    factors = [
        np.linalg.qr(np.sqrt(_VOLUMES)[:, None] * radial(own, RADII)[0], mode="r")
        for own in pool(symbol, kind)
    ]
    return [scipy.linalg.solve_triangular(r, np.diag(np.sign(r.diagonal()))) for r in factors]


def functions(symbol, kind, l, radii):
    """[value or derivative, point, function] of the orthonormal radial functions."""
    return np.array(radial(pool(symbol, kind)[l], radii)) @ orthonormal(symbol, kind)[l]


class Anderson:
    """Anderson's mixing, for a fixed point."""

    def __init__(self, damping, weights=1.0):
        self.damping, self.weights, self.inputs, self.residuals = damping, weights, [], []

    def __call__(self, given, found):
        self.inputs, self.residuals = [*self.inputs[-9:], given], [*self.residuals[-9:], found - given]
        scaled = np.array([(own * self.weights).ravel() for own in self.residuals])
        self.error = np.linalg.norm(scaled[-1])
        shares = np.linalg.lstsq((scaled[-1] - scaled[:-1]).T, scaled[-1], rcond=1e-7)[0]
        steps = zip([*shares, 1 - shares.sum()], self.inputs, self.residuals, strict=True)
        return sum(share * (own + self.damping * residual) for share, own, residual in steps)


def _occupations(configuration, sizes, polarised):
    found = [np.zeros((2, size)) for size in sizes]
    for (n, l), electrons in configuration.items():
        alpha = min(electrons, 2 * l + 1) if polarised else electrons / 2
        found[l][:, n - l - 1] = alpha, electrons - alpha
    return found


def _exchange_correlation(xc, densities):
    """The energy, and [spin, radius] the derivatives by the density and by its radial derivative."""
    rho = np.zeros((2, 4, len(RADII)))
    rho[:, :2] = densities
    if libxc.is_lda(xc):
        energy, found = libxc.eval_xc(xc, rho[:, 0], spin=1)[:2]
        by_slope = np.zeros((2, len(RADII)))
    else:
        energy, found = libxc.eval_xc(xc, rho, spin=1)[:2]
        by_slope = 2 * found[1].T[::2] * rho[:, 1] + found[1].T[1] * rho[::-1, 1]
    return 4 * math.pi * _VOLUMES @ (energy * rho[:, 0].sum(axis=0)), found[0].T, by_slope


def _exchange(l, values, orbitals):
    """`orbitals` has the (l, electrons, values) of one spin."""
    matrix = np.zeros((values.shape[1],) * 2)
    for other, electrons, orbital in orbitals:
        pairs = values * orbital[:, None]
        for k in range(abs(l - other), l + other + 1, 2):
            matrix += electrons * _coupling(l, k, other) * (pairs.T * _VOLUMES) @ (_kernel(k) @ pairs)
    return (matrix + matrix.T) / 2


@functools.cache
def solve(symbol, kind, xc="pbe", charge=0, polarised=False, rival=0):
    """The atom or ion in its ground configuration, or in a metal's `rival` one."""
    configuration = configurations.rivals(find_element(symbol), charge)[rival]
    bases = [functions(symbol, kind, l, RADII) for l in range(len(pool(symbol, kind)))]
    occupations = _occupations(configuration, [own.shape[2] for own in bases], polarised)
    attraction, exact = nuclear_potential(symbol, kind, RADII), libxc.hybrid_coeff(xc)
    cores = [
        core_hamiltonian(
            own[0], [own[1], math.sqrt(l * (l + 1)) * own[0] / RADII[:, None]], _VOLUMES, attraction, kind
        )
        for l, own in enumerate(bases)
    ]

    def fock_of(matrices):
        orbitals, densities, energy = [[], []], np.zeros((2, 2, len(RADII))), 0.0
        vectors = [np.linalg.eigh(own)[1] for own in matrices]
        for l, (basis, own) in enumerate(zip(bases, occupations, strict=True)):
            for spin, index in np.argwhere(own):
                value, slope = basis @ vectors[l][spin, :, index]
                orbitals[spin].append((l, own[spin, index], value))
                densities[spin] += own[spin, index] / (4 * math.pi) * value * np.array([value, 2 * slope])
        energy, by_value, by_slope = _exchange_correlation(xc, densities)
        hartree, found = 4 * math.pi * _kernel(0) @ densities[:, 0].sum(axis=0), []
        energy += 2 * math.pi * _VOLUMES @ (hartree * densities[:, 0].sum(axis=0))
        for l, (values, slopes) in enumerate(bases):
            found.append(np.array([cores[l]] * 2))
            for spin, matrix in enumerate(found[l]):
                local = (hartree + by_value[spin])[:, None] / 2 * values + by_slope[spin][:, None] * slopes
                half = (values.T * _VOLUMES) @ local
                exchange = exact * _exchange(l, values, orbitals[spin]) if exact else 0.0
                matrix += half + half.T - exchange
                density = (vectors[l][spin] * occupations[l][spin]) @ vectors[l][spin].T
                energy += np.vdot(density, cores[l] - exchange / 2)
        return Atom(energy, found, occupations, densities.sum(axis=0))

    if (xc, charge, polarised, rival) == ("pbe", 0, False, 0):
        x = RADII * number(symbol) ** (1 / 3) / 0.8853  # a screening like Thomas and Fermi's
        screening = (number(symbol) - 1) * (1 - 1 / (1 + 0.53625 * x) ** 2) / RADII
        fock = [
            [core + (own[0].T * _VOLUMES * screening) @ own[0]] * 2
            for core, own in zip(cores, bases, strict=True)
        ]
    else:
        fock = solve(symbol, kind).fock
    mixer, ends = Anderson(0.35), np.cumsum([2 * own.size for own in cores])[:-1]
    packed = np.concatenate([np.ravel(own) for own in fock])
    for _ in range(200):
        atom = fock_of(
            [own.reshape(2, *core.shape) for own, core in zip(np.split(packed, ends), cores, strict=True)]
        )
        packed = mixer(packed, np.concatenate([own.ravel() for own in atom.fock]))
        if mixer.error < 2e-4:
            return atom
    raise RuntimeError(f"the atom {symbol} with charge {charge} did not converge with {xc}")


def records(symbol, kind):
    """The atom by PBE and by a hybrid, its cation, and a metal's next configuration. Their weights add up to 1."""
    states = [("pbe", 0, 0, 0.55), (_HALF_AND_HALF, 0, 0, 0.3), ("pbe", 1, 0, 0.1), ("pbe", 0, 1, 0.05)]
    element, found = find_element(symbol), []
    states = [
        own for own in states if own[1] < element.number and own[2] < len(configurations.rivals(element))
    ]
    for xc, charge, rival, weight in states:
        atom = solve(symbol, kind, xc, charge, True, rival)
        blocks = [
            block([(symbol, l, 1)], fock, np.eye(len(fock)), filled)
            for l, own in enumerate(zip(atom.fock, atom.occupations, strict=True))
            for fock, filled in zip(*own, strict=True)
            if filled.any()
        ]
        found.append(Record(symbol, None, [symbol], blocks, weight / sum(own[-1] for own in states)))
    return found


def hartree_fock_record(symbol):
    """Koga's orbitals take the place of the hybrid's, since an open shell has no one Fock matrix."""
    atom, blocks = solve(symbol, FINE, _HALF_AND_HALF, 0, True), []
    for own in koga.species()[symbol, 0].blocks:
        orbitals = radial(own.shells, RADII)[0] @ np.transpose(list(own.orbitals.values()))
        orbitals = np.linalg.qr((functions(symbol, FINE, own.l, RADII)[0].T * _VOLUMES) @ orbitals)[0]
        fock, outside = atom.fock[own.l][0], np.eye(len(orbitals)) - orbitals @ orbitals.T
        fock = outside @ fock @ outside + (orbitals * np.diag(orbitals.T @ fock @ orbitals)) @ orbitals.T
        blocks.append(
            block([(symbol, own.l, 1)], fock, np.eye(len(fock)), atom.occupations[own.l].sum(axis=0))
        )
    return Record(symbol, None, [symbol], blocks)
