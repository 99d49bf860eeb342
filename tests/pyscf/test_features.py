"""Features are refused by default, terms answer for themselves, and what is let through is right.

tools/sweep_features.py runs all pairs of features against all consumers. Here is a sample of them.
"""

import runpy

import feature_cases as cases
import numpy as np
import pytest
from pyscf import cc, ci, lib, mcscf, mp, tdscf
from references import EXAMPLES

import slaterint as si
from slaterint import pyscf as sp
from slaterint.orbitals.densities import total_of
from slaterint.pyscf.mole.features import CONSUMERS, FEATURES, Feature, declare


def force_of(make):
    return lambda mf: make(mf).run().nuc_grad_method().kernel()


ENTRY_POINTS = {
    "a force": [
        lambda mf: mf.nuc_grad_method().kernel(),
        lambda mf: mf.Gradients().as_scanner()(mf.mol),
        sp.frequencies,
        sp.optimize_geometry,
    ],
    "the force of MP2, CC or CI": [force_of(mp.MP2), force_of(cc.CCSD), force_of(ci.CISD)],
    "the force of CASCI": [force_of(lambda mf: mcscf.CASCI(mf, 2, 2))],
    "the force of CASSCF or TDDFT": [force_of(lambda mf: mcscf.CASSCF(mf, 2, 2)), force_of(tdscf.TDA)],
    "optimising exponents": [sp.optimize_exponents],
    "a population": [sp.hirshfeld, sp.bond_orders],
    "an interaction energy": [lambda mf: sp.interaction_energy(mf, [[0], [1, 2]])],
    "a cube": [lambda mf: sp.write_cube(mf, "a.cube", points=2)],
    "a file of orbitals": [
        lambda mf: sp.write_molden(mf, "a.molden"),
        lambda mf: sp.write_trexio(mf, "a.h5"),
    ],
    "a file of integrals": [
        lambda mf: sp.write_fcidump(mf, "FCIDUMP"),
        lambda mf: sp.write_trexio(mf, "a.h5", integrals="ao"),
        lambda mf: sp.write_trexio(mcscf.CASCI(mf, 2, 2).run(), "a.h5", integrals="mo"),
    ],
    "a trial function": [
        lambda mf: sp.write_casino(mf, "stowfn.data"),
        lambda mf: sp.write_qmctorch(mf, "a.h5"),
    ],
    "the density at a nucleus": [sp.density_at_nuclei],
    "the field gradient at a nucleus": [sp.field_gradient_at_nuclei, sp.quadrupole_coupling],
    "a hyperfine coupling": [sp.hyperfine],
    "a g-tensor": [sp.g_tensor],
    "a spin-spin coupling": [sp.spin_spin_coupling],
    "a polarisability": [sp.polarizability],
    "a shielding with GIAOs": [lambda mf: sp.nmr_shielding(mf, giao=True)],
    "a shielding with one origin": [sp.nmr_shielding],
}


@pytest.fixture
def declared(tmp_path, monkeypatch):
    """Declares a feature for one test, which runs in an empty folder."""
    monkeypatch.chdir(tmp_path)
    before = set(FEATURES)
    yield declare
    for name in set(FEATURES) - before:
        del FEATURES[name]


def test_every_consumer_and_every_feature_is_tested():
    assert set(ENTRY_POINTS) == set(cases.ROUTES) == set(CONSUMERS)
    assert all(name in cases.SETUPS[name] for name in FEATURES)


def test_consumers_name_only_declared_features():
    assert {name for consumer in CONSUMERS.values() for name in consumer.names} <= set(FEATURES)


@pytest.mark.parametrize("what", CONSUMERS)
def test_a_made_up_feature_is_refused_by_name(what, declared, monkeypatch, tmp_path):
    """All other consumers accept it, so that none can stand in for this one."""
    declared(Feature("aether", "in the aether", lambda mf: vars(mf).get("aether"), "pump it out"))
    for other in CONSUMERS.values():
        if other.what != what:
            monkeypatch.setattr(other, "names", (*other.names, "aether"))
    names = ["unrestricted"] * (what in ("a hyperfine coupling", "a g-tensor"))
    mf = cases.mean_field(names, cases.molecule_for(names)).run(aether=True)
    for call in ENTRY_POINTS[what]:
        with pytest.raises(NotImplementedError, match="in the aether is not available"):
            call(mf)
    assert not list(tmp_path.iterdir())


class Heavier(Feature):
    """Nine tenths of the kinetic energy, and a spring between the first two atoms."""

    def matrix(self, mf):
        return -0.1 * mf.mol.intor("int1e_kin")

    def constant(self, mf):
        return mf.spring * np.sum(np.subtract(*mf.mol.atom_coords()[:2]) ** 2) / 2


