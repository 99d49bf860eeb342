import copy
import pickle

import numpy as np
import pytest
from ase import Atoms
from references import EXAMPLES

import slaterint as si
from slaterint.basis import sets

WATER = [("O", (0, 0, 0)), ("H", (0, 0.757, 0.586)), ("H", (0, -0.757, 0.586))]


def test_geometry_basis_order_and_labels():
    molecule = si.Molecule(WATER, basis={"O": [(2, 1, 2.0), (2, 0, 3.0), (1, 0, 7.0)], "h": "sz"})
    assert molecule.coords[1] == pytest.approx([0, 0.757 / 0.529177211, 0.586 / 0.529177211], abs=1e-8)
    assert molecule.charges.tolist() == [8, 1, 1]
    assert molecule.labels == (
        *("0 O 2s 3.0", "0 O 1s 7.0", "0 O 2px 2.0", "0 O 2py 2.0", "0 O 2pz 2.0"),
        *("1 H 1s 1.0", "2 H 1s 1.0"),
    )
    assert (molecule.formula, molecule.electrons, molecule.spin) == ("H2O", 10, 0)
    assert si.Molecule("H 0 0 0; Li 0 0 2", "SZ", "bohr").nuclear_repulsion == 1.5


@pytest.mark.parametrize(
    "atoms",
    [
        "O 0 0 0; H 0 0.757 0.586; H 0 -0.757 0.586",
        "8, 0, 0, 0\n h1 0,0.757,0.586\n\n H@2 0 -0.757 0.586;",
        [[8, 0, 0, 0], ["hydrogen", 0, 0.757, 0.586], (np.int64(1), np.array([0, -0.757, 0.586]))],
        Atoms("OHH", [position for _, position in WATER]),
    ],
)
def test_other_ways_to_give_atoms(atoms):
    assert si.Molecule(atoms, "VB1").basis == si.Molecule.from_file(EXAMPLES / "water.xyz", "VB1").basis


@pytest.mark.parametrize(
    "label", ["ghost-O", "GHOST_O1", "X-O", "ghost:8", "@O", "Gh(O)", "O-Bq", "O:", "Gh.O"]
)
def test_ghost_atoms_have_functions_and_no_charge(label):
    molecule = si.Molecule([(label, (0, 0, 0)), *WATER[1:]], "VB1")
    assert molecule.basis == si.Molecule(WATER, "VB1").basis
    assert (molecule.charges.tolist(), molecule.electrons) == ([0, 1, 1], 2)


def test_a_label_chooses_before_its_element_and_the_default():
    molecule = si.Molecule("O 0 0 0; H1 0 0 1; H2 0 1 0", {"H1": [(1, 0, 1.25)], 1: "SZ", "default": "SZ"})
    assert [shell.zeta for shell in molecule.basis.shells[3:]] == [1.25, 1.0]


@pytest.mark.parametrize("name", sets.SETS)
def test_the_functions_of_built_in_sets_are_normalised(name):
    *lighter, heaviest = sets.built_in(name)
    symbols = [*lighter[: 2 if "Koga" in name else 36], heaviest]
    molecule = si.Molecule([(symbol, (0, 0, 100 * k)) for k, symbol in enumerate(symbols)], name)
    assert np.abs(np.diag(si.overlap(molecule.basis)) - 1).max() < 1e-12


def test_real_n_contractions_and_shell_objects():
    terms = [(2, 5.35, 0.55), (2.5, 2.0, 0.63)]
    molecule = si.Molecule("He 0 0 1", {"He": [(1, terms), (0.955, 0, 1.61)]}, "bohr")
    assert molecule.basis.shells == (si.Shell(0.955, 0, 1.61, (0, 0, 1)), si.Contracted(1, terms, (0, 0, 1)))
    assert molecule.labels == ("0 He 0.955s 1.61", "0 He px #1", "0 He py #1", "0 He pz #1")
    assert si.Molecule("He 0 0 0", molecule.basis.shells).basis.shells[1] == si.Contracted(1, terms)


