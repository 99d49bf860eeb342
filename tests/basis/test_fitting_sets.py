import pickle

import numpy as np
import pytest

import slaterint as si
from slaterint.basis import trained
from slaterint.basis.atoms import find_element
from slaterint.basis.fitting_sets import tabulated
from slaterint.basis.real_form import real_form
from slaterint.basis.sets import element_shells
from slaterint.orbitals import auxiliary_sets, fit_error
from slaterint.pyscf import RHF, UHF
from slaterint.pyscf.jk import auxiliary

WATER = "O 0 0 0; H 0 0.757 0.586; H 0 -0.757 0.586"


def size(shells):
    return sum(2 * shell.l + 1 for shell in shells)


def solved(molecule):
    return (UHF if molecule.spin else RHF)(molecule).run(verbose=0, follow_instability=False)


def errors(exact, shells=None):
    """What the fit misses of the Coulomb and of the exchange energy, at the density of the exact integrals."""
    density = exact.make_rdm1()
    spins = density if density.ndim == 3 else np.array([density / 2] * 2)
    coulomb, exchange = np.subtract(exact.get_jk(dm=spins), exact.density_fit(shells).get_jk(dm=spins))
    return np.array([np.vdot(coulomb.sum(axis=0), spins.sum(axis=0)), np.vdot(exchange, spins)]) / 2


@pytest.mark.parametrize(
    "symbol, basis, harmonics",
    [
        ("Zn", "SZ", "real"),
        ("Ar", "Koga-minimal", "real"),
        ("Ne", {"Ne": [(0.98, 0, 9.5), (2.1, 0, 3.0), (1.7, 1, 2.4)]}, "real"),
        ("Ne", {"Ne": [(1, 0, 9.6), (2, 1, 2.9), (3, 2, 3.9)]}, "cartesian"),
    ],
)
def test_the_estimate_is_the_error_against_exact_integrals(symbol, basis, harmonics):
    atom, coarse = si.Molecule(symbol, basis, harmonics=harmonics), (tuple(0.3 * 3.0 ** np.arange(8)),) * 3
    orbitals = fit_error.occupied(find_element(symbol), real_form(atom.basis).shells)
    shells = [si.GaussianShell(l, exponent) for l, own in enumerate(coarse) for exponent in own]
    assert fit_error.atom_charges(orbitals).errors(coarse) == pytest.approx(
        errors(solved(atom), shells), rel=0.1
    )


@pytest.mark.parametrize("symbol, name, charge", [("Pd", "SZ", 0), ("No", "DZ", 0), ("I", "SZ", -1)])
def test_a_poor_even_tempered_set_is_refined(symbol, name, charge):
    exact = solved(atom := si.Molecule(symbol, name, charge=charge))
    assert errors(exact).max() < 5e-5 and errors(exact, si.auxiliary_shells(atom.basis)).max() > 2e-4


def test_a_fit_that_cannot_be_refined_warns(monkeypatch):
    monkeypatch.setattr(auxiliary_sets, "_WORTHS", ())
    monkeypatch.setattr(auxiliary_sets, "_atom_set", auxiliary_sets._atom_set.__wrapped__)
    with pytest.warns(UserWarning, match="off by 8e-03 hartree for each Pd atom.*cholesky"):
        RHF(si.Molecule("Pd", "SZ")).density_fit().run(verbose=0)


def test_a_diffuse_shell_leaves_the_bond_fitted():
    plain = solved(si.Molecule("N 0 0 0; N 0 0 1.1", "SZ"))
    diffuse = si.Molecule("N 0 0 0; N 0 0 1.1", {"N": [*element_shells("SZ", "N"), (3, 2, 0.1)]})
    assert errors(plain, si.auxiliary_shells(diffuse)).max() < errors(plain).max()


def test_an_atom_has_one_set_whatever_its_neighbours():
    def on_oxygen(atoms, basis):
        return [shell for shell in si.auxiliary_shells(si.Molecule(atoms, basis)) if not any(shell.center)]

    for name in ("TZP", "DZ"):
        alone = on_oxygen("O", name)
        assert on_oxygen(WATER, name) == on_oxygen(f"ghost-{WATER}", name) == alone
        assert on_oxygen(WATER, {"O": name, "H": "SZ"}) == alone


