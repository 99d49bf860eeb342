"""The exponents of a molecule's basis as one vector, and the basis that a vector stands for."""

import copy
from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from slaterint.basis.entries import AtomShells, at_origin
from slaterint.basis.shells import (
    MAX_N,
    MAX_ZETA,
    MIN_N,
    MIN_ZETA,
    AnyShell,
    Basis,
    Shell,
    component_labels,
    primitives,
)
from slaterint.integrals.tangents import Tangents
from slaterint.molecule import Molecule
from slaterint.readers.basis.json_basis import BasisSet, basis_key

_LEAST_ABOVE_L = 0.25  # of n, which must exceed l


def _kinds(molecule: Molecule) -> list[tuple[str, AtomShells]]:
    """Each atom's element or label, and its shells. Atoms that agree in both share their exponents."""
    shells: list[list[AnyShell]] = [[] for _ in molecule.symbols]
    for atom, shell in zip(molecule.shell_atoms, molecule.basis.shells, strict=True):
        shells[atom].append(at_origin(shell))
    return [(basis_key(atom.label), tuple(own)) for atom, own in zip(molecule._atoms, shells, strict=True)]


def portable_basis(molecule: Molecule) -> BasisSet | Basis:
    """By element or label, for any geometry; but with its centres if like atoms have unlike shells."""
    kinds = dict(zip(_kinds(molecule), molecule._atoms, strict=True))
    if len({key for key, _ in kinds}) < len(kinds):
        return molecule.basis
    found = BasisSet()
    found.harmonics = molecule.basis.harmonics
    for (key, shells), atom in kinds.items():
        found[atom.element.symbol if key == atom.element.symbol.lower() else atom.label] = list(shells)
    return found


class Directions(NamedTuple):
    """Before it is normalised again, function a changes with variable v by Σ_p tangent_p shares[p, a] owners[p, v]."""

    tangents: Tangents
    shares: np.ndarray
    owners: np.ndarray
    overlap: np.ndarray  # of the tangents with the basis


class Variables:
    """The change from the start in each ln ζ, and then in each n if those vary.

    A Slater function that occurs in several contractions of an atom is one variable, so they go on sharing it.
    """

    def __init__(self, start: Molecule, vary_n: bool) -> None:
        self._start, self._vary_n = start, vary_n
        numbers: dict[tuple[str, AtomShells], int] = {}
        kinds = [numbers.setdefault(kind, len(numbers)) for kind in _kinds(start)]
        terms: dict[tuple[int, int, float, float], int] = {}
        self._of_terms = [  # the variables of each shell
            [terms.setdefault((kinds[atom], t.l, t.n, t.zeta), len(terms)) for _, t in primitives(shell)]
            for atom, shell in zip(start.shell_atoms, start.basis.shells, strict=True)
        ]
        _, momenta, self._n, self._zeta = np.array(list(terms), float).T
        least_n = np.minimum(np.maximum(momenta + _LEAST_ABOVE_L, MIN_N), self._n)
        self._n_range, self.size = (least_n, MAX_N), len(terms) * (1 + vary_n)
        self.lower = np.append(np.log(MIN_ZETA / self._zeta), least_n - self._n)[: self.size]
        self.upper = np.append(np.log(MAX_ZETA / self._zeta), MAX_N - self._n)[: self.size]

    def molecule(self, place: np.ndarray) -> Molecule:
        count = len(self._zeta)
        zeta = np.clip(self._zeta * np.exp(place[:count]), MIN_ZETA, MAX_ZETA).tolist()
        n = (np.clip(self._n + place[count:], *self._n_range) if self._vary_n else self._n).tolist()
        shells: list[AnyShell] = []
        for shell, own in zip(self._start.basis.shells, self._of_terms, strict=True):
            if isinstance(shell, Shell):
                shells.append(replace(shell, n=n[own[0]], zeta=zeta[own[0]]))
            else:
                terms = zip(own, (c for _, _, c in shell.terms if c), strict=True)
                shells.append(replace(shell, terms=tuple((n[v], zeta[v], c) for v, c in terms)))
        other = copy.copy(self._start)
        vars(other).pop("labels", None)
        other.basis = Basis(shells, self._start.basis.harmonics)
        other._set_names = (None,) * len(other.symbols)
        return other

    def directions(self, molecule: Molecule, executor: Executor | None) -> Directions:
        basis, column = molecule.basis, 0
        distinct: dict[tuple[int, int], tuple[Shell, np.ndarray]] = {}  # by atom and variable
        for atom, shell, own in zip(molecule.shell_atoms, basis.shells, self._of_terms, strict=True):
            size = len(component_labels(shell.l, basis.harmonics))
            for variable, (coefficient, term) in zip(own, primitives(shell), strict=True):
                rows = distinct.setdefault((atom, variable), (term, np.zeros((size, len(basis)))))[1]
                rows[:, column : column + size] += coefficient * np.eye(size)
            column += size
        terms, blocks = zip(*distinct.values(), strict=True)
        variables = np.repeat([variable for _, variable in distinct], list(map(len, blocks)))
        tangents = Tangents(Basis(terms, basis.harmonics), basis, self._vary_n, executor)
        kinds = 1 + self._vary_n
        owners = np.kron(np.eye(kinds), np.eye(len(self._zeta))[variables])
        return Directions(tangents, np.vstack(blocks * kinds), owners, tangents.overlap())
