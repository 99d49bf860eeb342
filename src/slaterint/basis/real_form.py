"""A basis in terms of what the kernels integrate: normalised functions in real spherical harmonics."""

import functools
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from slaterint.basis.shells import AnyShell, Basis, norm, primitives, radial_polynomial
from slaterint.errors import InputError
from slaterint.special.harmonics import cartesian_from_real, complex_from_real

_LARGEST_DENSITY = 1e100


class Term(NamedTuple):
    """exp(-ζr) Σ_j polynomial[j] (ζr)^(lowest + j)."""

    zeta: float
    lowest: float
    polynomial: np.ndarray
    share: float  # the size of the coefficient that it had in its contraction


@dataclass(frozen=True, eq=False)
class Radial:
    """The 2l + 1 real functions r^l Y_lm times the sum of the terms."""

    l: int
    center: tuple[float, float, float]
    terms: tuple[Term, ...]

    @functools.cached_property
    def zeta(self) -> float:
        """The largest."""
        return max(term.zeta for term in self.terms)

    @functools.cached_property
    def least_n(self) -> float:
        """At its centre the function goes as r^(least_n - 1)."""
        return min(term.lowest for term in self.terms) + self.l + 1


class RealForm(NamedTuple):
    """Function j of the basis is Σ_i (function i of `shells`) mixing[i, j]; None stands for the identity."""

    shells: tuple[Radial, ...]
    mixing: Any
    gain: float  # the most that mixing can make of an error, for each index
    cancellation: float  # the largest sum of the sizes of a contraction's coefficients

    @property
    def size(self) -> int:
        return sum(2 * shell.l + 1 for shell in self.shells)

    @property
    def copies(self) -> float:
        """The peak memory of making a result for the basis, in units of the real form's result."""
        return 1 if self.mixing is None else 7 if self.mixing.dtype.kind == "c" else 4

    def to_basis(self, array: np.ndarray, bras: tuple[int, ...], kets: tuple[int, ...]) -> np.ndarray:
        """Integrals over the basis from those over `shells`. The functions on the `bras` axes are conjugated."""
        if self.mixing is not None:
            for axis in (*bras, *kets):
                array = mix(array, axis, self.mixing.conj() if axis in bras else self.mixing)
        return np.ascontiguousarray(array)

    def of_densities(self, matrices: np.ndarray) -> np.ndarray:
        """Real density matrices [..., a, b] over the user's functions, over these."""
        return matrices if self.mixing is None else mix(mix(matrices, -2, self.mixing.T), -1, self.mixing.T)

    def from_basis(self, density: np.ndarray) -> tuple[np.ndarray, float]:
        """Density matrices over `shells` with no element above 1, and the factor that was taken out."""
        if self.mixing is not None:
            density = mix(mix(density, -2, self.mixing.T), -1, self.mixing.conj().T)
        scale = max(float(np.abs(density).max(initial=0.0)), 1.0)
        if scale > _LARGEST_DENSITY:
            raise InputError(f"density has an element of size {scale:g}; the limit is {_LARGEST_DENSITY:g}")
        return np.ascontiguousarray(density / scale), scale


def mix(array: np.ndarray, axis: int, matrix: Any) -> np.ndarray:
    """Σ_i array[..., i, ...] matrix[i, j] along one axis, for a sparse matrix."""
    moved = np.moveaxis(array, axis, 0)
    mixed = matrix.T @ moved.reshape(len(moved), moved[0].size)
    return np.moveaxis(mixed.reshape(len(mixed), *moved.shape[1:]), 0, axis)


def block_diagonal(blocks: list[np.ndarray]) -> Any:
    import scipy.sparse  # slow to import, and plain Slater bases do without it

    # One sparse array among the blocks makes the result one, in every version of SciPy.
    matrix = scipy.sparse.csc_array(scipy.sparse.block_diag([scipy.sparse.coo_array(blocks[0]), *blocks[1:]]))
    matrix.eliminate_zeros()
    return matrix


def real_form(basis: Basis, name: str = "basis") -> RealForm:
    if not isinstance(basis, Basis):
        raise InputError(
            f"{name} must be a Basis, such as molecule.basis or Basis(shells), not {basis!r:.80}"
        )
    return _real_form(basis)


def _radial(shell: AnyShell) -> Radial:
    terms = []
    for coefficient, term in primitives(shell):
        lowest, polynomial = radial_polynomial(term)
        terms.append(Term(term.zeta, lowest, polynomial * (coefficient / norm(term)), abs(coefficient)))
    return Radial(shell.l, shell.center, tuple(terms))


@functools.lru_cache(maxsize=4)
def _real_form(basis: Basis) -> RealForm:
    shells = basis.shells
    cancellation = max(sum(abs(coefficient) for coefficient, _ in primitives(shell)) for shell in shells)
    if basis.harmonics == "real" and all(shell.kind == "slater" for shell in shells):
        return RealForm(tuple(map(_radial, shells)), None, 1.0, cancellation)
    matrix = {"cartesian": cartesian_from_real, "complex": complex_from_real}.get(
        basis.harmonics, lambda l: np.eye(2 * l + 1)
    )
    mixing = block_diagonal([norm(shell) * matrix(shell.l) for shell in shells])
    gain = max(np.abs(matrix(l)).sum(axis=0).max() for l in {shell.l for shell in shells})
    if basis.harmonics == "cartesian":
        shells = tuple(replace(shell, l=l) for shell in shells for l in range(shell.l, -1, -2))
    return RealForm(tuple(map(_radial, shells)), mixing, float(gain), cancellation)
