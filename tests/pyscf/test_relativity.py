"""Spin-free X2C: against Dirac's levels in extended precision, and PySCF's own on long Gaussian expansions."""

import json
import pickle
import warnings
from pathlib import Path

import dirac_route
import numpy as np
import pytest
import scipy.integrate
import scipy.linalg
from pyscf import fci, lib, qmmm
from pyscf.tools import fcidump

import slaterint as si
from slaterint import pyscf as sp

REFERENCES = json.loads((Path(__file__).parents[1] / "reference" / "methods.json").read_text())
LIH = "Li 0 0 0; H 0 0.3 1.6"
AROUND = [[0.0, 1.0, -4.0]], [0.5]

pytestmark = pytest.mark.filterwarnings("ignore:the basis is nearly linearly dependent")


def quiet(mf):
    return mf.set(verbose=0, chkfile=None, conv_tol=1e-11)


def ion(number, shells, **options):
    return si.Molecule([(number, (0.3, -1, 2))], {"default": shells}, charge=number - 1, **options)


@pytest.fixture(scope="module")
def lih():
    return quiet(sp.RHF(si.Molecule(LIH, "SZ"))).sfx2c1e().run()


@pytest.mark.parametrize("case", REFERENCES, ids=lambda case: case["name"])
def test_reference_energies(case):
    mf = quiet(sp.RHF(si.Molecule(case["atoms_bohr"], case["basis"], "bohr"))).sfx2c1e()
    assert mf.kernel() == pytest.approx(case["rhf_sfx2c1e"], abs=2e-5)


def test_zinc_with_one_electron():
    mf = quiet(sp.UHF(ion(30, [(1, 0, 15 * 2**k) for k in range(13)]))).x2c().run()
    assert mf.converged
    assert mf.e_tot == pytest.approx(-455.524414093, abs=1e-8)


@pytest.mark.parametrize(
    ("number", "n", "count", "nucleus"),
    [(92, 1, 20, "point"), (118, 1, 14, "point"), (92, 1, 12, "gaussian"), (80, 1.2, 10, "point")],
)
def test_heavy_ions_over_five_decades(number, n, count, nucleus):
    zetas = np.geomspace(1, 1e5, count)
    molecule = ion(number, [(n, 0, zeta) for zeta in zetas], nucleus=nucleus)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*(non-relativistic|rounding error)")
        mf = quiet(sp.ROHF(molecule)).sfx2c1e().run()
    expected = dirac_route.lowest_state(
        [(n, zeta) for zeta in zetas], 0, number, molecule.nuclear_exponents[0]
    )
    assert mf.converged
    assert mf.e_tot == pytest.approx(expected[0], abs=1e-7)


def test_a_dependent_basis_keeps_its_accuracy():
    """The second set holds the first. Dirac's level bounds both from below."""
    zetas = np.geomspace(1, 1e5, 71)
    sparse, dense = (
        quiet(sp.UHF(ion(30, [(1, 0, zeta) for zeta in own]))).sfx2c1e().run() for own in (zetas[::5], zetas)
    )
    c = dirac_route.LIGHT_SPEED
    exact = c**2 * (np.sqrt(1 - (30 / c) ** 2) - 1)
    assert dense.converged
    assert -1e-7 < dense.e_tot - exact < min(sparse.e_tot - exact, 5e-6)


def test_contractions_are_undone_and_shared_terms_count_once():
    terms = [(1, 20.0), (1, 45.0), (2, 130.0)]
    columns = np.array([[0.7, 0.3, 0.05], [1.0, -0.8, 0.0]])
    shells = [(0, [(*term, c) for term, c in zip(terms, row, strict=True)]) for row in columns]
    whole = sp.UHF(ion(30, [(n, 0, zeta) for n, zeta in terms])).sfx2c1e()
    columns /= np.sqrt(np.diag(columns @ whole.get_ovlp() @ columns.T))[:, None]
    mf = sp.UHF(ion(30, shells)).sfx2c1e()
    expected = columns @ whole.get_hcore() @ columns.T
    np.testing.assert_allclose(mf.get_hcore(), expected, atol=1e-9, rtol=0)
    mf.with_x2c.xuncontract = False
    assert np.abs(mf.get_hcore() - expected).max() > 1e-3


@pytest.mark.parametrize("harmonics", ["real", "cartesian"])
def test_the_matrix_is_that_of_pyscfs_algebra(harmonics):
    from pyscf.x2c.x2c import _x2c1e_get_hcore

    shells = {"Cl": [(1, 0, 16.0), (2, 0, 5.0), (2, 1, 6.0), (3, 2, 2.0)], "H": [(1.1, 0, 1.2)]}
    mf = sp.UHF(si.Molecule("Cl 0 0 0; H 0.3 0.5 1", shells, charge=16, harmonics=harmonics)).sfx2c()
    parts = [mf.mol.intor(f"int1e_{name}") for name in ("kin", "nuc", "pnucp", "ovlp")]
    np.testing.assert_allclose(mf.get_hcore(), _x2c1e_get_hcore(*parts, lib.param.LIGHT_SPEED), atol=1e-8)
    with lib.light_speed(1e7):
        np.testing.assert_allclose(mf.get_hcore(), parts[0] + parts[1], atol=1e-8)


