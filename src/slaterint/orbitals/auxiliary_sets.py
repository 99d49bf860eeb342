"""The default auxiliary set. An atom's depends on that atom alone, so that the errors of far fragments add up."""

import functools
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from slaterint.basis import sets
from slaterint.basis.atoms import Element
from slaterint.basis.auxiliary import GaussianShell
from slaterint.basis.entries import checked_shells
from slaterint.basis.fitting_sets import Exponents, even_tempered, tabulated
from slaterint.basis.real_form import Radial, real_form
from slaterint.basis.shells import AnyShell, Basis, Contracted
from slaterint.molecule import Molecule
from slaterint.orbitals import fit_error, radial_fit
from slaterint.orbitals.fit_error import AtomCharges
from slaterint.orbitals.projection import RADII, ROOT_WEIGHTS, element_of
from slaterint.orbitals.radial_fit import Orbital
from slaterint.runtime import checks

# Of an atom's estimated error, in hartree. The true one may be a little larger, and is promised to be within 2e-4.
MOST_ERROR = 1.5e-4
_EVEN_TEMPERED_ERROR = 3e-5
_WORTHS = 10 ** -np.arange(5, 10.1, 0.5)  # what a further function must gain, as the refinement goes on
# For the functions that a prefix adds to a tabulated set: the electrons that one may hold if it is more diffuse than
# the atom, or else; and what an auxiliary function for their products must gain.
_DIFFUSE_ELECTRONS, _OTHER_ELECTRONS, _ADDED_WORTH = 0.1, 1e-3, 1e-6


def _refined(charges: AtomCharges, exponents: Exponents, aim: float) -> Exponents:
    for worth in _WORTHS:
        if max(charges.errors(exponents)) <= aim:
            break
        exponents = radial_fit.extended(charges.together(), exponents, worth)
    return exponents


def _radius(orbital: Orbital) -> float:
    return float((orbital.values * ROOT_WEIGHTS) ** 2 @ RADII)


def _with_added(
    exponents: Exponents, element: Element, base: Sequence[Radial], whole: Sequence[Radial]
) -> Exponents:
    """The set for the shells `base`, with what the rest of the span of `whole` needs."""
    added = list(filter(None, fit_error.orthonormal([*base, *whole])[len(base) :]))
    if not added:
        return exponents
    orbitals, electrons = zip(*fit_error.occupied(element, base), strict=True)
    edge = max(map(_radius, orbitals))
    shares = [_DIFFUSE_ELECTRONS if _radius(own) > edge else _OTHER_ELECTRONS for own in added]
    per_spin = np.array([*electrons, *shares]) / 2
    weights = np.outer(per_spin, per_spin)
    weights[: len(orbitals), : len(orbitals)] = 0
    return radial_fit.extended(radial_fit.products([*orbitals, *added], weights), exponents, _ADDED_WORTH)


@functools.lru_cache(maxsize=256)
def _atom_set(
    element: Element, entries: tuple, harmonics: str, name: str | None, fineness: float
) -> tuple[Exponents, float]:
    """The exponents, and the estimate of their error in the neutral atom's energy."""
    shells = real_form(Basis(checked_shells(element.symbol, entries), harmonics)).shells
    charges, known = fit_error.atom_charges(fit_error.occupied(element, shells)), sets.parse_name(name)
    if known and fineness == 1 and (exponents := tabulated(known.base).get(element.symbol)):
        if known.aug or known.core or harmonics == "cartesian":
            base = real_form(Basis(sets.element_shells(known.base, element.symbol))).shells
            exponents = _with_added(exponents, element, base, shells)
        exponents = _refined(charges, exponents, MOST_ERROR)
    else:
        exponents = _refined(charges, even_tempered(shells, fineness), _EVEN_TEMPERED_ERROR / fineness**4)
    return exponents, max(charges.errors(exponents))


def _entry(shell: AnyShell) -> tuple:
    return (shell.l, shell.terms) if isinstance(shell, Contracted) else (shell.n, shell.l, shell.zeta)


def atom_sets(molecule: Molecule, fineness: float = 1.0) -> Iterator[tuple[int, Exponents, float]]:
    """Each atom that has functions, its exponents, and the estimate of its error. A ghost counts as its element."""
    entries: dict[int, list[tuple]] = {}
    for atom, shell in zip(molecule.shell_atoms, molecule.basis.shells, strict=True):
        entries.setdefault(atom, []).append(_entry(shell))
    names = molecule._set_names or (None,) * len(molecule.symbols)
    for atom, own in entries.items():
        element = element_of(molecule, atom)
        yield atom, *_atom_set(element, tuple(own), molecule.basis.harmonics, names[atom], fineness)


def _of_molecule(molecule: Molecule, fineness: float) -> dict[tuple, Exponents]:
    found, poor = {}, dict[str, float]()
    for atom, exponents, error in atom_sets(molecule, fineness):
        found[tuple(molecule.coords[atom].tolist())] = exponents
        if error > MOST_ERROR and molecule.charges[atom]:
            poor[molecule.symbols[atom]] = error
    for symbol, error in poor.items():
        warnings.warn(
            f"even when refined, the density fit may be off by {error:.0e} hartree for each {symbol} atom in this "
            "basis; use cholesky() in place of density_fit(), or the exact integrals",
            stacklevel=3,
        )
    return found


def _of_basis(basis: Basis, fineness: float) -> dict[tuple, Exponents]:
    by_center: dict[tuple, list[Radial]] = {}
    for shell in real_form(basis).shells:
        by_center.setdefault(shell.center, []).append(shell)
    return {center: even_tempered(shells, fineness) for center, shells in by_center.items()}


def auxiliary_shells(basis: Basis | Molecule, fineness: float = 1.0) -> list[GaussianShell]:
    """Gaussians on each centre that span the products of its functions.

    A Molecule gets the default of `density_fit()`: the small tabulated set for an atom in a cSTO set, and otherwise
    an even-tempered one, refined until the atom's energy is within 2e-4 hartree. A Basis names no elements, so its
    even-tempered sets are not checked. A `fineness` above 1 (up to 3) always starts from even-tempered sets, with
    more and closer exponents, and one more l for each whole step.
    """
    fineness = checks.number("fineness", fineness, 1, 3)
    by_center = _of_molecule(basis, fineness) if isinstance(basis, Molecule) else _of_basis(basis, fineness)
    return [
        GaussianShell(l, exponent, center)
        for center, by_l in by_center.items()
        for l, exponents in enumerate(by_l)
        for exponent in exponents
    ]
