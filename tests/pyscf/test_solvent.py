import json

import gaussian_route
import numpy as np
import pytest
import references
from differences import SKEWED, force_error
from pyscf import fci, mp, qmmm, scf, solvent, tdscf
from pyscf.tools import fcidump

import slaterint as si
from slaterint.pyscf import RHF, RKS, ROHF, ROKS, UHF, write_fcidump

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::slaterint.BasisWarning")


def coarse(mf, **settings):
    mf = mf.PCM()
    mf.with_solvent.set(lebedev_order=7, **settings)
    return mf.set(conv_tol=1e-12, conv_tol_grad=1e-8)


def twins(ours, theirs, charge=0, **options):
    """One of our objects, and PySCF's own on long expansions. That has our repulsion, which other tests check."""
    molecule = si.Molecule("He 0 0 0; H 0 0.3 1.0; H 0.6 0.4 1.3", "SZ", charge=charge)
    plain = theirs(gaussian_route.molecule_mole(molecule, 10)).set(init_guess="1e", chkfile=None)
    repulsion = si.electron_repulsion(molecule.basis, "s8")
    plain.mol.intor = lambda name, *rest, own=plain.mol.intor, **more: (
        repulsion if name.startswith("int2e") else own(name, *rest, **more)
    )
    return ours(molecule, **options), plain


@pytest.mark.parametrize("record", references.load("methods"), ids=lambda record: record["name"])
def test_reference_energies(record):
    mf = RHF(si.Molecule(record["atoms_bohr"], record["basis"], "bohr"))
    assert solvent.PCM(mf).run().e_tot == pytest.approx(record["rhf_pcm_water"], abs=1e-6)


@pytest.mark.parametrize("method", ["C-PCM", "COSMO", "IEF-PCM", "SS(V)PE", "SMD"])
def test_field_and_response_against_libcint(method):
    basis = {"O": [(2, 0, 2.2), (2.4, 1, 2.0)], "H": [(0, [(1, 1.0, 0.6), (2, 1.5, 0.5)])]}
    molecule = si.Molecule("O 0 0 0; H 0.2 0.3 0.9; ghost-H 1 1 0", basis)
    densities = np.random.default_rng(0).normal(size=(2, 6, 6))
    found = []
    for mol in (UHF(molecule).mol, gaussian_route.molecule_mole(molecule, 11)):
        model = solvent.SMD(mol, "ethanol") if method == "SMD" else solvent.PCM(mol).set(method=method, eps=4)
        model.lebedev_order = 7
        found.append(
            np.hstack([np.ravel(part) for part in (*model.kernel(densities), model._B_dot_x(densities))])
        )
    assert found[0] == pytest.approx(found[1], abs=1e-8)


def test_cartesian_d_functions_hold_the_spherical_ones():
    shells, energies = {"He": [(1, 0, 1.7), (3, 2, 1.5)]}, []
    for harmonics, extra in (("cartesian", []), ("real", [(3, 0, 1.5)])):
        molecule = si.Molecule(
            "He 0 0 0; H 0.3 0.2 0.7", {"He": shells["He"] + extra, "H": "SZ"}, charge=1, harmonics=harmonics
        )
        energies.append(coarse(RHF(molecule)).run().e_tot)
    assert energies[0] == pytest.approx(energies[1], abs=1e-9)


def test_the_born_ion():
    ion = RHF(si.Molecule("Li", "SZ", charge=1))
    radius = 1.2 * solvent.pcm.modified_Bondi[3]
    mf = ion.PCM().run()
    assert mf.e_tot - ion.run().e_tot == pytest.approx(-(1 - 1 / 78.3553) / (2 * radius), rel=1e-4)
    mf.with_solvent.eps = 2  # PySCF itself would go on with the old one
    assert mf.run().e_tot - ion.e_tot == pytest.approx(-1 / (4 * radius), rel=1e-4)
    mf.with_solvent.eps = 0.5
    with pytest.raises(si.InputError, match="at least 1"):
        mf.run()


@pytest.mark.parametrize(("ours", "theirs"), [(UHF, scf.UHF), (ROHF, scf.ROHF)])
def test_open_shells(ours, theirs):
    mf, expected = (coarse(each) for each in twins(ours, theirs, 1))
    assert mf.run().e_tot == pytest.approx(expected.run(mf.make_rdm1()).e_tot, abs=1e-7)
    assert not mf.with_solvent.equilibrium_solvation


def test_every_way_to_the_same_energy(water):
    expected = coarse(RHF(water())).run().e_tot
    ways = (
        coarse(RHF(water())).cholesky(),
        coarse(RHF(water()).cholesky()),
        coarse(RHF(water())).newton(),
    )
    ways += (coarse(RHF(water()).newton()),)
    converted = coarse(RKS(water())).to_hf(), coarse(RHF(water())).to_uhf(), coarse(ROKS(water(), "hf"))
    assert [mf.run().e_tot for mf in ways + converted] == pytest.approx([expected] * 7, abs=1e-7)
    assert coarse(RHF(water()).density_fit()).run().e_tot == pytest.approx(expected, abs=1e-4)