def test_any_order_of_wrappers():
    def plain(**options):
        return quiet(sp.RHF(si.Molecule(LIH, "SZ"), **options))

    for wrap in (
        lambda mf: mf.density_fit(),
        lambda mf: mf.cholesky(),
        lambda mf: mf.newton(),
        lambda mf: mf.PCM().newton(),
        lambda mf: mf.to_uhf(),
        lambda mf: mf.to_ks("hf"),
        lambda mf: qmmm.mm_charge(mf, *AROUND),
    ):
        first, last = wrap(plain().x2c()).kernel(), wrap(plain()).x2c().kernel()
        assert first == pytest.approx(last, abs=1e-8)
        assert first - wrap(plain()).kernel() == pytest.approx(-6e-4, abs=3e-4)
    assert plain(point_charges=AROUND).x2c().kernel() == pytest.approx(last, abs=1e-9)


def test_methods_on_top(lih, tmp_path):
    """Each is compared with a plain object that is given the same matrix."""
    plain = lih.undo_x2c()
    assert plain.kernel() > lih.e_tot + 1e-4
    plain.get_hcore = lambda *_: lih.get_hcore()
    plain.run()
    for method in (lambda mf: mf.MP2(), lambda mf: mf.CCSD(), lambda mf: mf.CASSCF(2, 2)):
        assert method(lih).run().e_tot == pytest.approx(method(plain).run().e_tot, abs=1e-6)
    sp.write_fcidump(lih, tmp_path / "dump")
    dump = fcidump.read(str(tmp_path / "dump"), verbose=False)
    energy = fci.direct_spin1.kernel(dump["H1"], dump["H2"], dump["NORB"], 4, ecore=dump["ECORE"])[0]
    assert fci.FCI(lih).kernel()[0] == pytest.approx(energy, abs=1e-8)
    assert energy < lih.e_tot
    assert lih.to_ghf().kernel() == pytest.approx(lih.e_tot, abs=1e-8)
    assert pickle.loads(pickle.dumps(lih)).kernel() == pytest.approx(lih.e_tot, abs=1e-9)


def test_scanners_decouple_anew(lih):
    moved, before = si.Molecule("Li 0 0 0; H 0 0 1.9", "SZ"), lih.get_hcore()
    expected = quiet(sp.RHF(moved)).x2c().run()
    assert lih.as_scanner()(moved) == pytest.approx(expected.e_tot, abs=1e-9)
    assert lih.MP2().as_scanner()(moved) == pytest.approx(expected.MP2().run().e_tot, abs=1e-7)
    np.testing.assert_array_equal(lih.with_x2c.get_hcore(), before)


def test_the_dipole_is_that_of_both_components():
    """With one electron, it is the derivative of the Dirac level by a uniform field."""
    shells = {"Zn": [(1, 0, 25.0), (1, 0, 60.0), (2, 1, 30.0)], "Ne": [(1, 0, 12.0)]}
    mf = quiet(sp.UHF(si.Molecule("Zn 0 0 0.1; Ne 0 0 0.2", shells, "bohr", charge=39))).x2c().run()
    mol, c = mf.mol, lib.param.LIGHT_SPEED
    s, t, v, w = (mol.intor(f"int1e_{name}") for name in ("ovlp", "kin", "nuc", "pnucp"))
    far, charge = [[0, 0, 300], [0, 0, -300]], 300**2 / 2 * 1e-2

    def level(sign):
        dv, dw = (
            f(mol.molecule.basis, far, [-sign * charge, sign * charge])
            for f in (si.nuclear_attraction, si.pvp)
        )
        dirac = np.block([[v + dv, t], [t, (w + dw) / (4 * c**2) - t]])
        return scipy.linalg.eigvalsh(dirac, scipy.linalg.block_diag(s, t / (2 * c**2)))[len(s)]

    expected = 30 * 0.1 + 10 * 0.2 - (level(1) - level(-1)) / 2e-2
    assert mf.dip_moment(unit="au", verbose=0)[2] == pytest.approx(expected, abs=1e-7)
    assert abs(mf.dip_moment(unit="au", verbose=0, picture_change=False)[2] - expected) > 1e-6


def test_the_contact_density_has_its_picture_change():
    zetas = 40 * 3.0 ** np.arange(8)
    molecule = ion(80, [(1, 0, zeta) for zeta in zetas], nucleus="gaussian")
    exponent = molecule.nuclear_exponents[0]
    _, large, small = dirac_route.lowest_state([(1, zeta) for zeta in zetas], 0, 80, exponent)

    def weighted(x):
        values = np.sqrt(zetas**3 / np.pi) * np.exp(-zetas * x / np.sqrt(exponent))
        density = (large @ values) ** 2 + (small * zetas @ values / (2 * dirac_route.LIGHT_SPEED)) ** 2
        return 4 / np.sqrt(np.pi) * x**2 * np.exp(-(x**2)) * density

    found = sp.density_at_nuclei(quiet(sp.UHF(molecule)).x2c().run())
    assert found[0] == pytest.approx(scipy.integrate.quad(weighted, 0, 8)[0], rel=1e-8)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("density at a point nucleus after X2C", sp.density_at_nuclei),
        ("NMR shielding after X2C", sp.nmr_shielding),
        ("X2C with another approx", lambda mf: mf.with_x2c.copy().set(approx="atomic").get_hcore()),
    ],
)
def test_what_is_refused(lih, name, call):
    with pytest.raises(NotImplementedError, match=name):
        call(lih)
