import numpy as np
import pytest
import references
from differences import SKEWED, derivative, force_error
from pyscf import qmmm

import slaterint as si
from slaterint.pyscf import RHF, RKS, ROHF, UHF, UKS

TIGHT = {"conv_tol": 1e-13, "conv_tol_grad": 1e-9, "follow_instability": False, "max_cycle": 100}
POLARISED = {"O": [(1, 0, 7.66), (2, 0, 2.25), (2, 1, 2.23), (3, 2, 2.0)], "H": [(1, 0, 1.2), (2, 1, 1.5)]}
ODD = {
    "O": [
        (0.9, 0, 7.2),
        (0, [(2, 3.0, 0.4), (2.2, 1.9, 0.7)]),
        (1.05, 1, 1.3),
        (1, [(2, 3.6, 0.3), (2, 1.7, 0.8)]),
    ],
    "H": [(0.8, 0, 1.0)],
}
CHARGES = np.array([[0.3, -2.5, 3.0], [-3.0, -1.0, -2.0]]), np.array([0.5, -0.7])


def coarse(mf):
    mf.grids.level, mf.nlcgrids.atom_grid = 0, (12, 26)
    return mf


# The grid moves with the atoms, so DFT forces are exact derivatives too, however coarse it is.
CASES = {
    "RHF": (RHF, {"basis": POLARISED}),
    "UHF": (UHF, {"charge": 1}),
    "ROHF": (ROHF, {"charge": 1}),
    "Cartesian": (RHF, {"basis": POLARISED, "harmonics": "cartesian"}),
    "real n and contractions": (RHF, {"basis": ODD}),
    "ghost": (RHF, {"atoms": [*SKEWED, ("ghost-H", (0.5, -1.5, 1.0))]}),
    "one electron": (UHF, {"atoms": SKEWED[1:], "charge": 1, "basis": "TZP"}),
    "Cholesky": (lambda m: RHF(m).cholesky(1e-10), {}),
    "fitted RHF": (lambda m: RHF(m).density_fit(), {"basis": "TZP"}),
    "fitted ROHF": (lambda m: ROHF(m).density_fit(), {"charge": 1}),
    "fitted Cartesian UHF": (
        lambda m: UHF(m).density_fit(),
        {"basis": POLARISED, "harmonics": "cartesian", "charge": 1},
    ),
    "fitted real n": (lambda m: RHF(m).density_fit(), {"basis": ODD}),
    "contracted auxiliary set": (lambda m: RHF(m).density_fit("weigend"), {}),
    "J fitted alone": (lambda m: RHF(m).density_fit(only_dfj=True), {}),
    "LDA": (lambda m: coarse(RKS(m, "lda,vwn")), {}),
    "hybrid": (lambda m: coarse(UKS(m, "b3lyp")), {"charge": 1}),
    "meta-GGA": (lambda m: coarse(UKS(m, "tpss")).density_fit(), {"charge": 1}),
    "Cartesian GGA": (
        lambda m: coarse(RKS(m, "pbe")).density_fit(),
        {"basis": POLARISED, "harmonics": "cartesian"},
    ),
    "other cells": (
        lambda m: RKS(m, "pbe").apply(lambda mf: mf.grids.set(level=0, radii_adjust=None) and mf),
        {},
    ),
    "range-separated": (lambda m: coarse(RKS(m, "camb3lyp")), {}),
    "fitted range-separated": (lambda m: coarse(RKS(m, "wb97x")).density_fit(), {"basis": POLARISED}),
    "non-local correlation": (lambda m: coarse(RKS(m, "b97m_v")).density_fit(), {}),
    "fitted long range alone": (
        lambda m: coarse(UKS(m, "LR_HF(0.3) + 0.5*pbe")).density_fit(),
        {"charge": 1},
    ),
    "fitted short range alone": (lambda m: coarse(RKS(m, "SR_HF(0.3) + 0.5*pbe")).density_fit(), {}),
}


