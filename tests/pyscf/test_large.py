"""The paths of large molecules, on small ones. Expected values are the dense fit's, by PySCF's own iterations."""

import pickle

import ase.build
import numpy as np
import pytest
from pyscf import dft
from references import EXAMPLES

import slaterint as si
from slaterint import pyscf as sp
from slaterint.integrals.two_electron import sparse_factor
from slaterint.orbitals import local_orbitals
from slaterint.pyscf.dft.grids import valence_prune
from slaterint.pyscf.guess import diagnosis, two_level
from slaterint.pyscf.jk import sizes
from slaterint.pyscf.jk.sizes import sparse_tol

pytestmark = pytest.mark.filterwarnings("ignore::slaterint.BasisWarning")

WATER = "O 0 0 0.02; H 0.05 0.78 0.58; H 0 -0.74 0.61"
MOLECULES = {
    "dimer": si.Molecule(f"{WATER}; F 0.3 0.1 -2.7; H 0.2 0 -1.77", "cSTO-DZ"),
    "anion": si.Molecule("O 0 0 0; H 0.1 0.2 0.95", "aug-cSTO-DZ", charge=-1),
    "radical": si.Molecule("N 0 0 0; H 0.1 0.8 0.6; H 0 -0.85 0.62", "cSTO-DZ", spin=1),
    "metal": si.Molecule("Cu 0 0 0; H 0.2 0.3 1.42", "cSTO-DZ"),
    "stretched": si.Molecule("F 0 0 0; H 0.2 0.3 1.6", "DZ"),
    "ghost": si.Molecule(f"{WATER}; ghost-O 0 0.2 -2.8", "cSTO-DZ", harmonics="cartesian"),
}


def solved(molecule, xc, algorithm, change=lambda mf: mf, **options):
    kind = getattr(sp, "RU"[bool(molecule.spin)] + ("KS" if xc else "HF"))
    mf = (kind(molecule, xc, **options) if xc else kind(molecule, **options)).set(verbose=0, chkfile=None)
    mf.set(conv_tol=1e-11, conv_tol_grad=1e-7, follow_instability=False, two_level=algorithm != "dense")
    if xc:
        mf.grids.prune = valence_prune
    mf = change(mf.density_fit(algorithm=algorithm)).run()
    assert mf.converged
    return mf


@pytest.fixture(autouse=True)
def as_if_large(monkeypatch):
    monkeypatch.setattr(two_level, "LEAST_FUNCTIONS", 0)


def compare(molecule, xc, algorithm, energy, force, change=lambda mf: mf, **options):
    found, expected = (solved(molecule, xc, own, change, **options) for own in (algorithm, "dense"))
    assert found.e_tot == pytest.approx(expected.e_tot, abs=energy)
    if force:
        assert found.Gradients().kernel() == pytest.approx(expected.Gradients().kernel(), abs=force)
    assert vars(found.with_df)["_cderi"] is None
    return found, expected


@pytest.mark.parametrize(
    "name, xc",
    [
        ("dimer", "b3lyp"),
        ("anion", "camb3lyp"),
        ("radical", None),
        ("metal", "tpssh"),
        ("stretched", "hse06"),
        ("ghost", None),
    ],
)
def test_the_sparse_factor_gives_the_dense_one(name, xc):
    found, expected = compare(MOLECULES[name], xc, "sparse", 2e-8, 2e-6)
    assert np.array(found.mo_energy) == pytest.approx(np.array(expected.mo_energy), abs=2e-5)


@pytest.mark.parametrize("name", MOLECULES)
def test_coulomb_on_the_grid_gives_the_dense_fit(name):
    compare(MOLECULES[name], "tpss" if name == "radical" else "pbe", "grid", 1e-5, 2e-5)


