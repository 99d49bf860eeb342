"""Exact two-component theory (X2C) for one electron in the field of the nuclei: its basis and its integrals."""

import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from slaterint.basis.shells import Basis, Shell, component_labels, primitives
from slaterint.integrals import operators
from slaterint.integrals.one_electron import moments
from slaterint.integrals.one_electron.atomic_dirac import AtomicDirac
from slaterint.integrals.one_electron.dirac import Dirac, Matrices
from slaterint.integrals.one_electron.driver import evaluate
from slaterint.integrals.one_electron.short_range import ShortRanged
from slaterint.integrals.tolerances import DEFAULT_TOL, TIGHTEST_TOL
from slaterint.special.pauli import from_quaternion

# An element's error counts here only beside the diagonal elements of its two functions.
ROUNDING_WARNINGS = ".*: within the function"


class Nuclei(NamedTuple):
    """Their potential is Σ charge/r, smeared by the Gaussian `exponents`, and the `short_ranged` ones."""

    points: np.ndarray
    charges: np.ndarray
    exponents: np.ndarray
    short_ranged: Sequence[ShortRanged] = ()

    def at(self, center: tuple[float, float, float]) -> "Nuclei":
        own = (self.points == center).all(axis=1)
        near = [source for source in self.short_ranged if (source.center == center).all()]
        return Nuclei(self.points[own], self.charges[own], self.exponents[own], near)

    def attraction(
        self,
        row: operators.Operator,
        basis: Basis,
        executor: Executor | None,
        tol: float = DEFAULT_TOL,
        origin: np.ndarray | None = None,
    ) -> np.ndarray:
        """[component, a, b] of a row, with an electron's potential energy as its kernel."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ROUNDING_WARNINGS)
            return -evaluate(row, basis, tol=tol, executor=executor, origin=origin, **self._asdict())[0]


class Decoupling(NamedTuple):
    """Function j of the basis stands for the spinor Σ_i (large[i, j], small[i, j] σ·p/2c) functions[i].

    With spin-orbit coupling, i and j run over the functions with spin α, and then with β.
    """

    hamiltonian: np.ndarray
    functions: Basis
    large: np.ndarray
    small: np.ndarray
    light_speed: float
    dirac: Dirac | AtomicDirac | None = None  # it has the derivatives. An older pickle has none


def uncontracted(basis: Basis) -> tuple[Basis, np.ndarray]:
    """Each distinct term once, and the coefficients [term's function, function of the basis]."""
    first: dict[Shell, int] = {}
    entries, rows, column = [], 0, 0
    for shell in basis.shells:
        size = len(component_labels(shell.l, basis.harmonics))
        for coefficient, term in primitives(shell):
            if term not in first:
                first[term] = rows
                rows += size
            entries += [(first[term] + m, column + m, coefficient) for m in range(size)]
        column += size
    coefficients = np.zeros((rows, column))
    for row, own, coefficient in entries:
        coefficients[row, own] += coefficient
    return Basis(first, basis.harmonics), coefficients


def _matrices(
    functions: Basis, nuclei: Nuclei, screened: Nuclei | None, executor: Executor | None
) -> Matrices:
    pvp = nuclei.attraction(operators.PVP, functions, executor)
    if screened:
        pvp = from_quaternion(np.vstack([pvp, screened.attraction(operators.PVXP, functions, executor)]))[
            None
        ]
    potential = nuclei.attraction(operators.POTENTIAL, functions, executor)[0]
    overlap = moments.overlap(functions, tol=TIGHTEST_TOL, executor=executor)
    return Matrices(
        overlap, moments.kinetic(functions, tol=DEFAULT_TOL, executor=executor), potential, pvp[0]
    )


def _of_atoms(functions: Basis, nuclei: Nuclei, screened: Nuclei | None, c: float) -> np.ndarray:
    """The large and the small component of each of the functions."""
    spins, known = 2 if screened else 1, dict[tuple, tuple[np.ndarray, np.ndarray]]()
    found = np.zeros((2, spins * len(functions), spins * len(functions)), complex if screened else float)
    sizes = [len(component_labels(shell.l, functions.harmonics)) for shell in functions.shells]
    centers = np.tile(np.repeat([shell.center for shell in functions.shells], sizes, axis=0), (spins, 1))
    for center in dict.fromkeys(shell.center for shell in functions.shells):
        own = Basis([shell for shell in functions.shells if shell.center == center], functions.harmonics)
        here, rows = nuclei.at(center), np.flatnonzero((centers == center).all(axis=1))
        key = *(replace(shell, center=(0, 0, 0)) for shell in own.shells), *here.charges, *here.exponents
        if key not in known:
            dirac = Dirac(_matrices(own, here, screened and screened.at(center), None), np.eye(len(own)), c)
            known[key] = dirac.large, dirac.small
        found[:, rows[:, None], rows] = known[key]
    return found


def decouple(
    basis: Basis,
    nuclei: Nuclei,
    screened: Nuclei | None,
    c: float,
    uncontract: bool = True,
    by_atoms: bool = False,
    executor: Executor | None = None,
) -> Decoupling:
    """With the speed of light c. Spin-orbit coupling comes from the `screened` nuclei, if there are any."""
    functions, contraction = uncontracted(basis) if uncontract else (basis, np.eye(len(basis)))
    matrices = _matrices(functions, nuclei, screened, executor)
    dirac = (
        AtomicDirac(matrices, _of_atoms(functions, nuclei, screened, c), contraction, c)
        if by_atoms
        else Dirac(matrices, contraction, c)
    )
    return Decoupling(dirac.hamiltonian, functions, dirac.large, dirac.small, c, dirac)