@pytest.mark.parametrize("name", CASES)
def test_against_differences_of_the_energy(name):
    make, options = CASES[name]
    error, total = force_error(lambda molecule: make(molecule).run(**TIGHT), **options)
    assert error < 2e-7
    assert total < 2e-8


def test_a_grid_that_stays_in_place_gives_nearly_the_same():
    mf = RKS(si.Molecule(SKEWED, "SZ", "bohr"), "pbe").density_fit()
    mf.grids.level = 5
    moving, fixed = (mf.run().Gradients().set(grid_response=choice).kernel() for choice in (True, False))
    assert 1e-9 < np.abs(moving - fixed).max() < 5e-5


def test_point_charges_and_the_forces_on_them():
    assert force_error(lambda molecule: RHF(molecule, point_charges=CHARGES).run(**TIGHT))[0] < 2e-7
    molecule, direction = si.Molecule(SKEWED, "SZ", "bohr"), np.array([[0.3, 0.5, -0.2], [-0.6, 0.1, 0.4]])

    def at(distance):
        return RHF(molecule, point_charges=(CHARGES[0] + distance * direction, CHARGES[1])).run(**TIGHT)

    gradients = at(0).Gradients()
    on_charges = gradients.point_charge_gradient()
    assert np.vdot(on_charges, direction) == pytest.approx(derivative(lambda x: at(x).e_tot), abs=2e-7)
    assert np.abs(on_charges.sum(axis=0) + gradients.kernel().sum(axis=0)).max() < 2e-8
    assert gradients.kernel(atmlst=[2, 0]) == pytest.approx(at(0).Gradients().kernel()[[2, 0]], abs=1e-9)


@pytest.mark.parametrize("fit_first", [True, False])
def test_the_charges_of_pyscf_qmmm(fit_first):
    def method(molecule):
        mf = qmmm.mm_charge(
            RHF(molecule).density_fit() if fit_first else RHF(molecule), *CHARGES, unit="bohr"
        )
        return (mf if fit_first else mf.density_fit()).run(**TIGHT)

    assert force_error(method)[0] < 2e-7


def test_wrappers_keep_our_forces(water):
    fitted, exact = (
        mf.run(**TIGHT).Gradients().kernel() for mf in (RHF(water()).density_fit(), RHF(water()))
    )
    undone = RHF(water()).density_fit().undo_df()
    for mf, expected in (
        (RHF(water()).density_fit().newton(), fitted),
        (undone, exact),
        (undone.density_fit(), fitted),
    ):
        assert mf.run(conv_tol=1e-12).Gradients().kernel() == pytest.approx(expected, abs=1e-6)


def test_an_atom_feels_no_force():
    assert np.abs(UKS(si.Molecule("Li", "DZ"), "pbe").density_fit().run().Gradients().kernel()).max() < 1e-9


def test_forces_from_an_unconverged_scf_warn(water):
    with pytest.warns(UserWarning, match="has not converged"):
        RHF(water()).run(max_cycle=2).Gradients().kernel()


def test_the_range_separated_reference():
    record = next(record for record in references.load("methods") if record["basis"] == "DZ")
    molecule = si.Molecule(record["atoms_bohr"], record["basis"], "bohr")
    for mf, allowed in (
        (RKS(molecule, "camb3lyp"), 1e-5),
        (RKS(molecule, "camb3lyp").cholesky(), 1e-5),
        (RKS(molecule, "camb3lyp").density_fit(), 5e-5),
    ):
        mf.grids.set(atom_grid=(75, 302), prune=None)
        assert mf.run().e_tot == pytest.approx(record["camb3lyp"], abs=allowed)


def test_range_separation_without_stored_integrals(water):
    stored, direct = (coarse(RKS(water(), "wb97x")).run(max_memory=size) for size in (4000, 1))
    assert direct._eri is None
    assert direct.e_tot == pytest.approx(stored.e_tot, abs=1e-8)
