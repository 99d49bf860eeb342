"""Other programs' files give the result of clean files with explicit options."""

import json
from pathlib import Path

import pytest

BOHR = 0.529177210544
ATOMS = [("C", 0, 0, 0.11), ("H", 0, 0.98, -0.33), ("H", 0, -0.98, -0.33)]
CHARGES = [(-0.834, 0.2, 0, 3.1), (0.417, 0.2, 0.76, 3.7), (0.417, 0.2, -0.76, 3.7)]


def rows(entries, per=1.0):
    return "".join(f"{first} {x / per} {y / per} {z / per}\n" for first, x, y, z in entries)


def energy(command, *arguments):
    status, out, err = command("scf", *arguments, "-b", "SZ", "--json", "out.json")
    assert status == 0, err
    return json.loads(Path("out.json").read_text())["energy"], out, err


def test_gaussian_input_with_orca_charges(command):
    Path("clean.xyz").write_text(rows(ATOMS))
    Path("clean.txt").write_text("".join(f"{x} {y} {z} {q}\n" for q, x, y, z in CHARGES))
    Path("ch2.gjf").write_text(f"%chk=ch2.chk\n#p UHF/6-31G*\n\nmethylene\n\n0 3\n{rows(ATOMS)}\n")
    Path("water.pc").write_text(f"3\n{rows(CHARGES)}")
    clean, out, _ = energy(command, "clean.xyz", "--charge", 0, "--spin", 2, "--point-charges", "clean.txt")
    assert "from" not in out.partition("Method")[0]
    expected = pytest.approx(clean, abs=1e-9)

    found, out, err = energy(command, "ch2.gjf", "--point-charges", "water.pc")
    assert found == expected
    assert "warning" not in err
    assert "charge 0, spin 2 (multiplicity 3) from ch2.gjf, line 6" in out
    assert "q x y z as ORCA writes; lengths in angstrom" in out

    Path("bohr.xyz").write_text(f"3\nin bohr\n{rows(ATOMS, BOHR)}")
    Path("pcharge").write_text(f"3\n{rows(CHARGES, BOHR)}")
    Path("bohr.txt").write_text(f"q x y z\n{rows(CHARGES, BOHR)}")
    for arguments, warning in [
        (("ch2.gjf", "--point-charges", "pcharge"), ""),
        (("bohr.xyz", "--point-charges", "water.pc"), ""),
        (("bohr.xyz", "--point-charges", "water.pc", "--unit", "au"), "--unit does not apply"),
        (("bohr.xyz", "--point-charges", "bohr.txt"), "like the geometry"),
        (("ch2.gjf", "--point-charges", "bohr.txt", "--point-charge-unit", "bohr"), ""),
    ]:
        found, _, err = energy(command, *arguments, "--multiplicity", 3)
        assert found == expected
        assert warning in err if warning else "warning" not in err


def test_spin_and_multiplicity_must_agree(command):
    Path("a.xyz").write_text(rows(ATOMS))
    status, _, err = command("scf", "a.xyz", "-b", "SZ", "--spin", 0, "--multiplicity", 3)
    assert status == 1
    assert "conflict" in err
