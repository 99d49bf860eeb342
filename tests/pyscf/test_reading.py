import contextlib
import math
import pickle
import warnings

import numpy as np
import pytest
from orbital_files import (
    CASES,
    HELIUM,
    PAIR,
    POINTS,
    WRITERS,
    as_text_folder,
    calculation,
    density_matrices,
    foreign_molden,
    mixed,
)
from pyscf import adc, cc, fci, mp, tdscf
from pyscf.tools import fcidump

import slaterint as si
from slaterint import pyscf as sp
from slaterint.writers import molden
from slaterint.writers import trexio as trexio_format

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "ignore:.*Jmol misreads", "ignore::slaterint.BasisWarning"
)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("kind", [*WRITERS, "text"])
def test_round_trip(tmp_path, name, kind):
    mf, path = calculation(name), tmp_path / "orbitals"
    if (name, kind) == ("labels", "casino"):
        with pytest.raises(si.InputError, match="ghost atoms"):
            sp.write_casino(mf, path)
        return
    WRITERS.get(kind, sp.write_trexio)(mf, path)
    doubtful = (name, kind) == ("contracted", "molden")  # triplet HeH+ looks like the first half of a UHF
    with pytest.warns(UserWarning, match="ion of charge") if doubtful else contextlib.nullcontext():
        read = sp.read_orbitals(as_text_folder(path) if kind == "text" else path)
    old, new = mf.mol.molecule, read.mol.molecule
    assert isinstance(read, type(mf)) and not read.converged
    assert (new.charge, new.spin, new.charges.tolist()) == (old.charge, old.spin, old.charges.tolist())
    assert np.abs(density_matrices(read) - density_matrices(mf)).max() < 1e-11
    assert read.e_tot == pytest.approx(mf.e_tot, abs=1e-9)
    if kind != "casino":
        assert (new.title, new.symbols, new.basis.harmonics) == (old.title, old.symbols, old.basis.harmonics)
        assert (
            np.abs(
                si.values(new.basis, POINTS) @ read.mo_coeff - si.values(old.basis, POINTS) @ mf.mo_coeff
            ).max()
            < 1e-10
        )
        assert len(new.basis) == len(old.basis) and np.allclose(read.mo_energy, mf.mo_energy, 0, 1e-10)


def test_a_nearly_dependent_basis_gives_its_energy_without_storing_integrals(tmp_path):
    warnings.filterwarnings("ignore", "the basis is nearly")
    basis = {"He": [(1, 0, 1.2 * 1.25**k) for k in range(5)], "H": [(1, 0, 1.1), (2, 1, 1.5)]}
    mf = sp.RHF(si.Molecule(PAIR, basis, charge=1)).run(verbose=0)
    sp.write_casino(mf, tmp_path / "a")
    read = sp.read_orbitals(tmp_path / "a")
    assert read.mol.tol < 1e-10 and read._eri is None
    assert read.e_tot == pytest.approx(mf.e_tot, abs=1e-9)
    assert read.run(verbose=0).e_tot == pytest.approx(mf.e_tot, abs=1e-9) and read._eri is not None


def test_stowfn_by_its_layout(read_text):
    mf = read_text(HELIUM)
    assert mf.e_tot == pytest.approx(1.5**2 - 27 * 1.5 / 8, abs=1e-11)
    assert mf.energy_tot() == pytest.approx(mf.e_tot, abs=1e-13)
    assert mf.mo_energy[0] == pytest.approx(1.5**2 / 2 - 2 * 1.5 + 5 * 1.5 / 8, abs=1e-11)
    assert sp.density_at_nuclei(mf) == pytest.approx([2 * 1.5**3 / math.pi])
    assert mf.mol.molecule.labels[1:] == tuple(f"0 He 2p{axis} 1.5" for axis in "xyz")
    assert read_text(HELIUM.upper().replace("\n", "\r\n").replace("E+", "D+").rstrip()).e_tot == mf.e_tot


@pytest.mark.parametrize("count", [None, 3])
@pytest.mark.parametrize("write", [molden.write_molden, trexio_format.write_trexio])
def test_the_determinant_is_what_counts(tmp_path, write, count):
    mf = sp.ROHF(si.Molecule("Li 0 0 0; H 0.3 0.5 1.5", "DZ", spin=2)).run(follow_instability=False)
    write(tmp_path / "a", mf.mol.molecule, mixed(mf, count))
    read = sp.read_orbitals(tmp_path / "a")
    assert read.e_tot == pytest.approx(mf.e_tot, abs=1e-10)
    assert np.abs(read.make_rdm1() - mf.make_rdm1()).max() < 1e-9
    assert np.abs(read.mo_coeff.T @ read.get_ovlp() @ read.mo_coeff - np.eye(mf.mol.nao)).max() < 1e-10


