import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from orbital_files import (
    HELIUM,
    WRITERS,
    as_text_folder,
    calculation,
    density_matrices,
    foreign_molden,
    mixed,
)

import slaterint as si
from slaterint import pyscf as sp
from slaterint.writers import trexio as trexio_format

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:.*Jmol misreads")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Periodicity:\n 0", "Periodicity:\n 3", "is periodic"),
        ("Number of STO centres", "Number of Gaussian centres", "has Gaussian functions"),
        ("atom\n         2", "atom\n       202", "pseudopotential"),
        (" 2.0000000000000E+00", " 1.0", r"pseudopotential \(He has the charge 1\)"),
        ("GS", "MD\n2\n1.0\n0.1", "several determinants"),
        ("-5.0000000000000E-01", "0.0", "linearly dependent, or one is zero"),
        ("-5.0000000000000E-01", "-5,0", "line 54: .* write decimals with a point"),
        ("electrons\n 2", "electrons\n 4", "1 orbitals for 2 alpha electrons"),
        ("('AO')\n 4", "('AO')\n 5", "states 5 basis functions"),
        (" 1.5000000000000E+00", "-1.5", "shell 1: zeta must be"),
        ("BASIC INFO", "", "is not a stowfn.data, TREXIO or Molden file"),
    ],
)
def test_a_stowfn_file_that_cannot_be_used(read_text, old, new, message):
    with pytest.raises(si.InputError, match=message):
        read_text(HELIUM.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[STO]", "[GTO]", "has Gaussian functions"),
        ("[FREQ]", "[Cell]", "is periodic"),
        ("[FREQ]", "[Pseudo]", "pseudopotential"),
        ("Li 1 3", "Li 1 1", r"pseudopotential \(Li has the charge 1\)"),
        (" (Angs)", "", "followed by its unit"),
        ("Occup= 2.0\n", "", "has no Occup="),
        ("Occup= 2.0", "Occup= 3.0", "occupations from 0 to 2"),
        ("\n2 0 0 0", "\n3 0 0 0", "has no atom 3"),
        ("\n2 0 0 0", "\n1 0 0 0", "no functions on atom 2"),
    ],
)
def test_a_molden_file_that_cannot_be_used(read_text, hydride, old, new, message):
    with pytest.raises(si.InputError, match=message):
        read_text(foreign_molden(hydride).replace(old, new), unit="bohr")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"basis_type": "Gaussian"}, "has Gaussian functions"),
        ({"basis_type": "PW"}, "of the type 'PW'"),
        ({"pbc_periodic": 1}, "is periodic"),
        ({"ecp_z_core": [2, 0]}, "pseudopotential"),
        ({"mo_coefficient": None}, "has no mo_coefficient"),
        ({"electron_up_num": 3}, "states 5 electrons"),
    ],
)
def test_a_trexio_file_that_cannot_be_used(hydride, tmp_path, change, message):
    trexio_format.write_trexio(tmp_path / "a", hydride.mol.molecule, mixed(hydride), change)
    with pytest.raises(si.InputError, match=message):
        sp.read_orbitals(tmp_path / "a")


@pytest.mark.parametrize("kind", WRITERS)
def test_a_file_that_is_cut_off_anywhere(tmp_path, kind):
    mf, path = calculation("one electron" if kind == "casino" else "labels"), tmp_path / "a"
    WRITERS[kind](mf, path)
    whole = path.read_bytes()
    end = len(whole.rstrip())
    for length in [*range(0, end, end // 60), *range(end - 24, end)]:
        path.write_bytes(whole[:length])
        try:
            read = sp.read_orbitals(path)
        except si.InputError as error:
            assert re.search("cut off|not a text file|has no Occup|must be", str(error))
        else:  # only empty orbitals were lost
            assert np.abs(density_matrices(read) - density_matrices(mf)).max() < 1e-11


def test_another_programs_molden_file_that_is_cut_off_in_its_first_orbital(read_text):
    text = "[Molden Format]\n[Atoms] AU\nH 1 1 0 0 0\n[STO]\n1 0 0 0 0 1.0 0.564190\n1 0 0 0 0 2.0 1.595769\n"
    text += "[MO]\nEne= -0.5\nSpin= Alpha\nOccup= 1\n"
    assert read_text(text + "1 1.0\n").e_tot == pytest.approx(-0.5)
    with pytest.raises(si.InputError, match="1 of 2 coefficients; the file is cut off"):
        read_text(text + "1 0.7\n")


def test_a_text_folder_that_is_cut_off(tmp_path):
    mf = calculation("labels")
    sp.write_trexio(mf, tmp_path / "a")
    folder = as_text_folder(tmp_path / "a")
    for name in ("nucleus", "basis", "ao", "mo"):
        whole = (folder / f"{name}.txt").read_bytes()
        for length in range(0, len(whole), len(whole) // 12):
            copy = Path(shutil.copytree(folder, tmp_path / f"{name}{length}"))
            (copy / f"{name}.txt").write_bytes(whole[:length])
            try:
                read = sp.read_orbitals(copy)
            except si.InputError as error:
                assert "cut off" in str(error)
            else:  # only the names of fields that are not set were lost
                assert np.abs(density_matrices(read) - density_matrices(mf)).max() < 1e-11
