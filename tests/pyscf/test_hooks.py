"""What we replace in PySCF: that it is still as we expect, and what is lost if it is not."""

import inspect
import json
import pkgutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from pyscf import gto, lib, mp, scf

from slaterint.pyscf.mole import SlaterMole, hooks

SIGNATURES = {
    "ao2mo.outcore.general": "mol, mo_coeffs, erifile, dataname='eri_mo', intor='int2e', aosym='s4', comp=None, "
    "max_memory=2000, ioblk_size=256, verbose=2, compact=True",
    "df.addons.make_auxbasis": "mol, *, xc='HF', mp2fit=False",
    "df.df.DF.__init__": "self, mol, auxbasis=None",
    "df.incore.aux_e2": "mol, auxmol_or_auxbasis, intor='int3c2e', aosym='s1', comp=None, out=None, "
    "cintopt=None, shls_slice=None",
    "df.make_auxbasis": "mol, *, xc='HF', mp2fit=False",
    "dft.gen_grid.make_mask": "mol, coords, relativity=0, shls_slice=None, cutoff=1e-15, verbose=None",
    "grad.dispersion._get_dispersion_mol": "mol",
    "grad.gcp._get_dispersion_mol": "mol",
    "grad.rhf.GradientsBase.__init__": "self, method",
    "grad.rhf.get_j": "mol, dm",
    "grad.rhf.get_jk": "mol, dm",
    "grad.rhf.get_k": "mol, dm",
    "grad.rhf.grad_nuc": "mol, atmlst=None",
    "grad.tdrhf.Gradients.__init__": "self, td",
    "gto.intor_cross": "intor, mol1, mol2, comp=None, grids=None",
    "gto.mole.intor_cross": "intor, mol1, mol2, comp=None, grids=None",
    "lib.misc.H5FileWrap.__init__": "self, filename, mode, *args, **kwargs",
    "lo.iao.reference_mol": "mol, minao='minao'",
    "lo.ibo.ibo_loc": "mol, orbocc, iaos, s, exponent, grad_tol, max_iter, minao='minao', verbose=3",
    "lo.orth.project_to_atomic_orbitals": "mol, ref_basis",
    "mcscf.avas._kernel": "avas_obj",
    "mcscf.df._DFCAS.nuc_grad_method": "self",
    "scf.cphf.solve": "fvind, mo_energy, mo_occ, h1, s1=None, max_cycle=50, tol=1e-09, hermi=False, verbose=2, "
    "level_shift=0",
    "scf.ucphf.solve": "fvind, mo_energy, mo_occ, h1, s1=None, max_cycle=50, tol=1e-09, hermi=False, verbose=2, "
    "level_shift=0",
    "scf.dispersion._get_dispersion_mol": "mol",
    "scf.gcp._get_dispersion_mol": "mol",
    "solvent.grad.pcm.grad_qv": "pcmobj, dm, q_sym=None",
    "solvent.pcm.PCM._B_dot_x": "self, dms",
    "solvent.pcm.PCM._get_vind": "self, dms",
    "solvent.pcm.PCM.grad": "self, dm",
    "solvent.smd.SMD.grad": "self, dm, verbose=None",
    "x2c.sfx2c1e.sfx2c": "mf",
    "x2c.sfx2c1e.sfx2c1e": "mf",
    "x2c.x2c.x2c1e_ghf": "mf",
}


def python(*arguments):
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_every_hook_has_its_signature_here():
    assert {f"pyscf.{name}" for name in SIGNATURES} == set(hooks.HOOKS)
    assert list(hooks.ADDED) == [(lib.StreamObject, "_scf")]


@pytest.mark.parametrize("name", hooks.HOOKS)
def test_pyscfs_signature_and_ours(name):
    """Ours takes every call that PySCF's takes, with each keyword in the same place. The first goes by position."""
    hooks.install()
    theirs, ours = inspect.signature(hooks.original(name)), inspect.signature(hooks.HOOKS[name].ours)
    assert str(theirs) == f"({SIGNATURES[name.removeprefix('pyscf.')]})"
    assert inspect.signature(pkgutil.resolve_name(name)) == theirs
    assert pkgutil.resolve_name(name).__wrapped__ is hooks.original(name)
    named = [own for own in theirs.parameters.values() if own.kind == own.POSITIONAL_OR_KEYWORD]
    keywords = {own.name: own.name for own in theirs.parameters.values() if own.kind == own.KEYWORD_ONLY}
    ours.bind(*(own.name for own in named if own.default is own.empty))
    by_place = ours.bind(*(own.name for own in named), **keywords).arguments
    ours.bind(named[0].name, **{own.name: own.name for own in named[1:]}, **keywords)
    assert all(by_place[own.name] == own.name for own in named[1:] if own.name in ours.parameters)


def test_the_context_behind_a_moles_settings(hydride):
    theirs, ours = (inspect.signature(kind._TemporaryMoleContext) for kind in (gto.Mole, SlaterMole))
    assert list(theirs.parameters) == list(ours.parameters) == ["self", "method", "args", "args_bak"]
    mol, seen = hydride.mol, []
    for context in (
        lambda: mol.with_range_coulomb(0.3),
        lambda: mol.with_long_range_coulomb(0.3),
        lambda: mol.with_short_range_coulomb(0.3),
        lambda: mol.with_common_origin((1, 2, 3)),
        lambda: mol.with_rinv_origin((1, 2, 3)),
    ):
        before = list(mol._env[: gto.PTR_ENV_START])
        with context():
            other = threading.Thread(target=lambda: seen.append(list(mol._env[: gto.PTR_ENV_START])))
            other.start()
            other.join()
            assert list(mol._env[: gto.PTR_ENV_START]) != before
        assert seen.pop() == before == list(mol._env[: gto.PTR_ENV_START])


