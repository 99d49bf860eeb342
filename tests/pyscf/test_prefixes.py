"""What aug- and core- are for, against exact values, numerical atoms and Gaussians."""

import dirac_route
import numpy as np
import pytest
from pyscf import gto, scf
from references import EXAMPLES
from scipy.linalg import eigh

import slaterint as si
from slaterint import pyscf as sp
from slaterint.basis import sets

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("name", sets.SETS)
def test_prefixes_add_independent_functions_and_keep_the_sets_own(name):
    symbols = sets.symbols_of(name)
    for symbol in {symbols[0], symbols[len(symbols) // 4], symbols[-1]}:
        plain, aug, core, both = (
            si.Molecule(symbol, prefix + name).basis for prefix in ("", "AUG-", "core-", "Core-aug-")
        )
        own, diffuse, tight = (set(basis.shells) for basis in (plain, aug, core))
        assert own < diffuse and own < tight and set(both.shells) == diffuse | tight
        least = [np.linalg.eigvalsh(si.overlap(basis))[0] for basis in (plain, both)]
        assert least[1] > min(1e-7, least[0] / 100)


def test_names_are_spelled_our_way_and_move_with_the_atoms(command):
    basis = {"O": "CORE-aug-tzp", "H": [(1, 0, 1.0)], "He": "sz"}
    mol = sp.UHF(si.Molecule("O 0 0 0; H 0 0 1; ghost-He 0 0 3", basis)).mol
    moved = mol.set_geom_(mol.atom_coords() * 1.1, "bohr")
    assert moved.molecule._set_names == ("aug-core-TZP", None, "SZ")
    assert command("basis", "write", "aug-core-DZ", "H", "-o", "h.json")[0] == 0
    assert si.Molecule("H", "h.json").basis == si.Molecule("H", "aug-core-DZ").basis
    assert "aug-DZ: double zeta" in command("basis", "show", "aug-dz", "H")[1]
    assert command("integrals", EXAMPLES / "water.xyz", "-b", "O=aug-DZ,core-cSTO-DZ")[0] == 0


def test_the_hydrogen_atoms_polarisability_and_contact_density():
    atom = si.Molecule("H", "aug-core-cSTO-TZ")
    core = si.kinetic(atom.basis) + si.nuclear_attraction(atom.basis, atom.coords, atom.charges)
    levels, states = eigh(core, si.overlap(atom.basis))
    moments = states[:, 0] @ si.multipole(atom.basis, 1, (0, 0, 0))[2] @ states[:, 1:]
    assert 2 * np.sum(moments**2 / (levels[1:] - levels[0])) == pytest.approx(4.5, rel=0.01)
    assert (si.values(atom.basis, atom.coords) @ states[:, 0]) ** 2 == pytest.approx(1 / np.pi, rel=0.01)


@pytest.mark.parametrize("symbol", ["F", "Cl"])
def test_electron_affinities_are_those_of_numerical_atoms(symbol):
    def energy(name, charge):
        molecule = si.Molecule(symbol, name, charge=charge)
        return sp.ROHF(molecule).run(follow_instability=False).e_tot

    # Without d and f the atom stays spherical, as Koga's is.
    shells = [shell for shell in si.Molecule(symbol, "aug-cSTO-TZ").basis.shells if shell.l < 2]
    limit = energy("Koga", 0) - energy("Koga-anion", -1)
    assert energy(shells, 0) - energy(shells, -1) == pytest.approx(limit, abs=0.03 / 27.21)


def test_nitrogens_spin_density_is_that_of_numerical_uhf():
    mf = sp.UHF(si.Molecule("N", "core-cSTO-QZ", spin=3)).run(follow_instability=False)
    alpha, beta = np.tensordot(mf.make_rdm1(), si.contact(mf.mol.molecule.basis, [(0, 0, 0)])[0])
    assert (alpha - beta, alpha + beta) == pytest.approx((0.1875, 205.87), rel=0.03)


def test_the_contact_coupling_of_hydrogen_is_that_of_many_gaussians():
    def coupling(mf):
        orbitals = mf.run(conv_tol=1e-11).mo_coeff
        first, second = (
            own[0] * own[1:] for own in mf.mol.eval_gto("GTOval", mf.mol.atom_coords()) @ orbitals
        )
        repulsion = orbitals.T @ sum(mf.get_jk(dm=mf.make_rdm1() / 2)) @ orbitals
        return first @ np.linalg.solve((np.diag(mf.mo_energy - mf.mo_energy[0]) - repulsion)[1:, 1:], second)

    atoms, large = "H 0 0 0; H 0 0 0.741", gto.etbs([(0, 20, 0.04, 2.3), (1, 4, 0.3, 2.4)])
    limit = coupling(scf.RHF(gto.M(atom=atoms, basis=large)))
    assert coupling(sp.RHF(si.Molecule(atoms, "core-cSTO-TZ"))) == pytest.approx(limit, rel=0.03)


@pytest.mark.parametrize("name", ["core-DZ", "core-TZ2P", "core-cSTO-DZ-x2c", "core-cSTO-TZ-x2c"])
def test_one_electron_on_mercury_does_not_collapse(name):
    shells = [shell for shell in si.Molecule("Hg", name).basis.shells if shell.l == 0]
    mf = sp.UHF(si.Molecule("Hg", shells, charge=79, nucleus="gaussian")).x2c()
    limit = dirac_route.ground_level(80, mf.mol.molecule.nuclear_exponents[0])
    assert 0 < eigh(mf.get_hcore(), mf.get_ovlp())[0][0] - limit < 0.01


@pytest.mark.parametrize("name", [name for name in sets.SETS if "ion" not in name] + ["aug-core-cSTO-TZ"])
def test_benzene_gives_no_warning_of_rounding_or_dependence(name):
    mf = sp.RHF(si.Molecule.from_file(EXAMPLES / "benzene.xyz", name))
    assert mf.check_linear_dependency(mf.get_ovlp()).shape[1] == mf.mol.nao
