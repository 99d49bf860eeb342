import json
import os
from pathlib import Path

import ase.io
import pytest

import slaterint as si
from slaterint.pyscf.geometry import pes


@pytest.fixture
def ion(command):
    Path("a.xyz").write_text("2\ncharge=1, in bohr\nHe 0 0 0\nD 0 0 1.9\n")
    return "a.xyz", "-b", "DZ"


@pytest.mark.parametrize("method", ["hf", "mp2"])
def test_frequencies_follow_an_optimisation(command, ion, method):
    status, out, err = command("optimize", *ion, "-m", method, "--trajectory", "path.xyz", "--json")
    record = json.loads(out)
    assert (status, record["converged"]) == (0, True) and "largest force" in err
    assert Path("path.xyz").read_text().count("step=") == len(record["steps"])
    again = "a-optimized.xyz", "-b", "DZ", "-m", method
    assert json.loads(command("scf", *again, "--json")[1])["energy"] == pytest.approx(
        record["energy"], abs=1e-8
    )

    status, out, err = command(
        "frequencies", *again, "--json", "f.json", "--plot", "ir.svg", "--temperature", 500
    )
    found = json.loads(Path("f.json").read_text())
    assert status == 0 and err.count("\n") == err.count("use cc-cSTO-DZ") == (method == "mp2")
    assert f"{found['wavenumbers_per_cm'][0]:.1f}" in out and "H 2.014102" in out and "500 K" in out
    assert (found["intensities_km_per_mol"] is None) == (method == "mp2")
    assert sorted(os.listdir()) == ["a-optimized.xyz", "a.xyz", "f.json", "ir.svg", "path.xyz"]


def test_no_convergence_keeps_the_last_geometry(command, ion):
    Path("a-optimized.xyz").write_text("mine")
    status, _, err = command("optimize", *ion, "--max-steps", 1, "--json", "out.json")
    record = json.loads(Path("out.json").read_text())
    assert (status, record["converged"]) == (1, False)
    assert "did not converge" in err and "a-optimized-2.xyz" in err
    last = si.Molecule.from_file("a-optimized-2.xyz", "DZ")
    assert last.coords.ravel() == pytest.approx(sum(record["coords"], []), abs=1e-9) and last.charge == 1
    assert Path("a-optimized.xyz").read_text() == "mine"


def test_an_interruption_leaves_whole_files(command, ion, monkeypatch):
    solve, calls = pes.Surface._solve, []

    def interrupted(self, coords):
        calls.append(coords)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return solve(self, coords)

    monkeypatch.setattr(pes.Surface, "_solve", interrupted)
    Path("a.xyz").write_text("H 0 0 0\nH 0 0 1\n")
    status, _, err = command("optimize", *ion, "-o", "last.xyz", "--trajectory", "path.xyz")
    assert status == 130 and "last.xyz" in err
    frames = ase.io.read("path.xyz", ":")
    assert len(frames) == 2 and frames[1].positions == pytest.approx(ase.io.read("last.xyz").positions)


def test_a_warning_away_from_a_stationary_point(command, ion):
    status, _, err = command("frequencies", *ion)
    assert status == 0 and "not a stationary point" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("optimize", "-o", "a.xyz"), "already an input"),
        (("optimize", "--max-steps", 0), "--max-steps"),
        (("optimize", "-m", "ccsd(t)"), "has no forces"),
        (("optimize", "-m", "ccsd", "--density-fit"), "exact integrals"),
        (("frequencies", "--plot", "a.txt"), "must end in"),
        (("frequencies", "--masses", 1), "one for each atom"),
        (("frequencies", "--temperature", -1), "temperature"),
    ],
)
def test_bad_input(command, ion, arguments, message):
    status, _, err = command(arguments[0], *ion, *arguments[1:])
    assert status == 1 and message in err and os.listdir() == ["a.xyz"]
