"""ROKS, dispersion, frozen cores, intrinsic orbitals, checkpoints, transformations and GW."""

import json
import shutil
from pathlib import Path

import gaussian_route
import h5py
import numpy as np
import pytest
import references
from pyscf import ao2mo, dft, gto, gw, lo, mcscf, scf
from pyscf.dispersion import dftd3, dftd4
from pyscf.mcscf import avas

import slaterint as si
from slaterint.pyscf import RHF, RKS, ROHF, ROKS, UHF, UKS, write_trexio

WATER = references.EXAMPLES / "water.xyz"


def scf_json(command, *arguments):
    status, out, err = command("scf", *arguments, "--json")
    assert status == 0, err
    return json.loads(out)


def test_roks_and_its_conversions(water, in_gaussians, tmp_path):
    mf, expected = ROKS(water(charge=1), "pbe0"), in_gaussians(dft.ROKS, 1).set(xc="pbe0")
    mf.grids.level = expected.grids.level = 0
    assert mf.run(conv_tol=1e-11).e_tot == pytest.approx(expected.run(mf.make_rdm1()).e_tot, abs=1e-7)
    assert mf.spin_square()[0] == pytest.approx(0.75)
    unrestricted = mf.to_uks().run()
    assert mf.e_tot - 3e-3 < unrestricted.e_tot < mf.e_tot
    assert unrestricted.to_rks().run().e_tot == pytest.approx(mf.e_tot, abs=1e-7)
    plain = mf.to_hf()
    assert (type(plain), type(plain.to_rks("pbe"))) == (ROHF, ROKS)
    assert plain.run().e_tot == pytest.approx(ROHF(water(charge=1)).run().e_tot, abs=1e-8)
    write_trexio(mf, tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5") as file:
        assert file["mo"].attrs["mo_type"] == b"ROKS"


def test_roks_finds_and_holds_states(command):
    atom = si.Molecule("Li", "DZ")
    gap = ROKS(atom, "lda,vwn").run(configuration="1s2 2p1").e_tot - ROKS(atom, "lda,vwn").run().e_tot
    assert gap == pytest.approx(0.068, abs=0.01)  # the red line at 671 nm
    Path("a.xyz").write_text("Li 0 0 0\n")
    found = scf_json(command, "a.xyz", "-b", "DZ", "-m", "lda,vwn", "--restricted", "--fcidump", "F")
    assert (found["reference"], found["spin_squared"]) == ("ROKS", 0.75)


def test_dispersion_is_that_of_the_real_atoms(water):
    atoms = list(zip(water().symbols, water().coords, strict=True))
    nuclei = gto.M(atom=atoms, unit="bohr", charge=1, spin=1)
    mf = UHF(si.Molecule([("ghost-O", (0, 3, 3)), *atoms], "SZ", "bohr", charge=1))
    plain = mf.run(conv_tol=1e-11).e_tot
    for name, model in {
        "d3bj": dftd3.DFTD3Dispersion(nuclei, "hf"),
        "d4": dftd4.DFTD4Dispersion(nuclei, "hf"),
    }.items():
        assert mf.run(disp=name).e_tot - plain == pytest.approx(model.get_dispersion()["energy"], abs=1e-9)
    assert mf.run(disp=None).e_tot == pytest.approx(plain, abs=1e-9)


def test_dispersion_on_the_command_line(command, water):
    nuclei = gto.M(atom=list(zip(water().symbols, water().coords, strict=True)), unit="bohr")
    for method, words in (("hf", ["hf-D3BJ"]), ("hf", ["hf", "--dispersion", "d3bj"]), ("pbe", ["pbe-d3bj"])):
        expected = float(dftd3.DFTD3Dispersion(nuclei, method).get_dispersion()["energy"])
        plain = scf_json(command, WATER, "-b", "SZ", "-m", method)
        found = scf_json(command, WATER, "-b", "SZ", "-m", *words)
        assert (found["dispersion"], found["reference"]) == ("d3bj", plain["reference"])
        assert found["dispersion_energy"] == pytest.approx(expected, abs=1e-12)
        assert found["energy"] - plain["energy"] == pytest.approx(expected, abs=1e-9)


def test_dispersion_that_cannot_be_had(water, monkeypatch):
    with pytest.raises(si.InputError, match="use one of d3bj"):
        RKS(water(), "b3lyp-d3").run()
    with pytest.raises(si.InputError, match="no d4 correction for 'LDA,VWN'"):
        RKS(water()).run(disp="d4")
    with pytest.warns(UserWarning, match="one Gaussian basis"):
        RKS(water(), "r2scan-3c").build()
    monkeypatch.setattr(scf.dispersion, "dftd3", None)
    with pytest.raises(ImportError, match="pip install pyscf-dispersion"):
        RHF(water()).run(disp="d3bj")


def test_frozen_cores(command, water):
    mf = RHF(water()).run(conv_tol=1e-12)
    coupled = mf.CCSD(frozen=1).run(conv_tol=1e-10)
    expected = {
        "mp2": mf.MP2(frozen=1).run().e_tot,
        "ccsd(t)": coupled.e_tot + coupled.ccsd_t(),
        "fci": mf.CASCI(6, 8).run().e_tot,
    }
    for method, energy in expected.items():
        found = scf_json(command, WATER, "-b", "SZ", "-m", method, "--frozen-core")
        assert (found["energy"], found["frozen_orbitals"]) == (pytest.approx(energy, abs=2e-7), 1)
    with_ghost = RHF(si.Molecule("Ne 0 0 0; ghost-Ne 0 0 2", "SZ")).run()
    assert with_ghost.MP2().set_frozen().frozen == with_ghost.CCSD().set_frozen().frozen == 1


@pytest.mark.parametrize("method", ["mp2", "ccsd(t)", "fci"])
def test_few_electrons_outside_a_frozen_core(command, method):
    Path("a.xyz").write_text("B 0 0 0\n")
    arguments = "a.xyz", "-b", "DZ", "--frozen-core", "-m", method, "--charge"
    for charge in (2, 3):
        found = scf_json(command, *arguments, charge)
        assert found["energy"] == found["energies"]["scf"]
    triplet = scf_json(command, *arguments, 1, "--spin", 2)
    assert -0.01 < triplet["energy"] - triplet["energies"]["scf"] <= 1e-9
    assert "doubly occupied" in command("scf", *arguments, 4)[2]


@pytest.mark.parametrize("harmonics", ["real", "cartesian"])
def test_intrinsic_orbitals_are_those_of_a_gaussian_basis(water, harmonics):
    def results(mf):
        mol, occupied = mf.run().mol, mf.mo_coeff[:, :5]
        iaos = lo.vec_lowdin(lo.iao.iao(mol, occupied), mf.get_ovlp())
        assert np.sum((iaos.T @ mf.get_ovlp() @ occupied) ** 2) == pytest.approx(5, abs=1e-10)
        bonds = iaos.T @ mf.get_ovlp() @ lo.ibo.ibo(mol, occupied, verbose=0)
        charges = lo.iao.fast_iao_mullikan_pop(mol, mf.make_rdm1(), iaos, verbose=0)[1]
        return [*charges, *sorted(np.sum(bonds[:5] ** 2, axis=0))]

    mf = RHF(water("TZP", harmonics=harmonics)).density_fit()
    like = scf.RHF(gto.M(atom=mf.mol.atom, unit="bohr", basis="def2-tzvp"))
    assert results(mf) == pytest.approx(results(like), abs=0.02)


def test_the_reference_of_intrinsic_orbitals():
    mol = UHF(si.Molecule("Pd 0 0 0; ghost-O 0 0 2; H 0 1.5 0", "DZ", harmonics="cartesian")).mol
    reference = lo.iao.reference_mol(mol)
    assert (reference.natm, reference.nao, len(reference.search_ao_label("Pd 5s"))) == (2, 25, 1)
    assert lo.iao.reference_mol(mol, "DZ").molecule.basis.shells[0] == mol.molecule.basis.shells[0]
    with pytest.raises(si.InputError, match="Gaussian"):
        lo.iao.reference_mol(mol, "sto-3g")
    with pytest.raises(NotImplementedError, match="35 reference orbitals on Yb"):
        lo.ibo.ibo(RHF(si.Molecule("Yb", "Koga-minimal")).mol, np.eye(35), iaos=np.eye(35))


@pytest.mark.parametrize("with_iao", [False, True])
def test_avas_finds_the_pi_orbitals(with_iao):
    mf = RHF(si.Molecule("ghost-He 0 0 -3; N 0 0 0; N 0 0 1.1", "DZ")).density_fit().run()
    size, electrons, orbitals = avas.avas(mf, ["N 2px", "N 2py"], with_iao=with_iao)
    assert (size, electrons) == (4, 4)
    across = mf.mol.search_ao_label(["px", "py"])
    assert np.abs(np.delete(orbitals[:, 5:9], across, axis=0)).max() < 1e-6
    assert mcscf.CASCI(mf, size, electrons).run(orbitals).e_tot < mf.e_tot - 0.05
    with pytest.raises(si.InputError, match="there are .*N 2p"):
        avas.avas(mf, ["Fe 3d"])


def test_integrals_between_two_moles(water):
    molecules = water(), si.Molecule("Li 0 1 0; H 1 0 0", "SZ")
    for name in ("int1e_ovlp", "int1e_kin", "int1e_r"):
        found = gto.intor_cross(name, *(RHF(molecule).mol for molecule in molecules))
        expected = gto.intor_cross(name, *(gaussian_route.molecule_mole(each, 22) for each in molecules))
        assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("kind", [RHF, UHF, ROHF, UKS])
def test_a_checkpoint_starts_another_basis_and_geometry(water, tmp_path, kind):
    path = str(tmp_path / "a.chk")
    basis = {"O": "Koga-minimal", "H": [(1.1, 0, 1.2)], "He": "SZ"}
    atoms = list(zip(water().symbols, water().coords, strict=True))
    first = UHF(si.Molecule([*atoms, ("ghost-He", (0, 0, 0))], basis, "bohr")).run(chkfile=path)
    moved = si.Molecule([(symbol, 1.02 * place[::-1] + 1) for symbol, place in atoms], "SZ", "bohr")
    assert kind(moved).from_chk(path) == pytest.approx(kind(moved).init_guess_by_projection(first), abs=1e-10)


def test_the_chk_guess(water, tmp_path):
    path = str(tmp_path / "a.chk")
    with pytest.warns(UserWarning, match="found no orbitals"):
        first = RHF(water()).run(chkfile=path, init_guess="chk", conv_tol=1e-12)
    again = RHF(water()).run(chkfile=path, init_guess="chk")
    assert (again.e_tot, again.cycles) == (pytest.approx(first.e_tot, abs=1e-9), 1)
    scf.RHF(gto.M(atom=first.mol.atom, unit="bohr")).run(chkfile=path)
    with pytest.raises(si.InputError, match="over Gaussians"):
        RHF(water()).from_chk(path)


def test_a_checkpoint_without_a_basis_is_read_only_in_its_own(water, tmp_path):
    path = str(shutil.copy(Path(__file__).parents[1] / "stored/b531237/water.chk", tmp_path))
    for other in ("DZ", "Koga-minimal"):
        with pytest.raises(si.InputError, match="does not state its basis"):
            RHF(water(other)).from_chk(path)
    moved = si.Molecule(list(zip(water().symbols, water().coords[:, ::-1] + 2, strict=True)), "SZ", "bohr")
    mf = RHF(moved).run(chkfile=path, init_guess="chkfile")
    assert (mf.e_tot, mf.cycles) == (pytest.approx(RHF(water()).run().e_tot, abs=1e-8), 1)


@pytest.mark.parametrize(
    "options", [{}, {"compact": False}, {"aosym": "s1"}, {"aosym": "s2ij"}, {"aosym": "s2kl"}], ids=str
)
def test_transformations_from_the_mole(options, tmp_path):
    mol = UHF(si.Molecule("H 0 0 0; H 0 0 1; H 1 0 0", "SZ")).mol
    a, b = np.hsplit(np.random.default_rng(0).uniform(size=(3, 5)), [2])
    for orbitals in (a, (a, a, b, b), (a, b, b, b)):
        four = (a,) * 4 if orbitals is a else orbitals
        expected = np.einsum("abcd,ai,bj,ck,dl->ijkl", si.electron_repulsion(mol.molecule.basis), *four)
        shape = ao2mo.kernel(gto.M(atom=mol.atom, spin=1), orbitals, **options).shape  # PySCF's own packing
        first, second = (
            np.tril_indices(n) if size < n * m else np.indices((n, m)).reshape(2, -1)
            for size, (n, m) in zip(shape, np.reshape(expected.shape, (2, 2)), strict=True)
        )
        expected = expected[*first][:, *second]
        assert ao2mo.kernel(mol, orbitals, **options) == pytest.approx(expected, abs=1e-8)
        with ao2mo.load(ao2mo.kernel(mol, orbitals, str(tmp_path / "a.h5"), **options)) as stored:
            assert stored[()] == pytest.approx(expected, abs=1e-8)


def test_a_transformation_over_no_orbitals(water):
    assert ao2mo.kernel(RHF(water()).mol, np.zeros((7, 0))).shape == (0, 0)


def test_fitted_g0w0_against_the_sum_over_states_with_exact_integrals(water):
    mf = RKS(water(), "pbe")
    mf.grids.level = 0
    exact = gw.GW(mf.run(), freq_int="exact").run().mo_energy[4:6]
    for reference in (mf, mf.density_fit().run(), mf.cholesky().run()):
        assert gw.GW(reference).run().mo_energy[4:6] == pytest.approx(exact, abs=2e-4)