def test_what_works_on_the_occupied_orbitals_alone(hydride, tmp_path):
    sp.write_casino(hydride, tmp_path / "a")
    read = pickle.loads(pickle.dumps(sp.read_orbitals(tmp_path / "a")))
    assert read.mo_energy == pytest.approx(hydride.mo_energy, abs=1e-6)
    assert sp.field_gradient_at_nuclei(read) == pytest.approx(sp.field_gradient_at_nuclei(hydride), abs=1e-10)
    assert read.CASCI(3, 2).run().e_tot == pytest.approx(hydride.CASCI(3, 2).run().e_tot, abs=1e-6)
    for name, mf in (("old", hydride), ("new", read)):
        sp.write_cube(mf, tmp_path / name, points=3)
    assert np.allclose(*(np.loadtxt(tmp_path / name, skiprows=8) for name in ("old", "new")), 2e-5, 0)
    sp.write_qmctorch(read, tmp_path / "a.hdf5")
    sp.write_fcidump(read, tmp_path / "FCIDUMP")
    dump = fcidump.read(str(tmp_path / "FCIDUMP"), verbose=False)
    energy = fci.direct_spin1.kernel(dump["H1"], dump["H2"], dump["NORB"], 4, ecore=dump["ECORE"])[0]
    assert energy == pytest.approx(fci.FCI(hydride).kernel()[0], abs=1e-8)


def test_what_needs_an_scf_is_refused_until_it_has_run(hydride, tmp_path):
    sp.write_molden(sp.RKS(hydride.mol, "lda").run(), tmp_path / "a")
    read = sp.read_orbitals(tmp_path / "a")
    for job in (
        lambda: read.MP2().run(),
        lambda: mp.MP2(read).run(),
        lambda: read.density_fit().MP2().run(),
        lambda: cc.CCSD(read).run(),
        lambda: read.CISD().run(),
        lambda: tdscf.TDA(read).run(),
        lambda: adc.ADC(read).kernel(),
        lambda: read.stability(),
        lambda: read.nuc_grad_method().kernel(),
        lambda: read.density_fit().Gradients().kernel(),
        lambda: sp.nmr_shielding(read),
        lambda: sp.frequencies(read),
    ):
        with pytest.raises(si.InputError, match=r"needs a self-consistent solution.*call \.run\(\) first"):
            job()
    assert read.e_tot > hydride.e_tot + 1e-4
    assert read.run(conv_tol=1e-12).e_tot == pytest.approx(hydride.e_tot, abs=1e-10)
    assert read.MP2().run().e_tot == pytest.approx(hydride.MP2().run().e_tot, abs=1e-7)
    assert read.nuc_grad_method().kernel() == pytest.approx(hydride.nuc_grad_method().kernel(), abs=1e-6)


@pytest.mark.parametrize("atoms", ["Be", "Li 0 0 0; H 0.3 0.5 1.5"])
def test_the_unit_of_sto_is_found(read_text, atoms):
    mf = sp.RHF(si.Molecule(atoms, "DZ")).run()
    for scale in (1.0, 0.9):
        for unit in (1.0, 1 / 0.529177210544):
            assert read_text(foreign_molden(mf, scale, unit)).e_tot == pytest.approx(mf.e_tot, abs=1e-8)


def test_a_unit_that_nothing_shows_must_be_given(read_text):
    text = foreign_molden(sp.RHF(si.Molecule("He", {"He": [(1, 0, 8.0)]})).run())
    with pytest.raises(si.InputError, match="give unit="):
        read_text(text)
    assert read_text(text, unit="bohr").e_tot == pytest.approx(64 - 27, abs=1e-8)


def test_what_a_molden_file_lacks_is_said(read_text, hydride):
    head, core, valence = foreign_molden(hydride).split("Ene=")
    with (
        pytest.warns(UserWarning, match="ion of charge"),
        pytest.warns(UserWarning, match="no 1s orbital on atom 1"),
    ):
        read_text(f"{head}Ene={valence}")
    with pytest.warns(UserWarning, match=r"ion of charge \+2; if it is not one, the file is cut off"):
        read_text(f"{head}Ene={core}")
    with pytest.warns(UserWarning, match="fractional occupations"):
        mf = read_text(
            f"{head}Ene={core}Ene={valence}Ene={valence}".replace("[FREQ]\n1400.0", "")
            .replace("Occup= 2.0", "Occup= 1.5", 2)
            .replace("Occup= 2.0\n1 ", "Occup= 1.0\n1 1")
        )
    assert np.vdot(mf.make_rdm1(), mf.get_ovlp()) == pytest.approx(4)


def test_a_spin_that_stowfn_leaves_open(read_text, tmp_path):
    mf = calculation("contracted")
    sp.write_casino(mf, tmp_path / "a", virtuals=True)
    text = (tmp_path / "a").read_text().replace("multiplicity=3", "").replace("slaterint", "ADF")
    with pytest.warns(UserWarning, match="does not state its spin"):
        assert read_text(text).mol.spin == 0
    assert read_text(text, spin=2).e_tot == pytest.approx(mf.e_tot, abs=1e-9)
    with pytest.raises(si.InputError, match="spin 1 is impossible"):
        read_text(text, spin=1)
