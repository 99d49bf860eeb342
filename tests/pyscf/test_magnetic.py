"""Magnetic properties and polarisabilities: against finite fields, Dirac's one-electron ions, and each other."""

import warnings

import field_route
import numpy as np
import pytest
import scipy.linalg
from field_route import G_E, Route, both
from pyscf import lib
from scipy.constants import fine_structure, physical_constants

import slaterint as si
from slaterint import pyscf as sp
from slaterint.pyscf.prop.spin_spin import reduced_couplings

pytestmark = pytest.mark.filterwarnings("ignore::slaterint.BasisWarning", "ignore:.*cannot hold its core")

PLACES = np.array([(0.1, -0.2, 0.3), (1.4, 0.8, 0.6), (1.9, 1.7, 1.6)])
SHELLS = {"He": [(1, 0, 1.4), (1, 0, 2.9), (2, 1, 1.5)], "H": [(1, 0, 0.9), (1, 0, 1.7)]}
AXIS, SLOW = np.array([0.6, -0.48, 0.64]), 8.0
TIGHT = {"conv_tol": 1e-12, "conv_tol_grad": 1e-8}
C = lib.param.LIGHT_SPEED
IN_SI = physical_constants["Hartree energy"][0] / (2 * physical_constants["Bohr magneton"][0]) ** 2 / 1e19


def tiny(charge=0, shift=0.0):
    return si.Molecule(
        list(zip(("He", "H", "H"), PLACES + shift, strict=True)), SHELLS, "bohr", charge=charge
    )


def method(molecule, xc=None, kind="R", relativity=False):
    mf = getattr(sp, kind + "KS")(molecule, xc) if xc else getattr(sp, kind + "HF")(molecule)
    if xc:
        mf.grids.level = 1
    return (mf.x2c() if relativity else mf).set(**TIGHT)


def unscreened(mf):
    if mf.istype("GHF"):
        mf.with_x2c.screening = False
    return mf


def over_spinors(mf):
    dm = np.asarray(mf.make_rdm1())
    return dm if mf.istype("GHF") else scipy.linalg.block_diag(*dm) if dm.ndim == 3 else both(dm / 2)


def isotropic(tensors):
    return np.trace(tensors, axis1=-2, axis2=-1) / 3


@pytest.mark.parametrize("kind", "RG")
def test_x2c_shielding_is_that_of_a_finite_field(kind):
    with lib.light_speed(SLOW):
        mf = unscreened(method(tiny(), None, kind, True)).run()
        found = AXIS @ sp.nmr_shielding(mf, giao=True) / fine_structure**2 / 1e6
    expected = [Route(tiny(), SLOW, kind == "G").shielding(over_spinors(mf), AXIS, atom) for atom in range(2)]
    np.testing.assert_allclose(found[:2], expected, atol=3e-6)


def test_meta_gga_shielding_is_that_of_a_finite_field():
    mf = method(tiny(), "tpssh")
    mf.grids.set(atom_grid=(50, 194), prune=None)
    found = AXIS @ sp.nmr_shielding(mf.run(), giao=True)[1] / fine_structure**2 / 1e6
    expected = Route(tiny(), xc="tpssh", grids=mf.grids).shielding(over_spinors(mf), AXIS, 1)
    np.testing.assert_allclose(found, expected, atol=2e-5)


def test_an_atom_with_a_meta_gga_has_lambs_shielding():
    mf = method(si.Molecule("Ne 1 2 3", "DZ"), "r2scan").run()
    with mf.mol.with_rinv_at_nucleus(0):
        lamb = np.vdot(mf.mol.intor("int1e_rinv"), mf.make_rdm1()) * fine_structure**2 * 1e6 / 3
    np.testing.assert_allclose(sp.nmr_shielding(mf, giao=True)[0], lamb * np.eye(3), atol=1e-3)


