import gaussian_route
import numpy as np
import pytest
import references
import scipy.linalg
from differences import SKEWED
from pyscf import ao2mo, dft
from scipy.constants import fine_structure

import slaterint as si
from slaterint.pyscf import RHF, RKS, UHF, nmr_shielding
from slaterint.pyscf.terms import term

TIGHT = {"conv_tol": 1e-12, "conv_tol_grad": 1e-8}


@pytest.mark.parametrize("record", references.load("methods"), ids=lambda record: record["name"])
def test_the_reference_shieldings(record):
    molecule = si.Molecule(record["atoms_bohr"], record["basis"], "bohr")
    for mf in (RHF(molecule), RHF(molecule).cholesky(), RHF(molecule).density_fit()):
        found = nmr_shielding(mf.run(**TIGHT), giao=True)
        assert found == pytest.approx(np.array(record["giao_shielding_ppm"]), abs=0.02)


def test_on_one_centre_the_orbitals_have_that_origin():
    shells = {
        "He": [(n, l, zeta) for n, l in ((1, 0), (2, 1)) for zeta in (1.4, 2.4, 4.4)],
        "H": [(1, 0, 30.0)],
    }
    mf = RHF(si.Molecule("He 0 0 0; ghost-H 1.5 2.1 0.6", shells, "bohr")).run(**TIGHT)
    assert nmr_shielding(mf, giao=True) == pytest.approx(nmr_shielding(mf), abs=0.01)


@pytest.mark.parametrize(
    ("make", "harmonics"),
    [
        (lambda m, shift: RHF(m, point_charges=([np.add(shift, (0, 3, 4))], [0.6])), "real"),
        (lambda m, _: RHF(m).density_fit("weigend"), "cartesian"),
        (lambda m, _: RKS(m, "camb3lyp").density_fit(), "real"),
    ],
)
def test_moving_the_molecule_changes_nothing(make, harmonics):
    basis = {
        "O": [(1, 0, 7.7), (2, 0, 2.2), (1.9, 1, 2.2), (3, 2, 2.0)],
        "H": [(0, [(1, 1.0, 0.7), (1, 1.6, 0.3)])],
    }
    found = []
    for shift in ((0, 0, 0), (12, -16, 3)):
        molecule = si.Molecule([(s, np.add(x, shift)) for s, x in SKEWED], basis, "bohr", harmonics=harmonics)
        found.append(nmr_shielding(make(molecule, shift).run(**TIGHT), giao=True))
    assert found[0] == pytest.approx(found[1], abs=1e-3)


@pytest.mark.parametrize(
    "make",
    [
        lambda m: RHF(m, point_charges=([(0, 3, 4)], [0.6])),
        lambda m: RHF(m).PCM(),
        lambda m: RKS(m, "wb97x").density_fit().PCM(),
    ],
)
def test_every_term_of_the_fock_matrix_has_its_gauge_term(make):
    """Moving the origin of r by t adds (A - B) × t/2 times the whole Fock matrix."""
    molecule, shift = si.Molecule(SKEWED, "SZ", "bohr"), np.array([0.7, -1.1, 0.4])
    mf, centers = make(molecule).run(**TIGHT), molecule.coords[[0, 0, 0, 0, 0, 1, 2]]
    phases = np.cross(centers[:, None] - centers, shift).transpose(2, 0, 1) / 2
    change = term.total(mf, "magnetic", mf, -shift) - term.total(mf, "magnetic", mf, np.zeros(3))
    occupied = mf.mo_coeff[:, :5]
    turned = phases * (occupied @ occupied.T)  # exchange also sees the density's phases
    exchange = mf.gen_response(hermi=2)(2 * turned)
    assert change == pytest.approx(phases * mf.get_fock() - exchange, abs=1e-6)


def test_cartesian_shells_fitted_and_exact():
    basis = {"He": [(1, 0, 1.7), (3, 2, 2.0)], "H": [(1, 0, 1.2), (2, 1, 1.5)]}
    molecule = si.Molecule("He 0 0 0; H 0.5 0.9 1.2", basis, "bohr", charge=1, harmonics="cartesian")
    exact, fitted = (
        nmr_shielding(mf.run(**TIGHT), giao=True) for mf in (RHF(molecule), RHF(molecule).density_fit())
    )
    assert exact == pytest.approx(fitted, abs=2e-3)


