import json
import re

import numpy as np
import pytest
import references
import scipy.optimize
from differences import SKEWED

import slaterint as si
from slaterint.pyscf import RHF, RKS, ROHF, UHF, UKS, nmr_shielding

DIRECTIONS = np.vstack([np.eye(3), -np.eye(3)])


def cusp_errors(mf):
    """[nucleus, occupied orbital]: slope/value + Z, from values around the nucleus, extrapolated to it."""
    molecule, errors = mf.mol.molecule, []
    sets = zip(
        np.reshape(mf.mo_coeff, (-1, *np.shape(mf.mo_coeff)[-2:])), np.atleast_2d(mf.mo_occ), strict=True
    )
    orbitals = np.hstack([own[:, filled > 0] for own, filled in sets])
    for z, place in zip(molecule.charges, molecule.coords, strict=True):
        if z:
            radii = np.arange(5) * 2e-4 / z
            means = [si.values(molecule.basis, place + r * DIRECTIONS).mean(axis=0) @ orbitals for r in radii]
            slopes = np.dot([-25, 48, -36, 16, -3], means) / (12 * radii[1])
            errors.append((slopes + z * means[0]) / np.maximum(np.abs(means[0]), 1e-3))
    return np.array(errors)


def skewed(basis="DZ", **options):
    return si.Molecule(SKEWED, basis, "bohr", **options)


MIXED = {
    "O": [
        (1, 0, 9.8),
        (0, [(1, 7.0, 0.9), (2, 6.0, 0.1)]),
        (2, 0, 1.7),
        (4.3, 0, 4.9),
        (2, 1, 2.2),
        (3, 2, 2.0),
    ],
    "H": [(1, 0, 1.2), (2, 0, 1.5)],
}
CASES = {
    "RHF": lambda: RHF(skewed(), cusp=True),
    "UHF": lambda: UHF(skewed(charge=1), cusp=True),
    "ROHF": lambda: ROHF(skewed(charge=1), cusp=True).cholesky(),
    "RKS": lambda: RKS(skewed(), "pbe", cusp=True).density_fit(),
    "UKS": lambda: UKS(skewed(charge=1), "lda", cusp=True),
    "second order": lambda: RHF(skewed(), cusp=True).newton(),
    "converted": lambda: RHF(skewed(), cusp=True).to_uhf().to_ks("lda"),
    "core guess": lambda: RHF(skewed(), cusp=True).set(init_guess="1e"),
    "contracted and Cartesian": lambda: RHF(skewed(MIXED, harmonics="cartesian"), cusp=True),
    "ghosts": lambda: RHF(
        si.Molecule([*SKEWED, ("ghost-H", SKEWED[0][1]), ("ghost-H", (1, 1, 1))], "DZ", "bohr"), cusp=True
    ),
    "from orbitals without it": lambda: RHF(skewed()).run().set(cusp=True),
}


@pytest.mark.parametrize("name", CASES)
def test_every_occupied_orbital_has_every_cusp(name):
    mf = CASES[name]().run()
    assert mf.converged
    assert np.abs(cusp_errors(mf)).max() < 1e-6


def test_the_constraint_costs_little_energy_and_is_needed():
    free, held = (RHF(skewed("TZP"), cusp=choice).run() for choice in (False, True))
    assert np.abs(cusp_errors(free)).max() > 0.05
    assert 0 < held.e_tot - free.e_tot < 0.01


def test_the_minimum_against_a_scan_of_the_one_free_coefficient():
    zetas = np.array([1.4, 2.6, 5.0])
    free, held = (
        RHF(si.Molecule("He", {"He": [(1, 0, zeta) for zeta in zetas]}), cusp=c).run() for c in (False, True)
    )
    condition, overlap = zetas**1.5 * (2 - zetas), free.get_ovlp()

    def energy(second):
        orbital = np.array([1, second, -(condition[0] + second * condition[1]) / condition[2]])
        return free.energy_tot(2 * np.outer(orbital, orbital) / (orbital @ overlap @ orbital))

    assert held.e_tot == pytest.approx(scipy.optimize.minimize_scalar(energy, (0.1, 0.4)).fun, abs=1e-9)


def test_an_exact_orbital_needs_no_more():
    assert UHF(si.Molecule("H", {"H": [(1, 0, 1.0)]}), cusp=True).run().e_tot == pytest.approx(
        -0.5, abs=1e-11
    )


@pytest.mark.parametrize(
    ("atoms", "name"), [(SKEWED, "SZ"), (SKEWED, "Koga-minimal"), ("C", "SZ"), (SKEWED[1:], "SZ")]
)
def test_the_advice_for_a_small_basis_works(atoms, name):
    molecule = si.Molecule(atoms, name, "bohr")
    free, basis = (
        RHF(molecule).run(),
        {symbol: list(si.Molecule(symbol, name).basis.shells) for symbol in molecule.symbols},
    )
    for _ in basis:
        with pytest.raises(si.InputError, match="cannot hold the cusp") as caught:
            RHF(si.Molecule(atoms, basis, "bohr"), cusp=True)
        symbol, zeta = re.search(
            r"add to (\w+) a tight 1s function, such as \(1, 0, (.*)\)", str(caught.value)
        ).groups()
        basis[symbol].append((1, 0, float(zeta)))
    held = RHF(si.Molecule(atoms, basis, "bohr"), cusp=True).run()
    assert np.abs(cusp_errors(held)).max() < 1e-6
    assert abs(held.e_tot - free.e_tot) < 0.05


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (
            lambda: RHF(si.Molecule("He", {"He": [(2, 0, 2.0), (3, 0, 2.0)]}), cusp=True),
            si.InputError,
            "two 1s functions",
        ),
        (
            lambda: RHF(si.Molecule("He", {"He": [(1, 0, 2.0), (1.5, 0, 2.0)]}), cusp=True),
            si.InputError,
            "infinite slope",
        ),
        (lambda: RHF(skewed(), cusp="yes"), si.InputError, "True or False"),
        (lambda: RHF(skewed()).run().set(cusp=True).newton().run(), si.AccuracyError, "lack the cusp"),
        (lambda: RHF(skewed(), cusp=True).run().Gradients(), NotImplementedError, "a force with cusp"),
        (
            lambda: RHF(skewed(), cusp=True).run().CASSCF(2, 2).run().Gradients().kernel(),
            NotImplementedError,
            "with cusp",
        ),
        (lambda: nmr_shielding(RHF(skewed(), cusp=True).run(), giao=True), NotImplementedError, "cusp=True"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_command_line(command):
    job = "scf", references.EXAMPLES / "water.xyz", "--cusp", "-b"
    record = json.loads(command(*job, "DZ", "--json")[1])
    molecule = si.Molecule.from_file(references.EXAMPLES / "water.xyz", "DZ")
    assert record["cusp"] and record["energy"] == pytest.approx(
        RHF(molecule, cusp=True).run().e_tot, abs=1e-7
    )
    assert "add to O a tight 1s function" in command(*job, "SZ")[2]
