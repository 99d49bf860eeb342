"""GHF and GKS, with spin-orbit coupling or without; forces after X2C; and the decoupling by atoms."""

import pickle

import numpy as np
import pytest
import scipy.linalg
from field_route import PAULI, Route
from pyscf import dft, lib

import slaterint as si
from slaterint import pyscf as sp
from slaterint.pyscf.dft import noncollinear

pytestmark = pytest.mark.filterwarnings("ignore::slaterint.BasisWarning", "ignore:.*cannot hold its core")

PLACES = np.array([(0, 0, 0), (0.2, 1.4, 1.3), (1.9, -0.3, -0.75)])
KRYPTON = 0.3613245587 - 0.3374227898  # its 4p levels
DIRECTION = np.random.default_rng(0).normal(size=(3, 3)) / 3


def water(places=PLACES, basis="SZ", **options):
    return si.Molecule(list(zip("OHH", places, strict=True)), basis, "bohr", **options)


def general(molecule, xc=None):
    return (sp.GKS(molecule, xc) if xc else sp.GHF(molecule)).set(conv_tol=1e-11, conv_tol_grad=1e-6)


@pytest.mark.parametrize("xc", [None, "lda,vwn", "camb3lyp", "tpss"])
def test_a_collinear_state_has_its_energy_along_any_axis(xc):
    molecule = water(charge=1)
    plain, mf = sp.UKS(molecule, xc) if xc else sp.UHF(molecule), general(molecule, xc)
    if xc:
        plain.grids.level = mf.grids.level = 1
    plain, mf = plain.density_fit().run(conv_tol=1e-11), mf.density_fit().run()
    turn = np.kron(scipy.linalg.expm(1j * (0.3 * PAULI[0] + 0.7 * PAULI[1])), np.eye(mf.mol.nao))
    turned = turn @ mf.make_rdm1() @ turn.conj().T
    assert [mf.e_tot, mf.energy_tot(turned)] == pytest.approx([plain.e_tot] * 2, abs=1e-9)
    np.testing.assert_allclose(mf.get_fock(dm=turned), turn @ mf.get_fock() @ turn.conj().T, atol=1e-7)
    assert mf.spin_vector() == pytest.approx([0, 0, 0.5], abs=1e-6)


@pytest.mark.parametrize("xc", ["lda,vwn", "pbe", "tpss"])
def test_the_potential_of_a_twisted_magnetisation_is_the_energys_derivative(xc):
    mf, random = general(water(), xc), np.random.default_rng(0)
    mf.grids.level = 0
    orbitals, change = random.normal(size=(2, 14, 3)) + 1j * random.normal(size=(2, 14, 3))
    up, dm, down = ((own := orbitals + step * change) @ own.conj().T / 14 for step in (1e-7, 0, -1e-7))
    assert mf.energy_tot(up) - mf.energy_tot(down) == pytest.approx(
        np.vdot(mf.get_fock(dm=dm), up - down).real, rel=1e-6
    )


@pytest.mark.parametrize("xc", ["blyp", "tpss"])
def test_the_functional_has_no_step_where_the_magnetisation_lies_across_its_gradient(xc):
    densities = np.zeros((4, 5, 2))  # [charge and magnetisation; value, gradient and tau; point]
    densities[0].T[:] = 0.3, 0.4, 0, 0, 0.5
    densities[3, 1], densities[3, 4] = 0.1, 0.05
    densities[1, 0], densities[3, 0] = 0.03, (1e-9, -1e-9)
    rows = 5 if xc == "tpss" else 4
    energies, potentials = noncollinear.functional(dft.numint.NumInt(), xc, 4)(densities[:, :rows])
    assert energies[0] == pytest.approx(energies[1], abs=1e-9)
    np.testing.assert_allclose(potentials[..., 0], potentials[..., 1], atol=1e-7)


def test_the_hamiltonian_and_the_dipole_are_the_textbooks():
    molecule = water(basis={"O": [(1, 0, 3.0), (2, 1, 2.2)], "H": [(1, 0, 1.2)]}, charge=9)
    with lib.light_speed(20):
        mf = sp.GHF(molecule).x2c1e().run()
        core, dipole = mf.get_hcore(), mf.dip_moment(unit="au", verbose=0)[0]
    route = Route(molecule, 20, True)
    np.testing.assert_allclose(core, route.core()[1], atol=1e-6)
    (s, t, v, w), (plain, moved) = route.matrices((0, 0, 0)), route.functions(np.zeros(3))
    weights = route.weights * route.points[:, 0] * 1e-4
    dv, dw = np.kron(np.eye(2), plain.conj().T * weights @ plain), route.between(moved, weights, moved)
    ends = [
        scipy.linalg.eigvalsh(
            np.block([[v + side * dv, t], [t, (w + side * dw) / 1600 - t]]),
            scipy.linalg.block_diag(s, t / 800),
        )[len(s)]
        for side in (1, -1)
    ]
    assert dipole == pytest.approx(molecule.charges @ PLACES[:, 0] - np.subtract(*ends) / 2e-4, abs=1e-6)


def test_kryptons_splitting_is_that_of_diracs_equation():
    """The levels are dftatom's (Čertík, Pask and Vackář, 2013). The bare nucleus gives too much."""
    mf, found = sp.GKS(si.Molecule("Kr", "core-cSTO-TZ-x2c"), "lda,vwn").x2c1e().density_fit(), []
    for mf.with_x2c.screening in (True, False):
        levels = mf.run().mo_energy[mf.mo_occ > 0]
        found.append((levels[-1] - levels[-5]) / KRYPTON)
    assert found[0] == pytest.approx(1, abs=0.02) and found[1] > 1.04


