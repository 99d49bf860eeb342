import ase
import ase.io
import numpy as np
import pytest
from ase.calculators.calculator import PropertyNotImplementedError, SCFError
from ase.calculators.fd import calculate_numerical_forces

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