@pytest.mark.parametrize("xc", ["pbe0", "tpss"])
def test_the_origin_of_the_gauge_does_not_matter(xc, monkeypatch):
    """With screening, exchange and a functional of the magnetisation, each of which has its own gauge term."""
    with lib.light_speed(30):
        closed, radical = (
            method(si.Molecule("O 0 0 0; H 0.1 0.8 0.6; H 0 -0.9 0.6", "SZ", charge=charge), xc, kind, True)
            for charge, kind in ((0, "G"), (1, "U"))
        )
        closed, radical, found = closed.density_fit().run(), radical.run(), []
        for origin in ((0, 0, 0), (3, -2, 4)):
            monkeypatch.setattr(
                "slaterint.pyscf.prop.magnetic_field.charge_center", lambda _, o=origin: np.array(o)
            )
            found.append((sp.nmr_shielding(closed, giao=True), sp.g_tensor(radical)))
    np.testing.assert_allclose(found[0][0], found[1][0], atol=1e-3)
    np.testing.assert_allclose(found[0][1], found[1][1], atol=1e-6)


@pytest.mark.parametrize(("kind", "c"), [("R", None), ("R", SLOW), ("G", SLOW)])
def test_spin_spin_coupling_is_that_of_finite_moments(kind, c):
    """After X2C the diamagnetic term is Pauli's, so the route keeps each moment to the first order."""
    step = 1e-4
    with lib.light_speed(c or C):
        mf = method(tiny(), None, kind, bool(c))
        found = reduced_couplings((unscreened(mf) if c else mf).run(), [(0, 1)])[0, 1] / fine_structure**4
    route, plain, start = Route(tiny(), c, kind == "G"), Route(tiny()), over_spinors(mf)
    moments = [[(0, side * step * AXIS)] for side in (1, -1)]
    ends = [
        route.by_moment(route.density(start, moments=own, anomaly=G_E / 2), 1, anomaly=G_E / 2)
        + plain.by_moment(start, 1, others=own, anomaly=0)
        for own in moments
    ]
    np.testing.assert_allclose(AXIS @ found, np.subtract(*ends) / (2 * step), rtol=1e-4)


def test_spin_spin_coupling_of_hydrogen_fluoride():
    """59.696 is from PySCF's `properties` extension in pcJ-3."""
    mf = sp.RHF(si.Molecule("H 0 0 0; F 0 0 0.917", "core-cSTO-QZ")).density_fit().run()
    magneton = physical_constants["nuclear magneton"][0]
    to_hertz = 5.58569468 * 5.257736 * magneton**2 / physical_constants["Planck constant"][0] * 1e19
    found = sp.spin_spin_coupling(mf)
    assert isotropic(found[0, 1]) == pytest.approx(59.696 * to_hertz, rel=0.01)
    assert not found[0, 0].any() and np.array_equal(found[1, 0], found[0, 1].T)


def test_chosen_pairs_and_isotopes():
    mf = method(tiny()).run()
    whole, some = sp.spin_spin_coupling(mf), sp.spin_spin_coupling(mf, {2: 2}, pairs=[(2, 1)])
    np.testing.assert_allclose(some[1, 2], whole[1, 2] * 0.8574382 / 5.58569468, atol=1e-3)
    assert np.isnan(some[0, 1:]).all()
    for pairs, cause in (
        ([(0, 0)], "two different"),
        ([(0, 3)], "index"),
        ((0, 1), "list of two"),
        (1, "list of two"),
    ):
        with pytest.raises(si.InputError, match=cause):
            sp.spin_spin_coupling(mf, pairs=pairs)


@pytest.mark.parametrize("kind", "RG")
def test_a_triplet_instability_warns(kind):
    def couple(length):
        return sp.spin_spin_coupling(method(si.Molecule(f"H 0 0 0; H 0 0 {length}", "DZ"), None, kind).run())

    with pytest.warns(UserWarning, match="has a triplet instability"):
        couple(1.5)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*triplet")
        assert isotropic(couple(0.74)[0, 1]) > 0


