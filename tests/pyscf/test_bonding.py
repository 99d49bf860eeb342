"""Hirshfeld's charges, Mayer's bond orders, and the interaction of fragments."""

import json

import numpy as np
import pytest
from pyscf import cc, mp
from references import EXAMPLES

import slaterint as si
from slaterint import pyscf as sp

pytestmark = pytest.mark.filterwarnings("ignore::slaterint.BasisWarning")


def hydrogens(length, zetas, **options):
    basis = {f"H{k}": [(1, 0, zeta)] for k, zeta in enumerate(zetas, 1)}
    return si.Molecule(f"H1 0 0 0; H2 0 0 {length}", basis, "bohr", **options)


def test_hirshfeld_against_a_quadrature_about_the_axis():
    mf = sp.UHF(hydrogens(2.0, (1.0, 1.6), charge=1)).run()
    (mu, by_mu), (nu, by_nu) = np.polynomial.laguerre.laggauss(50), np.polynomial.legendre.leggauss(50)
    first, second = np.add.outer(1 + mu / 2, nu), np.subtract.outer(1 + mu / 2, nu)
    weights = np.pi * first * second * np.outer(by_mu * np.exp(mu), by_nu)
    a, b = mf.mo_coeff[0][:, 0]
    density = (a * np.exp(-first) + b * 1.6**1.5 * np.exp(-1.6 * second)) ** 2 / np.pi
    share = (weights * density / (1 + np.exp(2 * (first - second)))).sum()
    assert sp.hirshfeld(mf) == pytest.approx([1 - share, share], abs=1e-5)
    assert sp.hirshfeld(mf, spin=True) == pytest.approx([share, 1 - share], abs=1e-5)


def test_far_atoms_keep_their_electrons():
    mf = (
        sp.UHF(si.Molecule("Mn 0 0 0; F 0 0 20; ghost-H 0 0 -15", "DZ", charge=-1, spin=5))
        .density_fit()
        .run()
    )
    assert sp.hirshfeld(mf) == pytest.approx([0, -1, 0], abs=1e-4)
    assert sp.hirshfeld(mf, spin=True) == pytest.approx([5, 0, 0], abs=1e-4)


@pytest.mark.parametrize(
    ("kind", "length", "options", "order"),
    [
        (sp.RHF, 1.4, {}, 1),
        (sp.ROHF, 2, {"charge": 1}, 0.5),
        (sp.UHF, 2, {"charge": 1}, 0.5),
        (sp.UHF, 9, {"spin": 2}, 0),
    ],
)
def test_bond_orders_in_a_minimal_basis(kind, length, options, order):
    found = sp.bond_orders(kind(hydrogens(length, (1.1, 1.1), **options)).run())
    assert found == pytest.approx(order * (1 - np.eye(2)), abs=1e-9)


def test_a_triple_bond():
    assert sp.bond_orders(sp.RHF(si.Molecule("N 0 0 0; N 0 0 1.1", "SZ")).run())[0, 1] == pytest.approx(
        3, abs=1e-3
    )


def test_two_hydrogen_atoms_have_heitler_and_londons_parts():
    """Two functions leave the triplet nothing to relax."""
    length = 3.0
    mf = sp.UHF(hydrogens(length, (1.0, 1.0), spin=2)).run()
    found = sp.interaction_energy(mf, [[0], [1]])
    coulomb = np.exp(-2 * length) * (1 / length + 5 / 8 - 3 * length / 4 - length**2 / 6)
    expected = {"total": mf.e_tot + 1, "electrostatic": coulomb, "orbital": 0, "dispersion": 0}
    assert found == pytest.approx(expected | {"pauli": mf.e_tot + 1 - coulomb}, abs=1e-8)


def test_two_radicals_make_a_closed_shell():
    mf = sp.RHF(hydrogens(1.4, (1.0, 1.0))).run()
    found = sp.interaction_energy(mf, [[0], [1]])
    assert found["total"] == pytest.approx(mf.e_tot + 1, abs=1e-8) and found["orbital"] < -0.05
    assert found["pauli"] == pytest.approx(0, abs=1e-8)  # opposed spins
    assert found == pytest.approx(sp.interaction_energy(mf, [[1], [0]], spins=[-1, 1]), abs=1e-8)