def test_pyscf_has_no_scf_of_its_own_on_the_classes_that_we_adopt():
    """One on a class would hide ours, and its methods would no longer follow their mean field."""
    code = """
import pyscf.__all__
from pyscf import adc, agf2, cc, ci, gw, lib, mcscf, mp, tdscf
kinds = [lib.StreamObject]
for kind in kinds:
    kinds += kind.__subclasses__()
print(len(kinds), *{kind for kind in kinds if "_scf" in vars(kind)})
"""
    count, *owners = python("-c", code).stdout.split()
    assert int(count) > 100 and not owners


def test_scf_stays_a_plain_attribute_for_gaussians(hydride):
    thing, gaussian = lib.StreamObject(), scf.RHF(gto.M(atom="He", basis="6-31g")).run()
    assert not hasattr(thing, "_scf") and not hasattr(lib.StreamObject, "_scf")
    thing._scf = gaussian
    assert vars(thing) == {"_scf": gaussian} and thing._scf is gaussian
    del thing._scf
    assert not hasattr(thing, "_scf")
    assert type(mp.MP2(gaussian)) is mp.mp2.RMP2
    assert isinstance(mp.MP2(hydride), mp.mp2.RMP2) and hasattr(mp.MP2(hydride), "check_current")


# The jobs of without_hooks.py that a hook serves, beyond the one that is named as its purpose.
FORCES = {"a force", "a correlated force", "a force in a solvent", "a force of a fitted active space"}
BUILT_ON = {
    "a force": FORCES,
    "a correlated force": {"a force of a fitted active space"},
    "a transformation of integrals": {"a force of a fitted active space"},
    "a solvent": {"a force in a solvent"},
    "an integral between two Moles": {"an intrinsic orbital", "an intrinsic bond orbital", "AVAS"},
    "an intrinsic orbital": {"an intrinsic bond orbital"},
}

# Without these, PySCF raises an error of its own before any code of ours is reached.
STOPPED_BY_PYSCF = ("pyscf.df.df.DF.__init__", "pyscf.mcscf.df._DFCAS.nuc_grad_method")


@pytest.fixture(scope="module")
def without():
    """{how it is missing: {hook: {job: a number, or the message of its refusal}}}."""
    return json.loads(python(Path(__file__).parents[1] / "without_hooks.py").stdout.splitlines()[-1])


def test_with_every_hook_every_job_works(without):
    assert set(without["whole"]) == {hook.purpose for hook in hooks.HOOKS.values()} | {"an SCF"}
    assert all(isinstance(result, float) for result in without["whole"].values()), without["whole"]
    assert without["whole"]["an SCF"] == pytest.approx(-((27 / 16) ** 2), abs=1e-9)


@pytest.mark.parametrize("how", ["removed", "renamed"])
@pytest.mark.parametrize("name", hooks.HOOKS)
def test_a_missing_hook_costs_only_its_feature(without, name, how):
    """If PySCF has renamed a function, its callers reach it past us. No job may then give another number."""
    purpose, found = hooks.HOOKS[name].purpose, without[how][name]
    refused = {job for job, result in found.items() if isinstance(result, str)}
    assert "an SCF" in found and refused <= {purpose, *BUILT_ON.get(purpose, ())}, found
    for job, result in found.items():
        if job in refused and name not in STOPPED_BY_PYSCF:
            assert "which this PySCF lacks" in result or "not available in a Slater basis" in result
        elif job not in refused:
            assert result == pytest.approx(without["whole"][job], abs=1e-6), job


def test_slaterint_is_imported_and_runs_with_no_hooked_function_left():
    code = """
import pkgutil, sys
for name in sys.argv[1:]:
    pkgutil.resolve_name(name)
for name in sys.argv[1:]:
    owner, _, attribute = name.rpartition(".")
    delattr(pkgutil.resolve_name(owner), attribute)
import slaterint as si
from slaterint.pyscf import RHF
mf = RHF(si.Molecule("He", {"He": [(1, 0, 27 / 16)]})).run(verbose=0)
print(mf.e_tot)
try:
    mf.nuc_grad_method()
except NotImplementedError as error:
    print(error)
"""
    functions = [name for name in hooks.HOOKS if not name.endswith("__init__")]
    energy, refusal = python("-c", code, *functions).stdout.splitlines()
    assert float(energy) == pytest.approx(-((27 / 16) ** 2), abs=1e-9)
    assert refusal.startswith("a force needs pyscf.grad.rhf.grad_nuc, which this PySCF lacks")


@pytest.mark.parametrize(
    ("pyscf", "numba", "noticed"),
    [
        ("2.15.9", "0.68.3", []),
        ("2.100.0", "0.9.0", ["PySCF 2.100.0"]),
        ("3.0a1", "1.0.0rc1", ["PySCF 3.0a1", "Numba 1.0.0rc1"]),
    ],
)
def test_an_untried_version_gets_one_notice(pyscf, numba, noticed, tmp_path, monkeypatch):
    """It runs no kernel, which would be compiled anew and cached under the false version."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    code = f"""
import numba, pyscf
pyscf.__version__, numba.__version__ = {pyscf!r}, {numba!r}
import slaterint as si
from slaterint.pyscf import RHF, UHF
for kind in (RHF, UHF):
    kind(si.Molecule("He", "SZ"))
"""
    lines = python("-W", "always", "-c", code).stderr.splitlines()
    notices = [line.split("Warning: ")[1].split(" is newer")[0] for line in lines if " is newer than" in line]
    assert sorted(notices) == sorted(noticed)
