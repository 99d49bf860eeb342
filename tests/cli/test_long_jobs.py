"""`--restart`, `--grid` and `--conv-tol`."""

import json

import pytest
from references import EXAMPLES

import slaterint as si
from slaterint import pyscf as sp
from slaterint.pyscf.geometry import displacements

WATER = EXAMPLES / "water.xyz"


def record_of(command, *arguments):
    return json.loads(command(*arguments, "--json")[1])


@pytest.mark.parametrize("flags", [(), ("--charge", 1), ("--spin-orbit",)])
def test_an_scf_goes_on(command, flags):
    job = "scf", WATER, "-b", "DZ", *flags
    whole = record_of(command, *job)
    assert command(*job, "--restart", "--max-cycles", 5)[0] == 1
    rest, again = (record_of(command, *job, "--restart") for _ in range(2))
    assert (rest["energy"], again["energy"]) == pytest.approx((whole["energy"],) * 2, abs=1e-8)
    assert again["cycles"] < whole["cycles"] and (flags or rest["cycles"] < whole["cycles"])


def test_orbitals_of_other_settings_do_not_choose_the_state(command, tmp_path):
    (tmp_path / "li.xyz").write_text("1\n\nLi 0 0 0\n")
    job = "scf", "li.xyz", "-b", "TZP", "-m", "hf"
    excited = record_of(command, *job, "--configuration", "1s2 2p1", "--restart", "a.chk")["energy"]
    lowest = record_of(command, *job, "--restart", "a.chk")["energy"]
    assert lowest == pytest.approx(-7.4327, abs=1e-3) and excited > lowest + 0.05


@pytest.mark.parametrize(
    ("before", "flags", "after"),
    [
        ("N 0 0 0; N 0 0 2", ["--follow-instability"], "N 0 0 0; N 0 0 2"),
        ("H 0 0 0; H 1 0 0; H 0 1.3 0; H 1 1.3 0", [], "H 0 0 0; H 1.3 0 0; H 0 1 0; H 1.3 1 0"),
    ],
)
def test_nor_do_those_of_a_closed_shell(command, tmp_path, before, flags, after):
    for name, text in (("a.xyz", before), ("b.xyz", after)):
        (tmp_path / name).write_text(f"{text.count(';') + 1}\n\n" + text.replace("; ", "\n"))
    assert command("scf", "a.xyz", "-b", "SZ", "--restart", "a.chk", *flags)[0] == 0
    found, expected = (
        record_of(command, "scf", "b.xyz", "-b", "SZ", *own) for own in (("--restart", "a.chk"), ())
    )
    assert found["energy"] == pytest.approx(expected["energy"], abs=1e-8)


def test_frequencies_repeat_no_force(command, monkeypatch):
    job, done, plain = ("frequencies", WATER, "-b", "SZ"), [], displacements._point
    expected = record_of(command, *job)

    def point(*arguments):
        done.append(arguments[-1])
        if len(done) == 5:
            raise KeyboardInterrupt
        return plain(*arguments)

    monkeypatch.setattr(displacements, "_point", point)
    assert command(*job, "--restart")[0] == 130
    found = record_of(command, *job, "--restart")
    assert len(done) == 6 + 1
    for key in ("wavenumbers_per_cm", "intensities_km_per_mol"):
        assert found[key] == pytest.approx(expected[key], abs=0.05)
    command(*job, "--restart", "--x2c")
    assert len(done) == 13


def test_commands_share_a_file(command):
    for name in ("excite", "scf", "excite"):
        assert command(name, WATER, "-b", "SZ", "--restart")[0] == 0


def test_no_other_file_is_replaced(command, tmp_path):
    (tmp_path / "notes").write_text("mine")
    (tmp_path / "he.xyz").write_text("1\n\nHe 0 0 0\n")
    assert command("scf", "he.xyz", "-b", "SZ", "--restart", "he.chk", "--trexio", "he.h5")[0] == 0
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for name, message in (
        ("notes", "not a checkpoint"),
        ("he.h5", "not a checkpoint"),
        ("he.chk", "another molecule"),
    ):
        status, _, errors = command("scf", WATER, "-b", "SZ", "--restart", name)
        assert status == 1 and message in errors
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(("text", "settings"), [("1", {"level": 1}), ("30,86", {"atom_grid": (30, 86)})])
def test_the_grid(command, text, settings):
    mf = sp.RKS(si.Molecule.from_file(WATER, "SZ"), "pbe")
    mf.grids.set(**settings)
    found = record_of(command, "scf", WATER, "-b", "SZ", "-m", "pbe", "--grid", text)
    assert found["energy"] == pytest.approx(mf.kernel(), abs=1e-8)


def test_the_threshold(command):
    loose, usual = (record_of(command, "scf", WATER, "-b", "DZ", *own) for own in (("--conv-tol", 1e-4), ()))
    assert loose["cycles"] < usual["cycles"] and loose["energy"] == pytest.approx(usual["energy"], abs=1e-4)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--grid", 3), "no effect on hf"),
        (("-m", "pbe", "--grid", "50,100"), "110"),
        (("-m", "pbe", "--grid", "12"), "from 0 to 9"),
        (("--conv-tol", 0), "threshold"),
    ],
)
def test_bad_settings(command, flags, message):
    status, text, errors = command("scf", WATER, "-b", "SZ", *flags)
    assert (status, text) == (1, "") and message in errors
