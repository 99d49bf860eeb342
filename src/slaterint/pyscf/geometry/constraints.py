"""Coordinates that an optimisation holds: an atom's place, a distance, an angle or a dihedral angle."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from slaterint.basis.atoms import BOHR
from slaterint.errors import InputError
from slaterint.molecule import Molecule
from slaterint.runtime import checks

Constraints = Mapping[tuple[int, ...], float | None]
_KINDS = {1: "xyz", 2: "distance", 3: "angle", 4: "dihedral"}
_STRAIGHT = 0.02  # radians
_MET = 5e-3  # bohr or radians
_RANGES = {2: (0.3, 1e3), 3: (1.0, 175.0), 4: (-360.0, 360.0)}  # a straight angle has no derivative


def _name(atoms: tuple[int, ...]) -> str:
    return f"the constraint on atom{'s' * (len(atoms) > 1)} {', '.join(str(k + 1) for k in atoms)}"


def _primitives(atoms: tuple[int, ...], nuclei: np.ndarray) -> list[Any]:
    from geometric import internal

    kinds = {1: (internal.CartesianX, internal.CartesianY, internal.CartesianZ), 2: (internal.Distance,)}
    kinds |= {3: (internal.Angle,), 4: (internal.Dihedral,)}
    return [kind(*np.searchsorted(nuclei, atoms)) for kind in kinds[len(atoms)]]


def checked(molecule: Molecule, constraints: Any) -> dict[tuple[int, ...], float | None]:
    if constraints is None:
        return {}
    if not isinstance(constraints, Mapping):
        raise InputError(
            f"constraints must be a dict such as {{(0, 1): 2.0, (1, 0, 2): None}}, not {constraints!r:.60}"
        )
    found: dict[tuple[int, ...], float | None] = {}
    for key, value in constraints.items():
        atoms = tuple(
            checks.integer("an atom of a constraint", k, 0, len(molecule.coords) - 1)
            for k in np.ravel(key).tolist()
        )
        name = _name(atoms)
        if (
            len(atoms) not in _KINDS
            or len(set(atoms)) < len(atoms)
            or not molecule.charges[list(atoms)].all()
        ):
            raise InputError(f"{name} must name one to four different nuclei")
        if atoms in found or atoms[::-1] in found:
            raise InputError(f"{name} is given twice")
        if value is not None and len(atoms) == 1:
            raise InputError(f"{name} holds it where it is, and takes no value")
        for corner in (atoms[k : k + 3] for k in range(len(atoms) - 2)):
            first, second = molecule.coords[list(corner[::2])] - molecule.coords[corner[1]]
            if np.linalg.norm(np.cross(first, second)) < _STRAIGHT * np.linalg.norm(first) * np.linalg.norm(
                second
            ):
                raise InputError(
                    f"{name} has three atoms in a line, where it has no derivative; bend them a little"
                )
        unit = "bohr" if len(atoms) == 2 else "degrees"
        found[atoms] = (
            None if value is None else checks.number(f"{name}, in {unit},", value, *_RANGES[len(atoms)])
        )
    return found


def unconstrained(
    gradient: np.ndarray,
    coords: np.ndarray,
    constraints: dict[tuple[int, ...], float | None],
    nuclei: np.ndarray,
) -> np.ndarray:
    """What is left of the gradient beside that which the constraints bear."""
    if not constraints:
        return gradient
    held = (own for atoms in constraints for own in _primitives(atoms, nuclei))
    normals = np.array([own.derivative(coords).ravel() for own in held]).T
    return gradient - (normals @ np.linalg.lstsq(normals, gradient.ravel())[0]).reshape(gradient.shape)


def check_met(constraints: Constraints, start: np.ndarray, end: np.ndarray, nuclei: np.ndarray) -> None:
    """Of those that contradict each other, geomeTRIC drops one without a word. The places are the nuclei's."""
    for atoms, value in constraints.items():
        for own in _primitives(atoms, nuclei):
            wanted = own.value(start) if value is None else value if len(atoms) == 2 else np.radians(value)
            error = own.value(end) - wanted
            if abs((error + np.pi) % (2 * np.pi) - np.pi if len(atoms) == 4 else error) > _MET:
                raise InputError(f"{_name(atoms)} cannot be met beside the others; leave one of them out")


def for_geometric(constraints: dict[tuple[int, ...], float | None], nuclei: np.ndarray) -> str:
    """geomeTRIC's own input, which counts the nuclei from 1."""
    lines = []
    for atoms, value in constraints.items():
        words = f"{_KINDS[len(atoms)]} {' '.join(map(str, np.searchsorted(nuclei, atoms) + 1))}"
        scale = BOHR if len(atoms) == 2 else 1.0
        lines += ["$freeze", words] if value is None else ["$set", f"{words} {value * scale:.12f}"]
    return "\n".join(lines)
