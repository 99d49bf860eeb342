"""Which nuclei share an NMR signal, against the numbers that spectra show."""

import ase.build
import pytest
from pyscf.data import nist, radii

from slaterint.orbitals.equivalence import equivalent_atoms


def signals(atoms, symbol="H"):
    found = equivalent_atoms(
        atoms.numbers.tolist(), atoms.positions / nist.BOHR, radii.COVALENT[atoms.numbers]
    )
    return sorted(len(own) for own in found if atoms.symbols[own[0]] == symbol)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("CH3CH2OH", [1, 2, 3]),
        ("C3H6_Cs", [1, 1, 1, 3]),
        ("C6H6", [6]),
        ("isobutane", [1, 9]),
        ("CH3CONH2", [1, 1, 3]),
        ("C2H6CHOH", [1, 1, 6]),
        ("C3H4_D2d", [4]),
        ("C5H5N", [1, 2, 2]),
    ],
)
def test_protons(name, expected):
    atoms = ase.build.molecule(name)
    atoms.rattle(0.005)
    assert signals(atoms) == expected


def test_protons_beside_a_chiral_centre_differ():
    atoms = ase.build.molecule("trans-butane")
    atoms.symbols[[k for k in range(4, 14) if atoms.get_distance(1, k) < 1.2][0]] = "F"
    assert signals(atoms) == [1, 1, 1, 3, 3]


def test_ligands_trans_to_different_ones_differ():
    places = [(0, 0, 0), (1.6, 0, 0), (-1.6, 0, 0), (0, 1.6, 0), (0, -1.6, 0), (0, 0, 1.6), (0, 0, -2.0)]
    assert signals(ase.Atoms("SF5Cl", places), "F") == [1, 4]
