"""The readers here follow each format as other programs read it, and use nothing of the library."""

import contextlib
import math

import h5py
import numpy as np
import pytest
import trexio
from pyscf import fci
from pyscf.tools import fcidump
from scipy.special import lpmv

import slaterint as si
from slaterint.pyscf import RHF, ROHF, UHF, write_cube, write_fcidump, write_molden, write_trexio
from slaterint.writers import molden
from slaterint.writers import trexio as trexio_format
from slaterint.writers.orbitals import Orbitals

POINTS = np.random.default_rng(0).normal(size=(50, 3))
TITLE = "[MO] $x^$ =1+1\n[Atoms] Ångström OUTER LOOP"


@pytest.fixture(scope="module", params=[("real", UHF), ("cartesian", ROHF)], ids=["real", "cartesian"])
def calculation(request):
    harmonics, kind = request.param
    basis = {"He": [(1, 0, 1.7), (3, 1, 1.5), (4, 2, 2.0)], "H": [(1, 0, 1.1), (4, 3, 1.6), (3, 0, 1.3)]}
    basis["He"] += [(0, [(1, 3.0, 0.4), (2, 1.0, -0.7), (1, 0.8, 0.2)]), (2, [(3, 2.5, 0.5), (3, 1.0, 0.6)])]
    molecule = si.Molecule("He 0 0.1 0; H 0.4 0.5 0.7", basis, harmonics=harmonics, title=TITLE)
    mf = kind(molecule, tol=1e-7).run(verbose=0)
    columns = np.hstack(mf.mo_coeff) if kind is UHF else mf.mo_coeff
    return mf, si.values(molecule.basis, POINTS) @ columns


def racah_harmonic(l, m, offsets):
    r, order = np.linalg.norm(offsets, axis=1), abs(m)
    turn = order * np.arctan2(offsets[:, 1], offsets[:, 0])
    legendre = (-1) ** order * lpmv(order, l, offsets[:, 2] / r)
    scale = math.sqrt((2 if m else 1) * math.factorial(l - order) / math.factorial(l + order))
    return scale * r**l * legendre * (np.sin(turn) if m < 0 else np.cos(turn))


def trexio_orbitals(read):
    functions = []
    for shell, l in enumerate(read("basis_shell_ang_mom")):
        offsets = POINTS - read("nucleus_coord")[read("basis_nucleus_index")[shell]]
        r, own = np.linalg.norm(offsets, axis=1), read("basis_shell_index") == shell
        radial = (
            np.exp(-np.outer(r, read("basis_exponent")[own]))
            @ (read("basis_coefficient") * read("basis_prim_factor"))[own]
        )
        radial *= read("basis_shell_factor")[shell] * r ** read("basis_r_power")[shell]
        if read("ao_cartesian"):
            powers = [(i, j, l - i - j) for i in range(l, -1, -1) for j in range(l - i, -1, -1)]
            angular = [np.prod(offsets**power, axis=1) for power in powers]
        else:
            angular = [
                racah_harmonic(l, m, offsets) for m in [0, *(s * k for k in range(1, l + 1) for s in (1, -1))]
            ]
        assert (read("ao_shell")[len(functions) :][: len(angular)] == shell).all()
        functions += [radial * part for part in angular]
    return (np.transpose(functions) * read("ao_normalization")) @ read("mo_coefficient").T


