import warnings

import numpy as np
import pytest
from pyscf import qmmm, scf
from references import EXAMPLES
from scipy.special import betainc

import slaterint as si
from slaterint import pyscf as sp
from slaterint.orbitals.exponents import barrier
from slaterint.orbitals.exponents.variables import Variables, portable_basis
from slaterint.pyscf.exponents import gradient
from slaterint.runtime import progress

pytestmark = pytest.mark.filterwarnings("error", "ignore::slaterint.BasisWarning")

SMALL = {
    "Li": [(1, 0, 2.7), (2, 0, 0.7), (2, 1, 0.8)],
    "He": [(1, 0, 1.4), (1, 0, 2.9), (2, 1, 1.5)],
    "H": [(1, 0, 1.1)],
}
SHARED = {
    "He": [(0, [(1, 1.4, 0.8), (1, 2.9, 0.2)]), (0, [(1, 1.4, 1.0), (2.3, 2.0, -0.6)])],
    "H": [(1, 0, 1.1)],
}
CHARGE = [[0.5, 2.0, -1.0]], [0.6]


def pair(first, basis=SMALL, **options):
    return si.Molecule(f"{first} 0 0 0; H 0.3 0.5 1.9", basis, unit="bohr", **options)


def helium(*exponents):
    return sp.RHF(si.Molecule("He", {"He": [(1, 0, zeta) for zeta in exponents]}))


def coarse(mf):
    mf.grids.atom_grid = 30, 50
    return mf


def fitted(mf, **options):
    return mf.density_fit(si.auxiliary_shells(pair("He").basis), **options)


def least_eigenvalue(mf):
    return np.linalg.eigvalsh(mf.get_ovlp())[0]


CASES = {
    "RHF among charges": (
        pair("Li"),
        lambda m: qmmm.mm_charge(sp.RHF(m, point_charges=CHARGE), [[3, 0, 0]], [-1]),
    ),
    "ROHF": (pair("Li", charge=1), sp.ROHF),
    "one electron": (pair("He", charge=2), sp.UHF),
    "contracted": (pair("He", SHARED), sp.UHF),
    "Cartesian": (pair("He", {**SMALL, "H": [(1, 0, 1.1), (3, 2, 1.5)]}, harmonics="cartesian"), sp.UHF),
    "the highest n": (pair("He", {**SMALL, "H": [(1, 0, 1.1), (8, 0, 4.0)]}, charge=1), sp.RHF),
    "ghost": (si.Molecule("He 0 0 0; ghost-H 0 0 1", SMALL), sp.RHF),
    "Gaussian nuclei": (pair("He", charge=1, nucleus="gaussian"), sp.RHF),
    "cusps": (
        pair("He", {**SMALL, "H": [(1, 0, 1.1), (1, 0, 2.5), (2, 0, 2.0)]}),
        lambda m: sp.UHF(m, cusp=True),
    ),
    "LDA": (pair("He", charge=1), lambda m: coarse(sp.RKS(m, "lda,vwn"))),
    "meta-GGA": (pair("He"), lambda m: coarse(sp.UKS(m, "tpss"))),
    "range-separated": (pair("He"), lambda m: coarse(sp.ROKS(m, "camb3lyp"))),
    "fitted": (pair("He"), lambda m: fitted(sp.UHF(m))),
    "fitted, range-separated": (pair("He", charge=1), lambda m: fitted(coarse(sp.RKS(m, "camb3lyp")))),
    "fitted J": (pair("He", charge=1), lambda m: fitted(sp.RHF(m), only_dfj=True)),
    "Cholesky": (pair("He", charge=1), lambda m: sp.RHF(m).cholesky(1e-11)),
}


@pytest.mark.parametrize("case", CASES)
def test_the_gradient_is_the_slope_of_the_energy(case):
    molecule, make = CASES[case]
    variables, step = Variables(molecule, case not in ("the highest n", "cusps")), 2e-4
    mf = make(molecule).run(conv_tol=1e-12, conv_tol_grad=1e-7, follow_instability=False)
    direction = np.random.default_rng(1).uniform(0.3, 1, variables.size) * (-1) ** np.arange(variables.size)
    up, down = (
        make(variables.molecule(side * step * direction)).run(
            mf.make_rdm1(), conv_tol=1e-12, follow_instability=False
        )
        for side in (1, -1)
    )
    found = gradient.derivatives(mf, variables.directions(molecule, None))[0]
    assert found @ direction == pytest.approx((up.e_tot - down.e_tot) / (2 * step), abs=5e-7)


