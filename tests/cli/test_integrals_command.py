import resource
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import slow_route
from references import EXAMPLES

import slaterint as si

WATER = EXAMPLES / "water.xyz"


def test_the_file_describes_itself_and_holds_the_right_values(command):
    status, out, _ = command("integrals", WATER, "--basis", "SZ,H=DZ")
    assert status == 0
    assert "H2O" in out
    assert "Wrote water.npz" in out
    data = np.load("water.npz")
    assert (data["format_version"], data["labels"][5].split()[:3]) == (1, ["1", "H", "1s"])
    described = zip(
        data["shell_n"], data["shell_l"], data["shell_zeta"], data["coords"][data["shell_atom"]], strict=True
    )
    shells = [si.Shell(*shell) for shell in described]
    overlap, kinetic, *potentials = slow_route.blocks(shells[2], shells[3], data["coords"])
    expected = overlap, kinetic, -np.tensordot(data["charges"], potentials, 1)
    for name, block in zip(("overlap", "kinetic", "nuclear_attraction"), expected, strict=True):
        assert np.abs(data[name][2:5, 5:6] - block).max() < 1e-12


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.xyz", "-b", "SZ"], "cannot read missing.xyz"),
        ([WATER, "-b", "XZ"], "built-in set"),
        ([WATER, "-b", "SZ", "-b", "DZ"], "two choices"),
        ([WATER, "-b", "SZ", "--tol", "-1e-3"], "tol must be"),
        ([WATER, "-b", "SZ", "-o", "nowhere/out.npz"], "no folder nowhere"),
        ([WATER, "-b", "SZ", "-o", "."], "is a folder"),
        ([WATER, "-b", "SZ", "-o", WATER], "already an input"),
        ([WATER, "-b", "def2-SVP"], "its equal here is cSTO-DZ"),
    ],
)
def test_errors_are_one_line(command, arguments, message):
    status, _, err = command("integrals", *arguments)
    assert status != 0
    assert message in err
    assert err.count("\n") == 1


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failure_while_writing_leaves_the_old_file(command, monkeypatch, failure):
    def fail(file, **_):
        file.write(b"half")
        raise failure

    Path("water.npz").write_text("old")
    monkeypatch.setattr(np, "savez", fail)
    assert command("integrals", WATER, "-b", "SZ")[0] != 0
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"water.npz": "old"}


@pytest.mark.parametrize(("size", "message"), [(3 * 10**9, "bytes; the limit"), (None, "GB of memory")])
def test_huge_input_is_refused_under_a_memory_cap(tmp_path, size, message):
    with (tmp_path / "huge.xyz").open("w") as file:
        file.writelines(f"C 0 0 {k}\n" for k in range(1500))
        file.truncate(size)
    result = subprocess.run(
        [sys.executable, "-m", "slaterint", "integrals", "huge.xyz", "-b", "TZP"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9)),
    )
    assert result.returncode == 1
    assert message in result.stderr


def test_basis_list_and_show(command):
    assert all(
        word in command("basis", "list")[1]
        for word in ("CVB3", "H-Lr", "Koga-minimal", "Clementi", "van Lenthe")
    )
    assert "1s  1.6875" in command("basis", "show", "sz", "he")[1]
    assert "has no Na" in command("basis", "show", "VB1", "Na")[2]


def test_written_basis_files_read_back_exactly(command):
    assert command("basis", "write", "TZ2P", "O", "H", "-o", "mine")[0] == 0
    assert si.Molecule.from_file(WATER, "mine").basis == si.Molecule.from_file(WATER, "TZ2P").basis
    assert "BASIS\n 1S  1.6875\nEND" in command("basis", "write", "SZ", "He")[1]


def test_a_missing_extra_names_its_install_command(command, monkeypatch):
    Path("water.cif").write_text("")
    monkeypatch.setitem(sys.modules, "ase.io", None)
    status, _, err = command("integrals", "water.cif", "-b", "SZ")
    assert status == 1
    assert "pip install ase" in err
