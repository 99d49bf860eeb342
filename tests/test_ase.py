import copy

import ase
import ase.io
import numpy as np
import pytest
from ase.calculators.calculator import PropertyNotImplementedError, SCFError
from ase.calculators.fd import calculate_numerical_forces
from pyscf import solvent

import slaterint as si
from slaterint import pyscf as sp
from slaterint.ase import Slaterint

PLACES = [(0, 0, 0.1), (0.3, 0.4, 0.7)]


def hydride(symbols="HeH", **options):
    return ase.Atoms(symbols, PLACES, calculator=Slaterint(**{"basis": "DZ", **options}))


@pytest.mark.parametrize(
    "options", [{}, {"method": "MP2"}, {"density_fit": True, "point_charges": ([[0, 2, 0]], [0.3])}]
)
def test_forces_are_the_slopes_of_the_energy(options):
    atoms = hydride(charge=1, **options)
    assert atoms.get_forces() == pytest.approx(calculate_numerical_forces(atoms, 1e-4), abs=2e-4)


def test_units():
    atoms = hydride(charge=1, point_charges=([[0, 2, 0]], [0.3]))
    mf = sp.RHF(si.Molecule(atoms, "DZ", charge=1), point_charges=([[0, 2 / ase.units.Bohr, 0]], [0.3]))
    assert atoms.get_potential_energy() == pytest.approx(
        mf.set(verbose=0).kernel() * ase.units.Hartree, abs=1e-6
    )
    assert atoms.get_dipole_moment() == pytest.approx(mf.dip_moment(verbose=0) * ase.units.Debye, abs=1e-5)


def test_charge_and_spin_come_from_the_options_or_else_the_atoms():
    def state(atoms):
        atoms.get_potential_energy()
        return atoms.calc.mean_field.mol.charge, atoms.calc.mean_field.mol.spin

    atoms = hydride("H2")
    assert state(atoms) == (0, 0)
    atoms.set_initial_magnetic_moments([1, 1])
    assert state(atoms) == (0, 2)
    atoms.set_initial_magnetic_moments(None)
    atoms.set_initial_charges([0.5, 0.5])
    assert state(atoms) == (1, 1)
    atoms.set_initial_charges(None)
    assert state(atoms) == (0, 0)
    atoms.info["charge"] = -1
    assert state(atoms) == (-1, 1)
    atoms.calc.set(charge=1)
    with pytest.warns(UserWarning, match="as given"):
        assert state(atoms) == (1, 1)


def test_one_calculator_serves_other_atoms_and_survives_an_error(tmp_path):
    first = hydride("H2", point_charges=(np.array([[0, 0, 90]]), [0.01]))
    energy = first.get_potential_energy()
    assert ase.Atoms("H", calculator=first.calc).get_potential_energy() == pytest.approx(-13.6, abs=0.1)
    for _ in range(2):
        with pytest.raises(si.InputError, match="same place"):
            ase.Atoms("H2", np.zeros((2, 3)), calculator=first.calc).get_potential_energy()
    assert first.get_potential_energy() == pytest.approx(energy)
    first.write(tmp_path / "a.traj")
    assert ase.io.read(tmp_path / "a.traj").get_potential_energy() == pytest.approx(energy)


def test_what_is_refused():
    with pytest.raises(si.InputError, match="the functional is the method"):
        Slaterint("DZ", xc="pbe")
    with pytest.raises(si.InputError, match="periodic"):
        ase.Atoms("He", cell=[3, 3, 3], pbc=True, calculator=Slaterint("DZ")).get_forces()
    with pytest.raises(SCFError):
        hydride(charge=1, max_cycles=1).get_forces()
    with pytest.raises(PropertyNotImplementedError, match="no dipole for mp2"):
        hydride(charge=1, method="mp2").get_dipole_moment()


def test_options_in_either_case():
    options = {"method": "HF", "dispersion": "D3BJ", "solvent": "Water", "harmonics": "Real"}
    atoms = hydride("H2", solvent_model="SMD", **options)
    mf = sp.RHF(si.Molecule(atoms, "DZ")).set(disp="d3bj", verbose=0)
    expected = solvent.SMD(mf, "water").kernel() * ase.units.Hartree
    assert atoms.get_potential_energy() == pytest.approx(expected, abs=1e-6)
    with pytest.raises(si.InputError, match="solvent_model.*ief-pcm"):
        hydride("H2", solvent="water", solvent_model="pcm3").get_potential_energy()


def test_no_properties_mean_the_energy():
    atoms = hydride("H2")
    atoms.calc.calculate(atoms, properties=None)
    assert atoms.calc.results["energy"] == hydride("H2").get_potential_energy()


