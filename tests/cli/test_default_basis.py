"""Without --basis, the commands take our triple-zeta set with fitting, and say so."""

import json
from pathlib import Path

import ase
import numpy as np
import pytest

import slaterint as si
from slaterint import pyscf as sp
from slaterint.ase import Slaterint
from slaterint.basis.default import default_basis

HYDROGEN = "H 0 0 0; H 0 0 0.74"


@pytest.fixture
def scf(command):
    Path("h2.xyz").write_text("2\n\n" + HYDROGEN.replace("; ", "\n"))
    return lambda *options: json.loads(command("scf", "h2.xyz", "--json", *options)[1])


@pytest.mark.parametrize(
    ("options", "basis", "fitted"),
    [
        ((), "cSTO-TZ", True),
        (("--x2c",), "cSTO-TZ-x2c", True),
        (("--exact",), "cSTO-TZ", False),
        (("--cholesky",), "cSTO-TZ", False),
        (("-m", "mp2"), "cc-cSTO-TZ", True),
        (("-b", "cSTO-TZ"), "cSTO-TZ", False),
    ],
)
def test_what_is_taken(scf, options, basis, fitted):
    record, mf = scf(*options), sp.RHF(si.Molecule(HYDROGEN, basis))
    mf = mf.x2c() if "--x2c" in options else mf.cholesky() if "--cholesky" in options else mf
    assert (record["basis"], record["density_fit"]) == (basis, fitted)
    assert record["default_basis"] == ("-b" not in options)
    assert record["energies"]["scf"] == pytest.approx((mf.density_fit() if fitted else mf).kernel(), abs=1e-9)


def test_the_summary_says_so(scf, command):
    status, output, errors = command("scf", "h2.xyz", "--charge", "-1")
    assert status == 0 and "Basis     cSTO-TZ" in output and "default basis, with density fitting" in output
    assert errors.count("slaterint: warning: an anion") == 1 and "use aug-cSTO-TZ" in errors
    Path("h2.gjf").write_text("# HF/6-31G\n\ntitle\n\n0 1\nH 0 0 0\nH 0 0 0.74\n\n")
    output = command("integrals", "h2.gjf")[1]
    assert "input names is not read" in output and "fitting" not in output
    assert np.load("h2.npz")["basis"] == "cSTO-TZ"


def test_elements_that_the_default_lacks():
    assert default_basis(["H", "Br"], "ccsd") == {"default": "cc-cSTO-TZ", "Br": "cSTO-TZ"}
    with pytest.raises(si.InputError, match="H-Kr and has no I; turn X2C on"):
        default_basis(["H", "I"])
    with pytest.raises(si.InputError, match="H-Rn and has no U; name a basis"):
        default_basis(["U"], x2c=True)


def test_the_calculator_has_the_same_default(scf):
    atoms = ase.Atoms("H2", [(0, 0, 0), (0, 0, 0.74)])
    for options, flags in (({}, ()), ({"density_fit": False}, ("--exact",))):
        energy = Slaterint(**options).get_potential_energy(atoms) / ase.units.Hartree
        assert energy == pytest.approx(scf(*flags)["energy"], abs=1e-9)
