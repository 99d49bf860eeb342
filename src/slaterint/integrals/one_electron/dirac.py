"""Dirac's matrix, its exact decoupling, and the first and second derivatives of that.

With the small component written as σ·p/2c of a function in the same basis, Dirac's equation is

    | V   T          | |a|       | S   0     | |a|
    | T   W/4c² - T  | |b|  =  E | 0   T/2c² | |b|,       W = σ·p V σ·p, or without spin p·Vp.

Exponents of 1e5 put 1e12 in W/4c², beside the 1 of a valence function, and S may be nearly singular. So:

- each component gets its own orthonormal basis, by Gram and Schmidt from the softest function to the tightest. No soft
  vector then holds any of a tight function, nor any of its rounding error, and no element exceeds about cζ;
- the eigenvectors serve only to span the electronic states. The Hamiltonian is Dirac's matrix between vectors of that
  span, so its levels are of second order in their error.

Derivatives are taken among the eigenvectors. A perturbation mixes positronic states into the electronic ones by Z,
which solves a Sylvester equation. It turns the electronic ones by K, which keeps their large components R Hermitian:
RK + KR = (βZ)† - βZ, where β is the large component of the positronic states.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from slaterint.errors import AccuracyError
from slaterint.special.pauli import dagger, for_spins, with_adjoint

# Of S and of T, each scaled to a unit diagonal. Their elements have about 14 digits, which leaves such a combination
# two. It is far below what an SCF keeps.
_LEAST_EIGENVALUE = 1e-12
_DIVIDE = -1.5  # times c²: bound electrons lie above -c², and the positronic states below -2c²


class Matrices(NamedTuple):
    """S, T, V and W; or their changes; or the weights P with which a change adds Σ tr(P change) to an energy."""

    overlap: np.ndarray
    kinetic: np.ndarray
    potential: np.ndarray
    pvp: np.ndarray


class Weights(NamedTuple):
    """A vector potential A that the small component does not follow adds 2 Re tr(coupling Λ), Λ = ½ σ·A σ·p."""

    coupling: np.ndarray
    matrices: Matrices


class Transformed(NamedTuple):
    """A change among the states: of Dirac's matrix while they are kept orthonormal, of the metric, and of the basis."""

    dirac: np.ndarray
    metric: np.ndarray
    states: np.ndarray


def _unit_diagonal(matrix: np.ndarray) -> np.ndarray:
    return matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))


def _independent(overlap: np.ndarray, kinetic: np.ndarray) -> np.ndarray:
    """The functions to keep, softest first. Both components must have the same ones, or kinetic balance is lost."""
    metrics = _unit_diagonal(overlap), _unit_diagonal(kinetic)
    kept, least_pivot = np.arange(len(overlap)), _LEAST_EIGENVALUE
    while min(np.linalg.eigvalsh(metric[np.ix_(kept, kept)])[0] for metric in metrics) < _LEAST_EIGENVALUE:
        _, pivots, rank, _ = scipy.linalg.lapack.dpstrf(metrics[0], tol=least_pivot)
        kept = pivots[:rank] - 1
        least_pivot *= 3
    return kept[np.argsort(kinetic.diagonal()[kept] / overlap.diagonal()[kept], kind="stable")]


