import copy
import pickle
import warnings

import numpy as np
import pytest
import references
from pyscf import dft, fci, gto, qmmm, scf
from pyscf.dft import numint

import slaterint as si
from slaterint.integrals import operators
from slaterint.pyscf import RHF, RKS, ROHF, UHF, UKS

ROUTE = 1e-7  # the accuracy of energies from `in_gaussians`


@pytest.mark.parametrize("record", references.load("molecules"))
def test_reference_molecules(record):
    mf = RHF(si.Molecule(record["atoms_bohr"], record["basis"], "bohr")).run(conv_tol=1e-11)
    assert isinstance(mf, scf.hf.RHF)
    assert mf.cycles < 12
    assert mf.e_tot == pytest.approx(record["rhf"], abs=1e-7)
    assert mf.MP2().run().e_corr == pytest.approx(record["mp2_correlation"], abs=1e-7)


@pytest.mark.filterwarnings("ignore:.*the SCF is sound")
@pytest.mark.parametrize("record", references.load("atoms"), ids=lambda record: record["element"])
def test_published_atoms(record):
    atom = si.Molecule([(record["element"], (0, 0, 0))], {record["element"]: record["shells"]})
    assert -1e-5 < RHF(atom).run().e_tot - record["published_rhf"] < 1e-6


@pytest.mark.parametrize(
    ("ours", "theirs", "charge", "xc"),
    [
        (UHF, scf.UHF, 1, None),
        (ROHF, scf.ROHF, 1, None),
        (RKS, dft.RKS, 0, "lda,vwn"),
        (RKS, dft.RKS, 0, "b3lyp"),
        (RKS, dft.RKS, 0, "tpss"),
        (UKS, dft.UKS, 1, "pbe0"),
    ],
)
def test_against_long_gaussian_expansions(water, in_gaussians, ours, theirs, charge, xc):
    pair = ours(water(charge=charge)).set(conv_tol=1e-11), in_gaussians(theirs, charge)
    for mf in pair if xc else ():
        mf.xc, mf.grids.level = xc, 1
    found, expected = pair[0].run(), pair[1].run(pair[0].make_rdm1())
    assert found.e_tot == pytest.approx(expected.e_tot, abs=ROUTE)
    assert found.dip_moment(verbose=0) == pytest.approx(expected.dip_moment(verbose=0), abs=1e-5)


def test_correlated_methods_and_populations(water, in_gaussians):
    def results(mf):
        coupled = mf.run().CCSD().run(conv_tol=1e-10)
        active = mf.CASSCF(2, 2).run(conv_tol=1e-10).e_tot
        return [
            coupled.e_tot,
            coupled.ccsd_t(),
            fci.FCI(mf).kernel()[0],
            active,
            *mf.mulliken_pop(verbose=0)[1],
        ]

    ours = RHF(water()).set(conv_tol=1e-12, conv_tol_grad=1e-8)
    assert results(ours) == pytest.approx(results(in_gaussians(scf.RHF)), abs=2 * ROUTE)


@pytest.mark.parametrize("harmonics", ["real", "cartesian"])
def test_meta_lowdin_charges_are_those_of_a_like_gaussian_basis(water, harmonics):
    mf = RHF(water("VB1", harmonics=harmonics)).density_fit().run()
    expected = scf.RHF(gto.M(atom=mf.mol.atom, unit="bohr", basis="cc-pvtz")).run().analyze()[0][1]
    assert mf.analyze()[0][1] == pytest.approx(expected, abs=0.03)
    assert np.trace(mf.get_init_guess() @ mf.get_ovlp()) == pytest.approx(10, abs=1e-8)


def test_low_memory_builds_j_and_k_from_our_integrals(water, in_gaussians):
    for ours, theirs, charge in ((RHF, scf.RHF, 0), (UHF, scf.UHF, 1)):
        mf = ours(water(charge=charge)).run(max_memory=1)
        assert mf._eri is None
        assert mf.e_tot == pytest.approx(in_gaussians(theirs, charge).run(mf.make_rdm1()).e_tot, abs=ROUTE)


def test_the_sparse_grid_code_of_large_molecules(water, monkeypatch):
    dense = RKS(water(), "pbe").run()
    monkeypatch.setattr(numint, "SWITCH_SIZE", 1)
    assert RKS(water(), "pbe").energy_tot(np.array(dense.make_rdm1())) == pytest.approx(
        dense.e_tot, abs=1e-10
    )


def test_density_fitting(water):
    exact, fitted = RHF(water("TZP")).run(), RHF(water("TZP")).density_fit().run()
    assert fitted._eri is None
    assert fitted.e_tot == pytest.approx(exact.e_tot, abs=1e-5)
    assert fitted.MP2().run().e_corr == pytest.approx(exact.MP2().run().e_corr, abs=1e-5)
    assert fitted.CASCI(4, 4).run().e_tot == pytest.approx(exact.CASCI(4, 4).run().e_tot, abs=1e-5)
    assert RHF(exact.mol).density_fit("def2-universal-jkfit").run().e_tot == pytest.approx(
        exact.e_tot, abs=1e-4
    )
    assert RHF(exact.mol).set(max_memory=1).density_fit().run().e_tot == pytest.approx(fitted.e_tot, abs=1e-9)


def test_density_fitting_of_a_pure_functional_and_of_coupled_cluster(water):
    assert RKS(water(), "pbe").density_fit().run().e_tot == pytest.approx(
        RKS(water(), "pbe").run().e_tot, abs=1e-4
    )
    exact, fitted = (
        mf.run().CCSD().run() for mf in (UHF(water(charge=1)), UHF(water(charge=1)).density_fit())
    )
    assert fitted.e_tot + fitted.ccsd_t() == pytest.approx(exact.e_tot + exact.ccsd_t(), abs=1e-4)