def test_the_barrier_has_its_slope():
    molecule = pair("He", SHARED | {"H": [(1, 0, 1.1), (3, 2, 1.5)]}, harmonics="cartesian")
    variables, floor = Variables(molecule, True), 2 * np.linalg.eigvalsh(si.overlap(molecule.basis))[0]

    def spectrum(place):
        return barrier.Spectrum(si.overlap(variables.molecule(place).basis), floor)

    steps = 1e-5 * np.eye(variables.size)
    expected = [(spectrum(step).barrier() - spectrum(-step).barrier()) / 2e-5 for step in steps]
    found = spectrum(0 * steps[0]).derivatives(variables.directions(molecule, None))[0]
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-9) and np.abs(found).max() > 1e-4


@pytest.mark.parametrize("symbol", ["Be", "Ne", "Ar"])
def test_slaters_rules_lead_to_clementi_and_raimondis_energy(symbol):
    rules, expected = si.slater_rules(symbol), sp.RHF(si.Molecule(symbol, "SZ")).run().e_tot
    best = sp.optimize_exponents(sp.RHF(si.Molecule(symbol, {symbol: rules})))
    assert best.converged and expected - 1e-4 < best.e_tot <= expected


def test_helium_with_a_real_n():
    best = sp.optimize_exponents(helium(1.7), vary_n=True)
    n, zeta = best.mol.molecule.basis.shells[0].n, best.mol.molecule.basis.shells[0].zeta
    closed_form = zeta**2 / (2 * n - 1) - 4 * zeta / n + 2 * zeta / n * betainc(2 * n + 1, 2 * n, 0.5)
    assert [best.e_tot, closed_form] == pytest.approx([-2.854208497026549] * 2, abs=1e-10)


def test_the_original_stays_and_progress_is_shown():
    mf, steps, labels = helium(1.0).run(conv_tol=1e-8), [], []
    before = mf.e_tot, mf.mo_coeff.copy(), mf.mol.molecule.labels
    with progress.displayed_by(lambda items, label, _: labels.append(label) or items):
        best = sp.optimize_exponents(mf, callback=steps.append)
    assert (mf.e_tot, mf.mo_coeff, mf.mol.molecule.labels) == before and mf.converged
    assert best.mol.molecule.basis.shells[0].zeta == pytest.approx(27 / 16, abs=1e-5)
    assert best.mol.molecule.labels != before[2] and (best.conv_tol, best.configuration) == (1e-8, None)
    assert "exponents" in labels and (np.diff([step.energy for step in steps]) < 0).all()
    assert sp.optimize_exponents(best).e_tot <= best.e_tot


def test_atoms_share_by_element_or_label():
    def optimised(*labels):
        atoms = list(zip(labels, [(0, 0, 0), (0, 0, 1.5), (0, 0, 3.4)], strict=True))
        molecule = si.Molecule(atoms, {"H": [(1, 0, 1.0)]}, unit="bohr", charge=1)
        best = sp.optimize_exponents(sp.RHF(molecule))
        assert (
            si.Molecule(atoms, portable_basis(best.mol.molecule), "bohr", 1).basis == best.mol.molecule.basis
        )
        return [shell.zeta for shell in best.mol.molecule.basis.shells], best.e_tot

    (alike, higher), (apart, lower) = optimised("H", "h", "1"), optimised("H", "H1", "H")
    assert len(set(alike)) == 1 and apart[0] == apart[2] != apart[1] and lower < higher


def test_contractions_keep_their_coefficients_and_shared_terms():
    mf = sp.RHF(pair("He", SHARED, charge=1)).run()
    best = sp.optimize_exponents(mf, tol=1e-3)
    first, second = (np.array(shell.terms) for shell in best.mol.molecule.basis.shells[:2])
    assert first[0, 1] == second[0, 1] != 1.4 and second[:, ::2].tolist() == [[1, 1.0], [2.3, -0.6]]
    assert best.e_tot < mf.e_tot - 1e-3


@pytest.mark.parametrize("kind", [sp.ROHF, sp.UHF])
def test_an_excited_state_is_kept(kind):
    mf = kind(si.Molecule("Li", SMALL)).set(configuration="1s2 2p1")
    best = sp.optimize_exponents(mf, vary_n=True)
    assert mf.mo_coeff is None and best.configuration == "1s2 2p1"
    assert -7.3651 < best.e_tot < -7.35  # the limit of that state is -7.36507, and the ground state's -7.4327


@pytest.mark.parametrize(
    "wrap",
    [
        lambda mf: mf.density_fit(),
        lambda mf: mf.cholesky(1e-5),
        lambda mf: mf.newton(),
        lambda mf: mf.as_scanner(),
    ],
)
def test_wrapped_objects_find_the_same_basis(wrap):
    mf = wrap(helium(0.7, 6.0))
    best = sp.optimize_exponents(mf)
    exact = sp.RHF(best.mol.molecule).run()
    assert exact.e_tot == pytest.approx(-2.8616726, abs=1e-7)  # Clementi and Roetti's double zeta
    assert best.converged and best.e_tot == pytest.approx(wrap(exact).kernel(), abs=1e-8)
    assert (hasattr(best, "with_df"), hasattr(best, "_scf")) == (hasattr(mf, "with_df"), hasattr(mf, "_scf"))