@pytest.mark.parametrize(
    ("atoms", "options", "message"),
    [
        ([("Qq", (0, 0, 0))], {}, "unknown element 'Qq'"),
        ([(0, (0, 0, 0))], {}, "unknown element '0'"),
        ([("Na", (0, 0, 0))], {"basis": "VB1"}, "covers H-Ne and has no Na; use cSTO-TZ"),
        ([("Rf", (0, 0, 0))], {}, "give a basis file"),
        ("He", {"basis": [(0.5, 0, 1.0)]}, "basis of He: n must be a number from 0.75 to 8, not 0.5"),
        ("He", {"basis": [(0, [])]}, "basis of He: a contraction needs"),
        ("He", {"basis": [(1, [(1, 1.0, 1.0)])]}, "basis of He.*l < n"),
        ("He", {"basis": [(0, [(1, 1.0, 0.0)])]}, "basis of He.*vanishes"),
        ("He", {"basis": [si.Shell(1, 0, 1.0, kind="b")]}, "not a B shell"),
        (WATER, {"basis": "TZ3P"}, "TZ3P.*QZ4P"),
        (WATER, {"basis": None}, "needs a basis: a name"),
        (WATER, {"basis": {"O": "SZ"}}, "no entry for H"),
        (WATER, {"basis": {"O": "SZ", "H": [(1, 1, 1.0)]}}, "basis of H.*l < n"),
        (WATER, {"basis": {"O": "SZ", "H": [(1, 1.0)]}}, "list of"),
        (WATER, {"basis": [(1, 0, 1.0)]}, "for one element"),
        (WATER, {"unit": "nm"}, "'angstrom', 'bohr'"),
        (WATER, {"spin": 1}, "spin 1 is impossible with 10 electrons"),
        (WATER, {"charge": 11}, "charge must be"),
        ([*WATER, WATER[1]], {}, r"atoms 2 \(H\) and 4 \(H\) are in the same place"),
        ([("H", (0, 0, np.nan))], {}, "finite"),
        ([("H", (0, 0))], {}, "three coordinates"),
        ([], {}, "at least one atom"),
        ("water.xyz", {}, "from_file"),
        (Atoms("H"), {"unit": "bohr"}, "in angstrom"),
        ([("H", (0, 0, k)) for k in range(20_001)], {}, "20,001 atoms; the limit is 20,000"),
        ([("Kr", (0, 0, k)) for k in range(5000)], {"basis": "QZ4P"}, "functions; the limit is 200,000"),
    ],
)
def test_bad_molecules(atoms, options, message):
    with pytest.raises(si.InputError, match=message):
        si.Molecule(atoms, **{"basis": "SZ", **options})


def test_multiplicity_and_spellings_of_units():
    assert si.Molecule(WATER, "SZ", multiplicity=3).spin == 2
    assert si.Molecule.from_file(EXAMPLES / "water.xyz", "SZ", spin=2, multiplicity=3).multiplicity == 3
    for unit, length in [
        ("au", 1),
        ("B", 1),
        ("a.u.", 1),
        ("Ang", 1 / 0.529177210544),
        ("Å", 1 / 0.529177210544),
    ]:
        assert si.Molecule("H 0 0 1", "SZ", unit).coords[0, 2] == length


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"spin": 0, "multiplicity": 3}, "conflict"),
        ({"multiplicity": 2}, "multiplicity 2 is impossible.*can be 1, 3, 5"),
        ({"atom": "H"}, "write atoms="),
        ({"basis": None}, "needs a basis.*cSTO-TZ"),
        ({"basis": "aug-aug-TZP"}, "neither a file.*aug- or core-"),
        ({"mult": 3}, "write multiplicity="),
        ({"atoms": EXAMPLES / "water.xyz"}, "from_file"),
        ({"atoms": "my water.xyz"}, "from_file"),
        *(({"atoms": formula}, "is a formula") for formula in ("H2O", "O2", "CO", "CH4")),
        *(
            ({"basis": name}, f"Gaussian basis set.*equal here is {ours} ")
            for name, ours in {
                "STO-3G": "SZ",
                "3-21G": "cSTO-DZ",
                "lanl2dz": "cSTO-DZ-x2c",
                "6-31G(d,p)": "cSTO-DZ",
                "6-311++G**": "aug-cSTO-TZ",
                "def2-SVP": "cSTO-DZ",
                "def2-TZVPP": "cSTO-TZ",
                "def2-TZVPD": "aug-cSTO-TZ",
                "def2-SVPD": "aug-cSTO-DZ",
                "ma-def2-QZVP": "aug-cSTO-QZ",
                "pcseg-2": "cSTO-TZ",
                "aug-pcJ-3": "aug-core-cSTO-QZ",
                "pcSseg-1": "core-cSTO-DZ",
                "EPR-II": "core-cSTO-DZ",
                "IGLO-III": "core-cSTO-TZ",
                "ccpvdz": "cc-cSTO-DZ",
                "cc-pV(T+d)Z": "cc-cSTO-TZ",
                "aug-cc-pV5Z": "aug-cc-cSTO-QZ",
                "cc-pwCVTZ": "core-cc-cSTO-TZ",
                "cc-pVTZ-DK": "cSTO-TZ-x2c",
                "cc-pVQZ-PP": "cSTO-QZ-x2c",
                "x2c-TZVPPall": "cSTO-TZ-x2c",
                "x2c-SVPall-s": "core-cSTO-DZ-x2c",
                "dyall.v3z": "cSTO-TZ-x2c",
                "dyall.acv4z": "aug-core-cSTO-QZ-x2c",
                "ANO-RCC": "cSTO-QZ-x2c",
            }.items()
        ),
    ],
)
def test_slips_say_what_to_write(options, message):
    with pytest.raises(si.InputError, match=message):
        si.Molecule(**{"atoms": WATER, "basis": "SZ", **options})


def test_pyscf_is_pointed_to_our_methods():
    from pyscf import dft, mp, scf

    molecule = si.Molecule(WATER, "SZ")
    for method in (scf.RHF, scf.UHF, scf.ROHF, scf.HF, scf.hf.RHF, dft.RKS, dft.UKS, mp.MP2):
        with pytest.raises(si.InputError, match=r"slaterint\.pyscf\.RHF\(molecule\)"):
            method(molecule)
    assert not any(hasattr(molecule, name) for name in ("symmetry", "anything"))
    for twin in (copy.copy(molecule), copy.deepcopy(molecule), pickle.loads(pickle.dumps(molecule))):
        assert twin.basis == molecule.basis
    del molecule.sources
    assert not pickle.loads(pickle.dumps(molecule)).sources