@pytest.mark.parametrize(
    ("options", "refused"), [({"method": "mp2"}, "dipole"), ({"method": "mp2"}, "stress")]
)
def test_a_refusal_keeps_the_results(options, refused):
    atoms = hydride("H2", **options)
    energy = atoms.get_potential_energy()
    with pytest.raises((NotImplementedError, si.InputError)):
        atoms.calc.get_property(refused, atoms)
    assert atoms.calc.get_property("energy", atoms, allow_calculation=False) == energy


def test_only_a_change_of_an_option_drops_the_results():
    charges = np.array([[0, 2.0, 0]]), [0.3]
    atoms = hydride(
        "H2", basis={"H": [(1, 0, 1.2), (0, [(1, 1.0, 1.0), (2, 2.0, 0.3)])]}, point_charges=charges
    )
    energy = atoms.get_potential_energy()
    assert atoms.calc.set(**copy.deepcopy(dict(atoms.calc.parameters))) == {}
    assert atoms.calc.get_property("energy", atoms, allow_calculation=False) == energy
    charges[0][0, 1] = 3.0
    assert list(atoms.calc.set(point_charges=charges, method="hf")) == ["point_charges"]
    assert atoms.get_potential_energy() != pytest.approx(energy, abs=1e-3)


def chain(moments, spacing=6.0, symbol="H", **options):
    places = [(0, 0, spacing * k) for k in range(len(moments))]
    calculator = Slaterint(**{"basis": "DZ", **options})
    return ase.Atoms(symbol * len(moments), places, magmoms=moments, calculator=calculator)


def spins(atoms):
    mf = atoms.calc.mean_field
    alpha, beta = mf.make_rdm1()
    return np.diag((alpha - beta) @ mf.get_ovlp()).reshape(len(atoms), -1).sum(axis=1)


@pytest.mark.parametrize(
    ("symbol", "moments", "expected", "method"),
    [
        ("H", [1, -1], [1, -1], "hf"),
        ("H", [-0.1, 0.1], [-1, 1], "hf"),
        ("H", [[0.6, 0, 0.8], [-0.6, 0, -0.8]], [1, -1], "hf"),
        ("H", [1, -1], [1, -1], "mp2"),
        ("H", [1, -1], [1, -1], "lda,vwn"),
        ("H", [1, 1, -1], [1, 1, -1], "hf"),
        ("H", [-1, 1, -1], [1, -1, 1], "hf"),
        ("N", [3, -3], [3, -3], "hf"),
    ],
)
def test_opposed_moments_far_apart_are_free_atoms(symbol, moments, expected, method):
    atoms, free = chain(moments, 12.0, symbol, method=method), chain(expected[:1], 0, symbol, method=method)
    assert atoms.get_potential_energy() == pytest.approx(len(atoms) * free.get_potential_energy(), abs=1e-4)
    assert spins(atoms) == pytest.approx(expected, abs=1e-4)


def test_opposed_moments_come_back_after_a_closed_shell_and_may_be_changed():
    atoms = chain([1, -1], 0.74)
    assert atoms.get_potential_energy() == pytest.approx(chain([0, 0], 0.74).get_potential_energy(), abs=1e-6)
    atoms.positions[1, 2] = 2.0
    assert atoms.get_forces() == pytest.approx(calculate_numerical_forces(atoms, 1e-4), abs=2e-4)
    assert spins(atoms)[0] > 0.9
    atoms.set_initial_magnetic_moments([-1, 1])
    broken = atoms.get_potential_energy()
    assert spins(atoms)[0] < -0.9
    atoms.calc.set(restricted=True)
    with pytest.warns(UserWarning, match="opposed magnetic moments"):
        assert atoms.get_potential_energy() > broken + 1


def test_opposed_moments_in_a_molecule():
    molecule = si.Molecule(chain([1, -1], 12.0), "DZ")
    free = sp.UHF(si.Molecule("H", "DZ")).set(verbose=0).kernel()
    for mf in (sp.UHF(molecule), sp.UHF(molecule).newton()):
        assert mf.set(verbose=0).kernel() == pytest.approx(2 * free, abs=1e-7)


@pytest.mark.parametrize("name", ["pair.traj", "pair.extxyz"])
def test_opposed_moments_in_a_file(command, name):
    ase.Atoms("H2", [(0, 0, 0), (0, 0, 8)], magmoms=[1, -1]).write(name)
    status, output, _ = command("scf", name, "--basis", "SZ")
    assert status == 0 and "from opposed magnetic moments" in output and "<S^2> = 1.0000" in output