@pytest.mark.parametrize("xc, algorithm", [("pbe", "grid"), ("pbe0", "sparse")])
class TestWithOtherFeatures:
    def test_forces_are_the_derivative_of_the_energy(self, xc, algorithm):
        molecule, step = MOLECULES["radical"], 2e-3
        direction = np.random.default_rng(0).normal(size=(3, 3)) / 3
        mf = solved(molecule, xc, algorithm)
        scanner = mf.as_scanner()
        e = [scanner(molecule._moved(molecule.coords + k * step * direction)) for k in (-2, -1, 1, 2)]
        expected = np.dot([1, -8, 8, -1], e) / (12 * step)
        assert np.vdot(mf.Gradients().kernel(), direction) == pytest.approx(expected, abs=2e-8)

    def test_solvent_and_point_charges(self, xc, algorithm):
        water = si.Molecule(WATER, "cSTO-DZ")
        compare(water, xc, algorithm, 1e-5, 2e-5, lambda mf: mf.PCM())
        compare(water, xc, algorithm, 1e-5, 2e-5, point_charges=([(0, 1, -5)], [0.5]))

    def test_x2c_with_finite_nuclei(self, xc, algorithm):
        molecule = si.Molecule("Br 0 0 0; H 0 0.2 1.4", "cSTO-DZ-x2c", nucleus="gaussian")
        compare(molecule, xc, algorithm, 1e-5, 0, lambda mf: mf.x2c())

    def test_response(self, xc, algorithm):
        pair = compare(si.Molecule(WATER, "cSTO-DZ"), xc, algorithm, 1e-5, 0)
        assert np.allclose(*(sp.nmr_shielding(mf, giao=True) for mf in pair), rtol=0, atol=5e-3)
        assert np.allclose(*(mf.TDA().run(nstates=2).e for mf in pair), rtol=0, atol=1e-5)

    def test_a_pickle_keeps_its_way(self, xc, algorithm):
        mf = solved(MOLECULES["stretched"], xc, algorithm, lambda mf: mf.PCM())
        copy = pickle.loads(pickle.dumps(mf))
        assert copy.with_df.algorithm == algorithm
        assert copy.Gradients().kernel() == pytest.approx(mf.Gradients().kernel(), abs=1e-9)


def test_mp2_gets_the_dense_factor_after_a_sparse_scf():
    pair = compare(MOLECULES["stretched"], None, "sparse", 2e-8, 0)
    assert pair[0].MP2().run().e_corr == pytest.approx(pair[1].MP2().run().e_corr, abs=1e-7)


