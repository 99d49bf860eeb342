"""Values on a grid against libcint's, and our Kohn-Sham quadrature and fitted J and K against PySCF's own."""

import pickle

import gaussian_route
import numpy as np
import pytest
from pyscf import df, gto, lib
from pyscf.dft import gen_grid, numint

import slaterint as si
from slaterint.pyscf import RHF, RKS, UKS
from slaterint.pyscf.jk import auxiliary

SHELLS = [(1, 0, 1.3), (2, 0, 0.9), (3, 0, 1.1), (2, 1, 1.2), (3, 1, 1.4), (3, 2, 1.5), (5, 3, 1.6)]
SHELLS += [(1.4, 0, 1.2), (2.6, 1, 1.3), (3.3, 2, 1.1), (2, [(3, 5.35, 0.55), (3.5, 2.0, 0.63)])]


def test_second_derivatives_against_long_gaussian_expansions():
    molecule = si.Molecule("He 0 0 0; He 0.3 0.5 0.9", {"He": SHELLS})
    points = 1.5 * np.random.default_rng(0).normal(size=(37, 3))
    mole = gaussian_route.molecule_mole(molecule, 18)
    shells, expected = mole._bas.copy(), []
    for (
        atom,
        l,
        count,
        _,
        _,
        exponents,
        weights,
        _,
    ) in shells:  # one by one, as PySCF has room for few in a shell
        mole._bas = np.array(
            [[atom, l, 1, 1, 0, exponents + k, weights + k, 0] for k in range(count)], np.int32
        )
        expected.append(
            mole.eval_gto("GTOval_sph_deriv2", points).reshape(10, len(points), count, -1).sum(axis=2)
        )
    expected = np.concatenate(expected, axis=2)
    assert np.abs(RHF(molecule).mol.eval_gto("GTOval_sph_deriv2", points) - expected).max() < 1e-11


def test_second_derivatives_on_a_centre():
    mol = RHF(si.Molecule("He", {"He": [(3, 0, 1.1), (4, 1, 1.4), (3, 2, 1.5), (4.5, 0, 1.0)]})).mol
    on, beside = mol.eval_gto("GTOval_sph_deriv2", [[0, 0, 0], [1e-12, 2e-12, -1e-12]]).swapaxes(0, 1)
    assert np.abs(on - beside).max() < 1e-9
    with pytest.raises(si.InputError, match="second derivatives diverge"):
        RHF(si.Molecule("He", "SZ")).mol.eval_gto("GTOval_sph_deriv2", np.zeros((1, 3)))


def apart(harmonics="real"):
    """So far apart that most blocks leave functions out, and pairs of functions vanish."""
    return si.Molecule("Li 0 0 0; H 0 0 1.6; He 0 1 40", "TZP", harmonics=harmonics)


def random_density(mol, count, seed):
    orbitals = 0.3 * np.random.default_rng(seed).normal(size=(mol.nao, count + 1))
    occupations = np.append(np.linspace(1, 2, count), 0)
    return lib.tag_array(orbitals * occupations @ orbitals.T, mo_coeff=orbitals, mo_occ=occupations)


def both_spins(alpha, beta):
    return lib.tag_array(
        [alpha, beta], mo_coeff=(alpha.mo_coeff, beta.mo_coeff), mo_occ=(alpha.mo_occ, beta.mo_occ)
    )


@pytest.mark.parametrize(
    ("xc", "harmonics"), [("lda,vwn", "real"), ("b3lyp", "real"), ("tpss", "real"), ("pbe", "cartesian")]
)
def test_potential_and_response_against_pyscf(xc, harmonics):
    mf = RKS(apart(harmonics), xc)
    mol, grids, ours, theirs = mf.mol, mf.grids.set(level=0), mf._numint, numint.NumInt()
    alpha, beta = random_density(mol, 3, 0), random_density(mol, 2, 1)
    stale = lib.tag_array(np.array(beta), mo_coeff=alpha.mo_coeff, mo_occ=alpha.mo_occ)
    for name, dm in [("nr_rks", alpha), ("nr_rks", stale), ("nr_uks", both_spins(alpha, beta))]:
        expected = getattr(theirs, name)(mol, grids, xc, np.array(dm))
        for found, wanted in zip(getattr(ours, name)(mol, grids, xc, dm), expected, strict=True):
            assert np.shape(found) == np.shape(wanted)
            assert np.abs(found - wanted).max() < 1e-10

    changes, ground = np.random.default_rng(2).normal(size=(2, 2, mol.nao, mol.nao)), mf.get_init_guess()
    changes = ground @ changes
    for name, dm, spin in [
        ("nr_rks_fxc", ground, 0),
        ("nr_uks_fxc", np.array([0.6 * ground, 0.4 * ground]), 1),
    ]:
        kernel = theirs.cache_xc_kernel1(mol, grids, xc, dm, spin=spin)[2]
        for change in (changes, changes[:, 0]) if spin else (changes[0], changes[0, 0]):
            found, wanted = (
                getattr(ni, name)(mol, grids, xc, dm, change, fxc=kernel) for ni in (ours, theirs)
            )
            assert found.shape == wanted.shape
            assert np.abs(found - wanted).max() < 1e-9 * np.abs(wanted).max()