def _in_a_finite_field(mole, repulsion, gauged, grids, xc, field, start):
    """Σ D ∂h/∂μ at each nucleus, from a complex Kohn-Sham SCF on libcint's integrals, to first order in the phases."""
    numint, size = dft.numint.NumInt(), mole.nao
    share, centers = (
        numint.hybrid_coeff(xc),
        mole.atom_coords()[[label[0] for label in mole.ao_labels(fmt=False)]],
    )

    def along(name):
        return np.tensordot(field, mole.intor(name), 1)

    core = mole.intor("int1e_kin") + mole.intor("int1e_nuc")
    core = core - 1j * (along("int1e_igkin") + along("int1e_ignuc") + along("int1e_giao_irjxp") / 2)
    overlap, extra = mole.intor("int1e_ovlp") - 1j * along("int1e_igovlp"), np.tensordot(field, gauged, 1)
    repulsion = repulsion - 1j * (extra + extra.transpose(2, 3, 0, 1))
    waves = np.cross(field, centers) / 2
    values = mole.eval_gto("GTOval_sph_deriv1", grids.coords) * np.exp(-1j * grids.coords @ waves.T)
    values[1:] -= 1j * waves.T[:, None] * values[0]
    density, diis = start.astype(complex), dft.rks.lib.diis.DIIS()
    for _ in range(40):
        rho = np.einsum("xpa,pa->xp", values, values[0].conj() @ density.T).real * [[1], [2], [2], [2]]
        used = 1 if numint._xc_type(xc) == "LDA" else 4
        slopes = numint.eval_xc_eff(xc, rho[0] if used == 1 else rho, spin=0)[1] * grids.weights
        slopes[0] /= 2
        half = values[0].conj().T @ np.einsum("xp,xpa->pa", slopes, values[:used])
        fock = core + half + half.conj().T + np.einsum("abcd,dc->ab", repulsion, density)
        fock -= share / 2 * np.einsum("abcd,bc->ad", repulsion, density)
        error = fock @ density @ overlap - overlap @ density @ fock
        if np.abs(error).max() < 1e-10:
            break
        occupied = scipy.linalg.eigh(diis.update(fock, error), overlap)[1][:, : mole.nelectron // 2]
        density = 2 * occupied @ occupied.conj().T
    assert np.abs(error).max() < 1e-9
    for point in mole.atom_coords():
        mole.set_rinv_origin(point)
        second = mole.intor("int1e_giao_a11part").reshape(3, 3, size, size)
        second = (
            second
            - np.einsum("iiab,jk->jkab", second, np.eye(3))
            + mole.intor("int1e_a01gp").reshape(second.shape)
        )
        yield np.einsum(
            "mab,ba->m", np.tensordot(field, second, 1) - 1j * mole.intor("int1e_prinvxp"), density
        ).real


@pytest.fixture(scope="module")
def small():
    """A bent H₃⁺ with a p shell, and its integrals from libcint."""
    molecule = si.Molecule(
        "H1 0 0 0.1; H 1.6 0.2 0; H 0.5 1.5 0.4",
        {"H1": [(1, 0, 1.3), (2, 1, 1.4)], "H": [(1, 0, 1.3)]},
        "bohr",
        charge=1,
    )
    short = gaussian_route.molecule_mole(molecule, 6)
    repulsion = ao2mo.restore(1, short.intor("int2e", aosym="s8"), short.nao)
    return molecule, gaussian_route.molecule_mole(molecule, 16), repulsion, short.intor("int2e_ig1")


@pytest.mark.parametrize("xc", ["lda,vwn", "pbe", "b3lyp"])
def test_dft_against_a_finite_field_in_gaussians(small, xc):
    (molecule, *gaussians), direction, strength = small, np.array([0.6, -0.48, 0.64]), 1e-4
    exact, fitted = RKS(molecule, xc), RKS(molecule, xc).density_fit()
    exact.grids.level = fitted.grids.level = 1
    found = [direction @ nmr_shielding(mf.run(**TIGHT), giao=True) for mf in (exact, fitted)]
    moments = list(_in_a_finite_field(*gaussians, exact.grids, xc, strength * direction, exact.make_rdm1()))
    for own in found:
        assert own == pytest.approx(np.array(moments) / strength * fine_structure**2 * 1e6, abs=2e-3)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda water: nmr_shielding(UHF(water()).run(), giao=True), si.InputError, "closed-shell"),
        (lambda water: nmr_shielding(RKS(water()).run()), si.InputError, "use giao=True"),
        (lambda water: nmr_shielding(RHF(water()).run(), (0, 0, 0), giao=True), si.InputError, "no origin"),
    ],
)
def test_refusals(water, call, error, message):
    with pytest.raises(error, match=message):
        call(water)