def _solve(factor: np.ndarray, matrix: np.ndarray, transposed: bool = False) -> np.ndarray:
    """With a real triangle, for the rows of each spin in turn."""
    if np.iscomplexobj(matrix):
        return _solve(factor, matrix.real, transposed) + 1j * _solve(factor, matrix.imag, transposed)
    parts = np.split(matrix, len(matrix) // len(factor))
    return np.vstack([scipy.linalg.solve_triangular(factor, own, int(transposed), True) for own in parts])


def _between(factor: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return _solve(factor, dagger(_solve(factor, matrix)))


class Dirac:
    """For the columns of `contraction`. If W has spin, and so twice the size of S, then all results have."""

    def __init__(self, matrices: Matrices, contraction: np.ndarray, c: float) -> None:
        overlap, kinetic, potential, pvp = matrices
        self.c, self.spins, kept = c, len(pvp) // len(overlap), _independent(overlap, kinetic)
        block, spread = np.ix_(kept, kept), functools.partial(for_spins, spins=self.spins)
        self._rows = np.add.outer(len(overlap) * np.arange(self.spins), kept).ravel()
        self._size, size = len(pvp), len(self._rows)
        self._factors = of_large, of_small = [np.linalg.cholesky(own[block]) for own in (overlap, kinetic)]
        coupling = spread(math.sqrt(2) * c * _solve(of_large, of_small))
        lower = _between(of_small, pvp[np.ix_(self._rows, self._rows)]) / 2 - 2 * c**2 * np.eye(size)
        dirac = np.block([[spread(_between(of_large, potential[block])), coupling], [coupling.T, lower]])
        dirac = with_adjoint(dirac) / 2
        self._energies, vectors = np.linalg.eigh(dirac)
        if not self._energies[size - 1] < _DIVIDE * c**2 < self._energies[size]:
            raise AccuracyError(
                "X2C cannot tell the electronic states from the positronic ones: the nuclei are too strong for a "
                f"speed of light of {c:g}, or the basis is too nearly dependent"
            )
        left, self._values, right = np.linalg.svd(vectors[:size, size:])
        self._vectors, self._axes, self._polar = vectors, dagger(right), left @ right

        # Each function in the large component's orthonormal basis. One that was left out is projected on it.
        expansion = _solve(of_large, overlap[kept])
        expansion[:, kept] = of_large.T
        self._states = dagger(self._polar) @ spread(expansion @ contraction)  # [electronic state, function]
        spinors = vectors[:, size:] @ self._states
        self.hamiltonian = with_adjoint(dagger(spinors) @ (dirac @ spinors)) / 2
        self.large, self.small = (
            self._over_functions(0, spinors[:size]),
            self._over_functions(1, spinors[size:]),
        )

        dropped, projected = np.setdiff1d(np.arange(len(overlap)), kept), np.zeros(contraction.shape)
        projected[kept] = (
            contraction[kept] + _solve(of_large, expansion[:, dropped], True) @ contraction[dropped]
        )
        self.contraction, self._half = contraction, spread(contraction - projected / 2)

    def _over_functions(self, component: int, vectors: np.ndarray) -> np.ndarray:
        found = np.zeros((self._size, vectors.shape[1]), vectors.dtype)
        found[self._rows] = _solve(self._factors[component], vectors, True)
        return found * (math.sqrt(2) * self.c) ** component

    @functools.cached_property
    def _components(self) -> tuple[np.ndarray, np.ndarray]:
        """The large and the small one, as [function, state]. The positronic states come first."""
        large, small = np.split(self._vectors, 2)
        return self._over_functions(0, large), self._over_functions(1, small)

    @functools.cached_property
    def _plain(self) -> np.ndarray:
        """The orthonormal function that stands for each electronic state."""
        return self._over_functions(0, self._polar)

    @functools.cached_property
    def _beta(self) -> np.ndarray:
        return dagger(self._polar) @ self._vectors[: len(self._polar), : len(self._polar)]

    @property
    def _levels(self) -> np.ndarray:
        return self._energies[len(self._values) :]

    @property
    def _gaps(self) -> np.ndarray:
        """[electronic, positronic]."""
        return self._levels[:, None] - self._energies[: len(self._values)]

    def _lyapunov(self, matrix: np.ndarray) -> np.ndarray:
        """Y, where RY + YR is the matrix."""
        axes = self._axes
        return axes @ (dagger(axes) @ matrix @ axes / np.add.outer(self._values, self._values)) @ dagger(axes)

    def _commutator(self, matrix: np.ndarray) -> np.ndarray:
        """With the electronic levels."""
        return matrix * (self._levels - self._levels[:, None])

    def _rotation(self, change: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Z, βZ and K, from a change of Dirac's matrix between the positronic and the electronic states."""
        mixing = change / self._gaps.T
        leak = self._beta @ mixing
        return mixing, leak, self._lyapunov(dagger(leak) - leak)

    def transformed(self, change: Matrices) -> Transformed:
        (large, small), square = self._components, (2 * self.c) ** 2
        moved = change.kinetic @ small
        metric = dagger(large) @ (change.overlap @ large) + dagger(small) @ (2 / square * moved)
        found = dagger(large) @ (change.potential @ large + moved)
        found += dagger(small) @ (change.kinetic @ large + change.pvp @ small / square - moved)
        found -= metric * np.add.outer(self._energies, self._energies) / 2
        return Transformed(found, metric, dagger(self._plain) @ (change.overlap @ self._half))

    def _decoupled(self, among: np.ndarray) -> np.ndarray:
        """Of a change between all states and the electronic ones."""
        positronic, electronic = np.split(among, 2)
        found = electronic - self._commutator(self._rotation(positronic)[2])
        return dagger(self._states) @ found @ self._states

    def change(self, change: Matrices | Transformed) -> np.ndarray:
        """Of the Hamiltonian, to first order."""
        first, _, moved = self.transformed(change) if isinstance(change, Matrices) else change
        return self._decoupled(first[:, len(moved) :]) + with_adjoint(
            dagger(moved) * self._levels @ self._states
        )

    def of_coupling(self, coupling: np.ndarray) -> np.ndarray:
        """The same for a Λ, as in `Weights`."""
        (large, small), own = self._components, slice(len(self._values), None)
        among = dagger(large) @ (coupling @ small[:, own]) + dagger(small) @ (
            dagger(coupling) @ large[:, own]
        )
        return self._decoupled(among)

    def _relaxed(self, density: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The density among the electronic states, the multiplier Y of K, and the weights of the mixing."""
        among = self._states @ density @ dagger(self._states)
        multiplier = self._lyapunov(self._commutator(among))
        return among, multiplier, -(multiplier @ self._beta) / self._gaps

    def weights(self, density: np.ndarray) -> Weights:
        """Those that give the change of tr(Dh), for a Hermitian D."""
        (large, small), size = self._components, len(self._values)
        among, _, mixing = self._relaxed(density)
        rows = np.hstack([mixing, among / 2])  # with its adjoint, this is the whole density
        scaled = rows * np.add.outer(self._levels, self._energies) / -2
        to_large, to_small = rows @ dagger(large), rows @ dagger(small)
        upper, lower = with_adjoint(large[:, size:] @ to_large), with_adjoint(small[:, size:] @ to_small)
        coupling = small[:, size:] @ to_large + dagger(large[:, size:] @ to_small)
        overlap = large[:, size:] @ (scaled @ dagger(large))
        overlap += self._half @ density @ dagger(self._plain * self._levels @ self._states)
        kinetic = (
            with_adjoint(coupling + small[:, size:] @ (scaled @ dagger(small)) / (2 * self.c**2)) - lower
        )
        return Weights(coupling, Matrices(with_adjoint(overlap), kinetic, upper, lower / (2 * self.c) ** 2))

    def weights_change(
        self, density: np.ndarray, responses: np.ndarray, changes: list[Transformed], of_pvp: bool = False
    ) -> np.ndarray:
        """The first-order changes of the weights of Λ, or of W, as the matrices and the density change together."""
        (large, small), size = self._components, len(self._values)
        among, multiplier, mixing = self._relaxed(density)
        root, found = (self._axes * self._values) @ dagger(self._axes), []
        low, high = slice(size), slice(size, None)
        for response, (first, metric, moved) in zip(responses, changes, strict=True):
            z, leak, k = self._rotation(first[low, high])
            levels = first[high, high] - self._commutator(k)
            changed = with_adjoint((self._states @ response / 2 + moved @ density) @ dagger(self._states))
            product = among @ levels - (leak + root @ k) @ multiplier
            source = self._lyapunov(self._commutator(changed) + product - dagger(product)) @ self._beta
            source += levels @ mixing - mixing @ first[low, low] - multiplier @ root @ dagger(z)
            turn = metric / -2
            turn[high, high] += k
            turn[low, high] += z
            turn[high, low] -= dagger(z)
            whole = turn[:, high] @ np.hstack([mixing, among])
            whole[:, high] += turn[:, low] @ dagger(mixing)
            whole[high] += np.hstack([-source / self._gaps, changed / 2])
            found.append(small @ with_adjoint(whole) @ dagger(small / (2 * self.c) ** 2 if of_pvp else large))
        return np.array(found)
