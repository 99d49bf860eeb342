"""The SCF ends in the lowest state, or in the one that was asked for."""

import inspect
import subprocess
import sys
import warnings

import numpy as np
import pytest
from pyscf import gto, lo, scf

import slaterint as si
from slaterint.basis import configurations, koga
from slaterint.basis.atoms import find_element
from slaterint.pyscf import RHF, RKS, ROHF, UHF, UKS
from slaterint.pyscf.guess import states

pytestmark = pytest.mark.filterwarnings("ignore:.*the SCF is sound", "ignore:.*non-relativistic")


def in_own_shells(symbol, charge=0, spin=None):
    record = koga.species()[symbol, charge]
    shells = [(n, block.l, zeta) for block in record.blocks for n, zeta in block.shells]
    spin = int(record.term[:-1]) - 1 if spin is None else spin
    return si.Molecule(symbol, {symbol: shells}, charge=charge, spin=spin), record.energy


@pytest.mark.parametrize(
    ("kind", "symbol", "charge", "spin", "energy"),
    [(ROHF, "Fe", 0, 4, -1262.390584), (UHF, "Mn", 0, 5, -1149.813590), (ROHF, "Cr", 1, 5, -1043.096795)],
)
def test_metal_atoms(kind, symbol, charge, spin, energy):
    mf = kind(si.Molecule(symbol, "TZP", charge=charge, spin=spin)).run()
    assert mf.converged
    assert mf.e_tot == pytest.approx(energy, abs=2e-6)
    assert np.all(np.diff(mf.mo_occ) <= 0)
    assert kind(mf.mol).newton().run().e_tot == pytest.approx(energy, abs=2e-6)


@pytest.mark.parametrize(("symbol", "charge"), [("N", 0), ("Li", -1), ("Mn", 0), ("Cu", 0), ("In", 1)])
def test_published_s_states(symbol, charge):
    atom, published = in_own_shells(symbol, charge)
    mf = (ROHF if atom.spin else RHF)(atom).run()
    assert mf.converged
    assert mf.e_tot == pytest.approx(published, abs=2e-6)
    assert mf.energy_tot(mf.make_rdm1()) == pytest.approx(published, abs=2e-6)


def test_combinations_that_only_the_scf_can_bear_leave_the_virtual_orbitals():
    near, apart = (
        si.Molecule("He", {"He": [(1, 0, 1.7), (1, 0, zeta), (1, 0, 4.0)]}) for zeta in (1.701, 1.702)
    )
    mf = RHF(near).run()
    assert mf.e_tot == pytest.approx(RHF(apart).run().e_tot, abs=2e-5)
    assert mf.mo_coeff.T @ mf.get_ovlp() @ mf.mo_coeff == pytest.approx(np.eye(2), abs=1e-8)
    with pytest.warns(UserWarning, match="virtual orbitals below 1e-07 are left out"):
        assert -0.02 < mf.CCSD().run().e_corr < 0


@pytest.mark.filterwarnings("ignore:the basis is nearly")
def test_rounding_in_an_occupied_orbital_gets_a_warning():
    with pytest.warns(UserWarning, match="may change the SCF's energy by [123]e-05"):
        mf = RHF(si.Molecule("He", {"He": [(1, 0, 1.7), (1, 0, 1.7005), (1, 0, 4.0)]})).run()
    assert mf.e_tot == pytest.approx(-2.860348993926, abs=1e-4)  # from the closed forms, in 50 digits


@pytest.mark.parametrize("kind", [UHF, ROHF])
@pytest.mark.parametrize(
    ("atoms", "charge", "spin"), [("Fe", 3, 5), ("O 0 0 0; O 0 0 1.2", -1, 1), ("Li", 2, 1)]
)
def test_the_guess_has_the_charge_and_the_spin(kind, atoms, charge, spin):
    mf = kind(si.Molecule(atoms, "DZ", charge=charge, spin=spin))
    assert np.einsum("sij,ij->s", mf.get_init_guess(), mf.get_ovlp()) == pytest.approx(mf.mol.nelec)


