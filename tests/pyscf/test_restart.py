import numpy as np
import pytest
from pyscf import gto, scf
from scipy.spatial.transform import Rotation

import slaterint as si
from slaterint.pyscf import RHF, RKS, ROHF, UHF, UKS


def moved(molecule, coords, basis="SZ", **options):
    return si.Molecule(zip(molecule.symbols, coords, strict=True), basis, "bohr", **options)


@pytest.fixture(scope="module")
def first(water):
    return RHF(water()).run(verbose=0, conv_tol=1e-12)


@pytest.mark.parametrize("kind", [RHF, UHF, ROHF, RKS, UKS])
def test_a_basis_that_holds_the_old_one_keeps_the_density(first, water, kind):
    larger = water({"O": "SZ", "H": [(1, 0, 2.0), (1, 0, 1.0)]})
    start, points = kind(larger).init_guess_by_projection(first), np.random.default_rng(0).normal(size=(9, 3))
    assert start.ndim == (2 if kind in (RHF, RKS) else 3)
    new, old = si.values(larger.basis, points), si.values(water().basis, points)
    total = start.reshape(-1, *start.shape[-2:]).sum(axis=0)
    assert new @ total @ new.T == pytest.approx(old @ first.make_rdm1() @ old.T, abs=1e-10)


@pytest.mark.parametrize("harmonics", ["real", "cartesian"])
def test_orbitals_follow_a_molecule_that_is_turned_and_shifted(harmonics):
    basis = {"He": [(1, 0, 1.7), (2, 1, 1.5), (3, 2, 2.0)], "H": [(1, 0, 1.1)]}
    old = si.Molecule("He 0 0 0; H 0 0 0.8", basis, charge=1, harmonics=harmonics)
    done = RHF(old).run()
    coords = Rotation.from_rotvec([0.9, -1.2, 0.4]).apply(old.coords.copy()) + 3.0
    mf = RHF(moved(old, coords, basis, charge=1, harmonics=harmonics))
    assert mf.energy_tot(mf.init_guess_by_projection(done)) == pytest.approx(done.e_tot, abs=1e-9)


def test_a_stretched_molecule_starts_near_its_end(first, water):
    mf = RHF(moved(water(), water().coords * 1.03 + 0.2))
    start, overlap = mf.init_guess_by_projection(first), mf.get_ovlp()
    assert start @ overlap @ start == pytest.approx(2 * start, abs=1e-10)
    energy = mf.run().e_tot
    assert 0 < mf.energy_tot(start) - energy < 2e-3
    for other in (RHF(mf.mol), RHF(mf.mol).newton()):
        assert other.run(init_guess=first).e_tot == pytest.approx(energy, abs=1e-8)


def test_between_charges_and_methods(first, water):
    ion = UHF(water(charge=1)).run(init_guess=first)
    assert ion.e_tot == pytest.approx(UHF(ion.mol).run().e_tot, abs=1e-7)
    assert ROHF(ion.mol).run(init_guess=ion).e_tot == pytest.approx(ROHF(ion.mol).run().e_tot, abs=1e-7)
    assert RHF(water()).run(init_guess=ion).e_tot == pytest.approx(first.e_tot, abs=1e-8)
    assert RHF(water()).run(init_guess=first).cycles == 1


def test_starts_that_cannot_serve(first, water):
    for other, message in [
        (RHF(water()), "no orbitals"),
        (scf.RHF(gto.M(atom="He")), "from slaterint.pyscf"),
        (RHF(si.Molecule("He", "SZ")).run(), r"He \(1 nuclei\) cannot start H2O"),
    ]:
        with pytest.raises(si.InputError, match=message):
            RHF(water()).run(init_guess=other)
    with pytest.raises(si.InputError, match="holds only"):
        RHF(si.Molecule("H 0 0 30; O 0 0 31; H 0 1 31", "SZ")).run(init_guess=first)