class HeavierWithForces(Heavier):
    def gradient(self, forces, spins):
        mol = forces.mol
        by_function = 0.2 * np.einsum("xab,ab->ax", mol.intor("int1e_ipkin"), total_of(spins))
        pull = forces.base.spring * np.subtract(*mol.atom_coords()[:2])
        return np.add.reduceat(by_function, mol.aoslice_by_atom()[:, 2]) + np.outer([1, -1, 0], pull)


def with_spring(kind, declared, monkeypatch):
    declared(kind("heavier", "with heavy electrons", lambda mf: mf.spring, settings=lambda mf: mf.spring))
    monkeypatch.setattr(sp.RHF.__mro__[1], "spring", 0.05, raising=False)


def test_a_made_up_term_is_in_the_energy(declared, monkeypatch):
    """For helium in one function, E = 0.9ζ² - 27ζ/8. The spring leads to a far ghost."""
    with_spring(Heavier, declared, monkeypatch)
    basis = {"He": [(1, 0, 1.6)], "H": [(1, 0, 2.0)]}
    mf = sp.RHF(si.Molecule("He 0 0 0; ghost-H 0 0 40", basis, "bohr")).run()
    assert mf.e_tot == pytest.approx(0.9 * 1.6**2 - 27 * 1.6 / 8 + 0.05 * 40**2 / 2, abs=1e-9)
    with pytest.raises(NotImplementedError, match="a force with heavy electrons"):
        mf.nuc_grad_method()
    with pytest.raises(si.InputError, match="heavier of this object changed"):
        sp.density_at_nuclei(mf.set(spring=0.06))


@pytest.mark.parametrize(
    "names",
    [(), ("unrestricted", "functional", "density fit"), ("solvent", "point charges", "newton")],
    ids=" + ".join,
)
def test_a_made_up_term_gets_its_forces(names, declared, monkeypatch):
    """What has no derivative of it to ask for refuses it."""
    with_spring(HeavierWithForces, declared, monkeypatch)
    with cases.magnified():
        case = cases.Case(names, ".")
        for call in ("SCF", "integrals", "cube", "density"):
            found, expected, tolerance = cases.CALLS[call](case)
            assert np.abs(np.subtract(found, expected)).max() < tolerance, call
        for call in () if names else ("MP2", "CASCI", "CASSCF", "TDA", "exponents", "QMC", "GIAO"):
            with pytest.raises(NotImplementedError, match="with heavy electrons"):
                cases.CALLS[call](case)


def test_qmmm_would_lose_the_constant_of_a_term(declared, monkeypatch):
    with_spring(HeavierWithForces, declared, monkeypatch)
    with pytest.raises(NotImplementedError, match="qmmm with a term"):
        cases.mean_field(["qmmm"], cases.molecule_for(())).run()


def test_smearing_would_lose_the_dispersion_energy():
    verdict, message = cases.outcomes(["fractional", "dispersion"], ["SCF"])["SCF"]
    assert verdict == cases.APART and "dispersion with smearing" in message


@pytest.mark.parametrize("name", ["cusp", "frozen solvent", "qmmm", "fractional"])
def test_what_ghf_cannot_have(name):
    verdict, message = cases.outcomes(["generalised", name], ["SCF"])["SCF"]
    assert verdict == cases.APART and "GHF with" in message


def overriding(method, change):
    def own(self, *arguments, **options):
        return change(getattr(super(kind, self), method)(*arguments, **options))

    kind = type("Own", (), {method: own})
    return kind


def assigned(mf, method, change):
    plain = getattr(mf, method)
    return mf.set(**{method: lambda *arguments, **options: change(plain(*arguments, **options))})


def subclass(method, change, base=sp.RHF):
    return type("Subclass", (overriding(method, change), base), {})(cases.molecule_for(()))


def mixed_in(mf, method, change):
    return lib.set_class(mf, (overriding(method, change), type(mf)))


PLACES_OF_A_CHANGE = {
    "a subclass": subclass,
    "beneath a fit": lambda *how: subclass(*how).density_fit(cases.AUXILIARY),
    "beneath newton": lambda *how: subclass(*how).newton(),
    "above a fit": lambda *how: mixed_in(sp.RHF(cases.molecule_for(())).density_fit(cases.AUXILIARY), *how),
}
NEED_DERIVATIVES = (
    lambda mf: sp.optimize_exponents(mf, tol=1.0).e_tot,  # first, as it takes an object that has not been run
    lambda mf: mf.run().nuc_grad_method().kernel(),
    lambda mf: sp.nmr_shielding(mf, giao=True),
)


@pytest.mark.parametrize("method", ["get_hcore", "get_veff"])
@pytest.mark.parametrize("place", PLACES_OF_A_CHANGE)
def test_a_changed_hamiltonian_is_refused(place, method):
    mf = PLACES_OF_A_CHANGE[place](method, lambda matrix: 1.00001 * matrix)
    for call in NEED_DERIVATIVES:
        with pytest.raises(NotImplementedError, match=f"{method}.* of your own"):
            call(mf)


