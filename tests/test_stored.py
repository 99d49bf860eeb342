"""What users stored with a release opens whole. tools/store_release.py wrote the files, with that release."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from references import EXAMPLES

import slaterint as si
from slaterint.pyscf import RHF, UKS, read_orbitals

FOLDER = Path(__file__).parent / "stored" / "b531237"


def water():
    return si.Molecule.from_file(EXAMPLES / "water.xyz", "SZ")


def test_pickled_objects():
    stored = pickle.loads((FOLDER / "objects.pickle").read_bytes())
    assert stored["shell"] == si.Shell(3, 2, 1.25, (0.1, 0.2, 0.3))
    assert stored["basis"] == si.Basis(
        [si.Shell(2, 1, 1.5), si.Shell(1, 2, 2.0, (0, 0, 1.4), "b")], "complex"
    )
    assert stored["gaussian_shell"] == si.GaussianShell(2, 0.8, (0, 1, 0))
    assert isinstance(stored["error"], si.InputError)
    functions = si.STO(2, 1, -1, 1.5, (0, 0, 1)), si.BFunction(1, 2, 1, 2.0)
    assert (stored["sto"], stored["b_function"]) == functions
    assert si.three_center(stored["sto"], stored["b_function"], (1, 2, 0)) == si.three_center(
        *functions, (1, 2, 0)
    )

    old, new = (
        stored["molecule"],
        si.Molecule("O 0 0 0; H1 0 0 1.8; ghost-H 0 1 3", "SZ", "bohr", -1, title="hydroxide"),
    )
    for name in (name for name in dir(new) if not name.startswith("_") and not callable(getattr(new, name))):
        assert np.all(getattr(old, name) == getattr(new, name)), name
    assert new.labels == stored["labels"]
    assert RHF(old).run(verbose=0).e_tot == pytest.approx(RHF(new).run(verbose=0).e_tot, abs=1e-10)


def test_pickles_open_before_slaterint_is_imported():
    program = (
        "import pickle, sys; pickle.loads(b'cslaterint.two_electron.auxiliary\\nGaussianShell\\n.')(0, 1.0)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_mean_fields_and_checkpoints():
    energy = json.loads((FOLDER / "water.json").read_text())["energy"]
    done, waiting = pickle.loads((FOLDER / "mean_fields.pickle").read_bytes())
    assert done.run(verbose=0).e_tot == pytest.approx(energy, abs=1e-8)
    assert waiting.run(verbose=0).e_tot == pytest.approx(UKS(water(), "pbe").run(verbose=0).e_tot, abs=1e-8)
    assert RHF(water()).update_from_chk(str(FOLDER / "water.chk")).energy_tot() == pytest.approx(
        energy, abs=1e-8
    )


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", ["water.molden", "hydride.molden", "lithium.molden", "hydride.h5"])
def test_orbitals(name):
    energy = json.loads((FOLDER / "energies.json").read_text())[name.partition(".")[0]]
    assert read_orbitals(FOLDER / name).e_tot == pytest.approx(energy, abs=1e-9)


def test_written_files_keep_their_keys_and_meaning(command):
    command("integrals", EXAMPLES / "water.xyz", "--basis", "SZ", "-o", "water.npz")
    old, new = np.load(FOLDER / "water.npz"), np.load("water.npz")
    assert set(new) == set(old)
    for key in old:
        assert new[key].dtype == old[key].dtype, key
        assert new[key].tolist() == old[key].tolist() or np.abs(new[key] - old[key]).max() < 1e-9, key
    old = json.loads((FOLDER / "water.json").read_text())
    new = json.loads(command("scf", EXAMPLES / "water.xyz", "--basis", "SZ", "--json")[1])
    assert {key: type(new[key]) for key in old} == {key: type(value) for key, value in old.items()}
    assert new["energies"] == pytest.approx(old["energies"], abs=1e-8)