def test_near_linear_dependence_is_removed_with_a_message():
    shells = [(1, 0, 1.6875), (1, 0, 1.6875), (1, 0, 1.68751)]
    for guess in ("minao", "1e"):
        with pytest.warns(UserWarning, match="2 of its 3 combinations"):
            mf = RHF(si.Molecule("He 0 0 0", {"He": shells})).run(init_guess=guess)
        assert mf.e_tot == pytest.approx(-(1.6875**2), abs=1e-9)


def test_a_dependence_that_is_kept_warns_of_correlated_energies():
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        mf = RHF(si.Molecule("He 0 0 0", {"He": [(1, 0, 1.7), (1, 0, 1.702)]})).run()
    with pytest.warns(UserWarning, match="rounding may change correlated energies"):
        mf.MP2()


@pytest.mark.parametrize("basis", ["DZ", "TZP", "VB1"])
def test_rohf_is_uhf_when_all_spins_are_parallel(basis):
    triplet = si.Molecule("H 0 0 0; H 0 0 0.74", basis, spin=2)
    assert ROHF(triplet).run().e_tot == pytest.approx(UHF(triplet).run(init_guess="1e").e_tot, abs=1e-8)


def test_a_broken_symmetry_singlet_dissociates():
    mf = UHF(si.Molecule("H 0 0 0; H 0 0 12", "SZ")).run(init_guess_breaksym="mix", init_guess="minao")
    assert mf.e_tot == pytest.approx(-1, abs=1e-8)


@pytest.mark.parametrize("prune", [dft.gen_grid.nwchem_prune, None])
def test_the_grid_holds_very_diffuse_and_very_tight_functions(prune):
    mf = RKS(si.Molecule("He 0 0 0", {"He": [(1, 0, 1000), (1, 0, 1.7), (3, 0, 0.1), (8, 1, 0.05)]}))
    grids = mf.grids.set(prune=prune).build()
    assert grids.weights @ si.values(mf.mol.molecule.basis, grids.coords) ** 2 == pytest.approx(1, abs=1e-6)


def test_reset_to_another_geometry(water):
    moved = si.Molecule(list(zip(water().symbols, water().coords + 1, strict=True)), "SZ", "bohr")
    mf = RHF(water()).density_fit().run()
    energy = mf.e_tot
    assert not mf.reset(RHF(moved).mol).converged
    assert mf.run().e_tot == pytest.approx(energy, abs=1e-8)
    with pytest.raises(si.InputError, match="no auxiliary shell is on atom 1"):
        RHF(moved).density_fit(si.auxiliary_shells(water().basis)).run()
    with pytest.raises(AttributeError):
        mf.point_charges = [[0, 0, 5]], [1]


def test_point_charges_against_pyscf_qmmm(water, in_gaussians):
    points, charges = np.array([[0, 0, 5.0], [3, 2, -1]]), np.array([0.5, -0.8])
    plain = in_gaussians(scf.RHF)
    expected = qmmm.mm_charge(plain, points, charges, unit="bohr").run()
    found = RHF(water(), point_charges=(points, charges)).run(conv_tol=1e-11)
    assert found.e_tot == pytest.approx(expected.e_tot, abs=ROUTE)
    assert fci.FCI(found).kernel()[0] == pytest.approx(fci.FCI(expected).kernel()[0], abs=ROUTE)


def test_conversions_and_copies_keep_our_integrals(water):
    mf = RHF(water()).run()
    others = (
        mf.to_uhf(),
        mf.to_ks("pbe").to_hf(),
        RHF(water()).newton(),
        pickle.loads(pickle.dumps(mf)),
        RHF(copy.deepcopy(mf.mol)),
    )
    assert [other.run().e_tot for other in others] == pytest.approx([mf.e_tot] * 5, abs=1e-8)
    assert RHF(water()).update_from_chk(mf.chkfile).energy_tot() == pytest.approx(mf.e_tot, abs=1e-9)


def test_pyscf_names_for_our_operators(water, in_gaussians):
    moles = RHF(water()).mol, in_gaussians(scf.RHF).mol
    for mole in moles:
        mole.set_common_origin((0.1, 0.2, 0.3)).set_rinv_origin((0.5, 0.0, 0.4))
    names = {row.pyscf for row in operators.TABLE if row.pyscf} - {"int1e_igrinv"}  # libcint has only its sum
    for name in [*names, "int1e_nuc", "int1e_ipnuc", "int1e_ignuc"]:
        ours, theirs = (mole.intor(name, shls_slice=(1, 5, 0, 3)) for mole in moles)
        assert np.abs(ours - theirs).max() < 1e-10, name


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda water: RHF(water(charge=1)), "use UHF"),
        (lambda water: RKS(water(spin=2)), "use UHF"),
        (lambda water: RHF(water(charge=-6)), "cannot hold 8"),
        (lambda water: RHF(water(harmonics="complex")), "real functions"),
        (lambda water: RKS(si.Molecule("He 0 0 0; ghost-H 0 0 0", "SZ")).run(), "two atoms in one place"),
        (lambda water: RHF(gto.M(atom="He")), "slaterint.Molecule"),
        (lambda water: RHF(water(), point_charges=([[0, 0, 0]], [1.0])), "is on atom 1"),
        (lambda water: RHF(water(), point_charges=[[0, 0, 4, 1]]), "points in bohr, charges"),
    ],
)
def test_bad_input(water, call, message):
    with pytest.raises(si.InputError, match=message):
        call(water)