def test_an_instability_is_followed_unless_that_is_turned_off():
    """Two distant hydrogen atoms have -1 hartree."""
    pair = si.Molecule("H 0 0 0; H 0 0 12", "SZ")
    assert UHF(pair).run(follow_instability=True).e_tot == pytest.approx(-1, abs=1e-8)
    assert UHF(pair).run().e_tot == pytest.approx(RHF(pair).run().e_tot, abs=1e-8)

    cation = si.Molecule("N 0 0 0; N 0 0 1.11", "DZ", charge=1)
    followed, left = UHF(cation).run(), UHF(cation).run(follow_instability=False)
    assert followed.e_tot < left.e_tot - 0.01
    assert followed.stability(return_status=True)[2]


def test_each_way_down_is_tried_and_the_last_converges_tightly():
    """N2+ starts at a saddle. The softer mode leads to -108.2516 and the other to the Π state, which is held here."""
    neutral = RHF(si.Molecule("N 0 0 0; N 0 0 1.11", "DZ")).run()
    cation, occupations = si.Molecule("N 0 0 0; N 0 0 1.11", "DZ", charge=1), neutral.mo_occ.copy()
    occupations[6] = 1
    held = ROHF(cation).run(configuration=(neutral.mo_coeff, occupations))
    found = ROHF(cation).run(conv_tol_grad=1e-7)
    assert found.converged
    assert found.e_tot == pytest.approx(held.e_tot, abs=1e-7)


def test_a_stall_goes_to_the_second_order_solver(water):
    expected = RHF(water()).run().e_tot
    mf = RHF(water()).run(diis=False, level_shift=300.0)
    assert mf.converged
    assert mf.e_tot == pytest.approx(expected, abs=1e-8)
    assert not RHF(water()).run(max_cycle=2).converged


@pytest.mark.parametrize(("text", "n"), [("2s1", 2), ("2p", 2), ("3d1", 3), ("1s0 3s1", 3)])
def test_a_held_configuration_of_hydrogen_has_its_exact_energy(text, n):
    shells = [
        (1, 0, 1.0),
        (1, 0, 0.5),
        (2, 0, 0.5),
        *((k, 0, 1 / 3) for k in (1, 2, 3)),
        (2, 1, 0.5),
        (3, 2, 1 / 3),
    ]
    mf = UHF(si.Molecule("H", {"H": shells})).run(configuration=text)
    assert mf.converged
    assert mf.e_tot == pytest.approx(-0.5 / n**2, abs=1e-9)


def test_a_held_configuration_of_a_metal():
    mf = ROHF(si.Molecule("Cr", "DZ", spin=4)).run(configuration="[Ar] 3d4 4s2")
    populations = np.einsum("sij,ji->i", mf.make_rdm1(), mf.get_ovlp())
    assert mf.converged
    assert populations[mf.mol.search_ao_label(r"\dd")].sum() == pytest.approx(4, abs=0.02)


def test_a_held_hole_in_a_molecule_is_that_of_pyscfs_maximum_overlap_method(water, in_gaussians):
    ground = UHF(water()).run()
    occupations = ground.mo_occ.copy()
    occupations[1, 2] = 0
    held = UHF(water(charge=1)).run(configuration=(ground.mo_coeff, occupations))
    start = ground.make_rdm1(ground.mo_coeff, occupations)
    for mf in (in_gaussians(scf.UHF, 1), UHF(water(charge=1))):
        scf.addons.mom_occ(mf, ground.mo_coeff, occupations).run(start)
        assert held.e_tot == pytest.approx(mf.e_tot, abs=1e-7)
    assert held.e_tot > UHF(water(charge=1)).run().e_tot + 0.1


