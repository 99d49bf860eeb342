"""A basis that cannot do its job gets one warning, which names a set that can."""

import pickle
import re
import warnings
from contextlib import contextmanager

import pytest
from pyscf import lib

import slaterint as si
from slaterint import pyscf as sp
from slaterint.basis import advice, sets
from slaterint.basis.atoms import find_element

HYDROGEN = "H 0 0 0; H 0 0 0.74"


@contextmanager
def expected(*patterns, action="always"):
    with warnings.catch_warnings(record=True) as caught:
        warnings.resetwarnings()
        if action:
            warnings.simplefilter(action)
        yield
    found = [own for own in caught if own.category is si.BasisWarning]
    assert len(found) == len(patterns), [str(own.message) for own in found]
    for own, pattern in zip(found, patterns, strict=True):
        assert re.search(pattern, str(own.message)) and own.filename == __file__


def sites(**names):
    return [advice.Site(find_element(symbol), sets.parse_name(name)) for symbol, name in names.items()]


def test_an_anion_warns_once_in_a_scan_and_after_a_pickle():
    ion = si.Molecule("Li 0 0 0; H 0 0 1.7", "DZ", charge=-1)
    with expected("an anion.*; use aug-DZ$"):
        mf = sp.UHF(pickle.loads(pickle.dumps(ion))).run()
        scanner = mf.as_scanner()
        scanner("Li 0 0 0; H 0 0 3.0")
        mf.newton().run()
    with expected("an anion"):
        mf = sp.RHF(si.Molecule("H", "DZ", charge=1))
        mf.mol.charge = -1
        mf.run()


def test_a_loop_of_new_objects_warns_once_unless_asked():
    for action, count in ((None, 1), ("always", 2), ("ignore", 0)):
        with expected(*["an anion"] * count, action=action):
            for _ in range(2):
                sp.RHF(si.Molecule("H", "DZ", charge=-1)).run()
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")


@pytest.mark.parametrize(
    ("atoms", "basis"),
    [
        ("H", "aug-DZ"),
        ("H", "Koga-anion"),
        ("H", [(1, 0, 0.7)]),
        ("H 0 0 0; @He 0 0 1", {1: "DZ", 2: "aug-SZ"}),
    ],
)
def test_diffuse_functions_or_ones_own_are_trusted(atoms, basis):
    with expected():
        sp.RHF(si.Molecule(atoms, basis, charge=-1)).run()


def test_correlated_methods():
    with expected("correlation energy; use cc-cSTO-DZ$"):
        mf = sp.RHF(si.Molecule(HYDROGEN, "cSTO-DZ")).run()
        mf.CCSD().run()
        mf.MP2().run().nuc_grad_method().kernel()
    with expected():
        sp.RHF(si.Molecule(HYDROGEN, "DZ")).run().CASSCF(2, 2).run()
        for name in ("cc-cSTO-DZ", "VB1", "SZ"):
            sp.RHF(si.Molecule(HYDROGEN, name)).run().MP2().run()


def test_only_states_near_ionisation_want_diffuse_functions():
    with expected():  # the n → π* state of BH lies 7 eV below it
        mf = sp.RHF(si.Molecule("B 0 0 0; H 0 0 1.23", "DZ")).run()
        mf.TDA().run(nstates=2)
    with expected("excited state.*use aug-DZ$"):
        mf.TDA().run(nstates=5)


def test_a_polarisability_of_pyscfs_extension_is_noticed_by_its_module():
    kind = type("Polarizability", (lib.StreamObject,), {"__module__": "pyscf.prop.polarizability.rhf"})
    with expected("a polarisability.*use aug-DZ$"):
        kind()._scf = sp.RHF(si.Molecule(HYDROGEN, "DZ")).run()


@pytest.mark.parametrize(
    "job", [sp.density_at_nuclei, sp.field_gradient_at_nuclei, sp.hyperfine, sp.nmr_shielding]
)
def test_properties_at_a_nucleus(job):
    kind, spin = (sp.UHF, 2) if job is sp.hyperfine else (sp.RHF, 0)
    for name, patterns in (("aug-DZ", ["use aug-core-DZ$"]), ("core-DZ", []), ("CVB1", [])):
        mf = kind(si.Molecule(HYDROGEN, name, spin=spin)).run()
        with expected(*patterns):
            job(mf)
            job(mf)


def test_the_scf_checks_the_hamiltonian_of_heavy_cores():
    for name, x2c, patterns in (
        ("cSTO-DZ", True, ["use cSTO-DZ-x2c$"]),
        ("cSTO-DZ-x2c", False, ["use cSTO-DZ; or turn it on"]),
        ("cSTO-DZ-x2c", True, []),
    ):
        mf = sp.RHF(si.Molecule("Zn", name))
        with expected(*patterns):
            (mf.x2c() if x2c else mf).build()


@pytest.mark.parametrize(
    ("text", "ending"),
    [
        (lambda: advice.on_hamiltonian(sites(H="TZ2P", Hg="TZ2P"), True), "below the limit; use cSTO-TZ-x2c"),
        (lambda: advice.on_hamiltonian(sites(U="TZP"), True), "use core-TZP"),
        (lambda: advice.on_hamiltonian(sites(H="DZ", Br="aug-TZP"), False), "use aug-cSTO-TZ for Br"),
        (lambda: advice.on_hamiltonian(sites(I="TZP"), False), "turn it on, and use cSTO-TZ-x2c"),
        (lambda: advice.on_hamiltonian(sites(I="cSTO-QZ-x2c"), False), "turn it on, and keep cSTO-QZ-x2c"),
        (lambda: advice.on_hamiltonian(sites(O="TZP", Fe="core-TZP", Cu=None), True), ""),
        (lambda: advice.on_nuclei(sites(Fe="core-cSTO-TZ"), True), "use core-cSTO-TZ-x2c"),
        (lambda: advice.on_nuclei(sites(H="TZP", Fe="core-TZP"), True), ""),
        (lambda: advice.on_diffuse_functions(sites(H="DZ", O="TZP"), "it"), "aug-DZ for H and aug-TZP for O"),
        (lambda: advice.on_correlation(sites(H="TZP", Br="TZP")), "for H and QZ4P for Br (no set"),
        (lambda: advice.on_correlation(sites(H="VB2", Br="QZ4P")), ""),
    ],
)
def test_what_is_advised(text, ending):
    assert ending in text() and bool(text()) == bool(ending)


@pytest.mark.parametrize("name", sets.SETS)
def test_the_set_that_is_named_has_the_element_and_ends_that_warning(name):
    checks = [advice.on_correlation, lambda own: advice.on_diffuse_functions(own, "it")]
    for x2c in (False, True):
        checks += [lambda own, x2c=x2c: advice.on_nuclei(own, x2c)]
    checks += [lambda own: advice.on_hamiltonian(own, True)]
    for symbol in sets.symbols_of(name):
        for check in checks:
            if text := check(sites(**{symbol: name})):
                better = re.search(r"; use (\S+)", text)[1]
                assert symbol in sets.symbols_of(better) and not check(sites(**{symbol: better}))


def test_optimised_exponents_lose_the_name():
    assert sp.optimize_exponents(sp.RHF(si.Molecule("He", "sz"))).mol.molecule._set_names == (None,)