@pytest.mark.parametrize("method", ["get_hcore", "get_veff", "energy_nuc", "energy_tot"])
def test_a_changed_method_of_one_object_is_refused(method):
    mf = assigned(sp.RHF(cases.molecule_for(())), method, lambda value: 1.00001 * value)
    for call in NEED_DERIVATIVES:
        with pytest.raises(NotImplementedError, match="of your own"):
            call(mf)


def test_a_potential_that_changes_only_the_energy_is_refused():
    mf = subclass("get_veff", lambda own: lib.tag_array(own, exc=own.exc + 0.01), sp.RKS)
    mf.grids.atom_grid = 20, 50
    with pytest.raises(NotImplementedError, match="get_veff.* of your own"):
        mf.run().nuc_grad_method().kernel()


@pytest.mark.parametrize("method", ["get_hcore", "get_veff"])
@pytest.mark.parametrize("place", PLACES_OF_A_CHANGE)
def test_a_subclass_that_only_watches_is_not(place, method):
    seen, plain = [], PLACES_OF_A_CHANGE[place]("dump_flags", lambda same: same)
    mf = PLACES_OF_A_CHANGE[place](method, lambda matrix: seen.append(matrix) or matrix)
    for call in NEED_DERIVATIVES:
        assert call(mf) == pytest.approx(call(plain), abs=1e-6)
    assert seen


def test_one_that_watches_from_beneath_a_solvent():
    mf, plain = (subclass(name, lambda same: same).PCM() for name in ("get_veff", "dump_flags"))
    mf.with_solvent.lebedev_order = plain.with_solvent.lebedev_order = 7
    for call in NEED_DERIVATIVES[1:]:
        assert call(mf) == pytest.approx(call(plain), abs=1e-6)


ON_TOP = ("MP2", "CISD", "CCSD", "CASCI", "CASSCF", "TDA", "exponents")
QUICK = [call for call in cases.CALLS if call not in ON_TOP]


@pytest.mark.parametrize("name", cases.SETUPS)
def test_each_feature_alone(name):
    """The declarations say what agrees. Of the slow calls, only the refusals are run."""
    has = [FEATURES[own] for own in cases.SETUPS[name]]
    supported = {
        call: all(map(CONSUMERS[what].supports, has))
        for what, calls in cases.ROUTES.items()
        for call in calls
    }
    calls = [call for call in cases.CALLS if call in QUICK or not supported[call]]
    found = cases.outcomes([name], calls)
    assert not cases.faults(found)
    exceptions = {"MP2", "CASSCF"} if cases.SETUPS[name] == {"density fit"} else set()
    supported["density"] &= name not in cases.RELATIVISTIC  # it needs Gaussian nuclei
    only_some = {"fractional": "QMC", "generalised": "g"}  # nearly whole occupations; spin-orbit coupling
    supported[only_some.get(name)] = False
    agreeing = {call for call in calls if found[call][0] == cases.AGREES}
    assert agreeing == {call for call in calls if supported[call]} | exceptions


@pytest.mark.parametrize(
    ("names", "agreeing"),
    [
        (("point charges", "Cholesky"), ON_TOP),
        (("Gaussian nuclei", "X2C"), ("density", "integrals", "cube")),
        (("range separation", "density fit"), ("SCF", "GIAO", "exponents")),
        (("functional", "solvent"), ("SCF", "GIAO", "integrals")),
        (("unrestricted", "frozen solvent"), ("hyperfine", "integrals")),
        (("restricted open", "cusp"), ("exponents", "QMC", "hyperfine")),
        (("SMD", "newton"), ("integrals",)),
        (("own hcore", "own fit"), ("one origin", "integrals")),
    ],
    ids=lambda names: " + ".join(names),
)
def test_pairs_of_features(names, agreeing):
    found = cases.outcomes(names, agreeing)
    assert {verdict for verdict, _ in found.values()} == {cases.AGREES}, found


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("cusp", "SCF"),
        ("own hcore", "SCF"),
        ("own potential", "integrals"),
        ("own hcore", "GIAO"),
        ("X2C", "QMC"),
        ("own potential", "one origin"),
    ],
)
def test_the_routes_would_find_a_feature_that_is_let_through(name, call, monkeypatch):
    for consumer in CONSUMERS.values():
        monkeypatch.setattr(consumer, "names", (*consumer.names, name))
    assert cases.outcomes([name], [call])[call][0] == "wrong"


def test_the_manuals_table_is_current():
    tool = runpy.run_path(str(EXAMPLES.parent / "tools/feature_table.py"))
    assert tool["table"]() in tool["PAGE"].read_text(encoding="utf-8"), "run tools/feature_table.py"