def test_trexio(calculation, tmp_path):
    mf, expected = calculation
    for _ in range(2):  # the second replaces the first
        write_trexio(mf, tmp_path / "å b.h5")
    with trexio.File(str(tmp_path / "å b.h5"), "r", trexio.TREXIO_HDF5) as file:

        def read(name):
            return getattr(trexio, f"read_{name}")(file)

        assert np.abs(trexio_orbitals(read) - expected).max() < 1e-10
        assert (read("basis_type"), read("electron_up_num"), read("electron_dn_num")) == ("Slater", 2, 1)
        assert read("mo_occupation").tolist() == np.ravel(mf.mo_occ).tolist()
        assert read("mo_spin").sum() == (read("mo_num") // 2 if read("mo_type") == "UHF" else 0)
        assert read("metadata_description").encode().decode("unicode_escape") == TITLE.replace("\n", " ")


def read_molden(path):
    """The orbitals' values, the electrons and the highest power. Programs read [STO] in bohr."""
    parts = [part.split("]") for part in path.read_text(encoding="utf-8").split("[")[1:]]
    assert [name for name, _ in parts] == ["Molden Format", "Title", "Atoms", "STO", "MO"]
    (unit, *atoms), functions, orbitals = (text.strip().splitlines() for _, text in parts[2:])
    assert unit == "AU"
    coords, values = np.loadtxt(atoms, usecols=(3, 4, 5), ndmin=2), []
    for atom, *powers, kr, alfa, norm in np.loadtxt(functions):
        offsets = POINTS - coords[int(atom) - 1]
        r = np.linalg.norm(offsets, axis=1)
        values.append(norm * np.prod(offsets**powers, axis=1) * r**kr * np.exp(-alfa * r))
    coefficients = np.loadtxt([line for line in orbitals if "=" not in line])[:, 1].reshape(-1, len(values))
    electrons = sum(float(line.split("=")[1]) for line in orbitals if "Occup" in line)
    return (coefficients @ values).T, electrons, np.loadtxt(functions)[:, 1:5].max()


def test_molden(calculation, tmp_path):
    mf, expected = calculation
    write_molden(mf, tmp_path / "a.molden")
    values, electrons, _ = read_molden(tmp_path / "a.molden")
    assert np.abs(values - expected).max() < 1e-11
    assert electrons == 3


def bare_functions(molecule):
    size = len(molecule.basis)
    return Orbitals(np.eye(size), np.zeros(size), np.zeros(size), np.zeros(size, int), "RHF", (1, 0))


@pytest.mark.filterwarnings("error")
def test_molden_keeps_to_the_powers_that_jmol_knows(tmp_path):
    def write(*shells):
        molecule = si.Molecule("H 0.1 0.2 0.3", {"H": [(n, l, 3.0) for n, l in shells]})
        molden.write_molden(tmp_path / "a.molden", molecule, bare_functions(molecule))
        values, _, highest = read_molden(tmp_path / "a.molden")
        assert np.abs(values - si.values(molecule.basis, POINTS)).max() < 1e-12
        return highest

    assert write((5, 0), (6, 0), (1, 0), (6, 1), (7, 1), (6, 2), (7, 3)) == 3
    with pytest.warns(UserWarning, match="Jmol misreads its 5g, 7s shells"):
        write((7, 0), (5, 4), (6, 1))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("length", "stored", "warning"),
    [(2048, 2048, None), (2049, 2049, "holds all of them"), (90_000, 64_000, "only the first 64,000")],
)
def test_a_long_title_in_trexio(tmp_path, length, stored, warning):
    title, path = ("0123456789" * 9000)[:length], tmp_path / "a.h5"
    molecule = si.Molecule("H 0 0 0; ghost-He 0 0 1", "SZ", title=title)
    with pytest.warns(UserWarning, match=warning) if warning else contextlib.nullcontext():
        trexio_format.write_trexio(path, molecule, bare_functions(molecule))
    with trexio.File(str(path), "r", trexio.TREXIO_HDF5) as file:
        assert trexio.read_metadata_description(file) == title[:2048]
        assert (trexio.read_nucleus_label(file), trexio.read_nucleus_charge(file).tolist()) == (
            ["H", "He"],
            [1, 0],
        )
        assert (trexio.read_electron_num(file), trexio.read_electron_dn_num(file)) == (1, 0)
        assert (trexio.read_metadata_code(file), trexio.read_mo_type(file)) == (["slaterint"], "RHF")
    with h5py.File(path) as file:
        assert file["metadata"].attrs["metadata_description"].decode() == title[:stored]


def test_more_labels_than_trexio_can_read_back(tmp_path):
    molecule = si.Molecule([("He", (0, 0, k)) for k in range(1400)], "SZ")
    orbital = Orbitals(np.ones((1400, 1)), np.zeros(1), np.zeros(1), np.zeros(1, int), "RHF", (1, 1))
    with pytest.warns(UserWarning, match="1,400 atoms' labels"):
        trexio_format.write_trexio(tmp_path / "a.h5", molecule, orbital)


def test_a_title_stays_on_its_line_in_a_cube(calculation, tmp_path):
    write_cube(calculation[0], tmp_path / "a.cube", "homo:beta", points=2)
    lines = (tmp_path / "a.cube").read_text(encoding="utf-8").splitlines()
    assert (lines[0], lines[2].split()[0]) == (TITLE.replace("\n", " "), "2")
    assert "orbital 1," in lines[1].lower()


@pytest.mark.parametrize(("kind", "charge", "max_memory"), [(RHF, 0, 4000), (ROHF, 1, 4000), (RHF, 0, 1)])
def test_fcidump_gives_the_same_energy(water, tmp_path, kind, charge, max_memory):
    def run(max_memory):
        return kind(water(charge=charge), point_charges=([[0, 0, 6.0]], [0.3])).run(max_memory=max_memory)

    write_fcidump(run(max_memory), tmp_path / "FCIDUMP")
    read = fcidump.read(str(tmp_path / "FCIDUMP"), verbose=False)
    electrons = (read["NELEC"] + read["MS2"]) // 2, (read["NELEC"] - read["MS2"]) // 2
    energy = fci.direct_spin1.kernel(read["H1"], read["H2"], read["NORB"], electrons, ecore=read["ECORE"])[0]
    assert energy == pytest.approx(fci.FCI(run(4000)).kernel()[0], abs=1e-9)


def test_trexio_counts_the_electrons_of_the_calculation(water, tmp_path):
    write_trexio(UHF(water()).run(nelec=(6, 4)), tmp_path / "a.h5")
    with trexio.File(str(tmp_path / "a.h5"), "r", trexio.TREXIO_HDF5) as file:
        assert (trexio.read_electron_up_num(file), trexio.read_electron_dn_num(file)) == (6, 4)


def test_what_a_format_cannot_hold_is_said(water, tmp_path):
    with pytest.raises(si.InputError, match="use ROHF"):
        write_fcidump(UHF(water(charge=1)).run(), tmp_path / "FCIDUMP")
    with pytest.warns(UserWarning, match="point charges"):
        write_molden(RHF(water(), point_charges=([[0, 0, 6.0]], [0.3])).run(), tmp_path / "a.molden")