def test_hyperfine_coupling_after_x2c_is_that_of_a_finite_moment():
    with lib.light_speed(SLOW):
        mf = method(tiny(1), None, "U", True).run()
        found = sp.hyperfine(mf)[1, :, 2]
    unit = 5.58569468 * fine_structure**2 / physical_constants["proton-electron mass ratio"][0]
    unit *= physical_constants["hartree-hertz relationship"][0] / 1e6
    expected = Route(tiny(1), SLOW).by_moment(over_spinors(mf), 1, anomaly=G_E / 2)
    np.testing.assert_allclose(found / unit, expected, atol=3e-5)


@pytest.mark.parametrize(("xc", "charge"), [(None, 1), ("pbe0", 1), ("pbe", 0)])
def test_g_and_hyperfine_tensors_of_two_components_are_those_of_perturbation_theory(xc, charge):
    """They differ in the second order of spin-orbit coupling."""
    atoms = "O 0 0 0; H 0.1 0.8 0.6; H 0 -0.9 0.6" if charge else "C 0 0 0; H 0.1 0.9 0.5; H 0 -1 0.4"
    molecule = si.Molecule(atoms, "DZ", charge=charge, spin=2 - charge)
    with lib.light_speed(3 * C):
        states = [
            method(molecule, xc, *how).density_fit() for how in (("U", False), ("U", True), ("G", True))
        ]
        states = [mf.run(conv_tol_grad=1e-7) for mf in states]
        plain, scalar, whole = (9 * (sp.g_tensor(mf) - G_E * np.eye(3)) for mf in states)
        couplings = [sp.hyperfine(mf) for mf in states]
    assert np.abs(plain).max() > 2e-4
    np.testing.assert_allclose(plain, scalar, atol=1e-3 * np.abs(plain).max() + 1e-6)
    np.testing.assert_allclose(scalar, whole, atol=2 * np.abs(plain).max() ** 2 / 9 + 1e-5)
    np.testing.assert_allclose(couplings[1:], couplings[:1] * 2, atol=2e-3 * np.abs(couplings).max())


@pytest.mark.parametrize(("atoms", "xc"), [("Na 0 0 0", "b3lyp"), ("Be 0 0 0; H 0 0 1.34", "blyp")])
def test_a_fully_polarised_tail_does_not_twist(atoms, xc):
    """Becke's exchange would gain by that. The spin-orbit coupling is so weak that its first order is all."""
    molecule = si.Molecule(atoms, "cSTO-DZ-x2c", spin=1)
    scalar, whole = (
        sp.g_tensor(method(molecule, xc, kind, True).density_fit().run(conv_tol_grad=1e-6)) for kind in "UG"
    )
    np.testing.assert_allclose(whole, scalar, atol=2e-6)


def test_g_of_one_electron_is_that_of_a_finite_field():
    molecule, step = tiny(3), 1e-4
    with lib.light_speed(SLOW):
        found = sp.g_tensor(unscreened(method(molecule, None, "G", True)).run())
    levels = scipy.linalg.eigvalsh(*Route(molecule, SLOW, True).core(step * AXIS)[::-1])
    assert np.linalg.norm(found @ AXIS) - (G_E - 2) == pytest.approx(
        2 * (levels[1] - levels[0]) / step, abs=2e-6
    )


def ion(number, shells):
    return si.Molecule([(number, (0.3, -1, 2))], {"default": shells}, charge=number - 1)