def test_a_stiff_core_warns():
    with pytest.warns(si.BasisWarning, match="spin-orbit coupling needs .* use core-cSTO-DZ-x2c"):
        sp.GHF(si.Molecule("Kr", "cSTO-DZ-x2c")).x2c1e().build()


def test_an_open_shell_finds_its_easy_axis_in_any_orientation():
    turn = scipy.linalg.expm(np.cross(np.eye(3), (0.3, 0.9, -0.5)))
    with lib.light_speed(30):
        first, second = (general(water(own, charge=1)).x2c1e().run() for own in (PLACES, PLACES @ turn))
        assert first.converged and second.converged and first.e_tot == pytest.approx(second.e_tot, abs=1e-8)
    axes = [own.spin_vector() / np.linalg.norm(own.spin_vector()) for own in (first, second)]
    assert abs(axes[0] @ turn @ axes[1]) == pytest.approx(1, abs=1e-2)


def test_conversions_pickles_and_restarts(tmp_path):
    plain = sp.RKS(water(), "pbe").density_fit().run()
    mf = plain.to_gks().x2c1e().run(chkfile=str(tmp_path / "a.chk"))
    assert isinstance(mf, sp.GKS) and isinstance(plain.to_ghf(), sp.GHF) and isinstance(mf.to_hf(), sp.GHF)
    assert mf.e_tot == pytest.approx(plain.x2c().kernel(), abs=2e-5)
    assert pickle.loads(pickle.dumps(mf)).kernel() == pytest.approx(mf.e_tot, abs=1e-8)
    assert mf.undo_x2c().kernel() == pytest.approx(plain.e_tot, abs=1e-8)
    for start in (mf, "chk"):
        other = general(water(), "pbe").density_fit().x2c1e().run(init_guess=start, chkfile=mf.chkfile)
        assert other.e_tot == pytest.approx(mf.e_tot, abs=1e-8)
    with pytest.raises(NotImplementedError, match="collinear='col'"):
        mf.collinear = "col"


def force_error(make, step=1e-3):
    mf = make(PLACES).run()
    up, down = (make(PLACES + side * step * DIRECTION).run(init_guess=mf) for side in (1, -1))
    assert mf.converged
    return np.vdot(mf.nuc_grad_method().kernel(), DIRECTION) - (up.e_tot - down.e_tot) / (2 * step)


@pytest.mark.parametrize(
    ("xc", "charge", "wrap"),
    [
        (None, 1, lambda mf: mf),
        (None, 1, lambda mf: mf.density_fit(algorithm="sparse")),
        ("pbe", 0, lambda mf: mf.density_fit(algorithm="grid")),
        ("camb3lyp", 0, lambda mf: mf.density_fit().PCM()),
    ],
)
def test_forces_with_spin_orbit_coupling(xc, charge, wrap):
    with lib.light_speed(30):
        error = force_error(
            lambda places: wrap(general(water(places, charge=charge, nucleus="gaussian"), xc).x2c1e())
        )
    assert abs(error) < 3e-7


@pytest.mark.parametrize(("nucleus", "approx"), [("point", "1e"), ("gaussian", "atom1e")])
def test_forces_after_x2c_with_a_heavy_atom(nucleus, approx):
    def make(places):
        atoms = list(zip(("Hg", "H", "H"), 1.6 * places, strict=True))
        mf = sp.RHF(si.Molecule(atoms, "cSTO-DZ-x2c", "bohr", nucleus=nucleus)).x2c().density_fit()
        mf.with_x2c.approx = approx
        return mf.set(conv_tol=1e-10, conv_tol_grad=1e-7, follow_instability=False)

    mf = make(PLACES).run()
    up, down = (make(PLACES + side * 1e-3 * DIRECTION).run(init_guess=mf).e_tot for side in (1, -1))
    assert np.vdot(mf.Gradients().kernel(), DIRECTION) == pytest.approx((up - down) / 3.2e-3, abs=3e-7)
    mf.with_x2c.approx = "1e" if approx == "atom1e" else "atom1e"
    assert not mf.converged
    assert 0 < abs(mf.kernel() - (up + down) / 2) < 2e-4


@pytest.mark.parametrize("harmonics", ["real", "cartesian"])
def test_forces_with_functions_that_the_decoupling_leaves_out(harmonics):
    """Its basis has two terms that differ only in the seventh digit."""
    shells = {
        "O": [(0, [(1, 7.7, 1.0), (2, 2.2, 0.1)]), (0, [(2, 2.2000002, 1.0)]), (2, 1, 2.2), (3, 2, 2.0)],
        "H": [(1, 0, 1.2)],
    }
    with lib.light_speed(30):
        error = force_error(
            lambda own: sp.RHF(water(own, shells, harmonics=harmonics)).x2c().set(conv_tol=1e-12)
        )
    assert abs(error) < 3e-7


@pytest.mark.parametrize("kind", [sp.RHF, sp.GHF])
def test_one_atom_is_decoupled_exactly_by_atoms(kind):
    whole, local = (kind(si.Molecule("Ar", "cSTO-DZ", nucleus="gaussian")).x2c() for _ in range(2))
    local.with_x2c.approx = "atom1e"
    np.testing.assert_allclose(local.get_hcore(), whole.get_hcore(), atol=1e-8)
