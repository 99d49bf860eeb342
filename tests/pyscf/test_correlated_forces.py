import functools

import numpy as np
import pytest
from differences import SKEWED, force_error
from pyscf import grad, gto, mcscf, mp, qmmm, scf
from pyscf.cc import ccd
from pyscf.grad import ccsd_t

import slaterint as si
from slaterint.pyscf import RHF, RKS, ROHF, UHF, UKS

TIGHT = {"conv_tol": 1e-13, "conv_tol_grad": 1e-9, "follow_instability": False, "max_cycle": 100}
POLARISED = {"O": [(1, 0, 7.66), (2, 0, 2.25), (2, 1, 2.23), (3, 2, 2.0)], "H": [(1, 0, 1.2)]}
ODD = {
    "O": [(0.9, 0, 7.2), (0, [(2, 3.0, 0.4), (2.2, 1.9, 0.7)]), (1, [(2, 3.6, 0.3), (1.8, 1.7, 0.8)])],
    "H": [(0.8, 0, 1.0)],
}
CHARGES = [[0.3, -2.5, 3.0], [-3.0, -1.0, -2.0]], [0.5, -0.7]
ION = {"charge": 1}


def exact(molecule, **options):
    return (UHF if molecule.spin else RHF)(molecule, **options).set(**TIGHT)


def fitted(molecule, **options):
    return exact(molecule, **options).density_fit()


def cholesky(molecule):
    return exact(molecule).cholesky(1e-10)


def coarse(kind, xc):
    return lambda molecule: kind(molecule, xc).set(**TIGHT).apply(lambda mf: mf.grids.set(level=0) and mf)


def water(**options):
    return si.Molecule(SKEWED, "SZ", "bohr", **options)


@pytest.mark.parametrize("reference", [exact, fitted])
@pytest.mark.parametrize(
    ("frozen", "options"),
    [
        (None, {"basis": POLARISED, "harmonics": "cartesian"}),
        (1, {"basis": ODD}),
        ([0, 7], {"atoms": [*SKEWED, ("ghost-H", (0.5, -1.5, 1.0))]}),
        ([[0, 6], [0, 1]], ION),
        (None, {"atoms": SKEWED[1:], "basis": "DZ", **ION}),
        (None, {"atoms": SKEWED[1:], "basis": "DZ", "spin": 2}),
    ],
    ids=["Cartesian", "real n", "ghost", "open shell", "one electron", "one spin"],
)
def test_mp2(reference, frozen, options):
    error, total = force_error(lambda molecule: reference(molecule).run().MP2(frozen).run(), **options)
    assert error < 1e-7
    assert total < 2e-8


class State:
    """One state of a method that has several, as `force_error` wants it."""

    def __init__(self, gradients, e_tot):
        self.nuc_grad_method, self.e_tot = gradients, e_tot


def excited(td, **options):
    td.run(conv_tol=1e-7, **options)
    return State(td.nuc_grad_method, td.e_tot[0])


def triples(mf):
    cc = mf.CCSD(2).run(conv_tol=1e-10, conv_tol_normt=1e-7)
    return State(lambda: ccsd_t.Gradients(cc), cc.e_tot + cc.ccsd_t())


def averaged(mf):
    mc = mf.CASSCF(2, 2).state_average_([0.5, 0.5]).run(conv_tol=1e-12)
    return State(lambda: mc.nuc_grad_method(state=1), mc.e_states[1])


def mp2(mf):
    return mf.MP2().run()


def two_fits(mf):
    return mf.MP2(1, "def2-svp-ri").run()


def ccsd(mf):
    return mf.CCSD(3).run(conv_tol=1e-10, conv_tol_normt=1e-7)


def casscf(mf):
    return mf.CASSCF(2, 2 - mf.mol.spin).run(conv_tol=1e-12)


CASES = {
    "MP2, Cholesky": (cholesky, mp2, {}),
    "UMP2, Cholesky": (cholesky, mp2, ION),
    "MP2, point charges": (functools.partial(exact, point_charges=CHARGES), mp2, {}),
    "fitted MP2, point charges": (functools.partial(fitted, point_charges=CHARGES), mp2, {}),
    "fitted MP2, qmmm": (lambda m: qmmm.mm_charge(fitted(m), *CHARGES, unit="bohr"), mp2, {}),
    "fitted MP2, J fitted alone": (lambda m: exact(m).density_fit(only_dfj=True), mp2, ION),
    "fitted MP2, exact SCF": (exact, lambda mf: mf.MP2().density_fit().run(), {}),
    "fitted MP2, two fits": (fitted, two_fits, {}),
    "CCSD, Cholesky": (cholesky, ccsd, {}),
    "UCCSD": (exact, ccsd, ION),
    "CCSD(T)": (exact, triples, {}),
    "CISD": (exact, lambda mf: mf.CISD().run(conv_tol=1e-12), {}),
    "CASCI, Cholesky": (cholesky, lambda mf: mf.CASCI(3, 4).run(), {}),
    "CASSCF, Cholesky": (cholesky, casscf, {}),
    "fitted CASSCF": (fitted, casscf, {}),
    "fitted CASSCF, open shell": (lambda m: ROHF(m).set(**TIGHT).density_fit(), casscf, ION),
    "state-averaged CASSCF": (exact, averaged, {}),
    "TDHF, Cholesky": (cholesky, lambda mf: excited(mf.TDHF()), {}),
    # The grid moves with the atoms, so even the coarsest gives exact derivatives.
    "TDDFT": (coarse(RKS, "b3lyp"), lambda mf: excited(mf.TDDFT()), {}),
    "TDA, triplet": (coarse(RKS, "lda,vwn"), lambda mf: excited(mf.TDA(), singlet=False), {}),
    "TDA, open shell": (coarse(UKS, "pbe"), lambda mf: excited(mf.TDA()), ION),
}


