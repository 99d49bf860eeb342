"""MP2 and CCSD where a bond is broken, and where a spin has no electrons or no empty orbitals."""

import pickle
import re

import numpy as np
import pytest
from pyscf import ao2mo, cc, fci, gto, mp, scf

import slaterint as si
from slaterint.pyscf import RHF, ROHF, UHF

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::slaterint.BasisWarning")


def diatomic(symbol, distance, basis="DZ", fitted=False):
    mf = RHF(si.Molecule(f"{symbol} 0 0 0; {symbol} 0 0 {distance}", basis, "angstrom"))
    return (mf.density_fit() if fitted else mf).run(follow_instability=False)


def full_ci(mf):
    """Over the mean field's own integrals."""
    orbitals = mf.mo_coeff[0] if mf.istype("UHF") else mf.mo_coeff
    repulsion = mf.with_df.get_eri() if hasattr(mf, "with_df") else mf.mol.intor("int2e", aosym="s8")
    core, size = orbitals.T @ mf.get_hcore() @ orbitals, orbitals.shape[1]
    found = fci.direct_spin1.kernel(core, ao2mo.full(repulsion, orbitals), size, mf.mol.nelec)
    return found[0] + mf.energy_nuc()


@pytest.mark.parametrize("fitted", [False, True])
def test_a_broken_bond_is_refused(fitted):
    mf = diatomic("H", 8, fitted=fitted)
    for name, solver in [("CCSD", mf.CCSD()), ("CCSD", cc.CCSD(mf)), ("MP2", mf.MP2()), ("MP2", mp.MP2(mf))]:
        with pytest.raises(si.AccuracyError, match=f"{name} fails here.*gap.*CASSCF"):
            solver.run()


def test_so_is_it_by_a_relative_of_ccsd():
    with pytest.raises(si.AccuracyError, match="QCISD fails here"):
        diatomic("H", 8).QCISD().run()


@pytest.mark.parametrize("basis", ["SZ", "DZ"])
@pytest.mark.parametrize("distance", [12, 20])
def test_further_out_ccsd_is_right_or_says_that_it_fails(distance, basis):
    """Rounding decides where its iterations go."""
    mf = diatomic("H", distance, basis)
    try:
        energy = mf.CCSD().run().e_tot
    except (si.AccuracyError, UserWarning) as message:
        assert re.search("(fails?|unreliable) here", str(message))
    else:
        assert energy == pytest.approx(full_ci(mf), abs=1e-5)


@pytest.mark.parametrize(("method", "distance"), [("ccsd", 8), ("ccsd(t)", 8), ("mp2", 20)])
@pytest.mark.filterwarnings("default::UserWarning")
def test_the_command_says_that_the_method_fails(command, tmp_path, method, distance):
    (tmp_path / "far.xyz").write_text(f"2\n\nH 0 0 0\nH 0 0 {distance}\n")
    status, output, errors = command("scf", "far.xyz", "-b", "DZ", "-m", method)
    assert status == 1 and "fails here" in errors.splitlines()[-1] and "Total" not in output


def test_ccsd_of_a_stretched_pair_is_exact_and_quiet():
    mf = diatomic("H", 4)
    assert mf.CCSD().run(conv_tol=1e-10).e_tot == pytest.approx(full_ci(mf), abs=1e-7)
    with pytest.warns(UserWarning, match="MP2 is unreliable"):
        assert abs(mf.MP2().run().e_tot - full_ci(mf)) > 0.05
    with pytest.warns(UserWarning, match="MP2 is unreliable"):
        mf.MP2().kernel(with_t2=False)


def test_a_warning_comes_where_ccsd_t_falls_below_full_ci():
    near, far = (diatomic("N", distance, "SZ") for distance in (1.1, 1.9))
    solver = near.CCSD().run()
    assert solver.e_tot + solver.ccsd_t() == pytest.approx(full_ci(near), abs=3e-3)
    with pytest.warns(UserWarning, match=r"CCSD and \(T\) are unreliable"):
        solver = far.CCSD().run()
    assert solver.e_tot + solver.ccsd_t() < full_ci(far) - 0.03


def test_amplitudes_that_did_not_converge(hydride):
    with pytest.warns(UserWarning, match="did not converge in 2 cycles"):
        assert not hydride.CCSD().run(max_cycle=2).converged


@pytest.mark.parametrize("fitted", [False, True])
@pytest.mark.parametrize(
    ("kind", "atoms", "basis", "charge", "spin"),
    [
        (UHF, "H 0 0 0; H 0 0 1", "DZ", 1, 1),
        (ROHF, "H 0 0 0; H 0 0 1", "DZ", 1, 1),
        (UHF, "H", "SZ", 0, 1),
        (UHF, "H 0 0 0; H 0 0 1", "TZP", 0, 2),
        (RHF, "He", "SZ", 0, 0),
        (UHF, "He 0 0 0; H 0 0 1", "SZ", 0, 1),
        (UHF, "He 0 0 0; H 0 0 1; H 0 1 1; H 1 1 2", "SZ", 0, 3),
    ],
)
def test_empty_blocks_give_full_ci(kind, atoms, basis, charge, spin, fitted):
    mf = kind(si.Molecule(atoms, basis, "angstrom", charge=charge, spin=spin))
    mf = (mf.density_fit() if fitted else mf).run(conv_tol=1e-12)
    solver = cc.CCSD(mf).run(conv_tol=1e-11)
    assert solver.e_tot + solver.ccsd_t() == pytest.approx(full_ci(mf), abs=1e-8)
    assert np.einsum("...ii", solver.make_rdm1()).sum() == pytest.approx(mf.mol.nelectron)


def test_triples_of_one_spin_when_the_other_is_full():
    atoms = "He 0 0 0; He 0 0 1.1; He 0 1.2 0.3; H 1 0 0.1; H 1 1.1 1.2; H -1 0.4 0.5"
    mf = UHF(si.Molecule(atoms, "SZ", "bohr", spin=3)).run(follow_instability=False)
    own = cc.CCSD(mf).run(conv_tol=1e-11)
    in_spin_orbitals = cc.addons.convert_to_gccsd(own).ccsd_t()
    assert abs(in_spin_orbitals) > 1e-10
    assert own.ccsd_t() == pytest.approx(in_spin_orbitals, rel=1e-6, abs=0)


@pytest.mark.parametrize("method", [cc.CCSD, mp.MP2])
def test_nothing_to_correlate(method):
    with pytest.raises(si.InputError, match="no electrons to correlate"):
        method(RHF(si.Molecule("Li", "DZ", charge=1)).density_fit().run(), 1).run()


def test_a_solver_can_be_pickled(hydride):
    solver = hydride.CCSD().run()
    copy = pickle.loads(pickle.dumps(solver))
    assert type(copy) is type(solver) and copy.e_corr == solver.e_corr


def test_gaussians_keep_pyscfs_own_classes(hydride):
    solver = cc.CCSD(scf.RHF(gto.M(atom="H 0 0 0; H 0 0 0.7", basis="6-31g")).density_fit().run())
    assert type(solver) is cc.dfccsd.RCCSD and type(solver.ao2mo().feri).__module__ == "pyscf.lib.misc"