def test_an_atom_is_not_excited_in_silence():
    mf = sp.RHF(si.Molecule("N 0 0 0; N 0 0 1.1", "SZ")).run()
    with pytest.warns(UserWarning, match="ground state has 3"):
        doublets = sp.interaction_energy(mf, [[0], [1]])
    assert doublets["total"] < sp.interaction_energy(mf, [[0], [1]], spins=[3, -3])["total"] - 0.1


def test_far_molecules_interact_as_their_dipoles():
    dipole = sp.RHF(si.Molecule("Li 0 0 0; H 0 0 3", "DZ", "bohr")).run().dip_moment(unit="au")[2]
    mf = sp.RHF(si.Molecule("Li 0 0 0; H 0 0 3; Li 100 0 0; H 100 0 3", "DZ", "bohr")).run(conv_tol=1e-12)
    found = sp.interaction_energy(mf, [[0, 1], [2, 3]])
    assert found["electrostatic"] == pytest.approx(dipole**2 / 100**3, rel=3e-3)
    assert found["pauli"] == pytest.approx(0, abs=1e-9)


def test_a_bare_proton_is_a_fragment():
    mf = sp.RHF(si.Molecule("He 0 0 0; H 0 0 0.8", "DZ", charge=1)).run()
    alone = sp.RHF(si.Molecule("He 0 0 0; ghost-H 0 0 0.8", "DZ")).run()
    found = sp.interaction_energy(mf, [[0], [1]], charges=[0, 1])
    assert (found["total"], found["pauli"]) == pytest.approx((mf.e_tot - alone.e_tot, 0), abs=1e-7)


@pytest.mark.parametrize("triples", [False, True])
def test_a_correlated_total(triples):
    def solved(first, second, charge):
        mf = sp.RHF(si.Molecule(f"{first} 0 0 0; {second} 0 0 2.4", "DZ", charge=charge)).run(conv_tol=1e-11)
        return (cc.CCSD if triples else mp.MP2)(mf).set_frozen().run()

    methods = solved("F", "He", -1), solved("F", "ghost-He", -1), solved("ghost-F", "He", 0)
    whole, *parts = (own.e_tot + (own.ccsd_t() if triples else 0) for own in methods)
    found = sp.interaction_energy(methods[0], [[0], [1]], charges=[-1, 0], triples=triples)
    assert found["total"] == pytest.approx(whole - sum(parts), abs=3e-7)


@pytest.mark.parametrize(
    ("fragments", "options", "message"),
    [
        ([[0, 1]], {}, "two or more"),
        ([[0], [0, 1]], {}, "atom 1 .* is in 2"),
        ([[0], [2]], {}, "an atom of a fragment"),
        ([[0], [1]], {"charges": [1, 0]}, "add up to 1"),
        ([[0], [1]], {"spins": [0, 0]}, "in the fragment H, spin 0 is impossible"),
        ([[0], [1]], {"triples": True}, "needs a CCSD"),
    ],
)
def test_bad_fragments(fragments, options, message):
    with pytest.raises(si.InputError, match=message):
        sp.interaction_energy(sp.RHF(hydrogens(1.4, (1.0, 1.0))), fragments, **options)


def test_on_the_command_line(command):
    job = "scf", EXAMPLES / "water_dimer.xyz", "-b", "SZ", "--hirshfeld", "--bond-orders", "--fragments"
    record = json.loads(command(*job, "1-3", "4,5,6", "-m", "hf-d3bj", "--json")[1])
    parts = record["interaction_energy"]
    assert parts.pop("total") == pytest.approx(sum(parts.values())) and parts["pauli"] > 0
    assert max(parts[name] for name in ("electrostatic", "orbital", "dispersion")) < 0
    assert sum(record["hirshfeld_charges"][:3]) < -0.01 < 0.9 < record["bond_orders"][0][1]
    status, text, errors = command(*job, "1-3", "4-7")
    assert (status, text) == (1, "") and "from 1 to 6" in errors
