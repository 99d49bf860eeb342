import json
from pathlib import Path

import numpy as np
import pytest
from references import EXAMPLES

import slaterint as si

WATER = EXAMPLES / "water.xyz"
TERMS = [(3, 5.35, 0.5505), (2.7, 2.0, 0.1 + 0.2)]
TYPED = """{"format": "slaterint basis", "format_version": 1, "harmonics": "cartesian", "elements": {
  "O": [{"n": 0.95, "l": 0, "zeta": 7.66}, {"l": 2, "terms": [[3, 5.35, 0.5505], [2.7, 2.0, 0.30000000000000004]]}],
  "hydrogen": [{"n": 1, "l": 0, "zeta": 1.2}], "H1": [{"n": 2, "l": 1, "zeta": 1.0}]}}"""
LISTED = {"O": [(0.95, 0, 7.66), (2, TERMS)], "H": [(1, 0, 1.2)], "H1": [(2, 1, 1.0)]}
ATOMS = "O 0 0 0; H 0 0 1; H1 0 1 0; ghost-O 2 0 0"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "encoding"), [("a.json", "utf-8-sig"), ("a.JSON", "utf-16"), ("O.txt", "ascii")]
)
def test_a_typed_file(name, encoding):
    Path(name).write_text(TYPED, encoding=encoding, newline="\r\n")
    expected = si.Molecule(ATOMS, LISTED, harmonics="cartesian").basis
    for choice in (name, si.read_basis(name), {"O": name, "default": Path(name)}):
        assert si.Molecule(ATOMS, choice).basis == expected


def test_what_is_written_reads_back_exactly():
    si.write_basis(LISTED, "a.json", harmonics="cartesian", title='Å "x"\n')
    assert json.loads(Path("a.json").read_text())["elements"]["O"] == json.loads(TYPED)["elements"]["O"]
    si.write_basis(si.read_basis("a.json"), "b.json")
    assert si.Molecule(ATOMS, "b.json").basis == si.Molecule(ATOMS, LISTED, harmonics="cartesian").basis
    si.write_basis({"H": "VB1", "default": "koga-minimal"}, "a.json")
    assert si.Molecule("U 0 0 0; H 0 0 2", "a.json").basis == (
        si.Molecule("U 0 0 0; H 0 0 2", {"H": "VB1", "U": "Koga-minimal"}).basis
    )
    shells = [
        si.Contracted(2, TERMS, (0.1, 1 / 3, 1e-17)),
        si.Shell(1, 2, 1e5, kind="b"),
        si.Shell(np.pi, 1, 2),
    ]
    si.write_basis(whole := si.Basis(shells, "complex"), "a.json")
    assert si.read_basis("a.json") == whole


def test_a_whole_basis_serves_its_own_geometry_only():
    molecule = si.Molecule(ATOMS, LISTED, harmonics="cartesian")
    si.write_basis(molecule.basis, "a.json")
    assert si.Molecule(ATOMS, "a.json").basis == si.Molecule(ATOMS, molecule.basis).basis == molecule.basis
    for atoms, basis, message in [
        (ATOMS.replace("2", "3"), "a.json", "where there are 0 atoms"),
        (f"{ATOMS}; He 5 5 5", "a.json", r"no shell on atom 5 \(He\)"),
        (ATOMS, {"O": "a.json", "H": "SZ"}, "must be the only choice"),
    ]:
        with pytest.raises(si.InputError, match=message):
            si.Molecule(atoms, basis)


