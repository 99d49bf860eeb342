"""What X2C adds to the derivatives of the core Hamiltonian by the places of the nuclei.

The weights of S, T, V and W (`dirac.py`) hold the derivative of the decoupling. Less those of the plain Hamiltonian
they are small, so few integrals count, and to few digits.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from slaterint.basis.real_form import RealForm, real_form
from slaterint.basis.shells import Basis, component_labels, primitives
from slaterint.integrals import operators
from slaterint.integrals.derived import NABLA
from slaterint.integrals.one_electron import short_range
from slaterint.integrals.one_electron.attraction_gradient import (
    attraction_gradient,
    by_parent,
    short_range_gradient,
)
from slaterint.integrals.one_electron.decoupling import Nuclei
from slaterint.integrals.one_electron.dirac import Matrices
from slaterint.integrals.one_electron.driver import evaluate
from slaterint.integrals.tolerances import DEFAULT_TOL
from slaterint.pyscf.jk.exact_derivatives import by_atom
from slaterint.pyscf.mole import SlaterMole
from slaterint.pyscf.terms.x2c import SlaterX2C, nuclei_of
from slaterint.special.cosines import LEVI_CIVITA
from slaterint.special.pauli import spin_traces

_TOL = 1e-7  # of each pair of groups, as a bound


def _owners(mol: SlaterMole, functions: Basis) -> np.ndarray:
    """The atom of each of the decoupling's functions."""
    placed = zip(mol.molecule.shell_atoms, mol.molecule.basis.shells, strict=True)
    of_term = {term: atom for atom, shell in reversed(list(placed)) for _, term in primitives(shell)}
    atoms = [of_term[primitives(shell)[0][1]] for shell in functions.shells]
    return np.repeat(
        atoms, [len(component_labels(shell.l, functions.harmonics)) for shell in functions.shells]
    )


def _of_attraction(
    mol: SlaterMole, form: RealForm, density: np.ndarray, nuclei: Nuclei
) -> tuple[np.ndarray, np.ndarray]:
    """By function and by nucleus."""
    real = np.flatnonzero(nuclei.charges)
    by_function, own = attraction_gradient(
        form, density, nuclei.points[real], nuclei.charges[real], _TOL, mol.executor
    )
    by_nucleus, sources = by_atom(mol, real, own), list(nuclei.short_ranged)
    sources += short_range.smearings(form.shells, *nuclei[:3])
    if sources:
        more, own = short_range_gradient(form, density, sources)
        atoms = [real[(nuclei.points[real] == source.center).all(axis=1).argmax()] for source in sources]
        by_function, by_nucleus = by_function + more, by_nucleus + by_atom(mol, np.array(atoms), own)
    return by_function, by_nucleus


def _of_pvp(
    mol: SlaterMole, form: RealForm, weights: np.ndarray, products: np.ndarray, nuclei: Nuclei
) -> tuple[np.ndarray, np.ndarray]:
    """Of Σ weights[q, a, b] products[q, j, l] ⟨∂_j a| V |∂_l b⟩, which is an attraction between the gradients."""
    nabla, weights = NABLA.derive(form.shells, np.zeros(3)), form.of_densities(weights)
    density: Any = sum(
        products[q, j, l] * (nabla.mixing[j] @ weights[q] @ nabla.mixing[l].T)
        for q, j, l in np.argwhere(products)
    )
    by_derived, by_nucleus = _of_attraction(
        mol, RealForm(tuple(nabla.shells), None, 1.0, 1.0), density, nuclei
    )
    return by_parent(nabla, by_derived), by_nucleus


def _kinetic_and_overlap(mol: SlaterMole, functions: Basis, weights: tuple[float, float]) -> list[np.ndarray]:
    """[axis, a, b]: their derivatives by the centre of a, for weights of about those sizes."""
    rows = operators.KINETIC_DERIVATIVE_BETWEEN_CENTERS, operators.MINUS_NABLA
    tols = np.clip(_TOL / np.maximum(weights, 1e-9), DEFAULT_TOL, 1e-5)
    return [
        -evaluate(row, functions, tol=tol, executor=mol.executor)[0]
        for row, tol in zip(rows, tols, strict=True)
    ]


def gradient(helper: SlaterX2C, mol: SlaterMole, density: np.ndarray) -> np.ndarray:
    """[atom, axis], of tr(D (h - T - V)). With spin-orbit coupling D is over spinors."""
    found, dirac = helper.decoupling(mol), helper.dirac(mol)
    overlap, kinetic, potential, pvp = dirac.weights(density).matrices
    screened = helper.screened(mol)
    if screened:
        overlap, kinetic, potential, density = (
            spin_traces(own)[0].real for own in (overlap, kinetic, potential, density)
        )
        pvp, spin_orbit = (parts := spin_traces(pvp))[0].real, parts[1:].imag
    plain, owners = dirac.contraction @ density @ dirac.contraction.T, _owners(mol, found.functions)
    sizes = np.abs(kinetic - plain).max(), np.abs(overlap).max()
    pairs = zip(_kinetic_and_overlap(mol, found.functions, sizes), (kinetic - plain, overlap), strict=True)
    total = sum(2 * by_atom(mol, owners, np.einsum("xab,ab->ax", *pair)) for pair in pairs)
    form, nuclei = real_form(found.functions), nuclei_of(mol)
    shares = [
        _of_attraction(mol, form, potential - plain, nuclei),
        _of_pvp(mol, form, pvp[None], np.eye(3)[None], nuclei),
    ]
    if screened:
        shares.append(_of_pvp(mol, form, spin_orbit, LEVI_CIVITA, screened))
    return np.asarray(total + sum(by_atom(mol, owners, by_function) + own for by_function, own in shares))


def generator(helper: SlaterX2C, mol: SlaterMole) -> Callable[[int], np.ndarray]:
    """The matrices themselves, as [axis, a, b] for each atom, which PySCF's correlated gradients ask for."""
    functions, dirac, nuclei = helper.decoupling(mol).functions, helper.dirac(mol), nuclei_of(mol)
    owners, rows = _owners(mol, functions), (operators.POTENTIAL_DERIVATIVE, operators.PVP_DERIVATIVE)
    kinetic, overlap = _kinetic_and_overlap(mol, functions, (1e5, 1e5))
    moving = [overlap, kinetic, *(-nuclei.attraction(row, functions, mol.executor) for row in rows)]

    def derivative(atom: int) -> np.ndarray:
        halves = np.array(moving) * (owners == atom)[:, None]
        if mol.atom_charge(atom):
            own = nuclei.at(tuple(mol.atom_coord(atom)))
            halves[2:] += [own.attraction(row, functions, mol.executor) for row in rows]
        changes = [Matrices(*own) for own in (halves + halves.mT).swapaxes(0, 1)]
        return np.array(
            [
                dirac.change(own) - dirac.contraction.T @ (own.kinetic + own.potential) @ dirac.contraction
                for own in changes
            ]
        )

    return derivative