def test_a_chain_leaves_out_far_pairs_and_localises(monkeypatch):
    monkeypatch.setattr(local_orbitals, "_MOST_LOCAL", 4)
    monkeypatch.setattr(sparse_factor, "_LARGE", 0)
    chain = si.Molecule([("H", (0.3 * (k % 3), 0, 3.0 * (k // 2) + 0.75 * (k % 2))) for k in range(24)], "DZ")
    found, _ = compare(chain, None, "sparse", 5e-8, 1e-6)
    assert len(found.with_df.sparse_factor().pairs) < 0.7 * 48 * 49 / 2


def test_j_and_k_of_any_matrices():
    mol, rng = sp.RHF(MOLECULES["dimer"]).mol, np.random.default_rng(0)
    matrices = rng.normal(size=(2, mol.nao, mol.nao)) + 1j * rng.normal(size=(2, mol.nao, mol.nao))
    sparse, dense = (sp.RHF(mol).density_fit(algorithm=own) for own in ("sparse", "dense"))
    for dm in matrices, matrices[0].real, 0 * matrices[0].real:
        assert np.allclose(sparse.get_jk(dm=dm, hermi=0), dense.get_jk(dm=dm, hermi=0), rtol=0, atol=2e-7)


def test_the_way_is_chosen_by_size():
    def fit(waters, **options):
        atoms = [(s, x + (6 * k, 0, 0)) for k in range(waters) for s, x in zip("OHH", np.eye(3), strict=True)]
        return sp.RHF(si.Molecule(atoms, "cSTO-DZ")).set(**options).density_fit().with_df

    assert not fit(2).is_sparse() and fit(10).is_sparse() and not fit(10, max_memory=1).is_sparse()
    with pytest.raises(si.InputError, match="algorithm"):
        sp.RHF(MOLECULES["dimer"]).density_fit(algorithm="fast")


def test_the_grid_of_a_large_molecule_gives_the_forces_of_a_fine_one():
    molecule = si.Molecule(ase.build.molecule("CH3CH2OH"), "cSTO-DZ")
    found = solved(molecule, "pbe", "grid")
    fine = sp.RKS(molecule, "pbe").density_fit().set(init_guess=found, conv_tol_grad=1e-6)
    fine.grids.level = 5
    assert found.Gradients().kernel() == pytest.approx(fine.run().Gradients().kernel(), abs=2e-5)
    caffeine = sp.RKS(si.Molecule.from_file(EXAMPLES / "caffeine.xyz", "cSTO-DZ"))
    assert caffeine.grids.prune is valence_prune and fine.grids.prune is dft.gen_grid.nwchem_prune


def test_two_levels_need_few_exact_builds(monkeypatch):
    stages, at = [], two_level.TwoLevel._at
    monkeypatch.setattr(
        two_level.TwoLevel,
        "_at",
        lambda self, stage, density: stages.append(stage) or at(self, stage, density),
    )
    assert sp.RKS(MOLECULES["dimer"], "pbe").density_fit(algorithm="grid").run(verbose=0).converged
    assert stages[-1] == two_level.EXACT and stages.count(two_level.EXACT) <= 3 < len(stages) / 2


def test_the_default_grid_holds_for_a_meta_gga_on_a_heavy_atom():
    """Against PySCF's own sum on 600 radial points. A functional that is set later gets the grid too."""
    mf = sp.RKS(si.Molecule("Ba", "DZ"), "pbe").density_fit().run(verbose=0, follow_instability=False)
    density, before = mf.make_rdm1(), mf.grids
    mf.xc = "r2scan"
    fine = sp.RKS(mf.mol).grids.set(atom_grid=(600, 14), prune=None).build()
    expected = dft.numint.NumInt().nr_rks(mf.mol, fine, "r2scan", density)[1]
    assert mf.get_veff(dm=density).exc == pytest.approx(expected, abs=1e-5)
    assert abs(mf._numint.nr_rks(mf.mol, before, "r2scan", density)[1] - expected) > 1e-4
    assert len(sp.RKS(mf.mol, "r2scan").grids.set(atom_grid=(600, 14), prune=None).build().weights) == len(
        fine.weights
    )


def test_near_dependence_keeps_the_sparse_integrals_as_tight_as_the_dense():
    """A hundred times this `tol` let furan collapse by three hartree in a nearly dependent basis."""
    basis = {"H": [(1, 0, 0.3 * 1.25**k) for k in range(10)]}
    chain = si.Molecule([("H", (0, 0, 2.5 * (k // 2) + 0.75 * (k % 2))) for k in range(8)], basis)
    with pytest.warns(UserWarning):
        found, _ = compare(
            chain, None, "sparse", 1e-6, 0, lambda mf: mf.set(conv_tol=1e-8, conv_tol_grad=1e-4), tol=1e-7
        )
    assert sparse_tol(found.mol) == 1e-7 and sparse_tol(sp.RHF(MOLECULES["stretched"]).mol) == pytest.approx(
        1e-8
    )


def test_a_gap_between_distant_parts_is_no_sign_of_a_saddle(monkeypatch):
    """Square H4 has a saddle. In two H2, a field closes the gap between the one and the other."""
    monkeypatch.setattr(sizes, "_LARGE", ((1, 1),))
    square = si.Molecule("H 0 0 0; H 1.2 0 0; H 0 1.15 0; H 1.2 1.15 0", "DZ")
    pair = si.Molecule("H 0 0 0; H 0.74 0 0; H 0 0 8; H 0.74 0 8", "DZ")
    for mf, is_sign in (
        (sp.RKS(square, "pbe"), True),
        (sp.RKS(pair, "pbe", point_charges=([(0.7, 0, -100), (0.7, 0, 115)], [160, -160])), False),
    ):
        mf.run(follow_instability=False)
        assert 0 < diagnosis.gap(mf.mo_energy, mf.mo_occ) < 0.04
        assert diagnosis.has_small_gap(mf, mf.mo_energy, mf.mo_coeff, mf.mo_occ) == is_sign


def test_the_coarse_grid_finds_a_saddle(monkeypatch):
    monkeypatch.setattr(sizes, "_LARGE", ((1, 1),))
    with pytest.warns(UserWarning, match="saddle"):
        sp.RKS(si.Molecule("N 0 0 0; N 0 0 2.2", "DZ"), "bhandhlyp").density_fit().run()
