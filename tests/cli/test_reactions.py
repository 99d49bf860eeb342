"""Transition states, constraints, scans, and the entropy of low modes."""

import json

import numpy as np
import pytest
import scipy.optimize
from references import EXAMPLES
from scipy import constants

import slaterint as si
from slaterint import pyscf as sp
from slaterint.thermo.ideal_gas import Vibrations

WATER, ANGSTROM = EXAMPLES / "water.xyz", 0.529177210544


def angle(coords):
    first, second = np.subtract(coords[1:], coords[0])
    return np.degrees(np.arccos(first @ second / np.linalg.norm(first) / np.linalg.norm(second)))


def test_the_saddle_of_three_hydrogens_is_symmetric(command, tmp_path):
    def energy(length):
        return sp.UHF(si.Molecule(f"H 0 0 0; H 0 0 {length}; H 0 0 {-length}", "DZ")).kernel()

    top = scipy.optimize.minimize_scalar(energy, (0.9, 1.0), tol=1e-4)
    (tmp_path / "h3.xyz").write_text("3\n\nH 0 0.1 0\nH 0 0 0.85\nH 0 0 -1.05\n")
    status, text, _ = command("optimize", "h3.xyz", "-b", "DZ", "--transition-state", "--json", "a.json")
    record = json.loads((tmp_path / "a.json").read_text())
    assert (
        status == 0 and "A transition state" in text and record["energy"] == pytest.approx(top.fun, abs=1e-6)
    )
    assert record["wavenumbers_per_cm"][0] < -1000 < 0 < record["wavenumbers_per_cm"][1]


def test_a_saddle_of_second_order_is_refused():
    linear = sp.RHF(si.Molecule("O 0 0 0; H 0 0 0.95; H 0 0 -0.95", "SZ"))
    with pytest.raises(si.AccuracyError, match="2 imaginary modes") as caught:
        sp.optimize_geometry(linear, transition_state=True)
    assert caught.value.last.converged


def test_a_scan_relaxes_the_rest(command, tmp_path):
    def energy(length):
        y, z = length * np.sin(np.radians(65)), length * np.cos(np.radians(65))
        return sp.RHF(si.Molecule(f"O 0 0 0; H 0 {y} {z}; H 0 {-y} {z}", "SZ")).kernel()

    scan = json.loads(command("optimize", WATER, "-b", "SZ", "--scan", "2,1,3=100:130:2", "--json")[1])[
        "scan"
    ]
    assert [angle(own["coords"]) for own in scan] == pytest.approx([100, 130], abs=0.02)
    assert scan[1]["energy"] == pytest.approx(
        scipy.optimize.minimize_scalar(energy, (0.9, 1), tol=1e-4).fun, abs=2e-6
    )
    assert (tmp_path / "water-scan.xyz").read_text().count("converged=T") == 2


def test_constraints_hold(command):
    flags = "--constrain", "1,2=1.2", "--constrain", "2,1,3", "--json"
    record = json.loads(command("optimize", WATER, "-b", "SZ", *flags)[1])
    assert np.linalg.norm(np.subtract(*record["coords"][:2])) * ANGSTROM == pytest.approx(1.2, abs=1e-4)
    assert angle(record["coords"]) == pytest.approx(
        angle(si.Molecule.from_file(WATER, "SZ").coords), abs=0.02
    )
    assert record["largest_force"] < 4.5e-4


@pytest.mark.parametrize(
    "flags",
    [
        "--constrain 1 --constrain 2 --constrain 1,2=1.2",
        "--constrain 1,2 --constrain 1,3 --constrain 2,3 --scan 2,1,3=90:120:2",
        "--constrain 1,2=1 --constrain 1,3=1 --constrain 2,3=2.5",
    ],
)
def test_constraints_that_contradict_each_other(command, flags):
    status, _, errors = command("optimize", WATER, "-b", "SZ", "--max-steps", 10, *flags.split())
    assert status == 1 and "constraint" in errors


def test_the_top_of_a_scan_gets_a_file(command, tmp_path):
    (tmp_path / "a.xyz").write_text("3\n\nH 0 0 0\nH 0 0 0.85\nH 0 0 2")
    assert "top" not in command("optimize", "a.xyz", "-b", "SZ", "--scan", "1,2=0.8:0.82:2", "-o", "b.xyz")[1]
    (tmp_path / "a.xyz").write_text("4\n\nH 0.95 0 -0.25\nO 0 0 0\nO 0 0 1.4\nH 0.9 -0.3 1.65")
    flags = "-b", "SZ", "--convergence", "loose", "--scan", "1,2,3,4=-20:20:3"
    assert "a-scan-top.xyz" in command("optimize", "a.xyz", *flags)[1]
    assert "value=0 " in (tmp_path / "a-scan-top.xyz").read_text()  # the cis form
    status, text, _ = command("scf", "a-scan-top.xyz", "-b", "SZ")
    assert status == 0 and "energy_hartree" not in text


def test_constraints_count_ghosts_too():
    mf = sp.RHF(si.Molecule("ghost-He 0 0 -5; O 0 0 0; H 0 0.8 0.6; H 0 -0.8 0.6", "SZ"))
    coords = sp.optimize_geometry(mf, constraints={(1, 2): 2.1}).mol.atom_coords()
    assert np.linalg.norm(coords[1] - coords[2]) == pytest.approx(2.1, abs=1e-3)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--constrain", "1,4"), "among 1 to 3"),
        (("--constrain", "1,1"), "different nuclei"),
        (("--constrain", "1=2"), "takes no value"),
        (("--constrain", "2,1,3=180"), "in degrees"),
        (("--constrain", "1,2", "--constrain", "2,1"), "twice"),
        (("--scan", "1,2=1:2"), "--scan must"),
        (("--scan", "1,2=1:2:3", "--transition-state"), "takes no"),
    ],
)
def test_bad_coordinates(command, flags, message):
    status, text, errors = command("optimize", WATER, "-b", "SZ", *flags)
    assert (status, text) == (1, "") and message in errors


def entropy(wavenumber, low_modes=None):
    """Over R, with all that is not the one mode's left in."""
    one = np.ones(1)
    found = Vibrations(one * wavenumber, one, one, None, one, np.zeros(0), 1, 1, 0.0, 0.0)
    return found.thermochemistry(low_modes=low_modes)["entropy"] * constants.value(
        "hartree-kelvin relationship"
    )


def test_low_modes():
    """Grimme's equations 4 to 8, in SI units."""
    rest, frequency = entropy(1e6), 20 * 100 * constants.c
    moment = constants.h / (8 * np.pi**2 * frequency)
    moment *= 1e-44 / (moment + 1e-44)
    rotor = 0.5 + np.log(np.sqrt(8 * np.pi**3 * moment * constants.k * 298.15 / constants.h**2))
    weight = 1 / (1 + (100 / 20) ** 4)
    assert entropy(20, "grimme") - rest == pytest.approx(weight * (entropy(20) - rest) + (1 - weight) * rotor)
    assert (entropy(20, "truhlar"), entropy(150, "truhlar")) == pytest.approx((entropy(100), entropy(150)))
    with pytest.raises(si.InputError, match="low_modes"):
        entropy(20, "rotor")