@pytest.mark.filterwarnings("ignore:the basis is nearly linearly dependent")
def test_a_one_electron_ion_has_diracs_values():
    """Breit's hyperfine coupling and g, and the shielding of Stefańska and Szmytkowski."""
    number, zetas = 80, 80 * 1.6 ** np.arange(-3, 12)
    shells = [(2, 0, number), *((1, 0, zeta) for zeta in np.geomspace(number, 1e5, 16))]
    shells += [(2, 1, zeta) for zeta in zetas] + [(3, 2, zeta) for zeta in number * 2.0 ** np.arange(-1, 5)]
    mf = sp.GHF(ion(number, shells)).x2c1e().density_fit({"default": [[0, [1e4, 1.0]]]}).run()
    gamma = np.sqrt(1 - (number / C) ** 2)
    levels = scipy.linalg.eigvalsh(mf.get_hcore(), mf.get_ovlp())
    rows = np.flatnonzero(np.tile(["p" in label.split()[2] for label in mf.mol.molecule.labels], 2))
    on_p = (own[np.ix_(rows, rows)] for own in (mf.get_hcore(), mf.get_ovlp()))
    dirac = [gamma, np.sqrt((1 + gamma) / 2), np.sqrt(1 - (number / C / 2) ** 2)]
    assert [levels[0], *np.sort(scipy.linalg.eigvalsh(*on_p))[[0, 2]]] == pytest.approx(
        C**2 * (np.array(dirac) - 1), rel=2e-4
    )
    with warnings.catch_warnings(action="ignore"):
        plain = sp.hyperfine(sp.UHF(ion(number, [(1, 0, number)])).run())
    np.testing.assert_allclose(
        sp.hyperfine(mf) * gamma * (2 * gamma - 1), plain, atol=3e-3 * np.abs(plain).max()
    )
    np.testing.assert_allclose(sp.g_tensor(mf), (2 * (1 + 2 * gamma) / 3 + G_E - 2) * np.eye(3), atol=1e-5)
    shielding = -(4 * gamma**3 + 6 * gamma**2 - 7 * gamma - 12) / (gamma * (gamma + 1) * (2 * gamma - 1))
    shielding *= 2 * number * fine_structure**2 / 27 * 1e6
    np.testing.assert_allclose(
        sp.nmr_shielding(mf, giao=True)[0], shielding * np.eye(3), atol=3e-3 * shielding
    )


def test_the_field_gradient_of_diracs_2p_three_halves():
    """In the state m = 3/2, V_zz is 2/5 of the mean of 1/r³. Both components go as r^(γ-1) exp(-Zr/2)."""
    number, gamma = 60, np.sqrt(4 - (60 / C) ** 2)
    mf = (
        sp.GHF(ion(number, [(1, 0, 60.0), *((2, 1, zeta) for zeta in np.geomspace(15, 3e3, 16))]))
        .x2c1e()
        .run()
    )
    vectors = scipy.linalg.eigh(mf.get_hcore(), mf.get_ovlp())[1][:, 4:8]
    spin = vectors.conj().T @ np.kron(field_route.PAULI[2], mf.mol.intor("int1e_ovlp")) @ vectors
    state = vectors @ np.linalg.eigh(spin)[1][:, -1]
    expected = 0.4 * number**3 / (2 * gamma * (2 * gamma - 1) * (2 * gamma - 2))
    assert sp.field_gradient_at_nuclei(mf, np.outer(state, state.conj()))[0, 2, 2] == pytest.approx(
        expected, rel=3e-4
    )


@pytest.mark.parametrize(
    ("xc", "kind", "charge"), [(None, "R", 0), ("pbe0", "R", 0), (None, "U", 1), ("pbe", "G", 0)]
)
def test_a_polarisability_at_a_frequency_is_the_sum_over_states(xc, kind, charge):
    mf, frequency = method(tiny(charge), xc, "R" if kind == "G" else kind).run(), 0.21
    parts = mf.TDDFT().get_ab() if xc else mf.TDHF().get_ab()
    dipoles = [c[:, n > 0].T @ mf.mol.intor("int1e_r") @ c[:, n == 0] for c, n in spins_of(mf)]
    dipoles = np.hstack([own.reshape(3, -1) for own in dipoles])
    a, b = (as_matrix(own) for own in parts)
    expected = (
        (4 - 2 * charge) * dipoles @ np.linalg.solve(a + b - frequency**2 * np.linalg.inv(a - b), dipoles.T)
    )
    found = sp.polarizability(method(tiny(), xc, "G").run() if kind == "G" else mf, frequency)
    np.testing.assert_allclose(found, expected, atol=1e-5)


def spins_of(mf):
    return zip(mf.mo_coeff, mf.mo_occ, strict=True) if mf.istype("UHF") else [(mf.mo_coeff, mf.mo_occ)]


