import functools

import numpy as np
import pytest

import slaterint as si
from slaterint.basis.fitting_sets import even_tempered
from slaterint.basis.real_form import real_form
from slaterint.pyscf import RHF

WATER = "O 0 0 0; H 0 0.757 0.586; H 0 -0.757 0.586"
# Between them they have every tabulated atom. The exponents were optimised for none of them.
UNSEEN = [
    "O 0 0 0; N 1.14 0 0; Cl 1.92 1.81 0",
    "O 0 0 -1.16; C 0 0 0; S 0 0 1.56",
    "H 0 0 -1.06; C 0 0 0; C 0 0 1.20; Cl 0 0 2.84",
]


def even_tempered_shells(basis):
    radials = real_form(basis).shells
    return [
        si.GaussianShell(l, exponent, center)
        for center in dict.fromkeys(shell.center for shell in radials)
        for l, exponents in enumerate(even_tempered([s for s in radials if s.center == center], 1.0))
        for exponent in exponents
    ]


def size(shells):
    return sum(2 * shell.l + 1 for shell in shells)


@functools.cache
def exact(atoms):
    mf = RHF(si.Molecule(atoms, "TZP")).run(verbose=0)
    return mf.mol, mf.make_rdm1(), mf.get_jk()


def errors(atoms, shells):
    """In the Coulomb energy and in the Hartree-Fock energy, at the density of the exact integrals."""
    mol, density, matrices = exact(atoms)
    fitted = RHF(mol).density_fit(shells).get_jk(dm=density)
    coulomb, exchange = (np.vdot(a - b, density) for a, b in zip(fitted, matrices, strict=True))
    return np.abs([coulomb / 2, coulomb / 2 - exchange / 4])


@pytest.mark.parametrize("atoms", [WATER, *UNSEEN])
def test_the_compact_set_is_smaller_and_better_than_the_even_tempered_one(atoms):
    basis = si.Molecule(atoms, "TZP").basis
    compact, even = si.auxiliary_shells(basis), even_tempered_shells(basis)
    assert size(compact) < 0.86 * size(even)
    assert np.all(errors(atoms, compact) < errors(atoms, even))


def test_fineness_gives_larger_and_better_sets():
    sets = [si.auxiliary_shells(si.Molecule(WATER, "TZP").basis, fineness) for fineness in (1, 1.5, 2, 3)]
    assert np.all(np.diff([size(shells) for shells in sets]) > 0)
    assert np.all(np.diff([errors(WATER, shells) for shells in sets], axis=0) < 0)


@pytest.mark.parametrize(
    "atoms, basis",
    [
        (WATER, "TZ2P"),
        (WATER, {"O": "TZP", "H": "DZ"}),
        (WATER, {"O": "TZP", "H": [(1, 0, 0.69), (1, 0, 0.92), (1, 0, 1.58), (2.1, 1, 1.25)]}),
        (WATER, {"O": "TZP", "H": [(1, 0, 0.69), (1, 0, 0.92), (1, 0, 1.58), (2, 1, 0.25)]}),
        (WATER, {"O": "TZP", "H": [(0, [(1, 0.69, 1), (1, 0.92, 1)]), (1, 0, 1.58), (2, 1, 1.25)]}),
        ("Se 0 0 0; H 0 1.05 1.02; H 0 -1.05 1.02", "TZP"),
        ("H 0 0 0; Cl 0 0 1.27", "TZP"),
        ("H 0 0 0; H 0 0 1.5; H 0 0 3; H 0 0 4.5", "TZP"),
    ],
)
def test_any_other_system_gets_the_even_tempered_set(atoms, basis):
    basis = si.Molecule(atoms, basis).basis
    assert si.auxiliary_shells(basis) == even_tempered_shells(basis)


def test_the_order_of_the_shells_does_not_matter():
    basis = si.Molecule(WATER, "TZP").basis
    assert set(si.auxiliary_shells(si.Basis(basis.shells[::-1]))) == set(si.auxiliary_shells(basis))