def test_a_fit_that_is_too_small_is_not_exploited():
    mf = helium(1.2).density_fit([si.GaussianShell(0, exponent, (0, 0, 0)) for exponent in (0.4, 1.5)])
    assert sp.optimize_exponents(mf).mol.molecule.basis.shells[0].zeta == pytest.approx(27 / 16, abs=1e-4)


def test_linear_dependence_is_left_and_kept_off():
    with warnings.catch_warnings(action="ignore"):
        best = sp.optimize_exponents(helium(1.7, 1.70001))
    assert best.e_tot == pytest.approx(-2.8616726, abs=1e-7)
    held = sp.optimize_exponents(helium(1.0, 4.0), least_eigenvalue=0.1, tol=1e-6)
    assert least_eigenvalue(held) > 0.1 / 3 and held.e_tot < -2.861
    crowded = helium(1.0, 1.4, 2.0, 2.9, 4.5).run()
    with pytest.warns(UserWarning, match="the first basis is kept.*linear dependence"):
        assert sp.optimize_exponents(crowded, least_eigenvalue=0.1).e_tot == pytest.approx(
            crowded.e_tot, abs=1e-10
        )
    with pytest.raises(si.InputError, match="repeats another"):
        sp.optimize_exponents(helium(1.7, 1.7))


def test_exponents_stay_in_range_and_unused_ones_stay_put():
    anion = si.Molecule("H", {"H": [(1, 0, 1.0), (1, 0, 0.2), (3, 2, 1.0)]}, charge=-1, spin=2)
    inner, outer, unused = sp.optimize_exponents(sp.ROHF(anion), vary_n=True).mol.molecule.basis.shells
    assert (outer.zeta == pytest.approx(0.05) or outer.n == 8) and (unused.n, unused.zeta) == (3, 1.0)
    assert inner.zeta == pytest.approx(1, abs=0.01)


def test_the_cusp_is_kept():
    best = sp.optimize_exponents(helium(1.2, 4.0).set(cusp=True))
    on, near = (si.values(best.mol.molecule.basis, [[0, 0, 0], [0, 0, 1e-7]]) @ best.mo_coeff)[:, 0]
    assert (near / on - 1) / 1e-7 == pytest.approx(-2, abs=1e-5) and -2.8616726 < best.e_tot < -2.86166


def test_too_few_steps_warn_and_still_gain():
    mf = helium(0.8).run()
    with pytest.warns(UserWarning, match="not converged in 1 step .*allow more steps"):
        best = sp.optimize_exponents(mf, max_steps=1)
    assert best.converged and best.e_tot < mf.e_tot


def with_field(mf):
    class InField(type(mf)):
        def get_hcore(self, mol=None):
            return super().get_hcore(mol) + 0.01 * self.mol.intor("int1e_r2")

    return InField(mf.mol)


@pytest.mark.parametrize(
    "change, name",
    [
        (lambda mf: mf.PCM(), "solvent"),
        (lambda mf: mf.sfx2c1e(), "X2C"),
        (lambda mf: mf.set(cusp=True), "cusp"),
        (lambda mf: mf.run().MP2(), "MP2"),
        (lambda mf: mf.run().CASSCF(2, 2), "CASSCF"),
        (lambda mf: mf.to_ghf(), "generalised"),
        (lambda mf: mf.to_ks("wb97m-v"), "non-local"),
        (lambda mf: scf.addons.smearing(mf, 0.01), "smearing"),
        (with_field, "core Hamiltonian"),
    ],
)
def test_what_has_no_gradient_is_refused(change, name):
    with pytest.raises(NotImplementedError, match=name):
        sp.optimize_exponents(change(helium(1.4, 2.9)), vary_n=True)


@pytest.mark.parametrize(
    "options", [{"vary_n": "yes"}, {"tol": 0}, {"max_steps": 0}, {"least_eigenvalue": 2}, {"callback": 3}]
)
def test_bad_options(options):
    with pytest.raises(si.InputError, match=next(iter(options))):
        sp.optimize_exponents(helium(1.4), **options)


def test_hydrogen_fluoride_is_near_its_limit():
    molecule = si.Molecule("F 0 0 0; H 0 0 1.7328", EXAMPLES / "bases" / "HF-64.json", unit="bohr")
    assert len(molecule.basis) <= 70 and 0 < sp.RHF(molecule).run().e_tot + 100.0708024815 < 3e-4
