"""SCFs that DIIS alone does not converge, or converges to a saddle point or a high minimum."""

import warnings

import numpy as np
import pytest
from pyscf import scf, solvent

import slaterint as si
from slaterint.integrals.two_electron.supermatrix import Supermatrices
from slaterint.pyscf import RHF, RKS, ROHF, UHF, UKS
from slaterint.runtime import progress

pytestmark = pytest.mark.filterwarnings("ignore:.*non-relativistic")

AMMONIA_PAIR = """N 0 0 0; H 0.935 0 0.385; H -0.4676 0.81 0.385; H -0.4676 -0.81 0.385
N 8.556 8.556 8.865; H 9.575 8.556 8.865; H 8.0466 9.438 8.865; H 8.0466 7.674 8.865"""


def diatomic(first, second, length, basis="DZ", **state):
    return si.Molecule(f"{first} 0 0 0; {second} 0 0 {length}", basis, **state)


def coarse(mf):
    mf.grids.level = 1
    return mf.density_fit()


def test_a_highly_charged_complex_settles_in_few_cycles():
    places = 1.93 * np.vstack([np.eye(3), -np.eye(3)])
    atoms = "Co 0 0 0; " + "; ".join(f"F {x} {y} {z}" for x, y, z in places)
    mf = coarse(UKS(si.Molecule(atoms, "DZ", charge=-3, spin=4), "pbe"))
    mf.run(follow_instability=False, conv_tol=1e-6)
    assert mf.converged and mf.cycles < 40
    charges = mf.mulliken_pop(verbose=0)[1]
    assert 0.5 < charges[0] < 2.5 and np.all(charges[1:] < -0.5)
    assert mf.spin_square()[0] == pytest.approx(6, abs=0.05)


def test_two_distant_molecules_share_a_hole():
    mf = coarse(UKS(si.Molecule(AMMONIA_PAIR, "DZ", charge=1), "pbe")).run()
    assert mf.converged
    assert 0.3 < mf.mulliken_pop(verbose=0)[1][:4].sum() < 0.7


@pytest.mark.parametrize(("symbol", "length"), [("H", 30), ("Li", 25)])
def test_a_restricted_pair_of_distant_atoms_is_not_ionic(symbol, length):
    mf = RHF(diatomic(symbol, symbol, length)).run()
    assert mf.converged
    assert np.linalg.norm(mf.dip_moment(verbose=0)) < 0.1


def test_distant_hydrogen_atoms_have_the_closed_form_of_rhf():
    """2 ε(1s) + J/2 - 1/2R, where J = 5/8 for ζ = 1."""
    length = 30 / 0.529177210903
    assert RHF(diatomic("H", "H", 30, "SZ")).run().e_tot == pytest.approx(
        -1 + 5 / 16 - 0.5 / length, abs=1e-8
    )
    assert RKS(diatomic("H", "H", 30, "SZ"), "hf").run().e_tot == pytest.approx(
        -11 / 16 - 0.5 / length, abs=1e-8
    )


@pytest.mark.parametrize(
    ("kind", "atoms", "charge", "length", "nearer"),
    [(UHF, "NO", 0, 1.7, 1.45), (ROHF, "NO", 0, 1.7, 1.2), (UHF, "CO", 1, 1.8, 2.4)],
)
def test_a_stretched_radical_ends_no_higher_than_pyscf_does_from_a_neighbour(
    kind, atoms, charge, length, nearer
):
    mf = kind(diatomic(*atoms, length, charge=charge)).density_fit().run()
    rival = mf.copy()
    start = rival.init_guess_by_projection(kind(diatomic(*atoms, nearer, charge=charge)).density_fit().run())
    assert mf.converged
    assert mf.e_tot < scf.hf.kernel(rival, dump_chk=False, dm0=start)[1] + 1e-7
    if (kind, atoms) == (UHF, "NO"):
        assert mf.undo_df().run().e_tot == pytest.approx(-129.140011, abs=1e-6)
    assert mf.energy_tot() == pytest.approx(mf.e_tot, abs=1e-9)
    assert np.linalg.norm(mf.get_grad(mf.mo_coeff, mf.mo_occ)) < 1e-4