@pytest.mark.parametrize(
    ("atoms", "choice", "message"),
    [
        ("Li", "1s2 2s2", "has 4 electrons"),
        ("Li", "1s3", "impossible"),
        ("Li", "two s", "is written as"),
        ("Li", "1s2 3d1", "too few shells"),
        ("Li", 3, "must be text"),
        ("Li 0 0 0; He 0 0 3", "2s1", "for one atom"),
    ],
)
def test_bad_configurations(atoms, choice, message):
    with pytest.raises(si.InputError, match=message):
        UHF(si.Molecule(atoms, "SZ")).run(configuration=choice)


@pytest.mark.parametrize(
    ("symbol", "charge", "outer"),
    [
        ("Fe", 3, "3d5"),
        ("Cu", 2, "3d9"),
        ("Gd", 3, "4f7"),
        ("O", -2, "2p6"),
        ("Pb", 2, "4f14 5d10 6s2"),
        ("Ti", 4, "3p6"),
    ],
)
def test_configurations_of_common_ions(symbol, charge, outer):
    element = find_element(symbol)
    assert configurations.ground(element, charge) == configurations.parse(outer, element.number - charge)


def test_every_tabulated_configuration_has_its_electrons():
    for symbol, charge in koga.species():
        element = find_element(symbol)
        for configuration in configurations.rivals(element, charge):
            assert sum(configuration.values()) == element.number - charge


def test_closed_organic_shells_get_no_search(water, monkeypatch):
    monkeypatch.setattr(states, "downhill", None)
    assert RHF(water()).run().converged
    assert RKS(water()).run().converged


def test_open_shell_dft_and_the_smallest_systems():
    assert UKS(si.Molecule("O 0 0 0; H 0 0 0.97", "SZ"), "pbe").run().converged
    for kind in (UHF, ROHF):
        assert kind(si.Molecule("H", "SZ")).run().e_tot == pytest.approx(-0.5, abs=1e-10)


@pytest.mark.parametrize(
    ("atoms", "basis", "missing"),
    [
        ("C 0 0 0; O 0 0 1.13", {"C": [(2, 0, 1.6), (2, 1, 1.6)], "O": "DZ"}, r"atom 1 \(C\).*\(1s\)"),
        ("Mg", {"Mg": [(1, 0, 11.6), (2, 0, 3.7), (3, 0, 1.1), (3, 1, 1.1)]}, r"\(2p\)"),
    ],
)
def test_a_valence_basis_warns(atoms, basis, missing):
    with pytest.warns(UserWarning, match=missing):
        RHF(si.Molecule(atoms, basis)).run()


@pytest.mark.parametrize("symbol", ["Li", "Ne", "Sc", "Cu", "Kr"])
def test_built_in_sets_hold_their_cores(symbol):
    with warnings.catch_warnings(action="error"):
        UHF(si.Molecule(symbol, "SZ")).build()


def test_other_moles_keep_pyscfs_own_projection(water):
    RHF(water())
    mole, project = gto.M(atom="He", basis="cc-pvdz"), lo.orth.project_to_atomic_orbitals
    assert inspect.signature(project) == inspect.signature(lo.orth.pre_orth_project_ano)
    assert np.array_equal(project(mol=mole, ref_basis="ANO"), lo.orth.pre_orth_project_ano(mole, "ANO"))


def test_importing_changes_nothing_in_pyscf():
    program = """
import sys, pyscf.dft, pyscf.df, pyscf.lo, pyscf.soscf.newton_ah
before = {name: dict(vars(module)) for name, module in sys.modules.items() if name.startswith("pyscf")}
import slaterint.pyscf
print([(name, key) for name, own in before.items() for key in own if vars(sys.modules[name])[key] is not own[key]])
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "[]\n"


@pytest.mark.parametrize("basis", ["VB3", "CVB3"])
def test_carbon_in_the_largest_correlation_sets_is_near_its_hartree_fock_limit(basis):
    shells = [(s.n, s.l, s.zeta) for s in si.Molecule("C", basis).basis.shells if s.l < 2]
    energy = ROHF(si.Molecule("C", {"C": shells}, spin=2)).run().e_tot
    assert energy == pytest.approx(koga.species()["C", 0].energy, abs=5e-4)  # the misprint costs 1.3e-3
