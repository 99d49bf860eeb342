"""The density, an orbital or the electrostatic potential as a function of position, and cube files of them."""

import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from slaterint.errors import InputError
from slaterint.integrals.grid import values
from slaterint.integrals.one_electron.electrostatic import electrostatic_potential
from slaterint.pyscf.mole import features
from slaterint.pyscf.mole.features import Consumer
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.mole.results import all_charges, orbitals, total_density
from slaterint.readers.text import PathLike
from slaterint.runtime import parallel
from slaterint.writers import cube

Quantity = Callable[[np.ndarray], np.ndarray]

_ORBITAL = re.compile(r"(?:(\d{1,9})|homo(-\d{1,9})?|(lumo)(\+\d{1,9})?)(?::(alpha|beta))?")
_ELEMENTS_AT_ONCE = 2_000_000
_POTENTIAL_TOL = 1e-10
_CUBE = Consumer("a cube", *features.ANY_DENSITY, *features.RELATIVITY, asks="matrix")


def check_quantity(quantity: str | int) -> str:
    name = str(quantity).lower().replace(" ", "")
    if name not in ("density", "potential") and not _ORBITAL.fullmatch(name):
        raise InputError(
            "the quantity must be density, potential or an orbital (homo, lumo+1, homo-2:beta, or its number "
            f"counted from 1), not {quantity!r:.60}"
        )
    return name


def _orbital(mf: MeanField, name: str) -> tuple[str, np.ndarray]:
    number, below, lumo, above, spin = re.findall(_ORBITAL, name)[0]
    found, beta = orbitals(mf), spin == "beta"
    own = found.spins == (beta and found.spins.any())
    filled = np.flatnonzero(found.occupations[own] > 0.5 + (beta and not found.spins.any()))
    highest = filled[-1] + 1 if len(filled) else 0
    index = int(number) if number else highest + bool(lumo) + int(below or above or 0)
    if not 1 <= index <= own.sum():
        raise InputError(
            f"there is no orbital {name}: they are numbered 1 to {own.sum()}, and the HOMO is {highest}"
        )
    label = f"{spin or 'alpha'} " if found.spins.any() else ""
    return f"{label}orbital {index}".capitalize(), found.coefficients[:, own][:, index - 1]


def _in_pieces(function: Quantity, width: int) -> Quantity:
    """For a function that makes an array of `width` numbers for each point."""
    size = _ELEMENTS_AT_ONCE // max(width, 1) + 1
    return lambda points: np.concatenate(
        [function(points[span]) for span in parallel.spans(len(points), size)]
    )


def quantity_in_space(
    mf: MeanField, quantity: str | int, density: ArrayLike | None = None
) -> tuple[str, Quantity]:
    """Its name, and the function that gives it at points."""
    name = check_quantity(quantity)
    matrix = total_density(mf, density)
    _CUBE.check(mf)
    basis, (places, charges) = mf.mol.molecule.basis, all_charges(mf)

    def electrons(points: np.ndarray) -> np.ndarray:
        functions = values(basis, points)
        return np.einsum("pa,pa->p", functions @ matrix, functions)

    def of_charges(points: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return (charges / np.linalg.norm(points[:, None] - places, axis=2)).sum(axis=1)

    def potential(points: np.ndarray) -> np.ndarray:
        own = electrostatic_potential(basis, matrix, points, tol=_POTENTIAL_TOL, executor=mf.mol.executor)
        return own + _in_pieces(of_charges, 3 * len(charges))(points)

    if name == "density":
        return "Electron density", _in_pieces(electrons, len(basis))
    if name == "potential":
        return "Total electrostatic potential", potential
    label, column = _orbital(mf, name)
    return label, _in_pieces(lambda points: values(basis, points) @ column, len(basis))


def write_cube(
    mf: MeanField,
    path: PathLike,
    quantity: str | int = "density",
    *,
    points: int | Sequence[int] = cube.DEFAULT_POINTS,
    margin: float = cube.DEFAULT_MARGIN,
    density: ArrayLike | None = None,
) -> None:
    """Write a Gaussian cube file, in bounded memory.

    quantity: "density", "potential" (of electrons, nuclei and point charges), or an orbital: "homo", "lumo+1",
    "homo:beta", or its number counted from 1. points: on each axis, one count or three. margin: around the atoms,
    in bohr. density: a density matrix in place of the mean field's.
    """
    label, function = quantity_in_space(mf, quantity, density)
    grid = cube.make_grid(mf.mol.molecule, points, margin, all_charges(mf)[0])
    cube.write_cube(path, mf.mol.molecule, grid, label, function)