@pytest.mark.parametrize("make", [UHF, lambda molecule: UKS(molecule, "pbe")])
def test_stability_finds_what_breaks_the_spin_symmetry(make):
    mf = make(diatomic("H", "H", 4))
    mf.run(np.array([RHF(mf.mol).run().make_rdm1() / 2] * 2), follow_instability=False)
    parts = dict(mf.scf_summary)
    orbitals, _, stable, _ = mf.stability(return_status=True)
    assert not stable and mf.scf_summary == pytest.approx(parts)
    mf.run(mf.make_rdm1(orbitals, mf.mo_occ))
    assert mf.e_tot == pytest.approx(2 * make(si.Molecule("H", "DZ")).run().e_tot, abs=3e-4)
    assert mf.stability(return_status=True)[2] and len(mf.stability()) == 2


@pytest.mark.parametrize(("symbol", "length"), [("N", 2.0), ("C", 1.25)])
def test_a_closed_shell_at_a_saddle_point_keeps_its_symmetry_and_warns(symbol, length):
    with pytest.warns(UserWarning, match="saddle point.*follow_instability=True"):
        mf = RHF(diatomic(symbol, symbol, length)).run()
    assert RHF(mf.mol).run(follow_instability=True).e_tot < mf.e_tot - 0.02


@pytest.mark.parametrize("solver", [lambda mf: mf, lambda mf: mf.newton()])
def test_a_result_against_the_aufbau_rule_warns(solver):
    mf = solver(RHF(diatomic("H", "H", 30, "SZ")).set(follow_instability=False, max_cycle=20))
    ionic = {"mo_coeff": np.eye(2), "mo_occ": np.array([2.0, 0.0])}
    with pytest.warns(UserWarning, match="occupied level lies 0.590 hartree above an empty one"):
        mf.kernel(**ionic) if hasattr(mf, "_scf") else mf.kernel(mf.make_rdm1(**ionic))


@pytest.mark.parametrize("atoms", ["N 0 0 0; N 0 0 1.1", "F 0 0 0; F 0 0 1.41", "Ne 0 0 0; Ar 0 0 3.5"])
def test_an_ordinary_closed_shell_takes_pyscfs_own_cycles(atoms):
    with warnings.catch_warnings(action="error", category=UserWarning):
        mf = RHF(si.Molecule(atoms, "DZ")).run()
    cycles = []
    scf.hf.kernel(RHF(mf.mol), mf.conv_tol, dump_chk=False, callback=cycles.append)
    assert mf.cycles == len(cycles)


def test_every_stage_tells_its_progress():
    news = []

    def display(steps, label, total):
        for step in steps:
            news.extend([step] if label == "SCF" else [])
            yield step

    with progress.displayed_by(display):
        mf = UHF(diatomic("N", "N", 1.8, "SZ", charge=1)).run()
    assert len(news) == mf.cycles
    assert {text.split()[0] for text in news} == {"start", "testing", "following", "random", "converging,"}


def test_an_atoms_sparse_j_and_k_are_pyscfs():
    mol = RHF(si.Molecule("Ar", "TZP")).mol
    packed, densities = (
        mol.intor("int2e", aosym="s8"),
        np.random.default_rng(0).normal(size=(2, mol.nao, mol.nao)),
    )
    densities += densities.mT
    sparse, expected = Supermatrices(packed, mol.nao), scf.hf.dot_eri_dm(packed, densities, hermi=1)
    assert sparse.coulomb(densities) == pytest.approx(expected[0], abs=1e-11)
    assert sparse.exchange(densities[0]) == pytest.approx(expected[1][0], abs=1e-11)


def test_a_frozen_solvent_gets_the_search_and_pyscfs_energy():
    gas = UHF(diatomic("N", "O", 1.7)).run()
    mf = solvent.PCM(UHF(gas.mol), dm=gas.make_rdm1()).run()
    assert mf.converged and mf.e_tot == pytest.approx(mf.energy_tot(), abs=1e-9)
    assert mf.e_tot == pytest.approx(scf.hf.kernel(mf, dump_chk=False, dm0=gas.make_rdm1())[1], abs=2e-6)


def test_generalised_hartree_fock_has_a_guess_of_its_own():
    helium = si.Molecule("He", {"He": [(1, 0, 27 / 16)]})
    assert RHF(helium).to_ghf().run().e_tot == pytest.approx(-((27 / 16) ** 2), abs=1e-10)