def test_the_grid_has_pyscfs_points(water):
    grids = RKS(water()).grids.set(level=1).build()
    theirs = gen_grid.Grids(gto.M(atom=grids.mol.atom, unit="bohr")).set(level=1).build()
    ours, theirs = (
        np.column_stack([g.coords, g.weights, g.atm_idx, g.quadrature_weights]) for g in (grids, theirs)
    )
    assert np.abs(ours[np.lexsort(ours.T[:3])] - theirs[np.lexsort(theirs.T[:3])]).max() < 1e-12


def test_a_users_functional_integrator_and_pickle(water):
    def energy(mf):
        mf.grids.level = 0
        return mf.run(conv_tol=1e-11).e_tot

    def exchange(_, rho, *__, **___):
        per_electron = -0.75 * np.cbrt(3 / np.pi * np.maximum(rho, 0))
        return per_electron, (4 / 3 * per_electron, None, None, None), None, None

    expected = energy(RKS(water(), "slater").set(_numint=numint.NumInt()))
    assert energy(RKS(water()).define_xc_(exchange, "LDA")) == pytest.approx(expected, abs=1e-9)
    assert energy(pickle.loads(pickle.dumps(UKS(water(), "slater")))) == pytest.approx(expected, abs=1e-9)
    mf = RKS(water(), "slater")
    mf._numint.eval_ao = lambda *given, **options: 2 * numint.eval_ao(*given, **options)
    assert mf._numint.nr_rks(mf.mol, mf.grids, mf.xc, mf.get_init_guess())[0] == pytest.approx(40, abs=1e-3)


@pytest.mark.parametrize("auxbasis", [None, "def2-universal-jkfit"])
def test_fitted_j_and_k_against_plain_sums(auxbasis):
    with_df = RHF(apart()).density_fit(auxbasis).with_df.build()
    mol, factor = with_df.mol, lib.unpack_tril(with_df._cderi)
    noise = np.random.default_rng(0).normal(size=(2, mol.nao, mol.nao))
    alpha, beta = random_density(mol, 11, 0), random_density(mol, 2, 1)
    stale = lib.tag_array(np.array(beta), mo_coeff=alpha.mo_coeff, mo_occ=alpha.mo_occ)
    symmetric = noise + noise.swapaxes(1, 2)
    for dm in (alpha, stale, both_spins(alpha, beta), symmetric, noise, 0 * noise, symmetric + 1j * noise):
        coulomb, exchange = with_df.get_jk(dm, hermi=0)
        plain = np.array(dm)
        expected = np.einsum("pab,pcd,...dc->...ab", factor, factor, plain, optimize=True)
        assert np.abs(coulomb - expected).max() < 1e-11
        assert np.abs(with_df.get_jk(dm, hermi=0, with_k=False)[0] - expected).max() < 1e-11
        expected = np.einsum("pab,...bc,pcd->...ad", factor, plain, factor, optimize=True)
        assert np.abs(exchange - expected).max() < 1e-11


def test_the_fit_with_contracted_gaussians_against_pyscf(water):
    with_df = RHF(water()).density_fit("def2-universal-jkfit").with_df.build()
    theirs = df.DF(gaussian_route.molecule_mole(water(), 16), "def2-universal-jkfit").build()._cderi
    assert np.abs(with_df._cderi.T @ with_df._cderi - theirs.T @ theirs).max() < 1e-8


def test_the_auxiliary_mole_is_what_pyscf_builds(water):
    ours = auxiliary._generated_mole(si.auxiliary_shells(water().basis)[::-1])
    theirs = gto.M(atom=ours.atom, basis=ours.basis, unit="bohr")
    assert np.abs(ours.intor("int1e_kin") - theirs.intor("int1e_kin")).max() < 1e-10
    assert ours.ao_labels() == theirs.ao_labels()


def test_a_checkpoint_file_follows_the_last_molecule(water, tmp_path):
    path = str(tmp_path / "scf.chk")
    RHF(si.Molecule("He", "SZ")).run(chkfile=path)
    mf = RHF(water()).run(chkfile=path)
    assert lib.chkfile.load_mol(path).natm == 3
    assert lib.chkfile.load(path, "scf/e_tot") == mf.e_tot
