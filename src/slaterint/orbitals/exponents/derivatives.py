"""The parts of an energy's derivatives by the exponents that need only the orbitals. A tangent is a ∂χ/∂ζ or ∂χ/∂n."""

import numpy as np

from slaterint.basis.real_form import RealForm, real_form
from slaterint.integrals import grid
from slaterint.integrals.quadrature.passes import VARIABLES, Functional
from slaterint.integrals.tangents import Tangents
from slaterint.molecule import Molecule
from slaterint.orbitals import cusps
from slaterint.orbitals.densities import Spin
from slaterint.orbitals.exponents.variables import Directions
from slaterint.runtime import parallel

_BLOCK_BYTES = 8_000_000  # of values on the grid
_LEAST_BINDING = 0.1  # hartree. The orbital energy of an anion can be zero, but its tail still decays

Pair = tuple[np.ndarray, np.ndarray]


def xc_on_tangents(
    form: RealForm,
    tangents: Tangents,
    spins: list[Spin],
    points: np.ndarray,
    weights: np.ndarray,
    functional: Functional,
    kind: str,
) -> np.ndarray:
    """⟨tangent| V_xc |i⟩, for the occupied orbitals of each spin in turn."""
    count, order = VARIABLES[kind], int(kind != "LDA")

    def variables(orbitals: np.ndarray) -> np.ndarray:
        """The density, its gradient and the kinetic energy density, from [derivative, orbital, point]."""
        found = np.einsum("cip,ip->cp", orbitals, orbitals[0])
        found[1:] *= 2
        return np.vstack([found, (orbitals[1:] ** 2).sum(axis=(0, 1)) / 2])[:count]

    def share(span: slice) -> np.ndarray:
        values, changes = (grid.evaluate(own, points[span], order) for own in (form, tangents.form))
        sets = [spin.orbitals.T @ values for spin in spins]
        given = np.array([spin.copies * variables(own) for spin, own in zip(spins, sets, strict=True)])
        potentials = functional(given)[1] * weights[span]
        columns = []
        for orbitals, potential in zip(sets, potentials, strict=True):
            weighted = potential[: len(orbitals), None] * orbitals[0]
            weighted[0] = np.einsum("cp,cip->ip", potential[: len(orbitals)], orbitals)
            if kind == "MGGA":
                weighted[1:] += potential[4] / 2 * orbitals[1:]
            columns.append((changes @ weighted.swapaxes(1, 2)).sum(axis=0))
        return np.hstack(columns)

    block = 1 + _BLOCK_BYTES // (32 * tangents.form.size)
    return np.sum([share(span) for span in parallel.spans(len(points), block)], axis=0)


def cusp_conditions(molecule: Molecule, tangents: Tangents, cusp: bool) -> Pair:
    """[nucleus, function] and [nucleus, tangent]: the slope plus Z times the value. No rows without `cusp`."""
    binding = np.abs(cusps.conditions(molecule)).max(axis=1) > cusps.ROUNDING if cusp else []
    nuclei = np.flatnonzero(molecule.charges)[binding]
    if not len(nuclei):
        return np.zeros((0, len(molecule.basis))), np.zeros((0, tangents.size))

    def rows(form: RealForm) -> np.ndarray:
        places = molecule.coords[nuclei]
        slopes = form.to_basis(np.array([cusps.mean_slopes(form, place) for place in places]), (), (1,))
        return slopes + molecule.charges[nuclei, None] * grid.evaluate(form, places, 0)[0].T

    return rows(real_form(molecule.basis)), rows(tangents.form)


def hessian_estimate(
    spectrum: Pair,
    directions: Directions,
    kinetic: np.ndarray,
    changes: np.ndarray,
    energies: np.ndarray,
    cusp: Pair,
) -> np.ndarray:
    """Gauss and Newton's estimate, 2 Σ ⟨δφ| F - ε |δφ⟩ once the orbitals have relaxed, with T in place of F.

    It costs no two-electron integral, and knows which changes the other functions can make up for. Those span many
    orders of magnitude, which secants alone would take hundreds of steps to learn.

    `spectrum` is the eigenvalues and vectors of T in the basis, and `cusp` the `cusp_conditions`.
    """
    levels, states = spectrum
    own_overlap, own_kinetic = directions.tangents.among_themselves()
    overlap, kinetic = directions.overlap @ states, kinetic @ states
    conditions, departures = cusp
    conditions = conditions @ states
    total = np.zeros((directions.owners.shape[1],) * 2)
    for change, binding in zip(changes.T, np.maximum(-energies, _LEAST_BINDING), strict=True):
        mixing = change[:, None] * directions.owners
        coupling = mixing.T @ (kinetic + binding * overlap)
        total += mixing.T @ (own_kinetic + binding * own_overlap) @ mixing
        total -= (coupling / (levels + binding)) @ coupling.T
        mending = conditions / (levels + binding)
        left = departures @ mixing - mending @ coupling.T
        total += left.T @ np.linalg.solve(mending @ conditions.T, left)
    return total + total.T
