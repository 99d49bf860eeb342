"""Runs every call in the manual's table of what works and what raises.

A call that works must agree with the same call in PySCF itself, on six Gaussians for each of our functions.
"""

import importlib
import re
from types import SimpleNamespace

import numpy as np
import pyscf
import pytest
from pyscf import dft, gto, scf
from pyscf.solvent import pcm
from references import EXAMPLES

import slaterint as si
from slaterint import pyscf as sp

ATOMS = "O 0 0 0.1; H 0 0.76 0.68; H 0.1 -0.78 0.66"
MODULES = (
    "adc",
    "fci",
    "gw.rpa",
    "gw.ugw_ac",
    "lo",
    "mcscf.avas",
    "mrpt",
    "qmmm",
    "tools.cubegen",
    "tools.molden",
)
SIX_GAUSSIANS = {
    "rel": 5e-3,
    "abs": 1e-3,
}  # what they, and PySCF's small fitting sets, miss of a valence quantity


def table():
    page = (EXAMPLES.parent / "docs/pyscf.md").read_text(encoding="utf-8")
    lines = page.partition("| Job | Call | Result |\n")[2].partition("\n\n")[0].splitlines()[1:]
    rows = [line.strip("| ").split(" | ") for line in lines]
    return {
        job: (re.findall("`(.*?)`", calls), re.match(r"\[?(Works|Raises)", result)[1])
        for job, calls, result in rows
    }


def sto_6g(symbol):
    """PySCF's, scaled from its own exponents to those of SZ."""
    own = {"H": [1.24], "O": [7.66, 2.25, 2.25]}[symbol]
    shells = zip(gto.basis.load("sto-6g", symbol), si.Molecule(symbol, "SZ").basis.shells, own, strict=True)
    return [
        [l, *([a * (shell.zeta / zeta) ** 2, c] for a, c in terms)] for (l, *terms), shell, zeta in shells
    ]


@pytest.fixture(scope="module")
def coarse_grids():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dft.gen_grid.Grids, "level", 0)
        patch.setattr(
            pcm, "gen_surface", lambda mol, own=pcm.gen_surface, **rest: own(mol, **rest | {"ng": 26})
        )
        patch.setattr(gto.Mole, "verbose", 0)
        patch.setattr(scf.hf.SCF, "cholesky", lambda mf, tol=0: mf, raising=False)  # PySCF's stay exact
        yield


@pytest.fixture(scope="module")
def worlds(coarse_grids):
    """The table's names, for us and for PySCF."""
    theirs = SimpleNamespace(RHF=scf.RHF, UHF=scf.UHF, ROHF=scf.ROHF, RKS=dft.RKS, UKS=dft.UKS, ROKS=dft.ROKS)
    basis = {symbol: sto_6g(symbol) for symbol in "HO"}
    molecules = (
        (sp, si.Molecule(ATOMS, "SZ"), si.Molecule(ATOMS, "SZ", charge=1)),
        (theirs, gto.M(atom=ATOMS, basis=basis), gto.M(atom=ATOMS, basis=basis, charge=1, spin=1)),
    )
    for name in MODULES:
        importlib.import_module(f"pyscf.{name}")
    return [
        vars(pyscf)
        | {"sp": kinds, "ion": ion, "mf": kinds.RHF(neutral).run(), "ks": kinds.RKS(neutral, "pbe").run()}
        for kinds, neutral, ion in molecules
    ]


def run(call, world):
    mf = world["mf"].copy()
    return eval(call, world | {"mf": mf, "ks": world["ks"].copy(), "mol": mf.mol, "c": mf.mo_coeff[:, :5]})


def figures(result):
    """Valence quantities that do not depend on the signs or the order of orbitals."""
    if isinstance(result, scf.hf.SCF):
        parts = [10 * result.scf_summary.get(name, 0.0) for name in ("dispersion", "e_solvent")]
        return np.hstack([*parts, np.sort(result.mo_energy, None)[2:5]])
    if hasattr(result, "cost_function"):
        for _ in range(4):  # PySCF's localisers may stop on any saddle
            orbitals, stable = result.stability(return_status=True)
            if not stable:
                result.run(orbitals)
        return result.cost_function()
    if hasattr(result, "ncas"):
        return result.e_tot - result._scf.e_tot
    for name in ("e_corr", "e"):
        if hasattr(result, name):
            return getattr(result, name)
    if hasattr(result, "sigmaI"):
        return result.mo_energy[..., 4:6]
    return np.linalg.svd(result)[1] if np.ndim(result) == 2 else np.array(result, float)


ROWS = table()


def test_the_table_was_found():
    assert len(ROWS) > 28
    assert all(calls for calls, _ in ROWS.values())


@pytest.mark.parametrize("job", [job for job in ROWS if ROWS[job][1] == "Works"])
def test_a_row_that_works(worlds, job, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for call in ROWS[job][0]:
        ours, theirs = (figures(run(call, world)) for world in worlds)
        assert ours == pytest.approx(theirs, **SIX_GAUSSIANS), call


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("job", [job for job in ROWS if ROWS[job][1] == "Raises"])
def test_a_row_that_raises(worlds, job, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for call in ROWS[job][0]:
        with pytest.raises(NotImplementedError, match="not available in a Slater basis"):
            run(call, worlds[0])