def test_integrals_that_do_not_fit_are_made_in_blocks():
    mol, density = twins(RHF, scf.RHF)[0].mol, np.arange(9.0).reshape(3, 3) / 9
    whole, small = (solvent.PCM(mol).set(lebedev_order=11, max_memory=size) for size in (1e6, 1))
    assert small.kernel(density)[1] == pytest.approx(whole.kernel(density)[1], abs=1e-10)
    assert small.grad(density) == pytest.approx(whole.grad(density), abs=1e-7)
    assert [model._intermediates["slaterint"].integrals.stored is None for model in (whole, small)] == [
        False,
        True,
    ]


def test_a_model_of_another_mole_is_refused():
    mf, plain = twins(RHF, scf.RHF)
    with pytest.raises(si.InputError, match="made for another Mole"):
        mf.PCM(solvent.PCM(plain.mol)).run()


def test_methods_on_top():
    def results(mf):
        mf = coarse(mf).run()
        fixed = [mp.MP2(mf).run().e_tot, *mf.TDA().run(nstates=2).e, *tdscf.TDA(mf).run(nstates=2).e]
        return [*fixed, mf.CASCI(2, 2).run().e_tot, mf.MP2().run().e_tot]

    found, expected = map(results, twins(RHF, scf.RHF))
    assert found == pytest.approx(expected, abs=1e-6)


def test_point_charges_are_as_in_pyscf_qmmm():
    around = np.array([[0, 0, 6.0]]), np.array([0.5])
    mf, plain = twins(RHF, scf.RHF, point_charges=around)
    with pytest.warns(UserWarning, match="neither screens"):
        found = coarse(mf).run().e_tot
    assert found == pytest.approx(coarse(qmmm.mm_charge(plain, *around, unit="bohr")).run().e_tot, abs=1e-7)


POLARISED = {"O": [(1, 0, 7.66), (2, 0, 2.25), (2.1, 1, 2.23), (3, 2, 2.0)], "H": "Koga-minimal"}
FORCES = {
    "C-PCM": (lambda m: coarse(RHF(m)), {}),
    "COSMO, ROHF": (lambda m: coarse(ROHF(m), method="COSMO"), {"charge": 1}),
    "IEF-PCM, fitted": (lambda m: coarse(UHF(m), method="IEF-PCM").density_fit(), {"charge": 1}),
    "SS(V)PE": (lambda m: coarse(RHF(m), method="SS(V)PE", eps=4), {}),
    "SMD": (lambda m: solvent.SMD(RHF(m), solvent.SMD(RHF(m).mol, "water").set(sasa_ng=50)), {}),
    "Cartesian": (lambda m: coarse(RHF(m).cholesky(1e-10)), {"basis": POLARISED, "harmonics": "cartesian"}),
    "D3": (lambda m: RHF(m).set(disp="d3bj"), {}),
    "D4, ghost": (
        lambda m: UHF(m).set(disp="d4"),
        {"atoms": [("ghost-H", (0.5, -1.5, 1)), *SKEWED], "charge": 1},
    ),
    "ROKS with both": (
        lambda m: coarse(ROKS(m, "b3lyp-d3bj").density_fit()).apply(lambda mf: mf.grids.set(level=0) and mf),
        {"charge": 1},
    ),
}


@pytest.mark.parametrize("name", FORCES)
def test_forces_with_a_solvent_or_dispersion(name):
    make, options = FORCES[name]
    tight = {"conv_tol": 1e-11, "conv_tol_grad": 1e-8, "follow_instability": False, "max_cycle": 100}
    error, total = force_error(lambda molecule: make(molecule).run(**tight), **options)
    assert error < 2e-7
    assert total < 1e-7  # the bound on the derivative integrals


def test_an_fcidump_holds_the_reaction_field(water, tmp_path):
    mf = coarse(RHF(water())).run()
    write_fcidump(mf, tmp_path / "F")
    dump, determinant = fcidump.read(tmp_path / "F", verbose=False), np.zeros((21, 21))
    determinant[0, 0] = 1
    energy = dump["ECORE"] + fci.direct_spin1.energy(dump["H1"], dump["H2"], determinant, 7, 10)
    assert energy == pytest.approx(mf.e_tot, abs=1e-9)


def test_the_command_line(command):
    record = references.load("methods")[1]
    with open("a.xyz", "w") as file:
        file.writelines(f"{symbol} {x} {y} {z}\n" for symbol, (x, y, z) in record["atoms_bohr"])
    status, out, err = command(
        "scf", "a.xyz", "-b", "DZ", "--unit", "bohr", "--solvent", "Water", "--json", "r"
    )
    with open("r") as file:
        found = json.load(file)
    assert (status, err) == (0, "")
    assert found["energy"] == pytest.approx(record["rhf_pcm_water"], abs=1e-6)
    assert found["solvent"] == {"model": "c-pcm", "name": "water", "permittivity": pytest.approx(78.3553)}
    assert "Solvent   water, permittivity 78.3553; C-PCM" in out
    assert f"{found['solvent_energy']:.8f}" in out


def test_ccsd_and_fci_meet_the_same_reaction_field(command):
    with open("a.xyz", "w") as file:
        file.write("Li 0 0 0\nH 0 0 1.6\n")
    arguments = "scf", "a.xyz", "-b", "SZ", "--solvent", 4, "--solvent-model", "ief-pcm", "--json", "-m"
    coupled, full = (json.loads(command(*arguments, method)[1]) for method in ("ccsd", "fci"))
    assert coupled["energy"] == pytest.approx(full["energy"], abs=1e-6)
    assert full["energy"] < full["energies"]["scf"] - 1e-5