def as_matrix(blocks):
    flat = [
        own.reshape(np.prod(own.shape[:2]), -1) for own in (blocks if isinstance(blocks, tuple) else [blocks])
    ]
    return flat[0] if len(flat) == 1 else np.block([[flat[0], flat[1]], [flat[1].T, flat[2]]])


def test_mossbauer_splitting_of_a_point_charge():
    """A field gradient of one atomic unit splits the doublet of 57Fe by 1.618 mm/s."""
    iron = si.Molecule("Fe 0 0 0", {"Fe": [(1, 0, 25.7)]}, charge=24)
    with warnings.catch_warnings(action="ignore"):
        found = sp.mossbauer(sp.RHF(iron, point_charges=([(0, 0, 2)], [4.0])).run())
    assert (found.atoms, found.isotopes) == ([0], ["57Fe"])
    assert found.splittings[0] == pytest.approx(1.618, abs=2e-3)
    assert found.densities[0] == pytest.approx(2 * 25.7**3 / np.pi)
    with pytest.raises(si.InputError, match="no Mössbauer nucleus"):
        sp.mossbauer(method(tiny()).run())


@pytest.mark.filterwarnings("ignore:the Hamiltonian is non-relativistic")
@pytest.mark.parametrize(
    ("number", "call", "plain", "scalar"),
    [
        (18, sp.hyperfine, None, None),
        (29, sp.hyperfine, "--x2c", None),
        (29, sp.g_tensor, "--x2c", None),
        (79, sp.g_tensor, "--spin-orbit", "--spin-orbit"),
        (35, lambda mf: sp.nmr_shielding(mf, giao=True), "--spin-orbit", "--spin-orbit"),
    ],
)
def test_a_missing_relativity_names_the_option(number, call, plain, scalar):
    molecule = ion(number, [(1, 0, number), (1, 0, 3.0 * number)])
    for mf, option in (
        (sp.UHF(molecule), plain),
        (sp.UHF(molecule).x2c(), scalar),
        (sp.GHF(molecule).x2c1e(), None),
    ):
        with warnings.catch_warnings(record=True, action="always") as caught:
            call(mf.run())
        texts = [str(own.message) for own in caught if "Hamiltonian lacks" in str(own.message)]
        assert [text.rpartition(" ")[2] for text in texts] == [option] * bool(option)


def test_a_degenerate_radical_warns():
    with pytest.warns(UserWarning, match="degenerate in its orbitals"):
        sp.g_tensor(sp.UKS(si.Molecule("N 0 0 0; O 0.6 0.7 0.68", "SZ"), "b3lyp").run())


@pytest.mark.parametrize(
    ("make", "call", "cause"),
    [
        (lambda: method(tiny()), sp.g_tensor, "needs unpaired electrons"),
        (lambda: method(tiny(1), None, "RO"), sp.g_tensor, "on ROHF orbitals"),
        (lambda: method(tiny(1), None, "G"), sp.g_tensor, "no spin-orbit coupling"),
        (
            lambda: method(tiny(1), None, "G", True),
            lambda mf: sp.nmr_shielding(mf, giao=True),
            "closed shell",
        ),
        (lambda: method(tiny(1), None, "G", True), sp.polarizability, "open shell"),
        (lambda: method(tiny(1), None, "U"), sp.spin_spin_coupling, "on UHF orbitals"),
        (lambda: method(tiny()).PCM(), lambda mf: sp.polarizability(mf, 0.1), "at a frequency in a solvent"),
        (lambda: method(tiny()), lambda mf: sp.polarizability(mf, np.nan), "frequency"),
        (lambda: sp.UHF(ion(3, [(1.2, 0, 3.0)])).x2c(), sp.hyperfine, "n = 1.2"),
    ],
)
def test_what_is_refused(make, call, cause):
    with pytest.raises((NotImplementedError, si.InputError), match=cause):
        call(make().run(conv_tol_grad=1e-6))