@pytest.mark.parametrize("name", CASES)
def test_against_differences_of_the_energy(name):
    reference, method, options = CASES[name]
    error, total = force_error(lambda molecule: method(reference(molecule).run()), step=1e-2, **options)
    assert error < 1e-6
    assert total < 1e-6 or "charges" in name or "qmmm" in name


def test_fitted_mp2_keeps_its_frozen_core_and_leaves_the_fit_of_the_scf():
    mf = fitted(water()).run()
    assert mf.MP2(frozen=1).run().e_corr == pytest.approx(mp.MP2(mf, frozen=1).run().e_corr, abs=1e-12)
    mf.MP2(auxbasis="def2-svp-ri").run()
    assert mf.with_df.auxbasis is None


def test_some_atoms_and_no_amplitudes():
    method = fitted(water()).run().MP2()
    method.kernel(with_t2=False)
    some = method.Gradients().kernel(atmlst=[2, 0])
    assert some == pytest.approx(method.nuc_grad_method().kernel()[[2, 0]], abs=1e-8)


@pytest.mark.parametrize(
    ("reference", "method"),
    [(exact, mp2), (fitted, mp2), (cholesky, mp2), (fitted, two_fits), (fitted, casscf)],
)
def test_a_scanner_gives_what_a_new_calculation_does(reference, method):
    other = si.Molecule([("O", (0.2, 0.1, 0.1)), *SKEWED[1:]], "SZ", "bohr")
    energy, gradient = method(reference(water()).run()).nuc_grad_method().as_scanner()(exact(other).mol)
    fresh = method(reference(other).run())
    assert energy == pytest.approx(fresh.e_tot, abs=1e-8)
    assert gradient == pytest.approx(fresh.nuc_grad_method().kernel(), abs=2e-6)


def reordered(mf):
    mc = mf.CASCI(2, 2)
    return mc.run(mc.sort_mo([4, 7]))


REFUSED = {
    "RCCSD with density fitting": lambda: fitted(water()).run().CCSD(),
    "UCCSD with density fitting": lambda: fitted(water(**ION)).run().CCSD(),
    "DFCASCI with density fitting": lambda: fitted(water()).run().CASCI(2, 2),
    "StateAverageDFCASSCF with density": lambda: (
        fitted(water()).run().CASSCF(2, 2).state_average_([0.5, 0.5])
    ),
    "TDA with density fitting": lambda: fitted(water()).run().TDA(),
    "of RMP2 with density fitting": lambda: mp.mp2.RMP2(fitted(water()).run()),
    "in a solvent": lambda: exact(water()).PCM().run(max_cycle=1).MP2(),
    "on RKS orbitals": lambda: coarse(RKS, "pbe")(water()).run().MP2(),
    "on ROHF orbitals": lambda: ROHF(water(**ION)).run().CASCI(2, 1),
    "ROMP2": lambda: ROHF(water(**ION)).run().MP2(),
    "UCASCI": lambda: mcscf.UCASCI(exact(water(**ION)).run(), 2, 1),
    "CCD": lambda: ccd.CCD(exact(water()).run()),
    "frozen orbitals": lambda: exact(water()).run().CASSCF(2, 2).set(frozen=1),
    "dispersion": lambda: exact(water()).run().set(disp="d3bj").MP2(),
    "other orbitals": lambda: reordered(exact(water()).run()),
    "fractional": lambda: scf.addons.smearing(exact(water()), 0.2).run().MP2(),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("words", REFUSED)
def test_what_would_be_wrong_raises(words):
    method = REFUSED[words]()
    with pytest.raises(NotImplementedError, match=words):
        method.nuc_grad_method().kernel()


def test_a_class_that_is_called_directly_is_checked_too():
    with pytest.raises(NotImplementedError, match="density fitting"):
        grad.mp2.Gradients(fitted(water()).run().MP2())
    with pytest.raises(NotImplementedError, match=r"scanner of CCSD\(T\)"):
        ccsd_t.Gradients(exact(water()).run().CCSD()).as_scanner()


def test_orbitals_that_do_not_follow_the_atoms():
    with pytest.raises(si.InputError, match="canonical orbitals"):
        ROHF(water(**ION)).run().CCSD().nuc_grad_method().kernel()
    with pytest.raises(si.InputError, match="degenerate"):
        RHF(si.Molecule("F 0 0 0; H 0 0 0.92", "SZ")).run().MP2(4).nuc_grad_method().kernel()
    mc = casscf(exact(water()).run())
    mc.mol.set_geom_(1.05 * mc.mol.atom_coords(), unit="bohr")
    mc._scf.run()
    with pytest.raises(si.InputError, match="atoms have moved"):
        mc.nuc_grad_method().kernel()


def test_amplitudes_that_have_not_converged():
    with pytest.warns(UserWarning, match="not converged"):
        exact(water()).run().CCSD().run(max_cycle=2).nuc_grad_method().kernel()


def test_gaussians_are_left_alone():
    exact(water())
    mf = gto.M(atom="H 0 0 0; H 0 0 0.8", verbose=0).RHF().run()
    assert type(mf.MP2().nuc_grad_method()) is grad.mp2.Gradients
    assert type(mf.DFMP2()) is mp.dfmp2.DFRMP2
    assert np.isfinite(mf.DFMP2().run().e_corr)