def test_far_fragments_add_up():
    parts = WATER, "Ne 0 0 60"
    whole, *alone = (
        RHF(si.Molecule(atoms, "TZP")).density_fit().run(verbose=0).e_tot
        for atoms in ("; ".join(parts), *parts)
    )
    assert whole == pytest.approx(sum(alone), abs=1e-8)


def test_terms_with_tiny_coefficients_hardly_enlarge_the_set():
    def padded(shell):
        terms = [(shell.n, shell.zeta, 1.0), (shell.n, 1e4, 1e-9), (shell.n, 0.05, 1e-7)]
        return si.Contracted(shell.l, terms)

    plain = element_shells("TZ2P", "S")
    sizes = [size(si.auxiliary_shells(si.Basis(shells))) for shells in (plain, map(padded, plain))]
    assert sizes[1] < 1.5 * sizes[0]


def test_fineness_gives_larger_and_better_sets():
    exact = solved(water := si.Molecule(WATER, "TZP"))
    sets = [si.auxiliary_shells(water, fineness) for fineness in (1, 1.5, 2, 3)]
    assert np.all(np.diff([size(shells) for shells in sets]) > 0)
    assert np.all(np.diff([errors(exact, shells) for shells in sets], axis=0) < 0)


def test_the_order_of_the_shells_does_not_matter():
    basis = si.Molecule(WATER, "TZP").basis
    assert set(si.auxiliary_shells(si.Basis(basis.shells[::-1]))) == set(si.auxiliary_shells(basis))


def test_a_pickle_keeps_its_fit_when_the_default_changes(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(auxiliary, "auxiliary_shells", lambda molecule: si.auxiliary_shells(molecule)[::2])
        old = RHF(si.Molecule(WATER, "SZ")).density_fit().run(verbose=0)
        forces, correlation = old.nuc_grad_method().kernel(), old.MP2().run().e_corr
    new = pickle.loads(pickle.dumps(old))
    assert new.nuc_grad_method().kernel() == pytest.approx(forces, abs=1e-8)
    assert new.MP2().run().e_corr == pytest.approx(correlation, abs=1e-8)
    fresh = RHF(si.Molecule(moved := WATER.replace("0.586", "0.6"), "SZ")).density_fit().run(verbose=0)
    assert new.as_scanner()(moved) == pytest.approx(fresh.e_tot, abs=1e-8)


@pytest.mark.parametrize("name", trained.NAMES)
def test_each_of_our_sets_has_a_table_for_all_its_elements(name):
    assert list(tabulated(name)) == list(trained.basis_set(name)) != []


def test_the_fit_of_triple_zeta_has_at_most_five_functions_for_each():
    for symbol in trained.basis_set("cSTO-TZ"):
        atom = si.Molecule(symbol, "cSTO-TZ")
        assert size(si.auxiliary_shells(atom)) <= 5 * len(atom.basis), symbol


def test_a_table_goes_by_the_name_and_a_prefix_adds_to_it():
    named = si.Molecule("N", "csto-tz")
    small = set(si.auxiliary_shells(named))
    assert size(small) < size(si.auxiliary_shells(si.Molecule("N", {"N": named.basis.shells}))) / 2
    for prefix in ("aug-", "core-", "aug-core-"):
        assert small < set(si.auxiliary_shells(si.Molecule("N", f"{prefix}cSTO-TZ")))


@pytest.mark.parametrize(
    "atoms, name, options",
    [
        (WATER, "cSTO-DZ", {}),
        ("F 0 0 0; H 0 0 1.8", "cSTO-TZ", {"harmonics": "cartesian"}),
        ("O 0 0 0; H 0 0 0.97", "aug-cSTO-DZ", {"charge": -1}),
        ("Mn", "cSTO-TZ", {"spin": 5}),
        ("Ne", "core-cSTO-QZ", {}),
        ("Cd", "cSTO-DZ-x2c", {}),
    ],
)
def test_the_small_sets_against_exact_integrals(atoms, name, options):
    assert errors(solved(si.Molecule(atoms, name, **options))).max() < 2e-4


def test_a_set_for_correlation_fits_the_correlation_energy():
    exact = solved(si.Molecule("F 0 0 0; H 0 0 0.92", "cc-cSTO-DZ"))
    fitted = exact.density_fit().run()
    for method in ("MP2", "CCSD"):
        found, expected = (getattr(mf, method)(frozen=1).run().e_corr for mf in (fitted, exact))
        assert found == pytest.approx(expected, abs=5e-5)