def test_conflicts_of_harmonics_are_reported():
    si.write_basis({"O": "DZ"}, "o.json", harmonics="cartesian")
    si.write_basis({"H": "DZ"}, "h.json", harmonics="real")
    with pytest.warns(UserWarning, match="states cartesian harmonics, but real ones are used"):
        assert si.Molecule("O", "o.json", harmonics="real").basis.harmonics == "real"
    with pytest.raises(si.InputError, match=r"different harmonics \(cartesian, real\)"):
        si.Molecule(ATOMS, {"O": "o.json", "H": "h.json"})
    with pytest.raises(si.InputError, match="has O and no H"):
        si.Molecule(ATOMS, "o.json")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("]}}", "", "line 3.*cut short"),
        (TYPED, "", "line 1.*not valid JSON"),
        (TYPED, "[" * 100_000, "nested too deeply"),
        (TYPED, "[1]", "not a basis file of slaterint"),
        ("7.66", "7,66", "line 2, column.*'66"),
        ("7.66", "NaN", "shell 1 of O: zeta must be a number from 0.05 to 100000, not nan"),
        ("7.66", '"7.66"', "zeta must be a number"),
        ("7.66", "9" * 5000, "too long"),
        ("0.95", "0.5", "n must be a number from 0.75 to 8, not 0.5"),
        ('"n": 2,', '"n": 1,', "shell 1 of H1: .*l < n"),
        ('"n": 2,', "", "'n' is missing"),
        ('"n": 2,', '"n": 2, "n": 3,', "'n' occurs twice"),
        ('"n": 2,', '"n": 2, "center": [0, 0, 1],', "unknown key 'center'"),
        ('"harmonics"', '"harmonic"', "unknown key 'harmonic'.*harmonics"),
        ("cartesian", "cubic", "harmonics must be one of"),
        ('version": 1', 'version": 2', "is 2, and this slaterint reads version 1"),
        ('"H1"', '"H"', "'hydrogen' and 'H' are the same"),
        ('"H1"', '"Qq"', "unknown element 'Qq'"),
        ('[{"n": 1, "l": 0, "zeta": 1.2}]', "[]", "one or more shells"),
        ('{"n": 1, "l": 0, "zeta": 1.2}', "[1, 0, 1.2]", "expected an object with the keys n, l, zeta"),
        ('{"n": 1, "l": 0, "zeta": 1.2}', '{"l": 0, "terms": []}', "one or more"),
        ('{"n": 1, "l": 0, "zeta": 1.2}', '{"l": 0, "terms": [[1, 1, 1], [1, 1, -1]]}', "norm.*vanishes"),
        ('"elements"', '"shells": [], "elements"', "either"),
    ],
    ids=lambda value: value[:20],
)
def test_damaged_files(old, new, message):
    Path("a.json").write_text(TYPED.replace(old, new))
    with pytest.raises(si.InputError, match=f"a.json: .*{message}"):
        si.Molecule(ATOMS, "a.json")


def test_the_basis_command(command):
    assert (
        command("basis", "write", "koga-minimal", "O", "H", "-o", "k.json", "--harmonics", "cartesian")[0]
        == 0
    )
    expected = si.Molecule.from_file(WATER, "Koga-minimal", harmonics="cartesian").basis
    assert si.Molecule.from_file(WATER, "k.json").basis == expected
    assert all(
        word in command("basis", "show", "k.json")[1]
        for word in ("cartesian", "O: 5 functions", "contracted")
    )
    assert "cannot hold the contracted shells of O" in command("basis", "write", "k.json", "O")[2]
    si.write_basis({"He": [(0.955, 0, 1.61)]}, "he.json")
    assert "0.955s  1.61" in command("basis", "show", "he.json")[1]
    assert "non-integer n = 0.955" in command("basis", "write", "he.json", "-o", "He")[2]
    assert not Path("He").exists()
    assert "non-relativistic" in command("basis", "show", "TZP", "Au")[1]
    assert "relativ" not in command("basis", "show", "TZP", "Kr")[1]


def test_the_integrals_command_stores_the_terms(command):
    Path("a.json").write_text(TYPED)
    assert "cartesian harmonics" in command("integrals", WATER, "-b", "H=SZ,a.json", "-o", "a.npz")[1]
    stored = np.load("a.npz")
    assert not {"shell_n", "shell_zeta"} & set(stored)
    assert (stored["term_shell"].tolist(), stored["term_n"].tolist()) == (
        [0, 1, 1, 2, 3],
        [0.95, 3, 2.7, 1, 1],
    )
    terms = si.Basis([si.Shell(n, 2, zeta) for n, zeta, _ in TERMS])
    coefficients = stored["term_coefficient"][1:3]
    assert coefficients @ si.overlap(terms)[::5, ::5] @ coefficients == pytest.approx(1, abs=1e-12)
    assert coefficients[0] / coefficients[1] == pytest.approx(0.5505 / 0.3)
