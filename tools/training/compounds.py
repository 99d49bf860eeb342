"""The linear compounds on which a noble gas or an element past argon is trained, at lengths from covalent radii."""

import numpy as np
from pyscf.data.radii import COVALENT

from training.pool import number

_BOHR = 0.529177
# The atoms in their order, with M for the element; the charge; and a factor on M's bonds.
_COMPOUNDS = (
    ("M H", 0, 0.96),
    ("H M H", 0, 1.03),
    ("M F", 0, 1.0),
    ("F M F", 0, 0.96),
    ("F M F", 1, 0.92),
    ("M O", 0, 0.96),
    ("O M O", 0, 1.0),
    ("N M F", 0, 0.98),
    ("M Cl", 0, 1.08),
    ("Cl M Cl", 0, 0.96),
    ("M S", 0, 0.97),
    ("M C O", 0, 1.0),
    ("H M C N", 0, 1.06),
    ("M M", 0, 1.0),
)
_OF_LIGHT_GASES = (
    ("M H", 1, 1.2),
    ("M H", 1, 1.6),
    ("M F", 1, 1.3),
    ("M Li", 1, 1.1),
    ("M Be O", 0, 1.2),
    ("M H F", 0, 2.0),
    ("M M", 0, 2.2),
    ("M M", 0, 1.7),
)
_BESIDE_FLUORIDE = {"F": 0.0, "O": -0.2, "N": -0.2, "C": 0.08, "Cl": 0.42, "S": 0.28, "Li": 0.7, "Be": 0.4}
_IN_LIGANDS = {("C", "O"): 1.15, ("C", "N"): 1.17, ("Be", "O"): 1.33, ("H", "F"): 0.93}


def _length(symbol, ligand):
    """In ångström. The bonds of a large atom are polar, and shorter than the sum of the radii."""
    radius = COVALENT[number(symbol)] * _BOHR
    excess = max(radius - 1.2, 0.0)
    if ligand == "M":
        return (
            2 * radius * (0.95 if radius < 1.25 or number(symbol) in (19, 20, 37, 38, 53, 55, 56) else 0.89)
        )
    return radius + (
        0.31 - 0.3 * excess if ligand == "H" else 0.57 - 0.55 * excess + _BESIDE_FLUORIDE[ligand]
    )


def compounds(symbol):
    """For each: its name, its symbols, their places on the axis in bohr, and its charge."""
    for index, (chain, charge, factor) in enumerate(_COMPOUNDS if number(symbol) > 18 else _OF_LIGHT_GASES):
        atoms = chain.split()
        lengths = [
            _IN_LIGANDS.get((a, b)) or factor * _length(symbol, b if a == "M" else a)
            for a, b in zip(atoms, atoms[1:], strict=False)
        ]
        symbols = [symbol if atom == "M" else atom for atom in atoms]
        yield f"{''.join(symbols)}-{index}", symbols, np.cumsum([0.0, *lengths]) / _BOHR, charge
